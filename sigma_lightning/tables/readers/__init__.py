"""Open a file of events as a `Table`, by its content and whatever its name ends in."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import h5py

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers import delimited, hdf5, npy, parquet, root
from sigma_lightning.tables.readers.table import Options, Table, check_width

__all__ = ["Options", "Table", "open_table"]

_Reader = Callable[[Path, Options], AbstractContextManager[Table]]

_FORMATS: dict[str, tuple[bytes, tuple[str, ...], _Reader]] = {
    "HDF5": (b"\x89HDF", (".h5", ".hdf5", ".hdf"), hdf5.open_table),
    "Parquet": (b"PAR1\x15", (".parquet", ".pq"), parquet.open_table),
    "ROOT": (b"root\0", (".root",), root.open_table),
    "NumPy": (b"\x93NUMPY", (".npy",), npy.open_table),
}
_FOREIGN: dict[tuple[bytes, ...], str] = {
    (b"PK\x03\x04",): "a zip archive, an .npz file or a workbook. Unpack it, or save the table as CSV or .npy",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook. Save the sheet as CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed. Unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which can run code. Save it as HDF5 or Parquet",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data. Fetch the data with git lfs pull",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML. If it is a download, fetch the file again",
}


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    """Open `path` for the length of the block."""
    with _choose_reader(path)(path, options) as table:
        check_width(path, len(table.columns))
        yield table


def _choose_reader(path: Path) -> _Reader:
    try:
        if path.exists() and not path.is_file():
            raise SigmaError(f"{path} is a folder or a stream, not a file. Give the data files in --data.path.")
        with path.open("rb") as file:
            head = file.read(64)
    except FileNotFoundError as error:
        raise SigmaError(f"{path} does not exist. Check --data.path.") from error
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check --data.path and its permissions.") from error
    if not head:
        raise SigmaError(f"{path} is empty. Copy or download it again.")
    for signature, _, reader in _FORMATS.values():
        if head.startswith(signature):
            return reader
    if h5py.is_hdf5(path):  # The signature may follow a user block.
        return hdf5.open_table
    for signatures, description in _FOREIGN.items():
        if head.startswith(signatures):
            raise SigmaError(f"{path} is {description}.")
    for name, (_, suffixes, _) in _FORMATS.items():
        if path.suffix.lower() in suffixes:
            raise SigmaError(
                f"{path} is not in {name} format, despite its name. Copy or download it again; "
                "if it is a text table, rename it to end in .csv."
            )
    return delimited.open_table
