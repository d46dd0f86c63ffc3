"""Numbering the values of a feature of a few integers that single precision would round, such as bit masks."""

from collections.abc import Sequence

import numpy as np

from sigma_lightning.tables.values import as_doubles
from sigma_lightning.thresholds import THRESHOLDS

LARGEST_EXACT_FLOAT32 = 2.0**24  # single precision holds every whole number up to this


class LargeIntegerFeature:
    """Watches one feature while the events are read, and keeps its exact values for as long as they are few."""

    def __init__(self) -> None:
        self._chunks: list[tuple[int, list[int], np.ndarray]] = []
        self._seen: set[int] | None = set()

    def add(self, start: int, values: np.ndarray) -> None:
        """Take in the feature's values for the events from `start` on."""
        if self._seen is None or not len(values):
            return
        if values.dtype == np.float32 or (values.dtype.kind not in "iub" and (as_doubles(values) % 1).any()):
            self._seen = None
        elif np.abs(as_doubles([values.min(), values.max()])).max() > LARGEST_EXACT_FLOAT32:
            distinct, places = np.unique(values, return_inverse=True)
            self._seen.update(whole := [int(value) for value in distinct])
            self._chunks.append((start, whole, places.astype(np.uint8)))
            self._seen = self._seen if len(self._seen) <= THRESHOLDS.event_selection.most_categories else None

    def number(self, column: np.ndarray) -> Sequence[str]:
        """If it has such integers, replace the `column` by their numbers in place, and return them as text."""
        if not self._seen or all(int(np.float32(value)) == value for value in self._seen):
            return []
        is_small = np.abs(column) <= LARGEST_EXACT_FLOAT32
        for start, _, places in self._chunks:
            is_small[start : start + len(places)] = False
        small, small_places = np.unique(column[is_small], return_inverse=True)
        if len(values := sorted({*self._seen, *map(int, small)})) > THRESHOLDS.event_selection.most_categories:
            return []
        column[is_small] = np.array([values.index(int(value)) for value in small], np.float32)[small_places]
        for start, whole, places in self._chunks:
            column[start : start + len(places)] = np.array([values.index(value) for value in whole])[places]
        return [*map(str, values)]
