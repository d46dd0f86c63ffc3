"""p-values from counting pseudo-experiments."""

from dataclasses import dataclass

import numpy as np
import scipy  # it imports its slow `stats` on first use
from scipy.special import ndtr, ndtri

from sigma_lightning.thresholds import THRESHOLDS

_ONE_SIGMA, _BOUND = 0.6827, 0.95
CHECKED_Z = (1.0, 2.0, 3.0)


@dataclass(frozen=True)
class EmpiricalP:
    """How many of the `toys` have reached an observed Z.

    Attributes:
        toys: Their number.
        above: Those with at least the observed Z.
        p: (above + 1) / (toys + 1), which is never too small. None if no toy got so far.
        interval: The central 68% Clopper-Pearson interval of p.
        at_most: Its upper limit at 95%.
        z: The significance of `p`.
        asymptotic_p: What the scan says without toys.
        extrapolated: Whether that is smaller than these toys could confirm.
    """

    toys: int
    above: int
    p: float | None
    interval: tuple[float, float]
    at_most: float
    z: float | None
    asymptotic_p: float
    extrapolated: bool

    @classmethod
    def of(cls, observed: float, toys: np.ndarray, asymptotic_p: float) -> "EmpiricalP":
        above, count = int(np.sum(toys >= observed)), len(toys)
        low, high = scipy.stats.binomtest(above, count).proportion_ci(_ONE_SIGMA)
        at_most = scipy.stats.binomtest(above, count, alternative="less").proportion_ci(_BOUND).high
        p = (above + 1) / (count + 1) if above else None
        z = None if p is None else float(-ndtri(min(p, count / (count + 1))))
        unsupported = not above or asymptotic_p < 1 / count
        return cls(count, above, p, (float(low), float(high)), float(at_most), z, asymptotic_p, unsupported)


@dataclass(frozen=True)
class Tail:
    """How many of these `windows`, or whole toys, lie `above` a `z`, and how many a unit normal would put there."""

    z: float
    windows: int
    above: int
    expected: float

    @property
    def too_many(self) -> bool:
        return bool(scipy.stats.binom.sf(self.above - 1, self.windows, ndtr(-self.z)) < THRESHOLDS.checks.level)


def tails(z: np.ndarray) -> list[Tail]:
    return [Tail(cut, z.size, int(np.sum(z > cut)), float(z.size * ndtr(-cut))) for cut in CHECKED_Z]
