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


def is_frame(data: Any) -> bool:
    return (
        isinstance(data, Mapping)
        or hasattr(data, "columns")
        or bool(getattr(getattr(data, "dtype", None), "names", None))
    )


def is_temporary(path: str) -> bool:
    return Path(path).match(NAMES) and os.path.dirname(path) == _folder().name  # noqa: PTH120


def _column(values: Any) -> Any:
    import pyarrow as arrow

    values = values.numpy(force=True) if hasattr(values, "requires_grad") else values
    if isinstance(values, np.ndarray) and values.ndim > 1:
        return arrow.FixedSizeListArray.from_arrays(_column(values.reshape(-1, *values.shape[2:])), values.shape[1])
    if isinstance(values, np.ndarray):
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if isinstance(values, arrow.Array | arrow.ChunkedArray):
        return values
    try:
        return arrow.array(values)
    except OverflowError:  # Python's integers count as signed
        return arrow.array(values, arrow.uint64())
    except arrow.ArrowException:  # objects of several types are text, as in a CSV file
        return arrow.array(map(str, values))


def as_file(data: Any) -> str:
    """It lasts as long as the process, and is named after its content."""
    import pyarrow as arrow
    from pyarrow import feather

    if any(name is not None and name not in data for name in getattr(getattr(data, "index", None), "names", ())):
        data = data.reset_index()
    names = (
        data
        if isinstance(data, Mapping)
        else getattr(data, "column_names", data.columns if hasattr(data, "columns") else data.dtype.names)
    )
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
