"""Limits on a generic peak."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PeakLimits:
    """Limits on a generic peak."""
