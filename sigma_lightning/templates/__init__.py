"""Checkpoints to background events."""
