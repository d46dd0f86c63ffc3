"""Tables in memory. Each becomes an Arrow file, so that it is read, identified and kept as any file is."""

import hashlib
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError

NAMES = "table-*.arrow"


@cache
def _folder() -> TemporaryDirectory[str]:
    return TemporaryDirectory()


def names_of(data: Any) -> Any:
    """The column names of a table in memory, or None if `data` is no table."""
    fields = getattr(getattr(data, "dtype", None), "names", None)
    return (
        data if isinstance(data, Mapping) else fields or getattr(data, "column_names", getattr(data, "columns", None))
    )


def is_frame(data: Any) -> bool:
    return names_of(data) is not None


def is_temporary(path: str) -> bool:
    """Whether `as_file` wrote this file, in this process."""
    return Path(path).match(NAMES) and os.path.dirname(path) == _folder().name  # noqa: PTH120


def _column(values: Any) -> Any:
    """A column of NumPy, pandas, PyTorch or plain Python as an Arrow array."""
    import pyarrow as arrow

    values = values.numpy(force=True) if hasattr(values, "requires_grad") else values
    if isinstance(values, np.ndarray):
        if values.ndim > 1:
            items = _column(values.reshape(-1, *values.shape[2:]))
            return arrow.FixedSizeListArray.from_arrays(items, values.shape[1])
        stored = np.asarray(values, values.dtype.newbyteorder("="))
        values = np.ma.array(stored, mask=values.mask) if hasattr(values, "mask") else stored
    try:
        column = (
            values
            if isinstance(values, arrow.ChunkedArray)
            else arrow.array(values, from_pandas=not np.ma.isMA(values))
        )
    except OverflowError:  # Python's integers count as signed
        return arrow.array(values, arrow.uint64())
    except arrow.ArrowException:  # objects of several types are text, as in a CSV file
        is_numeric = (plain := np.asarray(values)).dtype.kind in "biuf"
        return arrow.array(
            plain.astype(float) if plain.dtype.kind == "f" else plain if is_numeric else map(str, values)
        )
    return arrow.array(map(str, values)) if "extension<pandas" in str(column.type) else column  # such as intervals


def as_file(data: Any) -> str:
    """Write a table to a temporary file that is named after its content, and lasts as long as the process."""
    import pyarrow as arrow
    from pyarrow import feather

    if levels := [name for name in getattr(getattr(data, "index", None), "names", ()) if name and name not in data]:
        data = data.reset_index(levels)
    names = names_of(data)
    try:
        if len(set(names)) < len(names) or not len(names):
            raise ValueError("it has no columns, or two of one name")
        table = arrow.table({str(name): _column(data[name]) for name in names}).combine_chunks()
        feather.write_feather(table, path := Path(_folder().name, "new"), "uncompressed")
    except (TypeError, ValueError, OverflowError, OSError) as error:
        raise SigmaError(
            f"The {type(data).__name__} cannot be used: {error}. Give named columns of one length."
        ) from error
    with path.open("rb") as file:
        name = NAMES.replace("*", hashlib.file_digest(file, "sha256").hexdigest()[:16])
    return str(path.replace(path.with_name(name)))
