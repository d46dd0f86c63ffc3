"""A search for boxes in feature space where the data exceed the template.

A tree splits on one feature at a time, so it overlooks a small excess that shows only when several cuts are made
together. This search tries a few million boxes at once, anywhere and of any shape. The distances to the best
ones become extra features, and the trees decide what they are worth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sigma_lightning.scoring.loops import count_below

LEVELS = 130  # a feature's bins, evenly spaced in its normal score
REACH = 3.2  # the normal score of the outermost edges
_CELLS, _CELL = 12, 8.3  # the coarse grid: cells along a feature, and levels in a cell
_WIDTHS = (2, 4, 6, _CELLS)  # of a box along a feature, in cells. Boxes of one width overlap by half
_MOST_FEATURES = 5  # in one search; every further one multiplies the boxes by BOXES_IN_A_FEATURE
_SYSTEMATIC = 0.025  # keeps a faint mismatch over many events from outranking a compact excess
_LEAST_VARIANCE = 10  # added to every box's, so that a few events in an empty corner do not rank first
_Z_MARGIN = 1.5  # a box is a candidate if its Z is within this of the best
_MOST_CANDIDATES = 3000
_CHUNK = 2**14  # boxes or events taken at once, so that they stay in the cache
_STEPS_IN_A_HALF_WIDTH = 12  # the resolution of the distance from a box, which is stored as a whole number
_FARTHEST = 60  # in those steps; all larger distances count as this one

# A box's extent along one feature: its first cell and the one after its last, (intervals, 2).
_INTERVALS = np.array([(low, low + width) for width in _WIDTHS for low in range(0, _CELLS - width + 1, width // 2)])
BOXES_IN_A_FEATURE = len(_INTERVALS)
# 1 where an interval covers a cell, (intervals, cells).
_COVERS = np.array([[low <= cell < high for cell in range(_CELLS)] for low, high in _INTERVALS], np.float32)


def _edges(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Quantiles of `expected` at even normal scores, each moved midway between the `observed` values around it."""
    shares = ndtr(np.linspace(-REACH, REACH, LEVELS - 1))
    edges = np.quantile(expected, shares).astype(np.float64)
    values = np.unique(observed).astype(np.float64)
    above = np.searchsorted(values, edges, side="right")
    inner = (above > 0) & (above < len(values))
    edges[inner] = (values[above[inner] - 1] + values[above[inner]]) / 2
    return edges


class Levels:
    """Bins each feature, finely in its tails.

    Edges lie midway between values that occur in the data, so that rounding in the data is no difference from a
    continuous template.
    """

    def __init__(self, data: np.ndarray, template: np.ndarray) -> None:
        self.edges = [_edges(observed, expected) for observed, expected in zip(data.T, template.T, strict=True)]

    def __call__(self, features: np.ndarray) -> np.ndarray:
        columns = [count_below(edges, column) for edges, column in zip(self.edges, features.T, strict=True)]
        return np.stack(columns, axis=1)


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

    def _distance(self, cells: np.ndarray, picked: np.ndarray) -> np.ndarray:
        """√Σ_i ((x_i - centre_i) / half width_i)² from one box, in whole steps, for the levels `picked` (f, n)."""
        squared = sum(table[column] for table, column in zip(self._squares(cells), picked, strict=True))
        steps = _STEPS_IN_A_HALF_WIDTH * np.sqrt(squared)
        return np.minimum(steps, _FARTHEST).astype(np.uint8)

    def append(self, levels: np.ndarray) -> np.ndarray:
        """`levels` (n, d) with one more column for each box: the distance from its centre."""
        picked = levels[:, self.columns].T
        return np.column_stack([levels, *(self._distance(box, picked) for box in self.cells)])


def _positions(start: np.ndarray) -> np.ndarray:
    """Where the centre of every level lies on the grid, in cells, (f, levels)."""
    return (np.arange(LEVELS) + 0.5 - start[:, None]) / _CELL


