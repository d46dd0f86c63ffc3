"""NumPy arrays: two-dimensional, one-dimensional with named fields, or several in an .npz file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.archives import Opener, unpacked
from sigma_lightning.tables.readers.arrays import NUMERIC_KINDS, from_numpy
from sigma_lightning.tables.readers.refusals import converted, library_errors, unusable_column
from sigma_lightning.tables.readers.table import (
    ColumnRequest,
    ReadOptions,
    Table,
    commonest_length,
    pick_table,
    positional_names,
    spans,
)
from sigma_lightning.tables.values import Values


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    array = _map(path)
    fields = array.dtype.names
    if array.ndim != (1 if fields else 2) or not (fields or array.dtype.kind in NUMERIC_KINDS):
        raise SigmaError(
            f"{path} holds an array of shape {array.shape} and type {array.dtype}. "
            "Save real numbers with one row for each event and one column for each quantity."
        )
    names = fields or positional_names(path, array.shape[1])

    def read(requests: Sequence[ColumnRequest]) -> Iterator[list[Values]]:
        for span in spans(len(array), array[:1].nbytes):
            rows = _map(path)[span]  # A new map for each chunk lets go of the pages already read.
            columns = [(names[each.column], each.column) for each in requests]
            yield [
                converted(path, name, from_numpy, np.array(rows[name] if fields else rows[:, i])) for name, i in columns
            ]

    yield Table(path, names, len(array), read, named=bool(fields))


@contextmanager
def open_several(path: Path, members: Mapping[str, Opener], options: ReadOptions) -> Iterator[Table]:
    """Open an .npz file with each array as a column. The only array, or the key's, is a table of its own."""
    openers = {name.removesuffix(".npy"): opener for name, opener in members.items()}
    names = list(openers)

    @cache
    def loaded(name: str) -> np.ndarray:
        with library_errors(path, "a NumPy archive"), openers[name]() as file:
            try:
                return np.atleast_1d(np.lib.format.read_array(file, allow_pickle=False))
            except ValueError as error:
                raise unusable_column(path, name, f"holds pickled Python objects, or is cut off ({error})") from error

    def read(requests: Sequence[ColumnRequest]) -> Iterator[list[Values]]:
        arrays = [(names[request.column], loaded(names[request.column])) for request in requests]
        rows = commonest_length(len(array) for _, array in arrays)[0]
        if odd := [(name, len(array)) for name, array in arrays if len(array) != rows]:
            raise unusable_column(path, odd[0][0], f"has {odd[0][1]:,} rows where the others have {rows:,}")
        for span in spans(rows, sum(array[:1].nbytes for _, array in arrays)):
            yield [converted(path, name, from_numpy, array[span]) for name, array in arrays]

    if len(names) > 1 and options.key is None:
        yield Table(path, names, 1, read, hint="To read one array as the table, name it in --data.key.")
        return
    with unpacked(path, openers[pick_table(path, names, options.key)]) as only, open_table(only, options) as table:
        yield table


def _map(path: Path) -> np.ndarray:
    with library_errors(path, "a NumPy array"):
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except ValueError as error:
            if "Python objects" not in str(error):
                raise
            raise SigmaError(
                f"{path} holds pickled Python objects, which can run code. Save array.astype(float) instead."
            ) from error
