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
from sigma_lightning.inference.variances import levelled, net_shares

_POOLED_BINS = 5


@dataclass(frozen=True)
class Weighted:
    """Rising masses, their weights, the size of weight that each has `shared` with its `collision`, and its `trend`."""

    mass: np.ndarray
    weights: np.ndarray
    shared: np.ndarray
    trend: np.ndarray
    collision: np.ndarray | None

    @classmethod
    def of(cls, mass: np.ndarray, weights: np.ndarray | None, collision: np.ndarray | None = None) -> Self:
        """For rising masses."""
        weights = np.ones(len(mass)) if weights is None else weights
        shared = np.abs(weights) if collision is None else summed(collision, np.abs(weights))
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
        """The grain of the weights' sizes over the trend; 1 if there are no events."""
        sizes = np.abs(self.weights) / self.trend
        return float(np.average(self.shared / self.trend, weights=sizes)) if len(self.mass) else 1.0

    def sums(self, edges: np.ndarray, values: np.ndarray) -> np.ndarray:
        """In each bin. Each is summed alone, as weights may span many decades."""
        return np.array([part.sum() for part in np.split(values, np.searchsorted(self.mass, edges))[1:-1]], float)

    def counts(self, edges: np.ndarray) -> np.ndarray:
        return levelled(self.sums(edges, self.weights))

    def net(self, edges: np.ndarray) -> np.ndarray:
        """Σ w / Σ |w| about each bin."""
        relative = self.weights / self.trend
        return net_shares(*(self.sums(edges, each) for each in (np.ones(len(relative)), relative, np.abs(relative))))

    def typical(self, edges: np.ndarray) -> np.ndarray:
        """The trend in each bin. An empty one has that of the events beside it."""
        events = np.diff(np.searchsorted(self.mass, edges))
        beside = np.interp((edges[1:] + edges[:-1]) / 2, self.mass, self.trend)
        return np.divide(self.sums(edges, self.trend), events, out=beside, where=events > 0)

    def grains(self, edges: np.ndarray, typical: np.ndarray, scatter: float) -> np.ndarray:
        """`typical` times the larger of `scatter` and that of the bins about each, so a heavy event counts as one.

        With the bin's own events alone, a fit would trust upward fluctuations less, and lie too low. It
        is that of the weights' sizes, and still to be divided by their `net` share.
        """
        sizes = np.abs(self.weights)
        moments = self.sums(edges, sizes) / typical, self.sums(edges, sizes * self.shared) / typical**2
        sums, squares = (convolve1d(moment, np.ones(_POOLED_BINS), mode="constant") for moment in moments)
        return typical * np.maximum(scatter, squares / np.where(sums > 0, sums, 1))
