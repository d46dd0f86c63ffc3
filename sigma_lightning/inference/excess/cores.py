"""The core of an excess in one column: where it peaks, and how wide it is there.

Both come from sums under a Gaussian kernel. So they hardly depend on the tails, where the background drowns a signal.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.inference.excess.signal_weights import SignalWeights
from sigma_lightning.thresholds import THRESHOLDS

_MOST_POINTS, _MOST_STEPS, _TOLERANCE = 2000, 300, 1e-3
_FAR = 30.0  # a pull beyond which the kernel is 0
_PLACES = np.sinh(np.linspace(-8, 8, 321)) * 2e-3  # where the top is sought, in spreads; finest in the middle


@dataclass(frozen=True)
class Core:
    """The `centre` at which a column peaks, and the σ of the Gaussian that matches its bulk, with their errors."""

    centre: float
    centre_error: float
    spread: float
    spread_error: float


@dataclass(frozen=True)
class Points:
    """Rising `values` with their `weights`. Each stands for a few neighbouring events."""

    values: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, places: np.ndarray, weights: np.ndarray) -> Self:
        """From the `values` that occur, and each event's place among them."""
        sums, sizes = np.bincount(places, weights), np.bincount(places, np.abs(weights)) + 1e-300
        starts = np.unique((sizes.cumsum() / sizes.sum() * _MOST_POINTS).astype(int), return_index=True)[1]
        moments, sizes, sums = np.add.reduceat([values * sizes, sizes, sums], starts, axis=1)
        return cls(moments / sizes, sums)


def _pulls(values: np.ndarray, centre: np.ndarray | float, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """The pulls t, and the kernel K = exp(-t²/2), which is 0 for a missing value."""
    pulls = np.maximum(np.fmin((values - centre) / spread, _FAR), -_FAR)
    return pulls, np.exp(-(pulls**2) / 2)


def _matched(points: Points, centre: float, spread: float) -> tuple[float, float] | None:
    """The mean and σ at which K t and K (t² - 1/2) sum to 0, as they do for a Gaussian. None if σ collapses."""
    for _ in range(_MOST_STEPS):
        if np.sum(np.abs(points.values - centre) < spread) < THRESHOLDS.excess.least_core_values:
            return None
        pulls, kernel = _pulls(points.values, centre, spread)
        if not (total := kernel @ points.weights) > 0:
            return None
        shift, widening = (np.array([pulls, pulls**2 - 0.5]) @ (kernel * points.weights) / total).clip(-0.5, 0.5)
        centre, spread = centre + shift * spread, spread * np.exp(widening)
        if max(abs(shift), abs(widening)) < _TOLERANCE:
            return centre, spread
    return None


def _spread_error(column: np.ndarray, weights: SignalWeights, mean: float, spread: float) -> float:
    """From the scatter of the two sums of `_matched`, and from how they change with the mean and with σ."""
    pulls, kernel = _pulls(column, mean, spread)
    terms = kernel * np.array([pulls, pulls**2 - 0.5])
    slopes = (np.array([kernel, 2 * pulls * kernel]) - pulls * terms) * weights.signal
    return spread * weights.errors(np.linalg.pinv(np.column_stack([slopes.sum(1), slopes @ pulls]))[1:] @ terms)[0]


def _top(column: np.ndarray, weights: SignalWeights, points: Points, mean: float, spread: float) -> tuple[float, float]:
    """The smoothed distribution's top, and half the range about it in which the slope is within its error of 0."""
    smoothing, top = THRESHOLDS.excess.smoothing * spread, mean
    for reach in (1, 0.03, 0.001):
        places = top + reach * spread * np.linspace(-1, 1, 67)
        top = places[np.argmax(_pulls(points.values, places[:, None], smoothing)[1] @ points.weights)]
    places = top + spread * _PLACES
    slopes = np.multiply(*_pulls(points.values, places[:, None], smoothing)) @ points.weights
    error, middle = weights.errors(np.multiply(*_pulls(column[None], top, smoothing)))[0], len(places) // 2
    above = np.interp(error, np.maximum.accumulate(-slopes[middle:]), places[middle:])
    below = np.interp(error, np.maximum.accumulate(slopes[middle::-1]), places[middle::-1])
    return float(top), float(above - below) / 2


def find_core(column: np.ndarray, weights: SignalWeights, points: Points, centre: float, spread: float) -> Core | None:
    """The core of a `column`, whose `points` these are, from a first `centre` and `spread`."""
    if (matched := _matched(points, centre, spread)) is None:
        return None
    return Core(*_top(column, weights, points, *matched), float(matched[1]), _spread_error(column, weights, *matched))
