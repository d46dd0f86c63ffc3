"""A likelihood of the HistFactory kind, so that pyhf can take it over as it is, and its fit.

In each bin the mean is b + Σ_c α_c d_c + μ Π_h κ_h(α_h) (s + Σ_h Δ_h(α_h)). Each α has a unit normal constraint.
Δ leads from the signal s to its variations at α = ±1, as in pyhf's `code4p`, and log κ likewise to its size's factors.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from sigma_lightning.inference.limits.minima import Derivatives, minima
from sigma_lightning.thresholds import THRESHOLDS

_OF_AN_EMPTY_BIN = 1e-4  # of its Fisher information, since its own likelihood has no curvature to limit a step


class BackgroundVariation(NamedTuple):
    """The `change` of the background for α = 1, the `centre` of α's constraint, and any unusual `bounds` of α."""

    change: np.ndarray
    centre: float = 0.0
    bounds: tuple[float, float] | None = None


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
        factors: Like `scales`, but with the factors of the size at α = -1 and +1.
    """

    name: str
    centres: np.ndarray
    observed: np.ndarray
    signal: np.ndarray
    shapes: Mapping[str, np.ndarray] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    background: np.ndarray | float = 0.0
    variations: Mapping[str, BackgroundVariation] = field(default_factory=dict)
    factors: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def sizes(self) -> dict[str, tuple[float, float]]:
        """The `scales` and the `factors`, all as factors."""
        return {name: (1 / (1 + e), 1 + e) for name, e in self.scales.items()} | dict(self.factors)


@dataclass(frozen=True)
class Observation:
    """The `counts` of all channels, and the `centres` of the constraints."""

    counts: np.ndarray
    centres: np.ndarray


@dataclass(frozen=True)
class BestFit:
    """The best μ and other parameters, and -2 log likelihood there, up to a constant. Several fits give arrays."""

    strength: Any
    others: np.ndarray
    deviance: Any


def _bend(alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The function |α|, rounded off within ±1 by a polynomial that meets it with two derivatives, and its slope."""
    a = alpha.clip(-1, 1)
    return a**2 * (15 - 10 * a**2 + 3 * a**4) / 8 + np.abs(alpha - a), a * (15 - 20 * a**2 + 9 * a**4) / 4


