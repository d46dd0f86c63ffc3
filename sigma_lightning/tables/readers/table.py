"""`Table`, which every reader returns, and what the readers share in making one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence
from sigma_lightning.tables.names import listing
from sigma_lightning.tables.readers.refusals import SeveralTablesError, wrong_kind
from sigma_lightning.tables.readers.sizes import check_width
from sigma_lightning.tables.values import Lists, Values, as_doubles, innermost, is_text

CHUNK_ROWS = 2**16

_CHUNK_BYTES = 2**24

Kind = Literal["number", "numbers", "text", "texts"]  # the plural may be a list


class ColumnRequest(NamedTuple):
    """What to read of a table: the `column` at this position as a `kind` of value, or one `element` of its lists."""

    column: int
    kind: Kind = "number"
    element: int | None = None


@dataclass(frozen=True)
class ReadOptions:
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
    chunks: Callable[[Sequence[ColumnRequest]], Iterator[list[Values]]]
    named: bool = True
    hint: str = ""
    aliases: Sequence[tuple[str, int]] = ()

    def read(self, requests: Sequence[ColumnRequest]) -> Iterator[list[Any]]:
        """Yield the values of each request, in chunks that fit the processor's cache. Flat numbers keep their type."""
        wholes = [ColumnRequest(each.column, "text" if "text" in each.kind else "numbers") for each in requests]
        for chunk in self.chunks(distinct := list(dict.fromkeys(wholes))):
            found = dict(zip(distinct, chunk, strict=True))
            for span in spans(len(chunk[0]), 0):
                yield [self._answer(each, found[whole][span]) for each, whole in zip(requests, wholes, strict=True)]

    def _answer(self, request: ColumnRequest, values: Values) -> Values:
        """What a request asks for, out of its whole column's `values`."""
        name, (_, kind, place) = self.columns[request.column], request
        if len(flat := innermost(values)) and is_text(flat) != ("text" in kind):
            raise wrong_kind(self.path, name, "number" if "text" in kind else "text")
        if place is not None:
            if not isinstance(values, Lists):
                raise wrong_kind(self.path, name, "number")
            values = values.element(place + values.lengths * (place < 0))
        elif isinstance(values, Lists) and values.is_column:
            values = values.items
        if isinstance(values, Lists) and not kind.endswith("s"):
            raise wrong_kind(self.path, name, "list")
        return values

    def numbers(self, columns: Iterable[int]) -> Iterator[list[np.ndarray]]:
        """Yield the columns at these positions as doubles, in chunks."""
        return ([*map(as_doubles, chunk)] for chunk in self.read([ColumnRequest(column) for column in columns]))

    def first(self, requests: Sequence[ColumnRequest]) -> list[Any]:
        """The first chunk of `read`. It prints no notices, since reading the whole table will."""
        with silence():
            return next(self.read(requests), [np.zeros(0)] * len(requests))


def spans(rows: int, row_bytes: int) -> list[slice]:
    """Cut the rows into chunks of bounded size."""
    step = max(1, min(CHUNK_ROWS, _CHUNK_BYTES // max(row_bytes, 1)))
    return chunks(rows, step)


def commonest_length(lengths: Iterable[int]) -> tuple[int, int]:
    """The length that most arrays have, or of equals the longest, and how many have it."""
    return max(Counter(lengths).items(), key=lambda item: item[::-1], default=(0, 0))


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
