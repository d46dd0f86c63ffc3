"""A request's values, from a chunk of a column that NumPy or Arrow holds."""

from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.tables.readers.table import NUMERIC_KINDS, Request, mismatch, unusable


def of_lists(lengths: np.ndarray, flat: np.ndarray, request: Request) -> np.ndarray:
    """Each list's length, or its element, which is NaN where the list is too short. `flat` has all elements."""
    if request.element is None:
        return lengths
    place = request.element + (lengths if request.element < 0 else 0 * lengths)
    present, values = (place >= 0) & (place < lengths), np.full(len(lengths), np.nan)
    values[present] = flat[(lengths.cumsum() - lengths + place)[present]]
    return values


def _texts(values: np.ndarray) -> np.ndarray:
    cells = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell or "" for cell in values.tolist())
    return np.array([cell.strip() for cell in cells], dtype=object)


def from_numpy(path: Path, name: str, values: np.ndarray, request: Request) -> np.ndarray:
    """`values` is (n,) or (n, k), and may hold text or arrays of any length."""
    flat = values[:, 0] if values.shape[1:] == (1,) and not request.of_list else values
    first = flat[0] if flat.dtype.kind == "O" and flat.ndim == 1 and len(flat) else None
    if flat.ndim == 1 and (flat.dtype.kind in "SU" or isinstance(first, str | bytes)):
        if request.kind != "text":
            raise mismatch(path, name, "text")
        return _texts(flat)
    if isinstance(first, np.ndarray) and first.dtype.kind in NUMERIC_KINDS:
        if not request.of_list:
            raise mismatch(path, name, "list")
        return of_lists(np.array([len(row) for row in flat]), np.concatenate(flat.tolist()), request)
    if flat.dtype.kind not in NUMERIC_KINDS or flat.ndim > 2:
        raise unusable(path, name, f"has type {flat.dtype}" + (f" and shape {flat.shape[1:]}" if flat.ndim > 1 else ""))
    if flat.ndim == 1:
        if request.of_list or request.kind == "text":
            raise mismatch(path, name, "number")
        return flat
    if not request.of_list:
        raise mismatch(path, name, "list")
    if request.element is None:
        return np.full(len(flat), flat.shape[1])
    if not -flat.shape[1] <= request.element < flat.shape[1]:
        raise unusable(path, name, f"has {flat.shape[1]} elements, counted from 0, and so no [{request.element}]")
    return flat[:, request.element]


def floats(array: Any) -> np.ndarray:
    """An Arrow array of doubles, with NaN for null. Its own `to_numpy` would import pandas."""
    if not len(array):
        return np.zeros(0)
    (valid, data), rows = array.buffers(), slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data, np.float64, rows.stop)[rows]
    if not array.null_count:
        return values
    return np.where(np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[rows], values, np.nan)


def from_arrow(path: Path, name: str, array: Any, request: Request) -> np.ndarray:
    import pyarrow as arrow  # only now, since it is slow to import

    kinds = arrow.types
    numeric = kinds.is_floating, kinds.is_integer, kinds.is_boolean, kinds.is_decimal
    array = array.dictionary_decode() if kinds.is_dictionary(array.type) else array
    is_list = any(test(array.type) for test in (kinds.is_list, kinds.is_large_list, kinds.is_fixed_size_list))
    if any(test(array.type) for test in (kinds.is_string, kinds.is_large_string, kinds.is_binary)):
        return from_numpy(path, name, np.array([cell or "" for cell in array.to_pylist()], object), request)
    if not any(test(array.type.value_type if is_list else array.type) for test in numeric):
        raise unusable(path, name, f"has type {array.type}")
    values = floats((array.flatten() if is_list else array).cast(arrow.float64(), safe=False))
    if not is_list:
        return from_numpy(path, name, values, request)
    if not request.of_list:
        raise mismatch(path, name, "list")
    return of_lists(np.nan_to_num(floats(array.value_lengths().cast(arrow.float64()))).astype(int), values, request)