def _odd_and_even(ends: list[np.ndarray], nominal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two parts of each change from the `nominal` values to their `ends` at α = -1 and +1."""
    down, up = np.reshape(ends, (-1, 2, len(nominal))).swapaxes(0, 1)
    return (up - down) / 2, (up + down) / 2 - nominal


class HistFactoryModel:
    """The joint likelihood of `channels`. Uncertainties with the same name are one parameter."""

    def __init__(self, channels: list[Channel]) -> None:
        self.channels = channels
        self._signal = np.concatenate([channel.signal for channel in channels])
        self._background = np.concatenate([channel.background + 0 * channel.signal for channel in channels])
        self._floor = THRESHOLDS.limits.floor * self._background + 1e-12
        self.variations = {name: each for channel in channels for name, each in channel.variations.items()}
        changes = [
            [c.variations[name].change if name in c.variations else 0 * c.signal for c in channels]
            for name in self.variations
        ]
        self._variations = np.reshape([np.hstack(each) for each in changes], (-1, len(self._signal)))
        self.signal_errors = list({name: None for c in channels for name in (*c.sizes, *c.shapes)})
        logs = [
            np.hstack([np.log(c.sizes.get(name, (1, 1)))[:, None] + 0 * c.signal for c in channels])
            for name in self.signal_errors
        ]
        ends = [np.hstack([c.shapes.get(name, [c.signal] * 2) for c in channels]) for name in self.signal_errors]
        self._log_odd, self._log_even = _odd_and_even(logs, 0 * self._signal)
        self._odd, self._even = _odd_and_even(ends, self._signal)
        self._pulls = len(self._variations) + len(self.signal_errors)
        self._bounds = np.outer([-THRESHOLDS.limits.most_pull, THRESHOLDS.limits.most_pull], np.ones(self._pulls))
        for number, variation in enumerate(self.variations.values()):
            self._bounds[:, number] = variation.bounds or self._bounds[:, number]

    @cached_property
    def data(self) -> Observation:
        centres = [variation.centre for variation in self.variations.values()]
        counts = np.concatenate([channel.observed for channel in self.channels])
        return Observation(counts, np.r_[centres, np.zeros(self._pulls - len(centres))])

    @property
    def scale(self) -> float:
        """The μ that would be about 1σ if the background were known."""
        return float(np.sum(self._signal**2 / (self._background + 1)) ** -0.5)

    def _linear(self, strength: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """HistFactory's mean of each bin, and its slopes (..., parameters, bins) in the other parameters and then μ."""
        (varied, own), strength = np.split(others, [len(self._variations)], -1), strength[..., None]
        bend, slope = _bend(own)
        factor = np.exp(own @ self._log_odd + bend @ self._log_even)
        signal = factor * (self._signal + own @ self._odd + bend @ self._even)
        slopes = [
            np.broadcast_to(self._variations, (*others.shape[:-1], *self._variations.shape)),
            (strength * signal)[..., None, :] * (self._log_odd + slope[..., None] * self._log_even)
            + (strength * factor)[..., None, :] * (self._odd + slope[..., None] * self._even),
            signal[..., None, :],
        ]
        return self._background + varied @ self._variations + strength * signal, np.concatenate(slopes, -2)

    def _positive(self, linear: np.ndarray) -> np.ndarray:
        """A mean that has fallen to its floor goes on exponentially, and so stays positive."""
        return np.maximum(linear, self._floor) * np.exp((linear / self._floor - 1).clip(-200, 0))

    def means(self, strength: np.ndarray | float, others: np.ndarray) -> np.ndarray:
        """The mean of each bin."""
        return self._positive(self._linear(np.asarray(strength), others)[0])

    def asimov(self, strength: np.ndarray | float, others: np.ndarray) -> Observation:
        """The data for which these parameters are the best."""
        return Observation(self.means(strength, others), others)

    def _expand(self, counts: np.ndarray, centres: np.ndarray, points: np.ndarray) -> Derivatives:
        """Half the deviance of several observations, at `points` that have the other parameters and then μ."""
        linear, slopes = self._linear(points[:, -1], points[:, :-1])
        mean, scale, pulls = self._positive(linear), np.maximum(linear, self._floor), points[:, :-1] - centres
        value = (mean - counts + xlogy(counts, counts / mean)).sum(1) + (pulls**2).sum(1) / 2
        gradient = (slopes @ ((mean - counts) / scale)[..., None])[..., 0]
        curvature = np.where(linear > self._floor, counts + _OF_AN_EMPTY_BIN * mean, mean) / scale**2
        information = (slopes * curvature[:, None]) @ slopes.swapaxes(1, 2)
        gradient[:, :-1] += pulls
        return value, gradient, information + np.diag(np.r_[np.ones(self._pulls), 0])

    def fit(
        self, data: Observation, strength: np.ndarray | float | None = None, start: BestFit | None = None
    ) -> BestFit:
        """Fit at this μ, or with μ ≥ 0 free. The leading axes of the arguments broadcast, and each is one fit."""
        size, first = self._pulls, np.asarray(self.scale if strength is None else strength)
        others = np.zeros(size) if start is None else start.others
        shape = np.broadcast_shapes(data.counts.shape[:-1], first.shape, others.shape[:-1])
        counts, centres, others, first = (
            np.broadcast_to(each, (*shape, each.shape[-1])).reshape(math.prod(shape), -1)
            for each in (data.counts, data.centres, others, first[..., None])
        )
        points = np.hstack([others, first])
        low, high = (np.hstack([np.broadcast_to(bound, others.shape), first]) for bound in self._bounds)
        if strength is None:
            low[:, -1], high[:, -1] = 0, np.inf
        points, value = minima(lambda rows, at: self._expand(counts[rows], centres[rows], at), points, low, high)
        strengths, deviance = (each.reshape(shape)[()] for each in (points[:, -1], 2 * value.clip(0)))
        return BestFit(strengths, points[:, :-1].reshape(*shape, size), deviance)
