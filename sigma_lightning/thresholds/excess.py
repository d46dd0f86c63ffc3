"""The description of an excess."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Excess:
    """The description of an excess."""
