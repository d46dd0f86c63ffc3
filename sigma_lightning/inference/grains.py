"""Weighted events in bins of mass.

A sum of weights n varies like g times a Poisson count of n / g, where the grain g is Σ w² / Σ w: the scaled Poisson
distribution. A bin's own events are too few to measure g if rare ones are heavy, so it is measured on many more.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import convolve1d

from sigma_lightning.data.weights import grain, trend

_POOLED_BINS = 5


@dataclass(frozen=True)
class Weighted:
    """Rising masses, their weights, and the `trend` of the weights at each."""

    mass: np.ndarray
    weights: np.ndarray
    trend: np.ndarray

    @classmethod
    def of(cls, mass: np.ndarray, weights: np.ndarray) -> Self:
        """For rising masses."""
        return cls(mass, weights, trend(mass, weights))

    def __getitem__(self, rows: np.ndarray | slice) -> "Weighted":
        return Weighted(self.mass[rows], self.weights[rows], self.trend[rows])

    def between(self, low: float, high: float) -> "Weighted":
        return self[slice(*np.searchsorted(self.mass, [low, high]))]

    @property
    def scatter(self) -> float:
        """The grain over the trend; 1 if there are no events."""
        return grain(self.weights / self.trend)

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
        moments = self.sums(edges) / typical, self.sums(edges, self.weights**2) / typical**2
        sums, squares = (convolve1d(moment, np.ones(_POOLED_BINS), mode="constant") for moment in moments)
        return typical * np.maximum(scatter, squares / np.where(sums > 0, sums, 1))
