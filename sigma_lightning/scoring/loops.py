"""The classifiers' innermost loops: from `loops.c` if there is a compiler, else from NumPy, with equal results."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sigma_lightning import native

BINS, CELLS = 256, 12  # the values of a level, and those of a cell
_LEAST_EVENTS = 20_000  # for fewer, NumPy is done before the compiler would be
_CACHE_LINE = 64  # bytes
_CHUNK = 2**16  # events that NumPy scores at once, so that their levels stay in the cache


class Split(NamedTuple):
    """The events of `leaf` that lie above `level` in `feature` move to the leaf `to`."""

    leaf: int
    feature: int
    level: int
    to: int


class Tree(NamedTuple):
    """All events start in leaf 0, and the k-th split makes leaf k."""

    splits: tuple[Split, ...]
    values: np.ndarray


NO_SPLIT = Split(0, 0, 0, 0)
Finder = Callable[..., ctypes.CDLL | None]  # from the numbers of events and of features to the library, or None


def _agrees(features: int, library: ctypes.CDLL) -> bool:
    """Whether every loop gives NumPy's numbers to the last bit. The events fill a tile and a part of a vector."""
    rng, events = np.random.default_rng(0), 2125
    levels, start = rng.integers(0, BINS, (features, events), np.uint8), rng.integers(0, 3, events, np.uint8)
    weights, values = rng.normal(size=(2, events)).astype(np.float32), np.r_[rng.normal(size=events), -np.inf, np.inf]
    trees = [Tree((Split(0, 0, 99, 1), Split(k % 2, features - 1, 140, 2)), rng.normal(size=3)) for k in range(3)]
    cells, flags = np.ascontiguousarray(levels.T % CELLS), flags_of(weights > 0)

    def results(find: Finder) -> list[np.ndarray]:
        leaves, total = start.copy(), np.zeros(events)
        sums = split_and_sum(levels, leaves, Split(1, features - 1, 140, 3), 3, weights[0], weights[1], find)
        add_trees(total, levels, trees, find)
        boxes = sum_in_boxes(cells, weights[0], flags, np.array([[0, 1], [1, 1]], np.int64), find)
        return [leaves, sums, total, boxes, count_below(np.sort(values[:99]), values, find)]

    return all(map(np.array_equal, results(lambda *size: library), results(lambda *size: None)))


@cache
def _compiled(features: int, compiler: str) -> ctypes.CDLL | None:
    return native.checked(Path(__file__).with_suffix(".c"), partial(_agrees, features), FEATURES=features)


def _library(events: int, features: int = 1) -> ctypes.CDLL | None:
    worthwhile = events >= _LEAST_EVENTS or _compiled.cache_info().currsize
    return _compiled(features, native.compiler()) if worthwhile and native.enabled() else None


def _pointer(array: np.ndarray, dtype: type, shape: tuple[int, ...]) -> ctypes.c_void_p:
    if array.dtype != dtype or array.shape != shape or not array.flags.c_contiguous:
        raise TypeError(f"The loop takes a contiguous {dtype.__name__} {shape}, not {array.dtype} {array.shape}.")
    return ctypes.c_void_p(array.ctypes.data)


def in_the_root(events: int, most_leaves: int) -> np.ndarray:
    """Each event's leaf number, before the first split."""
    return np.zeros(events, np.min_scalar_type(most_leaves))


def _move(leaves: np.ndarray, levels: np.ndarray, split: Split) -> None:
    moved = (leaves == split.leaf) & (levels[split.feature] > split.level)
    leaves += moved.view(np.uint8) * leaves.dtype.type(split.to - split.leaf)


