"""Counting events in boxes: in all those of a few features, or in some of many. `box_sums.c` does it sooner."""

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.native import Library, Loops, call
from sigma_lightning.scoring import grid
from sigma_lightning.scoring.grid import CELLS, COVERS, INTERVALS
from sigma_lightning.thresholds import THRESHOLDS

_BOXES = THRESHOLDS.boxes
_CHUNK = 2**14  # events that NumPy takes at once, so that they stay in the cache
_PADDED = np.pad(COVERS.T, [(0, 0), (0, -len(INTERVALS) % 8)])  # its rows fill whole vectors
_ROUNDING = 1e-3  # of a Z. The compiled search lists so much more than it must


def cell_counts(levels: np.ndarray, weights: np.ndarray | None, start: np.ndarray, library: Library) -> np.ndarray:
    """The events with these `levels` (f, n) in every cell of the grid that has this `start`, flat."""
    tables, (features, events) = grid.cells_of_levels(start), levels.shape
    if library:
        counts, each = np.zeros(CELLS**features, np.float32), np.ones(1) if weights is None else weights
        given = np.ascontiguousarray(levels, np.uint8), tables, tables.shape[1], np.ascontiguousarray(each, np.float32)
        call(library.count_cells, *given, weights is not None, features, events, counts)
        return counts
    cells = np.zeros(events, np.int32)
    for rows in chunks(events, _CHUNK):
        for table, column in zip(tables, levels, strict=True):
            cells[rows] = cells[rows] * CELLS + table.take(column[rows])
    return np.bincount(cells, weights, CELLS**features).astype(np.float32)


def leading_boxes(
    data: np.ndarray, template: np.ndarray, features: int, ratio: float, library: Library
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From two samples' `cell_counts` to the boxes whose Z is near the largest, the best first.

    Returns their flat indices, and the data and the template in each.
    """
    if library:
        rows = np.empty((len(data) // CELLS, 2, _PADDED.shape[1]), np.float32)
        for column, each in enumerate((data, template)):
            np.matmul(each.reshape(-1, CELLS), _PADDED, out=rows[:, column])
        boxes = np.empty(len(INTERVALS) ** features, np.int64)
        counts, spare = np.empty((len(boxes), 2), np.float32), np.empty(rows.size // (CELLS - 1), np.float32)
        numbers = map(float, (ratio, _BOXES.least_variance, _BOXES.systematic, _BOXES.z_margin + _ROUNDING))
        found = call(library.near_the_best, rows, rows.size, INTERVALS, *numbers, spare, boxes, counts)
        data, template = counts[:found].T
    else:
        for _ in range(features):  # each pass sums the first axis from cells into intervals, and puts it last
            data, template = ((each.reshape(CELLS, -1).T @ COVERS.T).ravel() for each in (data, template))
    z = grid.significance(data, template, ratio)
    near = np.flatnonzero(z > z.max() - _BOXES.z_margin)
    if len(near) > _BOXES.most_candidates:
        near = near[z[near] >= np.partition(z[near], -_BOXES.most_candidates)[-_BOXES.most_candidates]]
    best = near[np.argsort(-z[near], kind="stable")[: _BOXES.most_candidates]]
    return boxes[best] if library else best, data[best], template[best]


def flags_of(masks: np.ndarray) -> np.ndarray:
    """Each row of booleans as bits in words."""
    packed = np.packbits(masks, axis=-1, bitorder="little")
    return np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)]).view("<u8")


def sum_in_boxes(
    cells: np.ndarray, weights: np.ndarray, flags: np.ndarray, rows: np.ndarray, library: Library
) -> np.ndarray:
    """Σ weights in each box for each feature's cells, (boxes, d, CELLS).

    `cells` is (n, d). A box is the events that are set in all of its `rows` (boxes, cuts) of `flags`.
    """
    features, totals = cells.shape[1], np.zeros((len(rows), cells.shape[1], CELLS))
    if library:
        events = np.ascontiguousarray(cells, np.uint8), np.ascontiguousarray(weights, np.float32), features
        boxes = flags, flags.shape[1], np.ascontiguousarray(rows, np.int64), *rows.shape
        call(library.sum_in_boxes, *events, *boxes, totals)
        return totals
    for total, own in zip(totals, rows, strict=True):
        bits = np.unpackbits(np.bitwise_and.reduce(flags[own]).view(np.uint8), bitorder="little")
        inside = np.flatnonzero(bits.view(bool))
        places = cells.take(inside, axis=0) + CELLS * np.arange(features)
        total[:] = np.bincount(places.ravel(), weights[inside].repeat(features), total.size).reshape(total.shape)
    return totals


def _example(library: Library) -> list[np.ndarray]:
    """The weights are quarters, so that their sums do not depend on their order."""
    rng, events = np.random.default_rng(0), 2125
    levels, weights = rng.integers(0, grid.LEVELS, (2, 3, events), np.uint8), rng.integers(1, 8, events) / 4
    counts = [cell_counts(*each, np.full(3, 15.2), library) for each in zip(levels, (weights, None), strict=True)]
    boxes = flags_of(levels[0] > 50), np.array([[0, 1], [2, 2]])
    some = sum_in_boxes(levels[0].T % CELLS, weights, *boxes, library)
    return [*counts, *leading_boxes(counts[0], counts[1], 3, 1.0, library), some]


LOOPS = Loops(__file__, _example, constants={"CELLS": CELLS, "INTERVALS": len(INTERVALS), "PADDED": _PADDED.shape[1]})
