"""A filter's sums along one feature, from which all its profiles there are tested. `sums.c` gives them sooner."""

import numpy as np

from sigma_lightning.inference.filters import family
from sigma_lightning.inference.filters.candidates import FilterSample
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.native import Library, Loops, call
from sigma_lightning.scoring.grid import LEVELS

_FACTORS = np.exp(family.DISTANCES.clip(None, 50) / -2)  # each profile's part of g at each level
_LEAST = np.float32(np.exp(-5))  # the g below which a filter passes nothing


def sums_along(
    sample: FilterSample, profiles: np.ndarray, feature: int, bin_count: int, library: Library
) -> tuple[np.ndarray, np.ndarray]:
    """Σ w g, (levels, bins), and the next two cumulants, (levels, 2). g omits the `feature` of these levels."""
    others = np.array([other for other, own in enumerate(profiles.tolist()) if own and other != feature], np.int64)
    levels, factors = np.ascontiguousarray(sample.levels, np.uint8), _FACTORS[profiles[others]]
    bins = np.ascontiguousarray(sample.rows.bins, np.uint16)
    weights = [np.ascontiguousarray(each, np.float32) for each in (sample.rows.weights, sample.rows.collision_weights)]
    if library:
        table, higher = np.zeros((LEVELS, bin_count)), np.zeros((LEVELS, 2))
        of_others = others, factors, len(others), float(_LEAST)
        call(library.sum_along, levels, len(bins), feature, *of_others, bins, *weights, bin_count, table, higher)
        return table, higher
    within = np.ones(len(bins), bool)
    for other, factor in zip(others, factors, strict=True):
        first, last = np.flatnonzero(factor > _LEAST)[[0, -1]].tolist()
        within &= (levels[other] >= first) & (levels[other] <= last)
    g = np.ones(len(rows := np.flatnonzero(within)), np.float32)
    for other, factor in zip(others, factors, strict=True):
        g *= factor.take(levels[other].take(rows))
    rows, g = rows[g > _LEAST], g[g > _LEAST]
    places, (own, step) = levels[feature].take(rows).astype(np.intp), (each.take(rows) * g for each in weights)
    sums, square = np.bincount(places * bin_count + bins.take(rows), own, LEVELS * bin_count), np.abs(own) * step
    return sums.reshape(LEVELS, -1), np.column_stack([np.bincount(places, w, LEVELS) for w in (square, square * step)])


def _example(library: Library) -> list[np.ndarray]:
    rng, events = np.random.default_rng(0), 4250
    rows = BinnedEvents(rng.integers(3, size=events), rng.normal(size=events), rng.random(events))
    sample = FilterSample(rows, rng.integers(LEVELS, size=(4, events)))
    profiles = np.r_[0, family.nearest(np.array([0.5, -1, 0]), np.array([0.3, 0.6, 1.3]))]
    return [*sums_along(sample, profiles, 0, 3, library), *sums_along(sample, profiles, 2, 3, library)]


LOOPS = Loops(__file__, _example, constants={"LEVELS": LEVELS})
