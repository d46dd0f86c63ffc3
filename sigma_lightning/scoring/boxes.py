"""A search for boxes in feature space where the data exceed the template.

A tree splits on one feature at a time, so it overlooks a small excess that shows only when several cuts are made
together. This search tries a few million boxes at once, anywhere and of any shape. The distances to the best
ones become extra features, and the trees decide what they are worth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

LEVELS = 130  # a feature's bins, evenly spaced in its normal score
REACH = 3.2  # the normal score of the outermost edges
_CELLS, _CELL = 12, 8.3  # the coarse grid: cells along a feature, and levels in a cell
_MOST_FEATURES = 5
_SYSTEMATIC = 0.025  # keeps a faint mismatch over many events from outranking a compact excess
_INTERVALS = np.array([(a, a + w) for w in (2, 4, 6, _CELLS) for a in range(0, _CELLS - w + 1, w // 2)])
BOXES_IN_A_FEATURE = len(_INTERVALS)
_COVERS = ((np.arange(_CELLS) >= _INTERVALS[:, :1]) & (np.arange(_CELLS) < _INTERVALS[:, 1:])).astype(np.float32)


class Levels:
    """Bins each feature, finely in its tails.

    Edges lie midway between values that occur in the data, so that rounding in the data is no difference from a
    continuous template.
    """

    def __init__(self, data: np.ndarray, template: np.ndarray) -> None:
        self.edges = []
        for observed, expected in zip(data.T, template.T, strict=True):
            edges = np.quantile(expected, ndtr(np.linspace(-REACH, REACH, LEVELS - 1))).astype(np.float64)
            values = np.unique(observed).astype(np.float64)
            above = np.searchsorted(values, edges, side="right")
            inner = (above > 0) & (above < len(values))
            edges[inner] = (values[above[inner] - 1] + values[above[inner]]) / 2
            self.edges.append(edges)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        columns = [np.searchsorted(edges, column) for edges, column in zip(self.edges, features.T, strict=True)]
        return np.stack(columns, axis=1).astype(np.uint8)


@dataclass(frozen=True)
class Boxes:
    """Disjoint boxes in the features `columns`, the best first.

    Attributes:
        columns: The features that the boxes cut on, (f,).
        start: The level at which the grid starts in each of them, (f,).
        cells: Each box's first cell and the one after its last, (boxes, f, 2).
        ratios: Data over template in each box.
    """

    columns: np.ndarray
    start: np.ndarray
    cells: np.ndarray
    ratios: np.ndarray

    @property
    def limits(self) -> np.ndarray:
        """`cells` in levels."""
        return self.start[:, None] + _CELL * self.cells

    def _squares(self, cells: np.ndarray) -> np.ndarray:
        """The squared distance of every level from one box's centre, in half widths. An open side has none."""
        low, high = cells.T[..., None]
        offset = (2 * _positions(self.start) - low - high) / (high - low)
        open_side = ((offset < 0) & (low == 0)) | ((offset > 0) & (high == _CELLS))
        return np.where(open_side, 0, offset**2).astype(np.float32)

    def append(self, levels: np.ndarray) -> np.ndarray:
        """`levels` (n, d) with one more column for each box: the distance from its centre."""
        picked = levels[:, self.columns].T
        sums = [
            sum(table[column] for table, column in zip(self._squares(box), picked, strict=True)) for box in self.cells
        ]
        return np.column_stack([levels, *(np.minimum(12 * np.sqrt(total), 60).astype(np.uint8) for total in sums)])


def _positions(start: np.ndarray) -> np.ndarray:
    """Where the centre of every level lies on the grid, in cells, (f, levels)."""
    return (np.arange(LEVELS) + 0.5 - start[:, None]) / _CELL


def _box_counts(cells: np.ndarray, dimensions: int) -> np.ndarray:
    counts = np.bincount(cells, minlength=_CELLS**dimensions).astype(np.float32)
    for _ in range(dimensions):
        counts = counts.reshape(_CELLS, -1).T @ _COVERS.T
    return counts.ravel()


def find_boxes(levels: np.ndarray, is_data: np.ndarray, most: int, rng: np.random.Generator) -> Boxes:
    """Up to `most` disjoint boxes with the largest excess, on a randomly shifted grid of at most five features."""
    columns = np.sort(rng.permutation(levels.shape[1])[:_MOST_FEATURES])
    start = (LEVELS - _CELLS * _CELL) / 2 + _CELL * rng.uniform(-0.5, 0.5, len(columns))
    cells = np.zeros(len(levels), np.int64)
    for cell_of_level, column in zip(_positions(start).clip(0, _CELLS - 1).astype(np.int64), columns, strict=True):
        cells = cells * _CELLS + cell_of_level[levels[:, column]]
    observed, sampled = (_box_counts(cells[side], len(columns)) for side in (is_data, ~is_data))
    ratio = np.float32(is_data.sum() / (~is_data).sum())
    expected = ratio * sampled
    z = (observed - expected) / np.sqrt(ratio * (observed + sampled) + 10 + np.square(_SYSTEMATIC * expected))
    best = np.flatnonzero(z > z.max() - 1.5)
    best = best[np.argsort(-z[best], stable=True)[:3000]]
    candidates = _INTERVALS[np.stack(np.unravel_index(best, (len(_INTERVALS),) * len(columns)), axis=1)]
    ratios = (observed[best] + 1) / (expected[best] + 1)
    chosen: list[int] = []
    remaining = np.arange(len(best))
    while len(remaining) and len(chosen) < most:
        chosen.append(remaining[0])
        low, high = candidates[remaining[0]].T
        remaining = remaining[~((candidates[remaining, :, 0] < high) & (candidates[remaining, :, 1] > low)).all(1)]
    return Boxes(columns, start, candidates[chosen], ratios[chosen])
