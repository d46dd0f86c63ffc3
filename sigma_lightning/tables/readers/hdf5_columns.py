"""Where a column lies in an HDF5 file, and how to read it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import hdf5plugin  # noqa: F401  Registers Blosc, bzip2 and the other filters.
import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.arrays import NUMERIC_KINDS, from_numpy
from sigma_lightning.tables.readers.refusals import converted, library_errors, unusable_column
from sigma_lightning.tables.readers.table import ColumnRequest, commonest_length, spans
from sigma_lightning.tables.values import Values


@dataclass(frozen=True)
class Column:
    """A column whose values are `dataset[field][:, index]`, where both steps are optional.

    If the values cannot be used, `problem` says why.
    """

    name: str
    dataset: h5py.Dataset
    field: str | None = None
    index: int | None = None
    problem: str = ""


def type_problem(dtype: np.dtype) -> str:
    """Why a pandas block of this type cannot be read, or "" if it can. pandas pickles its objects."""
    return "" if dtype.kind in f"{NUMERIC_KINDS}S" else "holds text, arrays or objects"


def read_columns(path: Path, known: Sequence[Column], requests: Sequence[ColumnRequest]) -> Iterator[list[Values]]:
    """Yield the requests' values in chunks, reading each dataset once."""
    columns = [known[request.column] for request in requests]
    rows = commonest_length(len(column.dataset) for column in columns if not column.problem)[0]
    sources: dict[h5py.Dataset, list[str]] = {}
    for column in columns:
        if column.problem:
            raise unusable_column(path, column.name, column.problem)
        if len(column.dataset) != rows:
            raise unusable_column(path, column.name, f"has {len(column.dataset):,} rows where the others have {rows:,}")
        fields = sources.setdefault(column.dataset, [])
        if column.field is not None and column.field not in fields:
            fields.append(column.field)
    with library_errors(path, "HDF5"):
        for dataset in sources:
            _check_written(path, dataset)
        for span in spans(rows, sum(dataset.nbytes for dataset in sources) // max(rows, 1)):
            blocks = {dataset: read_rows(path, dataset, span, fields) for dataset, fields in sources.items()}
            yield [converted(path, each.name, from_numpy, _extract(blocks[each.dataset], each)) for each in columns]


def read_rows(path: Path, dataset: h5py.Dataset, span: slice, fields: Sequence[str] = ()) -> np.ndarray:
    try:
        return dataset.fields(list(fields))[span] if fields else dataset[span]
    except OSError as error:
        settings = dataset.id.get_create_plist()
        for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise SigmaError(
                    f"{path} is compressed with {name.decode(errors='replace') or 'an unknown method'} (HDF5 filter "
                    f"{code}), which h5py cannot read. Convert it with PyTables: ptrepack --complib zlib "
                    f"--complevel 1 {path} NEW.h5"
                ) from error
        raise


def _extract(block: np.ndarray, column: Column) -> np.ndarray:
    values = block if column.field is None else block[column.field]
    return values if column.index is None else values.reshape(len(values), -1)[:, column.index]


def _check_written(path: Path, dataset: h5py.Dataset) -> None:
    """Refuse a dataset of which parts are absent. HDF5 would return zeros for them, and no error."""
    if dataset.is_virtual:
        for source in dataset.virtual_sources():
            name = source.file_name
            if name != "." and not (path.parent / name).exists() and not Path(name).exists():
                raise SigmaError(f"{path} takes {dataset.name} from {name}, which is missing. Put that file back.")
        return
    if dataset.chunks:
        needed = math.prod(math.ceil(size / chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        complete = dataset.id.get_num_chunks() >= needed
    else:
        complete = dataset.id.get_storage_size() >= dataset.nbytes
    if not complete:
        raise SigmaError(
            f"Parts of {dataset.name} in {path} were never written, so its writer probably stopped early. "
            "Write the file again."
        )
