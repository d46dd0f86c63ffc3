"""HDF5 files: pandas frames, compound datasets, one dataset for each column, and bare arrays."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import h5py

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers import hdf5_pandas
from sigma_lightning.tables.readers.hdf5_columns import Column, read_columns, type_problem
from sigma_lightning.tables.readers.table import Options, Table, library_errors, pick_table, positional_names


def open_hdf5(path: str | Path, **options: int) -> h5py.File:
    """Open a file to read, without a lock where the file system refuses one, as NFS and Cray DVS may."""
    try:
        return h5py.File(path, "r", **options)
    except BlockingIOError as error:
        raise SigmaError(f"Another process is writing {path}. Wait for it, or close the file there.") from error
    except OSError as error:
        if "lock" not in str(error).lower().replace("block", ""):
            raise
    return h5py.File(path, "r", locking=False, **options)


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    with ExitStack() as stack:
        with library_errors(path, "HDF5"):
            # The cache keeps one chunk, which with Blosc2 is tens of MB.
            file = stack.enter_context(open_hdf5(path, rdcc_nslots=1, rdcc_nbytes=2**26))
            node = file[_choose(path, file, options.key)]
            columns = _columns(path, node)
            lengths = Counter(len(column.dataset) for column in columns if not column.problem)
            rows = max(lengths, key=lambda length: (lengths[length], length), default=0)
        yield Table(
            path,
            [column.name for column in columns],
            rows,
            lambda indices: read_columns(path, [columns[index] for index in indices], rows),
            named=not _is_array(node),
        )


def _choose(path: Path, file: h5py.File, key: str | None) -> str:
    """Bare arrays are candidates only when asked for, or when the file has nothing with column names."""
    found = dict(_candidates(file, "", set()))
    if not found:
        raise SigmaError(
            f"{path} holds no table. Save a pandas frame, a compound dataset or one dataset for each column."
        )
    named = [name for name, node in found.items() if not _is_array(node)]
    return pick_table(path, named if named and key is None else list(found), key)


def _candidates(group: h5py.Group, prefix: str, seen: set[h5py.Group]) -> Iterator[tuple[str, h5py.HLObject]]:
    seen.add(group)
    by_pandas = "pandas_type" in group.attrs
    if hdf5_pandas.is_frame(group) or (not by_pandas and sum(map(_is_column, group.values())) > 1):
        yield prefix.rstrip("/") or "/", group
    for name, node in group.items():
        if isinstance(node, h5py.Group):
            # PyTables keeps its indexes in groups named _i_*.
            if node not in seen and not name.startswith("_i_"):
                yield from _candidates(node, f"{prefix}{name}/", seen)
        elif not by_pandas and (_is_array(node) or _is_compound(node)):
            yield prefix + name, node


def _is_compound(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Dataset) and node.ndim == 1 and node.dtype.names is not None


def _is_column(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Dataset) and node.ndim > 0 and node.shape[1:] in ((), (1,)) and not node.dtype.names


def _is_array(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Dataset) and node.ndim == 2 and node.shape[1] > 1 and not type_problem(node.dtype)


def _columns(path: Path, node: h5py.HLObject) -> list[Column]:
    if _is_array(node):
        return [Column(name, node, index=index) for index, name in enumerate(positional_names(path, node.shape[1]))]
    if _is_compound(node):
        return [Column(name, node, field=name, problem=type_problem(node.dtype[name])) for name in node.dtype.names]
    if hdf5_pandas.is_frame(node):
        return hdf5_pandas.columns(path, node)
    return [
        Column(name, dataset, problem=type_problem(dataset.dtype) if _is_column(dataset) else "is not a flat column")
        for name, dataset in node.items()
        if isinstance(dataset, h5py.Dataset)
    ]
