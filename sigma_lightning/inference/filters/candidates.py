"""The events that filters are tried on, and their counts under one filter."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sigma_lightning.inference.filters import family
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.blobs.blob import Blob
from sigma_lightning.thresholds import THRESHOLDS

CUTS = -np.array(THRESHOLDS.filters.bands) / 2


@dataclass(frozen=True)
class FilterSample:
    """The `rows` of a region, and their features as `levels` (d, n)."""

    rows: BinnedEvents
    levels: np.ndarray

    def __getitem__(self, events: np.ndarray) -> "FilterSample":
        return FilterSample(self.rows[events], self.levels.take(events, axis=1))

    def data_in(self, bins: np.ndarray) -> "FilterSample":
        """The data in these bins, a mask, without the template."""
        return self[np.flatnonzero(np.pad(bins, (0, len(bins)))[self.rows.bins])]


@dataclass(frozen=True)
class FilterCandidate:
    """A filter, and the peak that stands out under it.

    Attributes:
        profiles: The filter.
        shape: The peak.
        log_weight: The prior of all filters and peaks that show the same excess. Its inverse is the trials.
        categories: The counts in bands of g.
        top: The log g from which those are counted.
        is_promising: Whether the search has found it near 3σ or beyond.
        on_ridge: Whether the peak is the slice of a ridge that moves with the mass.
    """

    profiles: np.ndarray
    shape: MassPeak
    log_weight: float
    categories: Categories
    top: float = 0.0
    is_promising: bool = False
    on_ridge: bool = False

    @classmethod
    def of(cls, profiles: np.ndarray, shape: MassPeak, log_weight: float, region: Region, sample: FilterSample) -> Self:
        """Count a region's events in the bands of a filter."""
        log_g = family.distance(sample.levels, profiles) / -2
        squares = np.exp(2 * log_g)
        top = min(0.0, float(squares @ log_g / (squares.sum() + 1e-30)) + THRESHOLDS.filters.top)
        is_beside = np.pad(~region.inside, (0, len(region.inside)), constant_values=True)[sample.rows.bins]
        near = np.flatnonzero(is_beside & (log_g > top + CUTS[0]))
        steepness = family.steepness(sample.levels[:, near], profiles, np.exp(log_g[near]))
        categories = replace(Categories.count(region, sample.rows, log_g, top + CUTS), steepness=steepness)
        return cls(profiles, shape, log_weight, categories, top)

    @property
    def shares(self) -> np.ndarray:
        """The share in each category of a signal that is the background times g."""
        own = self.categories.background_shares * np.r_[0, np.exp((CUTS + np.r_[CUTS[1:], 0]) / 2)]
        return own / own.sum()

    def blob(self, height: float) -> Blob:
        """The filter as a score, for an excess that is so many times the background at its top."""
        columns = np.flatnonzero(self.profiles)
        own = family.CENTRE[self.profiles[columns]], family.WIDTH[self.profiles[columns]]
        return Blob(columns, float(np.log(height)) - self.top, *own, 0.0)
