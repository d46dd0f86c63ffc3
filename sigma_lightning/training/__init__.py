"""A fit to a run folder."""
