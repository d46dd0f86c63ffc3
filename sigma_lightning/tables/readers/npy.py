"""NumPy arrays: two-dimensional, or one-dimensional with named fields."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.table import (
    NUMERIC_KINDS,
    Options,
    Table,
    library_errors,
    positional_names,
    spans,
    unusable,
)


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    array = _map(path)
    fields = array.dtype.names
    if array.ndim != (1 if fields else 2) or not (fields or array.dtype.kind in NUMERIC_KINDS):
        raise SigmaError(
            f"{path} holds an array of shape {array.shape} and type {array.dtype}. "
            "Save real numbers with one row for each event and one column for each quantity."
        )

    def read(indices: Sequence[int]) -> Iterator[list[np.ndarray]]:
        for name in [fields[index] for index in indices] if fields else []:
            if array.dtype[name].kind not in NUMERIC_KINDS:
                raise unusable(path, name, f"has type {array.dtype[name]}")
        for span in spans(len(array), array[:1].nbytes):
            rows = _map(path)[span]  # A new map for each chunk lets go of the pages already read.
            yield [np.array(rows[fields[index]] if fields else rows[:, index]) for index in indices]

    yield Table(path, fields or positional_names(path, array.shape[1]), len(array), read, named=bool(fields))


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
