"""Writes that leave either the whole file or none of it."""

import csv
import hashlib
import io
import json
import os
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` once the block has succeeded."""
    path = Path(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path's own method raises on a name that cannot be looked up)
        raise SigmaError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise SigmaError(f"Cannot write {path}: {reason}. Free some space or choose another location.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_bytes(path: str | Path, content: bytes | memoryview) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def write_arrays(path: str | Path, **arrays: Any) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_bytes(path, buffer.getbuffer())


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """The arrays that a job wrote."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise SigmaError(
            f"{path} is damaged or missing ({error}). Delete its folder, and the job runs again."
        ) from error


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_json(path: str | Path, content: Any, indent: int | None = 2) -> None:
    write_text(path, json.dumps(content, indent=indent, allow_nan=False) + "\n")


def csv_line(cells: Sequence[Any], end: str = "\r\n") -> str:
    """One line of a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value

    line = io.StringIO()
    csv.writer(line).writerow(map(cell, cells))
    return line.getvalue().removesuffix("\r\n") + end


def write_lines(path: str | Path, lines: Iterable[str]) -> None:
    with atomic(path) as partial, partial.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        file.writelines(lines)


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_lines(path, map(csv_line, chain([header], rows)))


def read_json(path: Path, remedy: str) -> Any:
    """The content of a JSON file. If it cannot be read, the error ends with `remedy`."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise SigmaError(f"{path} is damaged or unreadable ({error}). {remedy}") from error


def check_format(found: object, newest: int, what: str | Path) -> None:
    """Refuse a stored file whose format this release does not know."""
    if found is None:
        raise SigmaError(f"{what} is damaged: it has no format version. Restore it, or make it again.")
    if found not in range(1, newest + 1):
        raise SigmaError(
            f"{what} has format version {found}, and this release reads up to {newest}. Upgrade sigma-lightning."
        )


def digest(settings: Any) -> str:
    """A short fingerprint of plain values."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
