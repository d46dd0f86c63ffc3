"""Compressed files, and zip and tar archives, through fsspec."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory, gettempdir
from typing import IO

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.refusals import library_errors

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
SUFFIXES = ".gz", ".gzip", ".bz2", ".xz", ".lzma", ".zst", ".zstd", ".lz4", ".zip", ".tar", ".tgz"
_CODECS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ": "xz",
    b"\x5d\0\0": "lzma",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "lz4",
}
_CODECS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}
_SPARE_SPACE = 2**28  # bytes of the temporary folder that unpacking leaves free


def packing(head: bytes) -> str | None:
    """The compression or the kind of archive of a file that starts so."""
    archive = "zip" if head.startswith(b"PK\x03\x04") else "tar" if head.startswith(b"ustar", 257) else None
    return next((codec for start, codec in _CODECS.items() if head.startswith(start)), archive)


@contextmanager
def decompressed(path: Path, codec: str | None) -> Iterator[IO[bytes]]:
    from fsspec.compression import compr  # only now, since it is slow to import

    with path.open("rb") as file, compr[codec](file, mode="rb") as stream:
        yield stream


@contextmanager
def members(path: Path, kind: str) -> Iterator[dict[str, Opener]]:
    """An archive's files by name, without the hidden ones that macOS adds."""
    import fsspec

    with path.open("rb") as file:
        with library_errors(path, "an archive"):
            archive = fsspec.filesystem(kind, fo=file, skip_instance_cache=True)
            names = [name for name in archive.find("") if not PurePosixPath(name).name.startswith(".")]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            raise SigmaError(f"{path} is a workbook. Save the sheet as CSV.")
        if not names:
            raise SigmaError(f"The archive {path} holds no file. Copy or download it again.")
        yield {name: partial(archive.open, name) for name in names}


@contextmanager
def unpacked(path: Path, opener: Opener) -> Iterator[Path]:
    """Yield the opener's content as a temporary file, for a format that cannot be read as a stream.

    An error inside the block names the user's `path` in place of that file.
    """
    with TemporaryDirectory() as folder:
        with (
            (copy := Path(folder, "content")).open("wb") as file,
            library_errors(path, "a compressed file"),
            opener() as stream,
        ):
            for piece in iter(partial(stream.read, 2**20), b""):
                if shutil.disk_usage(folder).free < _SPARE_SPACE:
                    raise SigmaError(
                        f"{gettempdir()} has too little space to unpack {path}. Name another folder in TMPDIR."
                    )
                file.write(piece)
        try:
            yield copy
        except SigmaError as error:
            error.args = (str(error).replace(str(copy), str(path)),)
            raise