def _aligned_zeros(size: int) -> np.ndarray:
    """A cell that straddles two cache lines takes twice as long to update."""
    spare = np.zeros(size + _CACHE_LINE // 8)
    return spare[-spare.ctypes.data % _CACHE_LINE // 8 :][:size]


def split_and_sum(
    levels: np.ndarray,
    leaves: np.ndarray,
    split: Split,
    chosen: int,
    gradient: np.ndarray,
    hessian: np.ndarray,
    find: Finder = _library,
) -> np.ndarray:
    """Apply a split to the events' `leaves`, and sum over those in the leaf `chosen`.

    Returns Σ gradient, Σ hessian and the count at each level of `levels` (d, n), as (d, BINS, 3).
    """
    features, events = levels.shape
    if leaves.dtype != np.uint8 or (library := find(events, features)) is None:
        _move(leaves, levels, split)
        rows = np.flatnonzero(leaves == chosen)
        weights = gradient[rows].astype(np.float64), hessian[rows].astype(np.float64), None
        columns = levels.take(rows, axis=1).astype(np.intp)
        return np.array([[np.bincount(column, w, BINS) for w in weights] for column in columns]).transpose(0, 2, 1)
    cells = _aligned_zeros(features * BINS * 4).reshape(features, BINS, 4)
    library.split_and_sum(
        _pointer(levels, np.uint8, levels.shape),
        _pointer(leaves, np.uint8, (events,)),
        (ctypes.c_int64 * len(split))(*split),
        ctypes.c_ssize_t(chosen),
        *(_pointer(values, np.float32, (events,)) for values in (gradient, hessian)),
        ctypes.c_ssize_t(events),
        _pointer(cells, np.float64, cells.shape),
    )
    return cells[..., :3]


def add_trees(total: np.ndarray, levels: np.ndarray, trees: Sequence[Tree], find: Finder = _library) -> None:
    """Add each tree's value to the `total` (n,) of each event in `levels` (d, n)."""
    (features, events), sizes = levels.shape, np.array([len(tree.splits) for tree in trees], np.int64)
    splits = np.array([split for tree in trees for split in tree.splits], np.int64).reshape(-1, len(NO_SPLIT))
    if np.any(splits[:, 1] >= features):
        raise ValueError(f"The trees split on more than these {features} features.")
    if sizes.max() >= BINS or (library := find(events, features)) is None:
        for start in range(0, events, _CHUNK):
            part = levels[:, start : start + _CHUNK]
            for tree in trees:
                leaves = in_the_root(part.shape[1], len(tree.values))
                for split in tree.splits:
                    _move(leaves, part, split)
                total[start : start + _CHUNK] += tree.values.take(leaves, mode="clip")
        return
    values = np.concatenate([tree.values for tree in trees])
    library.add_trees(
        _pointer(levels, np.uint8, levels.shape),
        _pointer(splits, np.int64, splits.shape),
        _pointer(values, np.float64, (len(splits) + len(trees),)),
        _pointer(sizes, np.int64, sizes.shape),
        *map(ctypes.c_ssize_t, (len(trees), events)),
        _pointer(total, np.float64, (events,)),
    )


def count_below(edges: np.ndarray, values: np.ndarray, find: Finder = _library) -> np.ndarray:
    """`np.searchsorted(edges, values)` as uint8, for fewer than `BINS` edges and values that are not NaN."""
    if (library := find(len(values))) is None:
        return np.searchsorted(edges, values).astype(np.uint8)
    edges = np.r_[edges, np.full(BINS - 1 - len(edges), np.inf)]
    values, counts = np.ascontiguousarray(values, np.float64), np.empty(len(values), np.uint8)
    library.count_below(
        _pointer(edges, np.float64, (BINS - 1,)),
        _pointer(values, np.float64, counts.shape),
        ctypes.c_ssize_t(len(values)),
        _pointer(counts, np.uint8, counts.shape),
    )
    return counts


def flags_of(masks: np.ndarray) -> np.ndarray:
    """Each row of booleans as bits in words."""
    packed = np.packbits(masks, axis=-1, bitorder="little")
    return np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)]).view("<u8")


def sum_in_boxes(
    cells: np.ndarray, weights: np.ndarray, flags: np.ndarray, rows: np.ndarray, find: Finder = _library
) -> np.ndarray:
    """Σ weights in each box for each feature's cells, (boxes, d, CELLS).

    `cells` is (n, d). A box is the events that are set in all of its `rows` (boxes, cuts) of `flags`.
    """
    (events, features), totals = cells.shape, np.zeros((len(rows), cells.shape[1], CELLS))
    if (library := find(events)) is None:
        for total, own in zip(totals, rows, strict=True):
            bits = np.unpackbits(np.bitwise_and.reduce(flags[own]).view(np.uint8), bitorder="little")
            inside = np.flatnonzero(bits.view(bool))
            places = cells.take(inside, axis=0) + CELLS * np.arange(features)
            total[:] = np.bincount(places.ravel(), weights[inside].repeat(features), total.size).reshape(total.shape)
        return totals
    library.sum_in_boxes(
        _pointer(cells, np.uint8, cells.shape),
        _pointer(weights, np.float32, (events,)),
        ctypes.c_ssize_t(features),
        _pointer(flags, np.uint64, (len(flags), -(-events // 64))),
        ctypes.c_ssize_t(flags.shape[1]),
        _pointer(rows, np.int64, rows.shape),
        *map(ctypes.c_ssize_t, rows.shape),
        _pointer(totals, np.float64, totals.shape),
    )
    return totals
