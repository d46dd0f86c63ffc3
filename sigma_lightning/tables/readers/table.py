"""`Table`, which every reader returns, and what the readers share in making one."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence
from sigma_lightning.tables.values import Lists, Values, innermost, is_text, rounded

MAX_COLUMNS = 10_000
CHUNK_ROWS = 2**16

_CHUNK_BYTES = 2**24

Kind = Literal["number", "numbers", "text", "texts"]  # the plural may be a list


class Request(NamedTuple):
    """What to read of a table: the `column` at this position as a `kind` of value, or one `element` of its lists."""

    column: int
    kind: Kind = "number"
    element: int | None = None


class SeveralTablesError(SigmaError):
    """A file holds several tables, and the user has to choose one of these `keys`."""

    keys: Sequence[str] = ()


class ColumnError(SigmaError):
    """A column does not hold what was asked of it. The file's other columns may be fine."""


@dataclass(frozen=True)
class Options:
    """How to read a file.

    `key`, `encoding` and `decimal` are the user's options of those names. `asked` are the column names that the user
    has given, and `usual` those that are looked for by default. Both help to tell a header from other lines.
    """

    key: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    asked: tuple[str, ...] = ()
    usual: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise SigmaError(f"--data.decimal must be '.' or ',', not {self.decimal!r}.")
        try:
            "a".encode(self.encoding or "utf_8")
        except (LookupError, ValueError) as error:
            raise SigmaError(f"{self.encoding!r} is not a known text encoding. Use one such as cp1252.") from error


@dataclass(frozen=True)
class Table:
    """An open file of which no more than the start has been read.

    Attributes:
        path: The file.
        columns: The column names as the file spells them.
        rows: The number of rows, or an estimate where only reading shows it.
        chunks: Yields rows from the first on, with a whole column for each request. Only text files need the kind.
        named: False for a bare array, whose columns are called c0, c1 and so on.
        hint: A sentence to add when a column is not found.
        aliases: Further names, each with its column.
    """

    path: Path
    columns: Sequence[str]
    rows: int
    chunks: Callable[[Sequence[Request]], Iterator[list[Values]]]
    named: bool = True
    hint: str = ""
    aliases: Sequence[tuple[str, int]] = ()

    def read(self, requests: Sequence[Request]) -> Iterator[list[Any]]:
        """Yield the values of each request, in chunks that fit the processor's cache. Flat numbers keep their type."""
        wholes = [Request(each.column, "text" if "text" in each.kind else "numbers") for each in requests]
        for chunk in self.chunks(distinct := list(dict.fromkeys(wholes))):
            found = dict(zip(distinct, chunk, strict=True))
            for span in spans(len(chunk[0]), 0):
                yield [self._answer(each, found[whole][span]) for each, whole in zip(requests, wholes, strict=True)]

    def _answer(self, request: Request, values: Values) -> Values:
        """What a request asks for, out of its whole column's `values`."""
        name, (_, kind, place) = self.columns[request.column], request
        if len(flat := innermost(values)) and is_text(flat) != ("text" in kind):
            raise mismatch(self.path, name, "number" if "text" in kind else "text")
        if place is not None:
            if not isinstance(values, Lists):
                raise mismatch(self.path, name, "number")
            values = values.element(place + values.lengths * (place < 0))
        elif isinstance(values, Lists) and values.is_column:
            values = values.items
        if isinstance(values, Lists) and not kind.endswith("s"):
            raise mismatch(self.path, name, "list")
        return values

    def numbers(self, columns: Iterable[int]) -> Iterator[list[np.ndarray]]:
        """Yield the columns at these positions as doubles, in chunks."""
        return ([*map(rounded, chunk)] for chunk in self.read([Request(column) for column in columns]))

    def first(self, requests: Sequence[Request]) -> list[Any]:
        """The first chunk of `read`. It prints no notices, since reading the whole table will."""
        with silence():
            return next(self.read(requests), [np.zeros(0)] * len(requests))


def fold(name: str) -> str:
    """A name without the differences that do not count: case, surrounding space and Unicode form."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def listing(names: Iterable[str], limit: int = 60) -> str:
    """Names for a message, cut short after `limit`. A name that would not print plainly is quoted."""
    shown = [name if name and name.isprintable() and len(name) <= 60 else repr(name[:60]) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" if len(shown) > limit else "")


def spans(rows: int, row_bytes: int) -> Iterator[slice]:
    """Cut the rows into chunks of bounded size."""
    step = max(1, min(CHUNK_ROWS, _CHUNK_BYTES // max(row_bytes, 1)))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def commonest(lengths: Iterable[int]) -> tuple[int, int]:
    """The length that most arrays have, or of equals the longest, and how many have it."""
    return max(Counter(lengths).items(), key=lambda item: item[::-1], default=(0, 0))


def check_width(path: Path, width: int) -> None:
    if width > MAX_COLUMNS:
        raise SigmaError(
            f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Save only the columns you need, with one event in each row."
        )


def positional_names(path: Path, width: int) -> list[str]:
    """The names c0, c1 and so on, for the columns of a table that has none."""
    check_width(path, width)
    return [f"c{index}" for index in range(width)]


def pick_table(path: Path, candidates: Sequence[str], key: str | None, offered: Sequence[str] = ()) -> str:
    """The table that `key` names, or else the only one. Errors list the keys that are `offered`, by default all."""
    offered = offered or candidates
    if key is not None:
        if (name := key.strip("/") or "/") in candidates:
            return name
        raise SigmaError(f"{path} has no table {key!r}. Set --data.key to one of: {listing(offered)}.")
    if len(candidates) > 1:
        error = SeveralTablesError(f"{path} holds several tables: {listing(offered)}. Choose one with --data.key.")
        error.keys = offered
        raise error
    return candidates[0]


def no_events(path: Path) -> SigmaError:
    return SigmaError(f"{path} holds no events. Check the step that wrote it.")


def unusable(path: Path, column: str, problem: str) -> ColumnError:
    """The error for a column that cannot be read. `problem` continues a sentence that starts with the column."""
    return ColumnError(
        f"Column {column!r} of {path} {problem}. Save it with one plain number for each event, or use another column."
    )


def converted(path: Path, column: str, convert: Callable[..., Values], *stored: Any) -> Values:
    """`convert(*stored)`, with its TypeError turned into an error that names the column."""
    try:
        return convert(*stored)
    except TypeError as error:
        raise unusable(path, column, reason(error)) from error


def mismatch(path: Path, column: str, holds: Literal["number", "text", "list"]) -> ColumnError:
    """The error for a column that `holds` another kind of value than was asked for."""
    advice = {
        "number": "one number for each event. Use it without an index, and compare it with a number",
        "text": f"text. Compare it, as in {column} == 'value', or use another column",
        "list": f"a list for each event. Choose an element, as in {column}[0], or take its len, sum or max",
    }
    return ColumnError(f"Column {column!r} of {path} holds {advice[holds]}.")


def reason(error: Exception) -> str:
    """A library's error on one short line."""
    return " ".join(str(error).split())[:200] or type(error).__name__


@contextmanager
def library_errors(path: Path, kind: str) -> Iterator[None]:
    """Report a failure inside a format's library, which on damaged bytes can be an exception of any type."""
    try:
        yield
    except (SigmaError, MemoryError):
        raise
    except Exception as error:
        raise SigmaError(
            f"Cannot read {path} as {kind}: it is cut off, damaged or still being written ({reason(error)}). "
            "Copy or download it again."
        ) from error
