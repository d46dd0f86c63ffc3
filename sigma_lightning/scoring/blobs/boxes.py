"""A search for boxes in feature space where the data exceed the template.

A tree splits on one feature at a time, so it overlooks a small excess that shows only when several cuts are made
together. This search tries a few million boxes at once, anywhere and of any shape. The best ones start the blobs
and the filters. Where trees score alone, the distances from them are extra features.
"""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.weights import total
from sigma_lightning.scoring import grid
from sigma_lightning.scoring.blobs.box_sums import LOOPS, cell_counts, leading_boxes
from sigma_lightning.scoring.grid import CELLS, INTERVALS
from sigma_lightning.thresholds import THRESHOLDS

_STEPS_IN_A_HALF_WIDTH = 12  # the resolution of the distance from a box, which is stored as a whole number
_FARTHEST = 60  # in those steps; all larger distances count as this one


@dataclass(frozen=True)
class FeatureBoxes:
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
        return self.start[:, None] + THRESHOLDS.boxes.cell_levels * self.cells

    def _squares(self, cells: np.ndarray) -> np.ndarray:
        """The squared distance of every level from one box's centre, in half widths. An open side has none."""
        low, high = cells.T[..., None]
        offset = (2 * grid.positions(self.start) - low - high) / (high - low)
        open_side = ((offset < 0) & (low == 0)) | ((offset > 0) & (high == CELLS))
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


def _extents(boxes: np.ndarray, dimensions: int) -> np.ndarray:
    """From flat indices of boxes to their intervals, (boxes, f, 2)."""
    intervals = np.unravel_index(boxes, (len(INTERVALS),) * dimensions)
    return INTERVALS[np.stack(intervals, axis=1)]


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


def find_boxes(
    data: np.ndarray, template: np.ndarray, most: int, rng: np.random.Generator, weights: np.ndarray | None = None
) -> FeatureBoxes:
    """Up to `most` disjoint boxes with the largest excess, on a randomly shifted grid of the first five features.

    Both samples are levels, and `weights` are the data's.
    """
    columns = np.arange(min(data.shape[1], THRESHOLDS.boxes.most_features))
    start, ratio = grid.shifted_start(len(columns), rng), total(data, weights) / len(template)
    samples = (data, weights), (template, None)
    observed, sampled = (cell_counts(levels.T[: len(columns)], own, start, LOOPS()) for levels, own in samples)
    best, observed, sampled = leading_boxes(observed, sampled, len(columns), ratio, LOOPS())
    extents = _extents(best, len(columns))
    chosen = _disjoint(extents, most)
    return FeatureBoxes(columns, start, extents[chosen], grid.excess_ratio(observed[chosen], sampled[chosen], ratio))
