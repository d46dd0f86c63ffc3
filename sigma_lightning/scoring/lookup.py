"""Finding each event's level, and its place there. `lookup.c` does it sooner."""

from collections.abc import Sequence

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.native import Library, Loops, call
from sigma_lightning.scoring.keys import EventKeys

_BINS = 256
_CHUNK = 2**15  # events taken at once, so that they stay in the cache


def _padded(edges: np.ndarray) -> np.ndarray:
    return np.concatenate([edges, np.full(_BINS - 1 - len(edges), np.inf)])


def count_below(edges: np.ndarray, values: np.ndarray, library: Library) -> np.ndarray:
    """`np.searchsorted(edges, values)` as uint8, for fewer than 256 edges and values that are not NaN."""
    if library is None:
        return np.searchsorted(edges, values).astype(np.uint8)
    edges, counts = _padded(edges), np.empty(len(values), np.uint8)
    for rows in chunks(len(values), _CHUNK):
        call(library.count_below, edges, own := np.ascontiguousarray(values[rows], float), 1, len(own), counts[rows])
    return counts


def within_levels(
    edges: Sequence[np.ndarray] | np.ndarray,
    values: np.ndarray,
    steps: np.ndarray,
    keys: EventKeys,
    table: np.ndarray,
    library: Library,
) -> np.ndarray:
    """For `values` (n, d), a random point between the two entries of the `table` that enclose each one's level.

    The table is (steps, d, edges + 2), and each event has one of its `steps`.
    """
    found, table, features = np.empty(values.shape, np.float32), np.ascontiguousarray(table, np.float32), len(edges)
    if table.shape[1:] != (values.shape[1], len(edges[0]) + 2) or steps.max(initial=0) >= len(table):
        raise ValueError(f"The table {table.shape} does not go with these edges, steps and {values.shape[1]} features.")
    padded, steps = np.array([_padded(own) for own in edges]), np.ascontiguousarray(steps, np.uint8)
    for rows in chunks(len(values), _CHUNK):
        own, words = np.ascontiguousarray(values[rows], float), np.ascontiguousarray(keys.words[rows])
        if library:
            sizes = table.shape[2], features, len(own)
            call(library.within_levels, padded, own, steps[rows], words, table, *sizes, found[rows])
            continue
        index = (steps[rows, None].astype(np.intp) * features + np.arange(features)) * table.shape[2]
        index += np.transpose([np.searchsorted(*each) for each in zip(edges, own.T, strict=True)])
        low = table.take(index)
        found[rows] = low + (table.take(index + 1) - low) * keys.uniform(rows, features)
    return found


def even_levels(scores: np.ndarray, width: float, count: int, library: Library) -> np.ndarray:
    """The level of each score, among `count` of this `width` about zero. A table is stored by column."""
    levels = np.empty(scores.shape, np.uint8, order="F")
    if library and scores.size and (scores.ndim, scores.dtype, scores.flags.c_contiguous) == (2, np.float32, True):
        call(library.even_levels, scores, float(width), count, *levels.T.shape, levels.T)
    else:
        for rows in chunks(len(scores), _CHUNK):
            levels[rows] = (scores[rows] / width + count / 2).clip(0, count - 1)
    return levels


def _example(library: Library) -> list[np.ndarray]:
    rng, events = np.random.default_rng(0), 2125
    values, edges = rng.normal(size=(events, 3)).round(1), np.sort(rng.normal(size=(3, 200)).round(1))
    keys, steps = EventKeys.random(events, rng), rng.integers(4, size=events)
    return [
        count_below(edges[0], np.r_[values[:, 0], -np.inf, np.inf], library),
        within_levels(edges, values, steps, keys, rng.normal(size=(4, 3, 202)), library),
        even_levels(values.astype(np.float32), 0.05, 100, library),
    ]


LOOPS = Loops(__file__, _example)
