"""Drawing a window's background template from a run's checkpoints."""
