"""Asymptotic CLs limits and significances (Read, J. Phys. G 28, 2693; Cowan et al., arXiv:1007.1727)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.limits.histfactory import BestFit, HistFactoryModel
from sigma_lightning.thresholds import THRESHOLDS

BANDS = (-2, -1, 0, 1, 2)
_MOST_DOUBLINGS = 60


def _root(rising: Callable[[float], float], guess: float) -> float:
    """The μ at which a function of it turns positive."""
    at = cache(lambda step: rising(guess * 2.0**step))
    low = 0
    while at(low) > 0 and low > -_MOST_DOUBLINGS:
        low -= 1
    while at(low + 1) < 0 and low < _MOST_DOUBLINGS:
        low += 1
    if not at(low) <= 0 <= at(low + 1):
        raise SigmaError("The fit cannot tell this signal from the background. Choose a window that holds its peak.")
    return float(guess * 2.0 ** brentq(at, low, low + 1, xtol=THRESHOLDS.limits.precision))


@dataclass(frozen=True)
class Limit:
    """Upper limits at 95%: the `observed` one, unless blind, and those `expected` without a signal, -2σ to +2σ."""

    observed: float | None
    expected: list[float]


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

    def _distance(self, strength: float) -> float:
        """√q̃ on the Asimov data."""
        return math.sqrt(self.model.fit(self._asimov, strength, self.null).deviance)

    def log_cls(self, strength: float) -> float:
        """log CLs = log Φ(-t - d) - log Φ(-t), for the distance d and t = √q̃ - d, or beyond d, (q̃ - d²) / 2d."""
        q, distance = 0.0, max(self._distance(strength), 1e-9)
        if strength > self.best.strength:
            q = max(0.0, self.model.fit(self.model.data, strength, self.best).deviance - self.best.deviance)
        t = math.sqrt(q) - distance if q <= distance**2 else (q - distance**2) / (2 * distance)
        return float(log_ndtr(-t - distance) - log_ndtr(-t))

    def observed(self) -> float:
        """The μ at which CLs falls to α."""
        return _root(
            lambda mu: math.log(THRESHOLDS.limits.alpha) - self.log_cls(mu), self.best.strength + 2 * self.model.scale
        )

    def expected(self, band: float = 0) -> float:
        """The limit if the data lay `band` σ above the background. There d = Φ⁻¹(1 - α Φ(band)) + band."""
        target = ndtri(1 - THRESHOLDS.limits.alpha * ndtr(band)) + band
        return _root(lambda mu: math.log(max(self._distance(mu), 1e-9) / target), target * self.model.scale)

    def limit(self, blind: bool = False) -> Limit:
        return Limit(None if blind else self.observed(), [self.expected(band) for band in BANDS])

    def needed_for(self, z: float) -> float:
        """The μ whose median significance is `z`."""

        def beyond(strength: float) -> float:
            return math.sqrt(self.model.fit(self.model.asimov(strength, self.null.others), 0.0, self.null).deviance) - z

        return _root(beyond, z * self.model.scale)
