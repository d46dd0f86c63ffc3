"""What every reader returns."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError

MAX_ROWS = 100_000_000
MAX_COLUMNS = 10_000
NUMERIC_KINDS = "biuf"

_CHUNK_ROWS = 2**16
_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Options:
    """How to read a file. `expected` holds the column names that the caller will look for."""

    key: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    expected: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """An open file of which no more than the start has been read.

    Attributes:
        path: The file.
        columns: The column names as the file spells them.
        rows: The number of rows; for text files an estimate.
        read: Given column positions, yields chunks of rows as one numeric (n,) array for each position.
        named: False for a bare array, whose columns are called c0, c1 and so on.
        hint: A sentence to add when a column is not found.
    """

    path: Path
    columns: Sequence[str]
    rows: int
    read: Callable[[Sequence[int]], Iterator[list[np.ndarray]]]
    named: bool = True
    hint: str = ""


def fold(name: str) -> str:
    """A name without the differences that do not count: case, surrounding space and Unicode form."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def listing(names: Iterable[str], limit: int = 60) -> str:
    shown = [name if name and name.isprintable() and len(name) <= 60 else repr(name[:60]) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" if len(shown) > limit else "")


def spans(rows: int, row_bytes: int) -> Iterator[slice]:
    """Cut the rows into chunks of bounded size."""
    step = max(1, min(_CHUNK_ROWS, _CHUNK_BYTES // max(row_bytes, 1)))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def check_width(path: Path, width: int) -> None:
    if width > MAX_COLUMNS:
        raise SigmaError(
            f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Save only the columns you need, with one event in each row."
        )


def positional_names(path: Path, width: int) -> list[str]:
    check_width(path, width)
    return [f"c{index}" for index in range(width)]


def pick_table(path: Path, candidates: Sequence[str], key: str | None) -> str:
    """The table that `key` names, or else the only one."""
    if key is not None:
        if (name := key.strip("/") or "/") in candidates:
            return name
        raise SigmaError(f"{path} has no table {key!r}. Set --data.key to one of: {listing(candidates)}.")
    if len(candidates) > 1:
        raise SigmaError(f"{path} holds several tables: {listing(candidates)}. Choose one with --data.key.")
    return candidates[0]


def unusable(path: Path, column: str, problem: str) -> SigmaError:
    return SigmaError(
        f"Column {column!r} of {path} {problem}. Save it with one plain number for each event, or use another column."
    )


@contextmanager
def library_errors(path: Path, kind: str) -> Iterator[None]:
    """Report a failure inside a format's library, which on damaged bytes can be an exception of any type."""
    try:
        yield
    except (SigmaError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise SigmaError(
            f"Cannot read {path} as {kind}: it is cut off, damaged or still being written ({reason}). "
            "Copy or download it again."
        ) from error
