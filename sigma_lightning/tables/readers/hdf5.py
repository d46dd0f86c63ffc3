"""HDF5 files: pandas frames, compound datasets, groups of datasets, and bare arrays."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import h5py

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers import hdf5_pandas
from sigma_lightning.tables.readers.arrays import NUMERIC_KINDS
from sigma_lightning.tables.readers.hdf5_columns import Column, read_columns
from sigma_lightning.tables.readers.refusals import library_errors
from sigma_lightning.tables.readers.table import ReadOptions, Table, commonest_length, pick_table, positional_names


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
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    with ExitStack() as stack:
        with library_errors(path, "HDF5"):
            # The cache keeps one chunk, which with Blosc2 is tens of MB.
            file = stack.enter_context(open_hdf5(path, rdcc_nslots=1, rdcc_nbytes=2**26))
            node = file[_choose(path, file, options)]
            columns = _columns(path, node)
            rows = commonest_length(len(column.dataset) for column in columns if not column.problem)[0]
        names, is_group = [column.name for column in columns], isinstance(node, h5py.Group) and _is_of_arrays(node)
        hint = "To read one dataset as the table, name it in --data.key." if is_group else ""
        yield Table(path, names, rows, partial(read_columns, path, columns), not _is_array(node), hint)


def _choose(path: Path, file: h5py.File, options: ReadOptions) -> str:
    """The key of the table to read.

    Without the user's key, tables with column names come first, then groups of arrays, and then bare arrays. The only
    bare array of a file is its table, unless that array was asked for as a column.
    """
    found = dict(_candidates(file, "", set()))
    if not found:
        raise SigmaError(
            f"{path} holds no table. Save a pandas frame, a compound dataset or one dataset for each column."
        )
    bare = [name for name, node in found.items() if _is_array(node)]
    groups = [name for name, node in found.items() if isinstance(node, h5py.Group) and _is_of_arrays(node)]
    named = [name for name in found if name not in (*bare, *groups)]
    if len(bare) == 1 and normalized(bare[0].rpartition("/")[2]) not in map(normalized, options.asked):
        groups = []
    return pick_table(path, (named or groups or bare) if options.key is None else list(found), options.key)


def _is_of_columns(group: h5py.Group) -> bool:
    """Whether a group is a pandas frame, or has one dataset for each column."""
    return hdf5_pandas.is_frame(group) or (
        "pandas_type" not in group.attrs and sum(map(_is_column, group.values())) > 1
    )


def _is_of_arrays(group: h5py.Group) -> bool:
    """Whether a group is a table only if its two-dimensional datasets count, as in the CMS dijet search's files."""
    datasets = [node for node in group.values() if _is_array(node) or _is_column(node)]
    return (
        "pandas_type" not in group.attrs and not _is_of_columns(group) and commonest_length(map(len, datasets))[1] > 1
    )


def _candidates(group: h5py.Group, prefix: str, seen: set[h5py.Group]) -> Iterator[tuple[str, h5py.HLObject]]:
    """Yield the key and the node of everything in a group that could be a table."""
    seen.add(group)
    by_pandas = "pandas_type" in group.attrs
    if _is_of_columns(group) or _is_of_arrays(group):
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
    return isinstance(node, h5py.Dataset) and node.ndim == 2 and node.shape[1] > 1 and node.dtype.kind in NUMERIC_KINDS


def _columns(path: Path, node: h5py.HLObject) -> list[Column]:
    if _is_array(node):
        return [Column(name, node, index=index) for index, name in enumerate(positional_names(path, node.shape[1]))]
    if _is_compound(node):
        return [Column(name, node, field=name) for name in node.dtype.names]
    if hdf5_pandas.is_frame(node):
        return hdf5_pandas.columns(path, node)
    return [
        Column(name, dataset, problem="" if dataset.ndim else "is a single value")
        for name, dataset in node.items()
        if isinstance(dataset, h5py.Dataset)
    ]
