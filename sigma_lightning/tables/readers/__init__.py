"""Open a file of events as a `Table`, by its content and whatever its name ends in."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers import archives, arrow, delimited, fits, hdf5, npy, root
from sigma_lightning.tables.readers.archives import Opener
from sigma_lightning.tables.readers.refusals import library_errors
from sigma_lightning.tables.readers.sizes import check_width
from sigma_lightning.tables.readers.table import ColumnRequest, ReadOptions, Table, pick_table

__all__ = ["ColumnRequest", "ReadOptions", "Table", "is_table_name", "open_table"]

_Reader = Callable[[Path, ReadOptions], AbstractContextManager[Table]]

_HEAD = 512  # bytes that show a format
_FORMATS: dict[str, tuple[tuple[bytes, ...], tuple[str, ...], _Reader]] = {
    "HDF5": ((b"\x89HDF",), (".h5", ".hdf5", ".hdf"), hdf5.open_table),
    "Parquet": ((b"PAR1\x15",), (".parquet", ".pq"), arrow.open_parquet),
    "Arrow": ((b"ARROW1", b"\xff\xff\xff\xff"), (".feather", ".arrow", ".arrows", ".ipc"), arrow.open_arrow),
    "ROOT": ((b"root\0",), (".root",), root.open_table),
    "FITS": ((b"SIMPLE  =",), (".fits", ".fit", ".fts"), fits.open_table),
    "NumPy": ((b"\x93NUMPY",), (".npy", ".npz"), npy.open_table),
}
_TEXT_SUFFIXES = ".csv", ".tsv", ".txt", ".dat"
_FOREIGN: dict[tuple[bytes, ...], str] = {
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook. Save the sheet as CSV",
    (b"7z\xbc\xaf", b"Rar!", b"\x1f\x9d"): "a 7z, RAR or .Z archive. Unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which can run code. Save it as HDF5 or Parquet",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data. Fetch the data with git lfs pull",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML. If it is a download, fetch the file again",
}


def is_table_name(name: str) -> bool:
    """Whether a file in a folder counts as data."""
    suffixes = [*_TEXT_SUFFIXES, *archives.SUFFIXES, *(each for _, own, _ in _FORMATS.values() for each in own)]
    return name.lower().endswith(tuple(suffixes)) and not name.lower().startswith(("readme", "license"))


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open `path` for the length of the block."""
    with ExitStack() as stack:
        table = _open(path, options, stack)
        check_width(path, len(table.columns))
        yield replace(table, path=path)


def _head(path: Path, opener: Opener) -> bytes:
    with library_errors(path, "a compressed file"), opener() as stream:
        return stream.read(_HEAD)


def _open(path: Path, options: ReadOptions, stack: ExitStack) -> Table:
    try:
        if path.exists() and not path.is_file():
            raise SigmaError(f"{path} is a folder or a stream, not a file. Name a data file instead.")
        with path.open("rb") as file:
            packing = archives.packing(file.read(_HEAD))
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the name and its permissions.") from error
    codec = None if packing in ("zip", "tar") else packing
    opener: Opener = partial(archives.decompressed, path, codec)
    if (kind := archives.packing(_head(path, opener))) in ("zip", "tar"):
        archive = stack.enter_context(archives.unpacked(path, opener)) if codec else path
        found = stack.enter_context(archives.members(archive, str(kind)))
        if all(name.endswith(".npy") for name in found):
            return stack.enter_context(npy.open_several(path, found, options))
        is_inner = len(found) == 1 and options.key not in found  # the key may name a table in the only member
        opener = found[pick_table(path, list(found), None if is_inner else options.key)]
        options = options if is_inner else replace(options, key=None)
    if (reader := _binary_reader(path, _head(path, opener), is_plain=packing is None)) is None:
        return delimited.open_table(path, opener, options)
    return stack.enter_context(
        reader(stack.enter_context(archives.unpacked(path, opener)) if packing else path, options)
    )


def _binary_reader(path: Path, head: bytes, is_plain: bool) -> _Reader | None:
    """The reader of the format that a file's first bytes show, or None for what can only be text."""
    if not head:
        raise SigmaError(f"{path} is empty. Copy or download it again.")
    for signature, _, reader in _FORMATS.values():
        if head.startswith(signature):
            return reader
    if is_plain and h5py.is_hdf5(path):  # The signature may follow a user block.
        return hdf5.open_table
    for signatures, description in _FOREIGN.items():
        if head.startswith(signatures):
            raise SigmaError(f"{path} is {description}.")
    if archives.packing(head):
        raise SigmaError(f"{path} holds a file that is compressed once more. Unpack it first.")
    for name, (_, suffixes, _) in _FORMATS.items():
        if path.suffix.lower() in suffixes:
            raise SigmaError(
                f"{path} is not in {name} format, despite its name. Copy or download it again; "
                "if it is a text table, rename it to end in .csv."
            )
    return None
