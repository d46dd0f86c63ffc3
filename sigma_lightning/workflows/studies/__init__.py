"""Grids of fits and classifiers, for comparing methods."""
