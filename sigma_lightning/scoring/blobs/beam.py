"""Boxes with an excess among many features, where trying them all would take too long.

All boxes in two features are tried. The best few hundred are then cut in one more feature at a time (a beam search).
It sees a classifier's own training events and no others, so a choice that follows their fluctuations gains nothing on
the events that are tested.

A cut is numbered as feature × len(INTERVALS) + interval, and a box is a row of cuts.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from sigma_lightning.data.weights import total
from sigma_lightning.scoring import grid
from sigma_lightning.scoring.blobs.box_sums import LOOPS, flags_of, sum_in_boxes
from sigma_lightning.scoring.blobs.boxes import FeatureBoxes
from sigma_lightning.scoring.grid import CELLS, COVERS, INTERVALS
from sigma_lightning.thresholds import THRESHOLDS

_SHORTLIST = 20 * THRESHOLDS.boxes.beam  # of which they are taken


class _Sample:
    """Counts the events of `levels` (n, d) in boxes. `tables` has each level's cell."""

    def __init__(self, levels: np.ndarray, weights: np.ndarray | None, tables: np.ndarray) -> None:
        self._columns = [table.take(each) for table, each in zip(tables, np.ascontiguousarray(levels.T), strict=True)]
        self._cells, self._weights = np.ascontiguousarray(np.transpose(self._columns)), weights
        self._single_weights = np.ones(len(levels), np.float32) if weights is None else weights.astype(np.float32)
        below = [flags_of(column < np.arange(CELLS + 1, dtype=np.uint8)[:, None]) for column in self._columns]
        self._flags = np.concatenate([flags[INTERVALS[:, 1]] & ~flags[INTERVALS[:, 0]] for flags in below])

    def after_two_cuts(self) -> np.ndarray:
        """The events after each two cuts, (cuts, cuts). One histogram of four features serves six pairs."""
        features = len(self._columns)
        couples = [(first, min(first + 1, features - 1)) for first in range(0, features, 2)]
        codes = [self._columns[first] * np.uint16(CELLS) + self._columns[second] for first, second in couples]
        tables = np.zeros((features, features, CELLS, CELLS), np.float32)
        for one, other in combinations(range(len(couples)), 2):
            joint = np.bincount(codes[one] * np.uint16(CELLS**2) + codes[other], self._weights, CELLS**4)
            four = couples[one] + couples[other]
            for i, j in combinations(range(4), 2):
                tables[four[i], four[j]] = np.einsum(joint.reshape((CELLS,) * 4), [0, 1, 2, 3], [i, j])
        return (COVERS @ tables @ COVERS.T).swapaxes(1, 2).reshape(features * len(INTERVALS), -1)

    def after_one_more(self, boxes: np.ndarray) -> np.ndarray:
        """The events in each box after each further cut, (boxes, cuts)."""
        counts = sum_in_boxes(self._cells, self._single_weights, self._flags, boxes, LOOPS()).astype(np.float32)
        return (counts @ COVERS.T).reshape(len(boxes), -1)


def _leading(boxes: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The next beam, the best box first, from the Z (boxes, cuts) after each further cut. Also their places in `z`."""
    fresh = (np.arange(z.shape[1]) // len(INTERVALS) != (boxes // len(INTERVALS))[..., None]).all(1)
    places = np.flatnonzero(fresh)
    places = places[np.argpartition(-z.take(places), min(_SHORTLIST, len(places) - 1))[:_SHORTLIST]]
    places = places[np.argsort(-z.take(places), kind="stable")]
    parents, cuts = np.divmod(places, z.shape[1])
    longer = np.sort(np.column_stack([boxes[parents], cuts]))
    seen: dict[bytes, set[bytes]] = defaultdict(set)
    kept = []
    for row, (box, features) in enumerate(zip(longer, longer // len(INTERVALS), strict=True)):
        if len(alike := seen[features.tobytes()]) < THRESHOLDS.boxes.same_features and box.tobytes() not in alike:
            alike.add(box.tobytes())
            kept.append(row)
            if len(kept) == THRESHOLDS.boxes.beam:
                break
    return longer[kept], places[kept].tolist()


def beams(
    data: np.ndarray, template: np.ndarray, rng: np.random.Generator, weights: np.ndarray | None = None
) -> Iterator[list[FeatureBoxes]]:
    """The boxes with the largest excess in two features, the best first; then those in three, and so on.

    Both samples are levels in three features or more, and `weights` are the data's.
    """
    features, ratio = data.shape[1], total(data, weights) / len(template)
    tables = grid.cells_of_levels(start := grid.shifted_start(features, rng))
    samples = _Sample(data, weights, tables), _Sample(template, None, tables)
    boxes = np.arange(features * len(INTERVALS))[:, None]
    for depth in range(1, features):
        observed, sampled = (each.after_one_more(boxes) if depth > 1 else each.after_two_cuts() for each in samples)
        boxes, places = _leading(boxes, grid.significance(observed, sampled, ratio))
        ratios = grid.excess_ratio(observed.take(places), sampled.take(places), ratio)
        found = zip(*np.divmod(boxes, len(INTERVALS)), ratios[:, None], strict=True)
        yield [
            FeatureBoxes(columns, start[columns], INTERVALS[intervals][None], own) for columns, intervals, own in found
        ]


def _akin(one: FeatureBoxes, other: FeatureBoxes) -> bool:
    """Whether they probably show the same excess."""
    _, mine, theirs = np.intersect1d(one.columns, other.columns, assume_unique=True, return_indices=True)
    (low, high), (other_low, other_high) = one.cells[0, mine].T, other.cells[0, theirs].T
    return bool(np.sum((low < other_high) & (other_low < high)) >= THRESHOLDS.boxes.overlapping_features)


def unlike(boxes: list[FeatureBoxes], most: int) -> list[FeatureBoxes]:
    """Up to `most` of a beam in their order, none akin to one before it."""
    chosen: list[FeatureBoxes] = []
    for each in boxes:
        if len(chosen) < most and not any(_akin(each, other) for other in chosen):
            chosen.append(each)
    return chosen


def first_columns(groups: Iterable[np.ndarray], count: int) -> np.ndarray:
    """The first `count` different features in these groups."""
    return np.array(list(dict.fromkeys(column for group in groups for column in group))[:count])
