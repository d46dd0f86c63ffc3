"""Asymptotic CLs limits and significances (Read, J. Phys. G 28, 2693; Cowan et al., arXiv:1007.1727)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.limits.histfactory import BestFit, HistFactoryModel
from sigma_lightning.thresholds import THRESHOLDS

BANDS = (-2, -1, 0, 1, 2)
_MOST_STEPS = 60


def _roots(rising: Callable[[np.ndarray], np.ndarray], guess: np.ndarray) -> np.ndarray:
    """Each μ at which a function turns positive that rises about as log μ does. The secants keep within a bracket."""
    x, low, high, slope = np.log(guess), np.full(len(guess), -np.inf), np.full(len(guess), np.inf), np.ones(len(guess))
    value = rising(guess)
    for _ in range(_MOST_STEPS):
        low, high = np.where(value < 0, np.maximum(low, x), low), np.where(value < 0, high, np.minimum(high, x))
        step = (-value / slope).clip(-2, 2)
        if (is_done := np.minimum(np.abs(step) + np.abs(value), high - low) < THRESHOLDS.limits.precision).all():
            return np.exp((x + step).clip(low, high))
        is_outside = (x + step < low) | (x + step > high)
        step = np.where(is_done, 0, np.where(is_outside, (low + high) / 2 - x, step))
        x, before = x + step, value
        value = rising(np.exp(x))
        slope = np.divide(value - before, step, out=slope, where=~is_done).clip(1e-3)
    raise SigmaError("The fit cannot tell this signal from the background. Choose a window that holds its peak.")


@dataclass(frozen=True)
class Limit:
    """Upper limits at 95%: the `observed` one, unless blind, and those `expected` without a signal, -2σ to +2σ."""

    observed: float | None
    expected: list[float]

    def over(self, divisor: float) -> "Limit":
        """The limits in other units."""
        return Limit(self.observed and self.observed / divisor, [each / divisor for each in self.expected])


class ClsCalculator:
    """Tests of a model's μ with the statistic q̃, whose spread comes from Asimov data at the background's best fit."""

    def __init__(self, model: HistFactoryModel) -> None:
        self.model, self.null = model, model.fit(model.data, 0.0)
        self._asimov = model.asimov(0.0, self.null.others)

    @cached_property
    def best(self) -> BestFit:
        return min(self.model.fit(self.model.data, None, self.null), self.null, key=lambda point: point.deviance)

    @property
    def z(self) -> float:
        """The significance of an excess, √q₀."""
        return math.sqrt(self.null.deviance - self.best.deviance)

    def _distance(self, strength: np.ndarray | float) -> np.ndarray:
        """√q̃ on the Asimov data."""
        return np.sqrt(self.model.fit(self._asimov, strength, self.null).deviance).clip(1e-9)

    def log_cls(self, strength: float) -> float:
        """log CLs = log Φ(-t - d) - log Φ(-t), for the distance d and t = √q̃ - d, or beyond d, (q̃ - d²) / 2d."""
        q, distance = 0.0, self._distance(strength)
        if strength > self.best.strength:
            q = max(0.0, self.model.fit(self.model.data, strength, self.best).deviance - self.best.deviance)
        t = math.sqrt(q) - distance if q <= distance**2 else (q - distance**2) / (2 * distance)
        return float(log_ndtr(-t - distance) - log_ndtr(-t))

    def observed(self) -> float:
        """The μ at which CLs falls to α."""

        def beyond(excess: np.ndarray) -> np.ndarray:
            return np.log([max(1e-9, self.log_cls(self.best.strength + excess[0]) / math.log(THRESHOLDS.limits.alpha))])

        return float(self.best.strength + _roots(beyond, np.array([2 * self.model.scale]))[0])

    def _expected(self, bands: Sequence[float]) -> list[float]:
        """The limits if the data lay so many σ above the background. There d = Φ⁻¹(1 - α Φ(band)) + band."""
        target = ndtri(1 - THRESHOLDS.limits.alpha * ndtr(bands)) + bands
        return _roots(lambda mu: np.log(self._distance(mu) / target), target * self.model.scale).tolist()

    def expected(self, band: float = 0) -> float:
        return self._expected([band])[0]

    def limit(self, blind: bool = False) -> Limit:
        return Limit(None if blind else self.observed(), self._expected(BANDS))

    def needed_for(self, z: float) -> float:
        """The μ whose median significance is `z`."""

        def beyond(strength: np.ndarray) -> np.ndarray:
            data = self.model.asimov(strength, self.null.others[None])
            return np.log(self.model.fit(data, 0.0, self.null).deviance.clip(1e-18) / z**2) / 2

        return float(_roots(beyond, np.array([z * self.model.scale]))[0])
