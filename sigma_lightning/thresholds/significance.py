"""From which Z an excess is listed and claimed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Claims:
    """The levels of Z at which the search acts."""

    listed_z: float = 3.0
    """A peak is listed from this local Z on, the usual level of evidence in particle physics."""
