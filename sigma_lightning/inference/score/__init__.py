"""The likelihood of a window's events, counted in bins of mass and categories of a score."""
