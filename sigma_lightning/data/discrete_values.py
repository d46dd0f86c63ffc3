"""Finding the discrete values of a feature: those that have a probability of their own, and no density.

All values of a count or a category are discrete. So is a spike in a continuous feature, such as many events at 0.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.thresholds import THRESHOLDS

_DISCRETE = THRESHOLDS.discrete_values
_GLANCE = 100  # values that show most columns not to be whole numbers


@dataclass(frozen=True)
class ValueCounts:
    """A column's different `values` in rising order, their `counts`, and a mask of those that are `discrete`."""

    values: np.ndarray
    counts: np.ndarray
    discrete: np.ndarray

    @classmethod
    def of(cls, column: np.ndarray) -> Self:
        values, counts = np.unique(column, return_counts=True)
        repeats = len(column) >= _DISCRETE.least_repeats * len(values)
        if len(values) <= _DISCRETE.most_values and (repeats or (values % 1 == 0).all()):
            return cls(values, counts, np.ones(len(values), bool))
        least = max(
            _DISCRETE.spike_share * len(column), _DISCRETE.spike_events, _DISCRETE.spike_factor * np.median(counts)
        )
        return cls(values, counts, counts >= least)

    @property
    def all_discrete(self) -> bool:
        return bool(self.discrete.all())

    def nearest(self, wanted: np.ndarray) -> np.ndarray:
        """For each of the `wanted` numbers, the nearest value that occurs."""
        return self.values[np.searchsorted((self.values[1:] + self.values[:-1]) / 2, wanted)]


def is_whole(column: np.ndarray) -> bool:
    """Whether all values are whole numbers."""
    return not any((part % 1).any() for part in (column[:_GLANCE], column))
