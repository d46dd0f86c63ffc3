"""The criteria of `crosscheck`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Crosschecks:
    """The criteria of `crosscheck`."""
