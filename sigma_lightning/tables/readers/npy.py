"""NumPy arrays: two-dimensional, one-dimensional with named fields, or several in an .npz file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.archives import Opener, unpacked
from sigma_lightning.tables.readers.arrays import from_numpy
from sigma_lightning.tables.readers.table import (
    NUMERIC_KINDS,
    Options,
    Request,
    Table,
    commonest,
    library_errors,
    pick_table,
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
    names = fields or positional_names(path, array.shape[1])

    def read(requests: Sequence[Request]) -> Iterator[list[np.ndarray]]:
        for span in spans(len(array), array[:1].nbytes):
            rows = _map(path)[span]  # A new map for each chunk lets go of the pages already read.
            columns = (rows[names[each.column]] if fields else rows[:, each.column] for each in requests)
            pairs = zip(requests, columns, strict=True)
            yield [from_numpy(path, names[request.column], np.array(column), request) for request, column in pairs]

    yield Table(path, names, len(array), read, named=bool(fields))


@contextmanager
def open_several(path: Path, members: Mapping[str, Opener], options: Options) -> Iterator[Table]:
    """Each array is a column. The only array, or the one that the key names, is a table of its own."""
    openers = {name.removesuffix(".npy"): opener for name, opener in members.items()}
    with ExitStack() as stack:
        if len(openers) == 1 or options.key is not None:
            only = stack.enter_context(unpacked(path, openers[pick_table(path, list(openers), options.key)]))
            yield stack.enter_context(open_table(only, options))
            return
        names, headers = list(openers), {name: _header(path, opener) for name, opener in openers.items()}
        copies: dict[str, Path] = {}

        def length(chosen: Iterable[str]) -> int:
            return commonest(shape[0] for shape, _ in map(headers.__getitem__, chosen) if shape)[0]

        def read(requests: Sequence[Request]) -> Iterator[list[np.ndarray]]:
            wanted = [(names[request.column], request) for request in requests]
            rows = length(dict(wanted))
            for name in dict(wanted):
                if (shape := headers[name][0])[:1] != (rows,):
                    raise unusable(path, name, f"has the shape {shape} where the others have {rows:,} rows")
                if headers[name][1].hasobject:
                    raise unusable(path, name, "holds pickled Python objects")
            for name in dict(wanted).keys() - copies.keys():
                copies[name] = stack.enter_context(unpacked(path, openers[name]))
            for span in spans(rows, sum(_map(copies[name])[:1].nbytes for name in dict(wanted))):
                yield [from_numpy(path, name, np.array(_map(copies[name])[span]), request) for name, request in wanted]

        yield Table(path, names, length(names), read, hint="To read one array as the table, name it in --data.key.")


def _header(path: Path, opener: Opener) -> tuple[tuple[int, ...], np.dtype]:
    with library_errors(path, "a NumPy archive"), opener() as file:
        is_first = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0)(
            file
        )
    return shape, dtype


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
