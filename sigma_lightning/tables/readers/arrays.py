"""A chunk of a column, from the arrays of NumPy and Arrow. A type that cannot be used is a TypeError."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sigma_lightning.tables.values import Lists, Values, as_operand

NUMERIC_KINDS = "biuf"


def from_numpy(values: np.ndarray) -> Values:
    """A column's values from a NumPy array, which may be masked, and may hold text or arrays of any length."""
    first = values[0] if values.dtype == object and len(values) else None
    if values.ndim > 1:
        items = from_numpy(values.reshape(-1, *values.shape[2:]))
        return replace(Lists.of(items, np.full(len(values), values.shape[1])), is_column=values.shape[1:] == (1,))
    if isinstance(first, np.ndarray):
        return Lists.of(from_numpy(np.concatenate(values.tolist())), [len(row) for row in values])
    if values.dtype.kind in "SU" or isinstance(first, str | bytes):
        return _texts(values.tolist())
    if values.dtype.kind not in NUMERIC_KINDS:
        raise TypeError(f"has type {values.dtype}")
    stored = np.asarray(values)
    return np.where(np.ma.getmask(values), np.nan, as_operand(stored)) if np.ma.is_masked(values) else stored


def _texts(cells: Sequence[Any]) -> np.ndarray:
    return np.array([(x.decode(errors="replace") if isinstance(x, bytes) else x or "").strip() for x in cells], object)


def leaves(kind: Any) -> Iterator[tuple[str, ...]]:
    """The fields that lead to each plain column within an Arrow type, in the order in which Parquet stores them."""
    kind = getattr(kind, "storage_type", kind)
    if not kind.num_fields:
        yield ()
    for field in map(kind.field, range(kind.num_fields)):
        own = (field.name,) if str(kind).startswith("struct") else ()  # a list's field has no name of the user's
        yield from ((*own, *rest) for rest in leaves(field.type))


def from_arrow(array: Any, fields: Sequence[str] = ()) -> Any:
    """A column's values from an Arrow array, following `fields` into structs. A null list counts as empty.

    Arrow's own `to_numpy` is not used, since it would import pandas.
    """
    import pyarrow as arrow  # only now, since it is slow to import

    array = getattr(array, "storage", array)
    kind, kinds = array.type, arrow.types
    if kinds.is_dictionary(kind):
        return from_arrow(array.dictionary_decode(), fields)
    if kinds.is_struct(kind) and fields:
        return from_arrow(array.flatten()[kind.get_field_index(fields[0])], fields[1:])
    if hasattr(array, "value_lengths") and not kinds.is_map(kind):
        return Lists.of(from_arrow(array.flatten(), fields), np.nan_to_num(from_arrow(array.value_lengths())))
    if not kind.num_fields and ("string" in str(kind) or "binary" in str(kind)):
        return _texts(array.to_pylist())
    if kinds.is_decimal(kind) or kinds.is_null(kind):
        return as_operand(
            np.array([np.nan if x is None else float(x) if x % 1 else int(x) for x in array.to_pylist()], object)
        )
    if not (kinds.is_floating(kind) or kinds.is_integer(kind) or kinds.is_boolean(kind)):
        raise TypeError(f"has type {kind}")
    sized = array.cast(arrow.uint8()) if kinds.is_boolean(kind) else array
    values = np.from_dlpack(
        arrow.Array.from_buffers(sized.type, len(sized), [None, sized.buffers()[1]], offset=sized.offset)
    )
    values = values.view(bool) if kinds.is_boolean(kind) else values
    return from_numpy(np.ma.array(values, mask=from_arrow(array.is_null())) if array.null_count else values)
