"""From the limits of classifiers that were trained on several amounts of a signal, to one limit.

A classifier that was trained on n added events sets the limit L(n) on the data as they are. It has not seen the events
that it tests, so L(n) covers whether it has learned the signal or not. A size n is excluded if L(n) < n, and the limit
is the largest size that is not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sigma_lightning.inference.limits.cls import BANDS

_EXPERIMENTS = 2001


def crossing(sizes: np.ndarray, log_limits: np.ndarray) -> float:
    """The size at which the limit L(n) equals n, for rising `sizes`.

    log L is linear in log n between them, and constant beyond the largest. If even the smallest size is excluded, that
    is the limit.
    """
    gaps = log_limits - np.log(sizes)
    if not (allowed := np.flatnonzero(gaps >= 0)).size:
        return float(sizes[0])
    if (last := allowed[-1]) == len(sizes) - 1:
        return float(np.exp(log_limits[-1]))
    return float(sizes[last] * (sizes[last + 1] / sizes[last]) ** (gaps[last] / (gaps[last] - gaps[last + 1])))


def expected_bands(sizes: np.ndarray, limits: np.ndarray, retrainings: int) -> list[float]:
    """Quantiles of the limit over experiments without a signal, from `limits` (sizes, classifiers, bands).

    An experiment has one fluctuation of the data, and at each size the luck of some `retrainings` of the classifiers.
    """
    fluctuations = ndtri((np.arange(_EXPERIMENTS) + 0.5) / _EXPERIMENTS)
    logs = np.apply_along_axis(lambda bands: np.interp(fluctuations, BANDS, bands), 2, np.log(limits))
    chosen = np.random.default_rng(0).integers(limits.shape[1], size=(len(sizes), retrainings, _EXPERIMENTS))
    found = [crossing(sizes, curve) for curve in np.take_along_axis(logs, chosen, 1).mean(1).T]
    return np.quantile(found, ndtr(BANDS)).tolist()


@dataclass(frozen=True)
class VariedRetraining:
    """One variation's `efficiency` at a classifier's 1% cut, at -1σ and +1σ, and the median limit without it."""

    efficiency: list[float]
    expected_without: float


@dataclass(frozen=True)
class Retraining:
    """One classifier's limits, and the share of the signal that passes its 1% cut.

    On the data it has a Z, the `fitted` size of the signal and its likelihood's files. On pseudo-data it has the
    effects of any `variations`.
    """

    observed: float | None
    expected: list[float]
    z: float | None
    efficiency: float
    fitted: float | None = None
    workspace: str | None = None
    datacard: str | None = None
    variations: dict[str, VariedRetraining] | None = None


@dataclass(frozen=True)
class LimitsAtSize:
    """The classifiers that were trained on so many signal `events`: `on_data`, unless blind, and `on_pseudo_data`."""

    events: float
    on_data: list[Retraining]
    on_pseudo_data: list[Retraining]


def log_observed(retrainings: list[Retraining]) -> float:
    """The retrainings of a size count by their geometric mean."""
    return float(np.mean(np.log([each.observed for each in retrainings if each.observed])))


def observed_limit(sizes: list[LimitsAtSize]) -> float | None:
    """One observed limit from those at rising sizes. None if blind."""
    events = np.array([size.events for size in sizes])
    return crossing(events, np.array([log_observed(size.on_data) for size in sizes])) if sizes[0].on_data else None


def expected_limits(sizes: list[LimitsAtSize], retrainings: int, without: str | None = None) -> list[float]:
    """The five expected limits from those at rising sizes, or what they would be `without` one variation."""

    def bands(each: Retraining) -> np.ndarray:
        median = each.variations[without].expected_without if without and each.variations else each.expected[2]
        return np.multiply(each.expected, median / each.expected[2])

    limits = np.array([[*map(bands, size.on_pseudo_data)] for size in sizes])
    return expected_bands(np.array([size.events for size in sizes]), limits, retrainings)
