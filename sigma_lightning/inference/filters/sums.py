"""The events that a filter could pass, and their sums along one feature. `sums.c` gives both sooner."""

from typing import Self

import numpy as np

from sigma_lightning.inference.filters import family
from sigma_lightning.inference.filters.candidates import FilterSample
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.native import Library, Loops, call
from sigma_lightning.scoring.grid import LEVELS

_FAR = 10  # the -2 log g beyond which a filter passes nothing


class Passable:
    """The `levels` (d, n) of some events, and the three columns of their `BinnedEvents`, as the loops take them."""

    def __init__(self, library: Library, levels: np.ndarray, *columns: np.ndarray) -> None:
        self.library, self.levels = library, np.ascontiguousarray(levels, np.uint8)
        kinds = np.uint16, np.float32, np.float32
        self.columns = [np.ascontiguousarray(*each) for each in zip(columns, kinds, strict=True)]

    @classmethod
    def of(cls, sample: FilterSample, library: Library) -> Self:
        return cls(library, sample.levels, sample.rows.bins, sample.rows.weights, sample.rows.collision_weights)

    def within_reach(self, profiles: np.ndarray) -> "Passable":
        """The events that a filter could pass after a change in one feature."""
        events, whole = self.levels.shape[1], [self.levels, *self.columns]
        if self.library is None:
            total, largest = np.zeros((2, events), np.float32)
            for feature in np.flatnonzero(profiles):
                own = family.DISTANCES[profiles[feature]].take(self.levels[feature])
                total += np.minimum(own, largest)
                np.maximum(largest, own, out=largest)
            rows = np.flatnonzero(total < _FAR)
            return Passable(None, *(each.take(rows, axis=-1) for each in whole))
        rows, pulls = np.empty(events, np.int32), (family.SLOPE[profiles], family.OFFSET[profiles])
        count = call(self.library.within_reach, self.levels, *self.levels.shape, *pulls, rows)
        parts = [np.empty((*each.shape[:-1], count), each.dtype) for each in whole]
        for each, part in zip(whole, parts, strict=True):
            call(self.library.take, each, each.itemsize, len(np.atleast_2d(each)), events, rows, count, part)
        return Passable(self.library, *parts)

    def along(self, profiles: np.ndarray, feature: int, bins: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each level of one feature, with the others' g: Σ w g in each of the `bins`, and two more cumulants."""
        if self.library:
            table, higher = np.zeros((LEVELS, bins)), np.zeros((LEVELS, 2))
            given = self.levels, *self.levels.shape, family.SLOPE[profiles], family.OFFSET[profiles], feature
            call(self.library.sum_along, *given, *self.columns, bins, table, higher)
            return table, higher[:, 0], higher[:, 1]
        others = family.distance(self.levels, np.where(np.arange(len(profiles)) == feature, 0, profiles))
        near = np.flatnonzero(others < _FAR)
        g, levels = np.exp(others[near] / -2), self.levels[feature].take(near).astype(np.intp)
        rows = BinnedEvents(*(each.take(near) for each in self.columns))
        first, second, third = rows.moments
        sums = np.bincount(levels * bins + rows.bins, first * g, LEVELS * bins).reshape(LEVELS, bins)
        return sums, np.bincount(levels, second * g * g, LEVELS), np.bincount(levels, third * g * g * g, LEVELS)


def _example(library: Library) -> list[np.ndarray]:
    rng, events = np.random.default_rng(0), 4250
    columns = rng.integers(3, size=events), rng.normal(size=events), rng.random(events)
    profiles = np.r_[0, family.nearest(np.array([0.5, -1, 0]), np.array([0.3, 0.6, 1.3]))]
    near = Passable(library, rng.integers(LEVELS, size=(4, events)), *columns).within_reach(profiles)
    return [near.levels, *near.columns, *near.along(profiles, 0, 3), *near.along(profiles, 2, 3)]


LOOPS = Loops(__file__, _example, tolerance=1e-5, constants={"FAR": _FAR})
