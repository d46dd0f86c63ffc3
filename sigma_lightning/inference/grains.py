"""Weighted events in bins of mass.

A sum of weights n varies like g times a Poisson count of n / g, where the grain g is Σ w² / Σ w: the scaled Poisson
distribution. A bin's own events are too few to measure g if rare ones are heavy, so it is measured on many more.

The rows of one collision come and go together. A row then adds w W in place of w², where W is the summed weight of its
collision's rows in the region. That is exact for a peak that covers them all, and too large for a narrower one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import convolve1d

from sigma_lightning.data.collisions import summed
from sigma_lightning.data.weights import picked, trend

_POOLED_BINS = 5


@dataclass(frozen=True)
class Weighted:
    """Rising masses, their weights, the weight that each has `shared` with its `collision`, and the `trend` of that."""

    mass: np.ndarray
    weights: np.ndarray
    shared: np.ndarray
    trend: np.ndarray
    collision: np.ndarray | None

    @classmethod
    def of(cls, mass: np.ndarray, weights: np.ndarray | None, collision: np.ndarray | None = None) -> Self:
        """For rising masses."""
        weights = np.ones(len(mass)) if weights is None else weights
        shared = weights if collision is None else summed(collision, weights)
        return cls(mass, weights, shared, trend(mass, shared), collision)

    def __getitem__(self, rows: np.ndarray | slice) -> "Weighted":
        collision = picked(self.collision, rows)
        return Weighted(self.mass[rows], self.weights[rows], self.shared[rows], self.trend[rows], collision)

    def between(self, low: float, high: float) -> "Weighted":
        """A region, in which a collision's rows outside it do not count."""
        own = self[slice(*np.searchsorted(self.mass, [low, high]))]
        return own if own.collision is None or not len(own.mass) else self.of(own.mass, own.weights, own.collision)

    @property
    def scatter(self) -> float:
        """The grain over the trend; 1 if there are no events."""
        return float(np.average(self.shared / self.trend, weights=self.weights / self.trend)) if len(self.mass) else 1.0

    def sums(self, edges: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """Σ w in each bin, or the sum of other `values`. Each is summed alone, as weights may span many decades."""
        parts = np.split(self.weights if values is None else values, np.searchsorted(self.mass, edges))
        return np.array([part.sum() for part in parts[1:-1]], float)

    def typical(self, edges: np.ndarray) -> np.ndarray:
        """The trend in each bin. An empty one has that of the events beside it."""
        events = np.diff(np.searchsorted(self.mass, edges))
        beside = np.interp((edges[1:] + edges[:-1]) / 2, self.mass, self.trend)
        return np.divide(self.sums(edges, self.trend), events, out=beside, where=events > 0)

    def grains(self, edges: np.ndarray, typical: np.ndarray, scatter: float) -> np.ndarray:
        """`typical` times the larger of `scatter` and that of the bins about each, so a heavy event counts as one.

        With the bin's own events alone, a fit would trust upward fluctuations less, and lie too low.
        """
        moments = self.sums(edges) / typical, self.sums(edges, self.weights * self.shared) / typical**2
        sums, squares = (convolve1d(moment, np.ones(_POOLED_BINS), mode="constant") for moment in moments)
        return typical * np.maximum(scatter, squares / np.where(sums > 0, sums, 1))
