"""Parquet, Feather and Arrow files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers.arrays import from_arrow, leaves
from sigma_lightning.tables.readers.delimited_numbers import is_number, parse_cell
from sigma_lightning.tables.readers.refusals import converted, library_errors
from sigma_lightning.tables.readers.table import CHUNK_ROWS, ColumnRequest, ReadOptions, Table
from sigma_lightning.tables.values import as_operand


def _partitions(path: Path) -> dict[str, str]:
    """The columns that folders such as year=2018 stand for."""
    folders = takewhile(lambda name: "=" in name, reversed(path.absolute().parent.parts))
    return dict(unquote(name).replace("__HIVE_DEFAULT_PARTITION__", "").split("=", 1) for name in folders)


def _constant(cell: str, request: ColumnRequest, rows: int) -> np.ndarray:
    """The column of a partition folder: its one value, in every row."""
    if request.kind == "text" or not (is_number(cell) or cell.lower() in ("", "true", "false")):
        return np.full(rows, cell, object)
    return np.repeat(as_operand(np.array([parse_cell(cell, ".", True)], object)), rows)


def _table(path: Path, schema: Any, rows: int, batches: Any) -> Table:
    """The table of an Arrow schema, with one column for each leaf of a nested field and each partition folder.

    `batches` reads the wanted columns. It is given their positions among the leaves, and those of their top-level
    fields.
    """
    stored = [(top, field.name, rest) for top, field in enumerate(schema) for rest in leaves(field.type)]
    names = [".".join(filter(None, (name, *rest))) for _, name, rest in stored]
    constants = {
        name: cell for name, cell in _partitions(path).items() if normalized(name) not in map(normalized, names)
    }
    names += constants

    def column(batch: Any, request: ColumnRequest) -> Any:
        if request.column >= len(stored):
            return _constant(constants[names[request.column]], request, len(batch))
        _, name, rest = stored[request.column]
        return converted(path, names[request.column], from_arrow, batch[name], rest)

    def read(requests: Sequence[ColumnRequest]) -> Iterator[list[Any]]:
        wanted = sorted({request.column for request in requests if request.column < len(stored)}) or [0]
        with library_errors(path, "Parquet or Arrow"):
            for batch in batches(wanted, sorted({stored[index][0] for index in wanted})):
                yield [column(batch, request) for request in requests]

    return Table(path, names, rows, read)


@contextmanager
def open_parquet(path: Path, options: ReadOptions) -> Iterator[Table]:
    from pyarrow import parquet  # only now, since it is slow to import

    def batches(wanted: list[int], _: list[int]) -> Any:
        return file.iter_batches(CHUNK_ROWS, columns=[file.schema.column(i).path for i in wanted], use_threads=False)

    with library_errors(path, "Parquet"):
        file = parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)
    with file:
        yield _table(path, file.schema_arrow, file.metadata.num_rows, batches)


@contextmanager
def open_arrow(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open an Arrow file, which is what Feather is, or an Arrow stream."""
    from pyarrow import ipc, memory_map

    def opened(fields: list[int]) -> Any:
        file.seek(0)
        reading = ipc.IpcReadOptions(included_fields=fields, use_threads=False)
        return (ipc.open_file if is_file else ipc.open_stream)(file, options=reading)

    def batches(_: list[int], fields: list[int]) -> Any:
        reader = opened(fields)
        return map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader

    with memory_map(str(path)) as file:
        with library_errors(path, "Arrow"):
            is_file = file.read(6) == b"ARROW1"
            schema, rows = opened([]).schema, sum(map(len, batches([], [0])))
        yield _table(path, schema, rows, batches)
