"""The classifiers' two innermost loops: from `loops.c` if there is a compiler, else from NumPy, with equal results."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

from sigma_lightning import native

BINS = 256  # the values of a level
_LEAST_EVENTS = 20_000  # for fewer, NumPy is done before the compiler would be


@cache
def _compiled() -> ctypes.CDLL | None:
    try:
        return native.compiled(Path(__file__).with_suffix(".c"))
    except native.UnavailableError:  # the flow has told the user
        return None


def _library(events: int) -> ctypes.CDLL | None:
    worthwhile = events >= _LEAST_EVENTS or _compiled.cache_info().currsize
    return _compiled() if worthwhile and native.enabled() else None


def _pointer(array: np.ndarray, dtype: type, shape: tuple[int, ...]) -> ctypes.c_void_p:
    if array.dtype != dtype or array.shape != shape or not array.flags.c_contiguous:
        raise TypeError(f"The loop takes a contiguous {dtype.__name__} {shape}, not {array.dtype} {array.shape}.")
    return ctypes.c_void_p(array.ctypes.data)


def histogram(levels: np.ndarray, chosen: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Σ gradient, Σ hessian and the count of the `chosen` events at each level of `levels` (d, n), as (d, BINS, 3)."""
    features, events = levels.shape
    if (library := _library(events)) is None:
        rows = np.flatnonzero(chosen)
        weights = gradient[rows].astype(np.float64), hessian[rows].astype(np.float64), None
        columns = levels.take(rows, axis=1).astype(np.intp)
        return np.array([[np.bincount(column, w, BINS) for w in weights] for column in columns]).transpose(0, 2, 1)
    cells = np.zeros((features, BINS, 4))
    library.histogram(
        _pointer(levels, np.uint8, levels.shape),
        _pointer(chosen, np.bool_, (events,)),
        *(_pointer(values, np.float32, (events,)) for values in (gradient, hessian)),
        *map(ctypes.c_ssize_t, levels.shape),
        _pointer(cells, np.float64, cells.shape),
    )
    return cells[..., :3]


def count_below(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`np.searchsorted(edges, values)` as uint8, for fewer than `BINS` edges and values that are not NaN."""
    if (library := _library(len(values))) is None:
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
