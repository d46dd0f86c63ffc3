"""The search of the mass spectrum alone: its bins, its model, the choice of its terms, and its peaks."""
