"""Arithmetic on rows that share a collision. None stands for a collision of its own on every row."""

from collections.abc import Sequence

import numpy as np


def renumbered(values: np.ndarray) -> np.ndarray:
    """Numbers from 0 without gaps, in the order in which the values first appear."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)


def numbered(columns: Sequence[np.ndarray]) -> np.ndarray | None:
    """The collisions of rows that agree in all these columns."""
    found = renumbered(columns[0])
    for column in columns[1:]:
        found = renumbered(found * len(found) + renumbered(column))
    return found if found.max(initial=-1) + 1 < len(found) else None


def joined(parts: Sequence[tuple[int, np.ndarray | None]]) -> np.ndarray | None:
    """The collisions of several samples in a row, from each one's length and collisions."""
    if all(collision is None for _, collision in parts):
        return None
    found, start = [], 0
    for rows, collision in parts:
        found.append(start + (np.arange(rows) if collision is None else renumbered(collision)))
        start += rows
    return np.concatenate(found)


def summed(collision: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """For each row, the summed weight of its collision's rows among these."""
    inverse = np.unique(collision, return_inverse=True)[1]
    return np.bincount(inverse, weights)[inverse].astype(np.float64)
