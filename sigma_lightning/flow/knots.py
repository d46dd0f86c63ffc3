"""Where the quantile map of one feature has its knots. They are a table (2, K) of values and normal scores."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sigma_lightning.data.discrete_values import ValueCounts
from sigma_lightning.thresholds import THRESHOLDS


class _Tolerance(NamedTuple):
    """How many events a straight map between two knots may misplace. The largest of the three holds."""

    share_between: float
    share_of_all: float
    times_chance: float


_AT_FIRST = _Tolerance(*THRESHOLDS.feature_maps.misplaced_at_first)
_THEREAFTER = _Tolerance(*THRESHOLDS.feature_maps.misplaced_thereafter)


def with_discrete_values(found: ValueCounts, rank: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The `knots`, which are at the events of `rank`, with exact ones about each discrete value.

    Such a value has a knot at each end of its share. So have its neighbours, so that no score lies between it and them.
    """
    ends, reach, padded = found.counts.cumsum(), knots[1, -1], np.pad(found.discrete, 1)
    marked = found.discrete | padded[:-2] | padded[2:]
    scores = ndtri(np.r_[(ends - found.counts)[marked], ends[marked]] / ends[-1]).clip(-reach, reach)
    exact = np.array([np.tile(found.values[marked], 2), scores])
    about = np.searchsorted(ends, [np.floor(rank), np.ceil(rank)], side="right")  # the values that a knot lies between
    joined = np.hstack([exact, knots[:, ~marked[about].any(0)]])
    return np.sort(joined, axis=1)  # both rise together


def _copies(counts: np.ndarray) -> float:
    """How many events share an event's value, on average. A weighted sample repeats its heavy events."""
    return float(np.average(counts, weights=counts))


def with_gaps(found: ValueCounts, knots: np.ndarray) -> np.ndarray:
    """The `knots`, and more wherever the events between two of them lie far from evenly.

    That is so across a gap, at a step, and in a tail that ends at a spike. The flow cannot mend what lies between two
    knots, so up to 2% of a template would be put where the data have none. Each new knot is at the worst-placed value.
    """
    values, middles = found.values.astype(float), found.counts.cumsum() - found.counts / 2
    events, added = found.counts.sum(), []
    unchecked = [(low, high, _AT_FIRST) for low, high in pairwise(knots.T)]
    while unchecked:
        low, high, allowed = unchecked.pop()
        inner = slice(values.searchsorted(low[0], "right"), values.searchsorted(high[0]))
        if inner.start >= inner.stop:
            continue
        placed = events * ndtr(np.interp(values[inner], [low[0], high[0]], [low[1], high[1]]))
        misplaced = np.abs(placed - middles[inner]) - found.counts[inner] / 2
        between = events * (ndtr(high[1]) - ndtr(low[1]))
        if misplaced.max() <= max(allowed.share_between * between, allowed.share_of_all * events):
            continue
        chance = (between * _copies(found.counts[max(inner.start - 1, 0) : inner.stop + 1])) ** 0.5
        if misplaced.max() > allowed.times_chance * chance:
            worst = inner.start + misplaced.argmax()
            added.append(knot := np.array([values[worst], ndtri(middles[worst] / events).clip(low[1], high[1])]))
            unchecked += [(low, knot, _THEREAFTER), (knot, high, _THEREAFTER)]
    return np.sort(np.column_stack([knots, *added]), axis=1)
