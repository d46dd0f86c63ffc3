"""Data and a template to a score."""
