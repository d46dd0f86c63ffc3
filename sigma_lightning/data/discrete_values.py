"""The values of a feature that have a probability of their own: all of a discrete one, and any spikes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

MOST_VALUES = 4096  # of a discrete feature
_REPEATS = 20  # a feature that is not whole numbers is discrete if its events share a value so often, on average
SPIKE_SHARE, _SPIKE_EVENTS, _SPIKE_FACTOR = 0.005, 10, 5  # at least; the last is over the median count of a value
_GLANCE = 100  # values that show most columns not to be whole numbers


@dataclass(frozen=True)
class ValueCounts:
    """A column's different values, rising, with their `counts`, and which of them are `atoms`."""

    values: np.ndarray
    counts: np.ndarray
    discrete: np.ndarray

    @classmethod
    def of(cls, column: np.ndarray) -> Self:
        values, counts = np.unique(column, return_counts=True)
        if len(values) <= MOST_VALUES and ((values % 1 == 0).all() or len(column) >= _REPEATS * len(values)):
            return cls(values, counts, np.ones(len(values), bool))
        least = max(SPIKE_SHARE * len(column), _SPIKE_EVENTS, _SPIKE_FACTOR * np.median(counts))
        return cls(values, counts, counts >= least)

    @property
    def all_discrete(self) -> bool:
        return bool(self.discrete.all())

    def nearest(self, wanted: np.ndarray) -> np.ndarray:
        """The values that occur, in place of those `wanted`."""
        return self.values[np.searchsorted((self.values[1:] + self.values[:-1]) / 2, wanted)]


def is_whole(column: np.ndarray) -> bool:
    return not any((part % 1).any() for part in (column[:_GLANCE], column))
