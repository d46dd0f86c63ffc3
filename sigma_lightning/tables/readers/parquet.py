"""Parquet files, through pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sigma_lightning.tables.readers.table import Options, Table, library_errors, unusable


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    import pyarrow as arrow  # only now, since it is slow to import
    from pyarrow import parquet

    numeric = (arrow.types.is_floating, arrow.types.is_integer, arrow.types.is_boolean, arrow.types.is_decimal)

    def read(indices: Sequence[int]) -> Iterator[list[np.ndarray]]:
        fields = [schema.field(index) for index in indices]
        for field in fields:
            kind = field.type.value_type if arrow.types.is_dictionary(field.type) else field.type
            if not any(test(kind) for test in numeric):
                raise unusable(path, field.name, f"has type {field.type}")
        names = [field.name for field in fields]
        with library_errors(path, "Parquet"):
            for batch in file.iter_batches(columns=names, use_threads=False):
                # Nulls come out as NaN.
                yield [batch[name].cast(arrow.float64(), safe=False).to_numpy(zero_copy_only=False) for name in names]

    with library_errors(path, "Parquet"):
        file = parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)
        schema = file.schema_arrow
    with file:
        yield Table(path, schema.names, file.metadata.num_rows, read)