def _shifted_start(features: int, rng: np.random.Generator) -> np.ndarray:
    """The level at which the grid starts in each feature: centred, then moved by up to half a cell."""
    centred = (LEVELS - _CELLS * _CELL) / 2
    return centred + _CELL * rng.uniform(-0.5, 0.5, features)


def _grid_cells(levels: np.ndarray, columns: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Each event's cell, as a flat index into the grid. The outermost cells also take what lies beyond them."""
    cell_of_level = _positions(start).clip(0, _CELLS - 1).astype(np.int32)
    cells = np.zeros(len(levels), np.int32)
    for start_row in range(0, len(levels), _CHUNK):
        part, own = levels[start_row : start_row + _CHUNK], cells[start_row : start_row + _CHUNK]
        for table, column in zip(cell_of_level, columns, strict=True):
            own *= _CELLS
            own += table.take(part[:, column])
    return cells


def _box_counts(cells: np.ndarray, dimensions: int) -> np.ndarray:
    """The events in every box, flat. Each pass sums the first axis from cells into intervals, and puts it last."""
    counts = np.bincount(cells, minlength=_CELLS**dimensions).astype(np.float32)
    for _ in range(dimensions):
        counts = counts.reshape(_CELLS, -1).T @ _COVERS.T
    return counts.ravel()


def _significance(observed: np.ndarray, sampled: np.ndarray, ratio: np.float32) -> np.ndarray:
    """Z = (n - r t) / √(r (n + t) + v + (ε r t)²), for n data and t template events in a box.

    r is all data over all template events, and r (n + t) the variance of n - r t if there is no excess. v is the least
    variance and ε the systematic error. This Z only ranks the boxes.
    """
    z = np.empty_like(observed)
    for start in range(0, len(z), _CHUNK):
        n, t = observed[start : start + _CHUNK], sampled[start : start + _CHUNK]
        variance = ratio * (n + t) + _LEAST_VARIANCE + np.square(_SYSTEMATIC * (ratio * t))
        z[start : start + _CHUNK] = (n - ratio * t) / np.sqrt(variance)
    return z


def _leading(z: np.ndarray) -> np.ndarray:
    """The indices of the boxes whose Z is near the largest, the best first."""
    near = np.flatnonzero(z > z.max() - _Z_MARGIN)
    order = np.argsort(-z[near], kind="stable")
    return near[order[:_MOST_CANDIDATES]]


def _extents(boxes: np.ndarray, dimensions: int) -> np.ndarray:
    """From flat indices of boxes to their intervals, (boxes, f, 2)."""
    intervals = np.unravel_index(boxes, (BOXES_IN_A_FEATURE,) * dimensions)
    return _INTERVALS[np.stack(intervals, axis=1)]


def _disjoint(extents: np.ndarray, most: int) -> list[int]:
    """The indices of up to `most` boxes, each the first that overlaps none of those chosen before it."""
    chosen: list[int] = []
    remaining = np.arange(len(extents))
    while len(remaining) and len(chosen) < most:
        chosen.append(remaining[0])
        low, high = extents[remaining[0]].T
        overlaps = (extents[remaining, :, 0] < high) & (extents[remaining, :, 1] > low)
        remaining = remaining[~overlaps.all(1)]
    return chosen


def find_boxes(levels: np.ndarray, is_data: np.ndarray, most: int, rng: np.random.Generator) -> Boxes:
    """Up to `most` disjoint boxes with the largest excess, on a randomly shifted grid of at most five features."""
    columns = np.sort(rng.permutation(levels.shape[1])[:_MOST_FEATURES])
    start = _shifted_start(len(columns), rng)
    cells = _grid_cells(levels, columns, start)
    observed = _box_counts(cells[is_data], len(columns))
    sampled = _box_counts(cells[~is_data], len(columns))
    ratio = np.float32(is_data.sum() / (~is_data).sum())
    best = _leading(_significance(observed, sampled, ratio))
    extents = _extents(best, len(columns))
    ratios = (observed[best] + 1) / (ratio * sampled[best] + 1)  # one more event in each keeps an empty box finite
    chosen = _disjoint(extents, most)
    return Boxes(columns, start, extents[chosen], ratios[chosen])
