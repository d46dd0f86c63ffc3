"""Templates to numbers."""
