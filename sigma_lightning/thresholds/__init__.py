"""Every threshold that can change a result, in one object. Each has its reason, and each result stores them all.

They are part of the method and no options: the calibration in the manual holds for these values. A module takes its
section as `THRESHOLDS.section.name`. Block sizes, display limits and guards against overflow stay with their code.
"""

from dataclasses import dataclass

from sigma_lightning.thresholds import significance


@dataclass(frozen=True)
class Thresholds:
    """One section for each step, in the order in which an event meets them."""

    claims: significance.Claims = significance.Claims()


THRESHOLDS = Thresholds()
