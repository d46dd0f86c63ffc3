"""The events that filters are tried on, and their counts under one filter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sigma_lightning.data.collisions import summed
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.compact import filters

BANDS = np.array([1.0, 2.0, 3.5, 5.0, 7.0, 10.0])  # the largest -2 log g in each
_MOST_GRAIN = 1e3  # where negative weights leave nothing


@dataclass(frozen=True)
class Sample:
    """A region's data, and the window's template.

    Attributes:
        levels: The features, (d, n).
        rows: Each event's bin. Those of the template follow all of the data's.
        weights: In units of a usual independent event of that bin.
        company: The size of weight that comes with each event, its own included, in the same unit.
    """

    levels: np.ndarray
    rows: np.ndarray
    weights: np.ndarray
    company: np.ndarray

    @classmethod
    def of(
        cls,
        region: Region,
        levels: Sequence[np.ndarray],
        bins: Sequence[np.ndarray],
        weights: np.ndarray | None = None,
        collision: np.ndarray | None = None,
    ) -> Self:
        """From the `levels` (n, d) and the `bins` of data and template, and the data's weights and collisions."""
        rows = np.concatenate([bins[0], len(region.centres) + bins[1]], dtype=np.uint8, casting="unsafe")
        own = company = np.ones(len(rows), np.float32)
        if weights is not None or collision is not None:
            weights, unit = np.ones(len(bins[0])) if weights is None else weights, region.unit * region.grains(bins[0])
            shared = np.abs(weights) if collision is None else summed(collision, np.abs(weights))
            own, company = (np.r_[each / unit, np.ones(len(bins[1]))].astype(np.float32) for each in (weights, shared))
        return cls(np.ascontiguousarray(np.concatenate(levels).T), rows, own, company)

    def __getitem__(self, events: np.ndarray) -> "Sample":
        return Sample(self.levels.take(events, axis=1), self.rows[events], self.weights[events], self.company[events])

    @cached_property
    def moments(self) -> np.ndarray:
        """What each event adds to the first three cumulants of a count."""
        return np.array([self.weights, *(np.abs(self.weights) * self.company**power for power in (1, 2))])

    def totals(self, region: Region) -> np.ndarray:
        return np.bincount(self.rows, self.weights, 2 * len(region.centres))


@dataclass(frozen=True)
class Candidate:
    """A filter, and the peak that stands out under it.

    Attributes:
        profiles: The filter.
        shape: The peak.
        log_weight: The prior of all filters and peaks that show the same excess. Its inverse is the trials.
        counts: The events (bands + 1, rows) from the filter's core outwards. The last band has all others.
        grains: What an independent event weighs in each band.
        on_ridge: Whether the peak is the slice of a ridge that moves with the mass.
    """

    profiles: np.ndarray
    shape: Shape
    log_weight: float
    counts: np.ndarray
    grains: np.ndarray
    on_ridge: bool = False

    @classmethod
    def of(cls, profiles: np.ndarray, shape: Shape, log_weight: float, region: Region, sample: Sample) -> Self:
        totals = sample.totals(region)
        near = np.flatnonzero((distance := filters.distance(sample.levels, profiles)) < BANDS[-1])
        own, band, rows = sample[near], BANDS.searchsorted(distance[near], side="right"), len(totals)
        counts = np.bincount(band * rows + own.rows, own.weights, len(BANDS) * rows).reshape(-1, rows)
        grains = np.ones(len(BANDS))
        for chosen in (own.rows < rows // 2, np.pad(region.inside, (0, rows // 2))[own.rows]):  # a heavy event is one
            sums, squares = (np.bincount(band, each * chosen, len(BANDS)) for each in own.moments[:2])
            grains = np.maximum(grains, squares / np.maximum(sums, squares / _MOST_GRAIN + 1e-9))
        return cls(profiles, shape, log_weight, np.vstack([counts, totals - counts.sum(0)]).clip(0), grains)

    def cut(self, bands: int) -> Self:
        """With so many inner bands as one, and no other."""
        grain = np.average(self.grains[:bands], weights=self.counts[:bands].sum(1) + 1e-9)
        return replace(self, counts=np.add.reduceat(self.counts, [0, bands]), grains=np.array([grain]))
