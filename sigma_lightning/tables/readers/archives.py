"""Compressed files, and zip and tar archives."""

import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory, gettempdir
from typing import IO, Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.table import library_errors, pick_table

Opener = Callable[[], IO[bytes]]
ZIP, TAR, TAR_AT = b"PK\x03\x04", b"ustar", 257  # signatures, and the place of the second
SUFFIXES = ".gz", ".gzip", ".bz2", ".xz", ".lzma", ".zst", ".zstd", ".lz4", ".zip", ".tar", ".tgz"
_PIECE = 2**20  # bytes
_SPARE_SPACE = 2**28  # bytes of the temporary folder that unpacking leaves free


def _through_arrow(codec: str, path: Path) -> IO[bytes]:
    import pyarrow  # only now, since it is slow to import

    return io.BufferedReader(pyarrow.CompressedInputStream(pyarrow.PythonFile(path.open("rb")), codec))


_STREAMS: dict[tuple[bytes, ...], Callable[[Path], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ", b"\x5d\0\0"): lzma.open,
    (b"\x28\xb5\x2f\xfd",): partial(_through_arrow, "zstd"),
    (b"\x04\x22\x4d\x18",): partial(_through_arrow, "lz4"),
}


def decompressor(path: Path, head: bytes) -> Opener | None:
    """What opens the content of a compressed file that starts with `head`."""
    return next((partial(opener, path) for starts, opener in _STREAMS.items() if head.startswith(starts)), None)


@contextmanager
def members(path: Path, is_zip: bool) -> Iterator[dict[str, Opener]]:
    """An archive's files by name, without the hidden ones that macOS adds."""
    found: dict[str, Any]
    with ExitStack() as stack:
        with library_errors(path, "an archive"):
            if is_zip:
                folder = stack.enter_context(zipfile.ZipFile(path))
                found = {entry.filename: partial(folder.open, entry) for entry in folder.filelist if not entry.is_dir()}
            else:
                tape = stack.enter_context(tarfile.open(path))
                found = {entry.name: partial(tape.extractfile, entry) for entry in tape if entry.isfile()}
        if {"[Content_Types].xml", "content.xml"} & found.keys():
            raise SigmaError(f"{path} is a workbook. Save the sheet as CSV.")
        if not (shown := {name: opener for name, opener in found.items() if PurePosixPath(name).name[:1] != "."}):
            raise SigmaError(f"The archive {path} holds no file. Copy or download it again.")
        yield shown


def chosen(path: Path, found: dict[str, Opener], key: str | None) -> tuple[Opener, str | None]:
    """The member to read, and what is left of the key. With one member, the key may name a table in it."""
    if len(found) == 1 and key not in found:
        return next(iter(found.values())), key
    return found[pick_table(path, list(found), key)], None


@contextmanager
def unpacked(path: Path, opener: Opener) -> Iterator[Path]:
    """The content as a temporary file, for a format that cannot be read as a stream. Errors name `path` for it."""
    with ExitStack() as stack:
        try:
            copy = Path(stack.enter_context(TemporaryDirectory()), "content")
            with copy.open("wb") as file:
                for piece in _pieces(path, opener):
                    if shutil.disk_usage(copy.parent).free < _SPARE_SPACE:
                        raise OSError(0, "it has too little space")
                    file.write(piece)
        except OSError as error:
            raise SigmaError(
                f"Cannot unpack {path} into {gettempdir()}: {error.strerror}. "
                "Name another folder in TMPDIR, or unpack the file yourself."
            ) from error
        try:
            yield copy
        except SigmaError as error:
            error.args = (str(error).replace(str(copy), str(path)),)
            raise


def _pieces(path: Path, opener: Opener) -> Iterator[bytes]:
    with library_errors(path, "a compressed file"), opener() as stream:
        yield from iter(partial(stream.read, _PIECE), b"")
