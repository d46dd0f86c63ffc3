"""Arithmetic on rows that belong to one collision, such as several candidates of one event.

An array `collision` has the same number for all rows of a collision. None means that every row is one of its own.
"""

from collections.abc import Sequence

import numpy as np


def renumbered(values: np.ndarray) -> np.ndarray:
    """Numbers from 0 without gaps, in the order in which the values first appear."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)


def number_collisions(columns: Sequence[np.ndarray]) -> np.ndarray | None:
    """Give one number to the rows that agree in all these columns. It is None if no two rows agree."""
    found = renumbered(columns[0])
    for column in columns[1:]:
        found = renumbered(found * len(found) + renumbered(column))
    return found if found.max(initial=-1) + 1 < len(found) else None


def concatenate_collisions(parts: Sequence[tuple[int, np.ndarray | None]]) -> np.ndarray | None:
    """The collision numbers of several samples laid end to end, from each one's length and numbers."""
    if all(collision is None for _, collision in parts):
        return None
    found, start = [], 0
    for rows, collision in parts:
        found.append(start + (np.arange(rows) if collision is None else renumbered(collision)))
        start += rows
    return np.concatenate(found)


def collision_sums(collision: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """For each row, the summed weight of its collision's rows among these."""
    inverse = np.unique(collision, return_inverse=True)[1]
    return np.bincount(inverse, weights)[inverse].astype(np.float64)


def same_in_collision(values: np.ndarray, collision: np.ndarray | None) -> np.ndarray:
    """The `values`, such as folds, with each row given that of its collision's first row."""
    if collision is None:
        return values
    _, first, inverse = np.unique(collision, return_index=True, return_inverse=True)
    return values[first[inverse]]


def grouped_by_collision(order: np.ndarray, collision: np.ndarray | None) -> np.ndarray:
    """The `order` of the rows, with each moved up to its collision's first row.

    A large collision is no likelier to come early than a small one.
    """
    return order if collision is None else np.argsort(same_in_collision(np.argsort(order), collision), kind="stable")


def next_collision_boundary(count: int, order: np.ndarray, collision: np.ndarray | None) -> int:
    """The first place from `count` on where an order from `grouped_by_collision` cuts no collision in two."""
    if collision is None or count == 0:
        return count
    return count + int(np.count_nonzero(collision[order[count:]] == collision[order[count - 1]]))


def looked_up(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The value of each `wanted` key, or its entry in `otherwise` if it is not among the `keys`."""
    if not len(keys):
        return otherwise
    order = np.argsort(keys)
    rows = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[rows] == wanted, values[rows], otherwise)
