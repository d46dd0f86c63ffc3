"""What every check ends in: a verdict under a stated criterion."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from scipy.special import stdtrit

from sigma_lightning.thresholds import THRESHOLDS

Status = Literal["pass", "fail", "not made"]


@dataclass(frozen=True)
class Check:
    """One check.

    Attributes:
        name: Its kind.
        peak: The place in the scan's `peaks` of the one that it is about, if any.
        verdict: One that could not be made is no pass.
        criterion: What it takes to pass.
        finding: What was measured, or why nothing was.
    """

    name: str
    peak: int | None
    verdict: Status
    criterion: str
    finding: str


def joined(verdicts: Iterable[Status]) -> Status:
    """Any failure fails the whole, and it passes only if some part does."""
    found = set(verdicts)
    return "fail" if "fail" in found else "pass" if "pass" in found else "not made"


def critical_z(tests: float, freedom: float = math.inf) -> float:
    """The |z| that noise exceeds in any of so many `tests` with no more than the checks' chance (Bonferroni).

    Where the error is itself measured, with so many degrees of `freedom`, it is Student's t.
    """
    return float(-stdtrit(freedom, THRESHOLDS.crosschecks.level / 2 / max(tests, 1)))
