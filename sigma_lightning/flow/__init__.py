"""The density p(x given m)."""
