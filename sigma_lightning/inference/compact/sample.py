"""The events that filters are tried on, and their counts under one filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories, Rows
from sigma_lightning.inference.compact import filters
from sigma_lightning.scoring.blob import Blob

CUTS = -np.array([10.0, 7.0, 5.0, 3.5, 2.0, 1.0]) / 2  # on log g


@dataclass(frozen=True)
class Sample:
    """The `rows` of a region, and their features as `levels` (d, n)."""

    rows: Rows
    levels: np.ndarray

    def __getitem__(self, events: np.ndarray) -> "Sample":
        return Sample(self.rows[events], self.levels.take(events, axis=1))


@dataclass(frozen=True)
class Candidate:
    """A filter, and the peak that stands out under it.

    Attributes:
        profiles: The filter.
        shape: The peak.
        log_weight: The prior of all filters and peaks that show the same excess. Its inverse is the trials.
        categories: The counts in bands of g.
        is_promising: Whether the search has found it near 3σ or beyond.
        on_ridge: Whether the peak is the slice of a ridge that moves with the mass.
    """

    profiles: np.ndarray
    shape: Shape
    log_weight: float
    categories: Categories
    is_promising: bool = False
    on_ridge: bool = False

    @classmethod
    def of(cls, profiles: np.ndarray, shape: Shape, log_weight: float, region: Region, sample: Sample) -> Self:
        log_g = filters.distance(sample.levels, profiles) / -2
        return cls(profiles, shape, log_weight, Categories.count(region, sample.rows, log_g, CUTS))

    @property
    def shares(self) -> np.ndarray:
        """Those in each category of a signal that is the background times g."""
        own = self.categories.background * np.r_[0, np.exp((CUTS + np.r_[CUTS[1:], 0]) / 2)]
        return own / own.sum()

    def blob(self, height: float) -> Blob:
        """The filter as a score, for an excess that is so many times the background at its centre."""
        columns = np.flatnonzero(self.profiles)
        own = filters.CENTRE[self.profiles[columns]], filters.WIDTH[self.profiles[columns]]
        return Blob(columns, float(np.log(height)), *own, 0.0)
