"""The `crosscheck` command, and its jobs."""
