"""Many lines of a CSV file at once. Arrow formats them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigma_lightning.files import csv_line
from sigma_lightning.machine import cores

_LINES = 2**14  # formatted at once
_MOST_THREADS = 8
_joined = partial(pc.binary_join_element_wise, null_handling="replace")  # a missing number gets an empty cell


def encoded(cells: Sequence[Any], end: str = "") -> bytes:
    return csv_line(cells, end).encode(errors="backslashreplace")


def _texts(texts: Sequence[str], places: np.ndarray) -> pa.Array:
    return pa.array([encoded([text]) if text else b"" for text in texts], pa.binary()).take(places)


def _cells(column: np.ndarray) -> pa.Array:
    if column.dtype.kind == "U":
        texts, places = np.unique(column, return_inverse=True)
        return _texts(texts.tolist(), places)
    return pa.array(column, from_pandas=True).cast(pa.string()).view(pa.binary())


def event_lines(paths: Sequence[str], file: np.ndarray, columns: Sequence[np.ndarray | bytes]) -> Iterator[pa.Buffer]:
    """A line for each event: the path of its `file`, and the `columns`. Bytes stand in every line as they are."""
    files = _texts(paths, np.arange(len(paths)))

    def formatted(start: int) -> pa.Buffer:
        rows = slice(start, start + _LINES)
        *cells, last = (each if isinstance(each, bytes) else _cells(each[rows]) for each in columns)
        lines = _joined(files.take(file[rows]), *cells, _joined(last, b"\r\n", b""), b",")
        _, ends, text = lines.buffers()
        return text[: np.frombuffer(ends, np.int32)[len(lines)]]

    starts = range(0, len(file), _LINES)
    with ThreadPoolExecutor(threads := min(cores(), _MOST_THREADS)) as pool:
        for first in range(0, len(starts), threads):  # in rounds, so that the text is never in memory as a whole
            yield from pool.map(formatted, starts[first : first + threads])
