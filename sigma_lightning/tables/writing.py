"""Writing tables in chunks: as a ROOT tree, or in pandas' fixed HDF5 format, which the LHCO files have."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sigma_lightning.errors import require
from sigma_lightning.files import atomic

_CHUNK_ROWS = 4096


def write_tree(path: str | Path, name: str, chunks: Iterable[Mapping[str, Any]]) -> Path:
    """Write a TTree, of which each chunk holds an array for every branch.

    An awkward array `Jet` of lists of records becomes `nJet`, `Jet_pt` and so on, as in NanoAOD.
    """
    uproot = require("uproot", "root", "Writing a ROOT file")
    # Given a name, uproot would take a colon in it for a URL.
    with atomic(path) as partial, partial.open("w+b") as stream, uproot.recreate(stream) as file:
        tree = None
        for chunk in chunks:
            if tree is None:
                types = {key: each.dtype if isinstance(each, np.ndarray) else each.type for key, each in chunk.items()}
                tree = file.mktree(name, types)
            tree.extend(chunk)
    return Path(path)


def write_table(
    path: str | Path, columns: Sequence[str], chunks: Iterable[np.ndarray], provenance: Mapping[str, object]
) -> Path:
    """Write a float64 table under the key `df`, holding one chunk in memory at a time.

    Args:
        path: The file to write. It appears only once it is complete.
        columns: The column names.
        chunks: Arrays of shape (rows, len(columns)), appended in order.
        provenance: Numbers and strings that say how the table was made, kept as attributes of the file.
    """
    width = len(columns)
    with atomic(path) as partial, _create(partial) as file:
        file.attrs.update(provenance)
        frame = file.create_group("df")
        frame.attrs.update(ndim=2, nblocks=1)
        _describe(frame, pandas_type="frame", pandas_version="0.15.2", encoding="UTF-8", errors="strict")
        _describe(frame, axis0_variety="regular", axis1_variety="regular", block0_items_variety="regular")
        names = np.array([column.encode() for column in columns])
        for axis in ("axis0", "block0_items"):
            _describe(frame.create_dataset(axis, data=names, chunks=True), kind="string")
        index = frame.create_dataset("axis1", (0,), "i8", maxshape=(None,), chunks=(_CHUNK_ROWS,))
        _describe(index, kind="integer")
        values = frame.create_dataset(
            "block0_values", (0, width), "f8", maxshape=(None, width), chunks=(_CHUNK_ROWS, width)
        )
        values.attrs["transposed"] = np.uint8(1)
        for chunk in chunks:
            start, stop = len(index), len(index) + len(chunk)
            index.resize(stop, axis=0)
            values.resize(stop, axis=0)
            index[start:] = np.arange(start, stop)
            values[start:] = chunk
    return Path(path)


@contextmanager
def _create(path: Path) -> Iterator[h5py.File]:
    """A new HDF5 file that reports a full disk as OSError."""
    # HDF5 crashes the process if a write fails while a dataset is being closed. Chunked datasets without a cache
    # hold nothing back until then.
    file = h5py.File(path, "w", rdcc_nbytes=0, locking=False)
    try:
        yield file
    except BaseException:
        with suppress(OSError, RuntimeError):
            file.close()
        raise
    try:
        file.close()
    except RuntimeError as error:
        raise OSError("the file could not be completed") from error


def _describe(node: h5py.HLObject, **attributes: str) -> None:
    """Set attributes as the fixed-length UTF-8 strings that PyTables reads as text."""
    for name, text in attributes.items():
        node.attrs.create(name, text.encode(), dtype=h5py.string_dtype("utf-8", len(text)))
