"""Scores to a claim."""
