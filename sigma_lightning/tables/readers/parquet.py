"""Parquet files, through pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sigma_lightning.tables.readers.arrays import from_arrow
from sigma_lightning.tables.readers.table import Options, Request, Table, library_errors


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    from pyarrow import parquet  # only now, since it is slow to import

    def read(requests: Sequence[Request]) -> Iterator[list[np.ndarray]]:
        wanted = [(names[request.column], request) for request in requests]
        with library_errors(path, "Parquet"):
            for batch in file.iter_batches(columns=list(dict(wanted)), use_threads=False):
                yield [from_arrow(path, name, batch[name], request) for name, request in wanted]

    with library_errors(path, "Parquet"):
        file = parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)
        names = file.schema_arrow.names
    with file:
        yield Table(path, names, file.metadata.num_rows, read)
