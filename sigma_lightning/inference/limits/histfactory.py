"""A likelihood of the HistFactory kind, so that pyhf can take it over as it is, and its fit.

In each bin the mean is b + Σ_c α_c d_c + μ Π_i (1 + e_i)^α_i (s + Σ_h Δ_h(α_h)). Each α has a unit normal constraint.
Δ leads from the signal s to its variations at α = ±1, as in pyhf's `code4p`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy

from sigma_lightning.thresholds import THRESHOLDS

_LEAST_MEAN = 1e-12
_TOLERANCES = {"ftol": 1e-7, "xtol": 1e-9, "gtol": 1e-5, "max_nfev": 300}


class BackgroundVariation(NamedTuple):
    """The `change` of the background for α = 1, and the `centre` of α's constraint."""

    change: np.ndarray
    centre: float = 0.0


@dataclass(frozen=True)
class Channel:
    """Poisson counts in bins of mass.

    Attributes:
        name: The channel.
        centres: The masses of its bins, (n, k).
        observed: The counts, (n,).
        signal: What one signal event adds, (n,).
        shapes: For each named uncertainty, that signal at α = -1 and +1, (2, n).
        scales: For each named uncertainty, the relative error e of the signal's size.
        background: The b.
        variations: The d, by name.
    """

    name: str
    centres: np.ndarray
    observed: np.ndarray
    signal: np.ndarray
    shapes: Mapping[str, np.ndarray] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    background: np.ndarray | float = 0.0
    variations: Mapping[str, BackgroundVariation] = field(default_factory=dict)


@dataclass(frozen=True)
class Observation:
    """The `counts` of all channels, and the `centres` of the constraints."""

    counts: np.ndarray
    centres: np.ndarray


@dataclass(frozen=True)
class BestFit:
    """The best μ and other parameters, and -2 log likelihood there, up to a constant."""

    strength: float
    others: np.ndarray
    deviance: float


def _bend(alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The function |α|, rounded off within ±1 by a polynomial that meets it with two derivatives, and its slope."""
    a = alpha.clip(-1, 1)
    return a**2 * (15 - 10 * a**2 + 3 * a**4) / 8 + np.abs(alpha - a), a * (15 - 20 * a**2 + 9 * a**4) / 4


class HistFactoryModel:
    """The joint likelihood of `channels`. Uncertainties with the same name are one parameter."""

    def __init__(self, channels: list[Channel]) -> None:
        self.channels = channels
        self._signal = np.concatenate([channel.signal for channel in channels])
        self._background = np.concatenate([channel.background + 0 * channel.signal for channel in channels])
        self._centres = {
            name: variation.centre for channel in channels for name, variation in channel.variations.items()
        }
        changes = [
            [c.variations[name].change if name in c.variations else 0 * c.signal for c in channels]
            for name in self._centres
        ]
        self._variations = np.reshape([np.hstack(each) for each in changes], (-1, len(self._signal)))
        scales, shapes = ({name: None for c in channels for name in getattr(c, kind)} for kind in ("scales", "shapes"))
        logs = [np.hstack([np.log1p(c.scales.get(name, 0)) + 0 * c.signal for c in channels]) for name in scales]
        ends = [np.hstack([c.shapes.get(name, [c.signal] * 2) for c in channels]) for name in shapes]
        self._logs = np.reshape(logs, (-1, len(self._signal)))
        down, up = np.reshape(ends, (-1, 2, len(self._signal))).swapaxes(0, 1)
        self._odd, self._even = (up - down) / 2, (up + down) / 2 - self._signal
        self._splits = np.cumsum([len(self._variations), len(self._logs)])
        self._pulls = len(self._variations) + len(self._logs) + len(self._odd)

    @cached_property
    def data(self) -> Observation:
        centres = list(self._centres.values())
        counts = np.concatenate([channel.observed for channel in self.channels])
        return Observation(counts, np.r_[centres, np.zeros(self._pulls - len(centres))])

    @property
    def scale(self) -> float:
        """The μ that would be about 1σ if the background were known."""
        return float(np.sum(self._signal**2 / (self._background + 1)) ** -0.5)

    def means(self, strength: float, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean of each bin, and its Jacobian in the other parameters and then μ."""
        varied, scaled, shaped = np.split(others, self._splits)
        factor, (bend, slope) = np.exp(scaled @ self._logs), _bend(shaped)
        signal = factor * (self._signal + shaped @ self._odd + bend @ self._even)
        of_shapes = strength * factor * (self._odd + slope[:, None] * self._even)
        jacobian = np.vstack([self._variations, strength * signal * self._logs, of_shapes, signal])
        mean = self._background + varied @ self._variations + strength * signal
        return mean.clip(_LEAST_MEAN), jacobian.T

    def asimov(self, strength: float, others: np.ndarray) -> Observation:
        """The data for which these parameters are the best."""
        return Observation(self.means(strength, others)[0], others)

    def fit(self, data: Observation, strength: float | None = None, start: BestFit | None = None) -> BestFit:
        """Fit at this μ, or with μ ≥ 0 free, as least squares in the signed roots of the bins' deviances."""
        n, free, size = data.counts, strength is None, self._pulls
        of_pulls = np.eye(size + free)[:size]
        latest: dict[str, np.ndarray] = {}

        def residuals(point: np.ndarray) -> np.ndarray:
            mean, jacobian = self.means(point[-1] if strength is None else strength, point[:size])
            roots = np.sign(mean - n) * np.sqrt(2 * (mean - n + xlogy(n, n / mean)).clip(0))
            near = np.abs(mean - n) < 1e-3 * n  # where the deviance loses its digits, its series takes over
            roots = np.where(near, (mean - n) / np.sqrt((n + 2 * mean) / 3), roots)
            slopes = np.divide(1 - n / mean, roots, out=mean**-0.5, where=~near & (roots != 0))
            latest["jacobian"] = np.vstack([slopes[:, None] * jacobian[:, : size + free], of_pulls])
            return np.r_[roots, of_pulls @ point - data.centres]

        low, high = np.outer([-THRESHOLDS.limits.most_pull, THRESHOLDS.limits.most_pull], np.ones(size))
        first = np.zeros(size) if start is None else start.others.clip(0.99 * low, 0.99 * high)
        if free:
            first, low, high = np.r_[first, self.scale], np.r_[low, 0], np.r_[high, np.inf]
        found = least_squares(  # from 0, since its first step is no longer than its start
            lambda step: residuals(first + step),
            0 * first,
            lambda _: latest["jacobian"],
            (low - first, high - first),
            x_scale="jac",
            **_TOLERANCES,
        )
        best = first + found.x
        return BestFit(float(best[-1]) if strength is None else strength, best[:size], 2 * found.cost)
