"""The distribution of an excess in one column, against the background's."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from sigma_lightning.inference.excess.cores import Core, Points, find_core
from sigma_lightning.inference.excess.signal_weights import SignalWeights
from sigma_lightning.thresholds import THRESHOLDS

CENTRAL = ndtr(np.array([-1.0, 0.0, 1.0]))
_TYPICAL = np.linspace(0.0025, 0.9975, 400)


@dataclass(frozen=True)
class Distribution:
    """The rising `values` that occur, and the share up to each. Negative weights are pooled with their neighbours."""

    values: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, places: np.ndarray, weights: np.ndarray) -> "Distribution":
        """From the `values` that occur, and each event's place among them."""
        sums, sizes = np.bincount(places, weights).cumsum(), np.bincount(places, np.abs(weights))
        return cls(values, isotonic_regression(sums / sums[-1], weights=sizes + 1e-9 * sizes.mean()).x.clip(0, 1))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        return self.values[self.shares.searchsorted(np.maximum(shares, 1e-9)).clip(max=len(self.values) - 1)]


@dataclass(frozen=True)
class ExcessColumn:
    """One feature or shown column of an excess.

    Attributes:
        name: The column.
        separation: The largest distance between the cumulative distributions of excess and background, from 0 to 1.
        separation_error: Its statistical error.
        quantiles: The 16th, 50th and 84th percentile of the excess.
        quantile_errors: Their statistical errors.
        background_quantiles: The percentiles of the background under the excess.
        typical_background: Its quantiles at many even shares, which stand for it as a sample.
        core: None if the excess has none, as in a column with few values.
    """

    name: str
    separation: float
    separation_error: float
    quantiles: np.ndarray
    quantile_errors: np.ndarray
    background_quantiles: np.ndarray
    typical_background: np.ndarray
    core: Core | None

    @property
    def sets_apart(self) -> bool:
        return self.separation > THRESHOLDS.excess.apart_z * self.separation_error

    @property
    def narrowness(self) -> float:
        """Its spread over the background's, which is half the range of its central 68%. Infinite without a core."""
        background_spread = float(np.ptp(self.background_quantiles)) / 2
        return self.core.spread / background_spread if self.core and background_spread else np.inf

    @property
    def stands_out(self) -> bool:
        """Whether it also differs greatly: it is much narrower than the background, or lies away from it."""
        limits = THRESHOLDS.excess
        return self.sets_apart and (self.narrowness < limits.narrow_share or self.separation > limits.large_separation)


def describe_column(name: str, column: np.ndarray, weights: SignalWeights) -> ExcessColumn | None:
    """None if those of the events that have a value hold too little of the excess.

    A quantile's error is half the range between the quantiles that lie one error of its share away (Woodruff, 1952).
    """
    has = np.isfinite(column)
    signal, background = (each if has.all() else each[has] for each in (weights.signal, weights.background))
    total = signal.sum()
    error = weights.total_error if has.all() else weights.errors(has[None])[0]
    if not (total > THRESHOLDS.excess.least_z * error and background.sum() > 0):
        return None
    values, places = np.unique(column[has], return_inverse=True)
    own, other = (Distribution.of(values, places, each) for each in (signal, background))
    low, median, high = quantiles = own.quantiles(CENTRAL)
    widest = int(np.abs(own.shares - other.shares).argmax())
    below = (column <= np.c_[[*quantiles, values[widest]]]) - np.c_[[*CENTRAL, own.shares[widest]]]
    below[:, ~has] = 0
    errors = np.array(weights.errors(below, [0, 0, 0, total / background.sum()])) / total
    shifts = errors[:-1]
    return ExcessColumn(
        name,
        separation=float(abs(own.shares[widest] - other.shares[widest])),
        separation_error=float(errors[-1]),
        quantiles=quantiles,
        quantile_errors=(own.quantiles((CENTRAL + shifts).clip(max=1)) - own.quantiles(CENTRAL - shifts)) / 2,
        background_quantiles=other.quantiles(CENTRAL),
        typical_background=other.quantiles(_TYPICAL),
        core=find_core(column, weights, Points.of(values, places, signal), median, (high - low) / 2),
    )
