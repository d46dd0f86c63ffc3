"""A block of a text table row by row, for what is too irregular for Arrow."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.delimited_header import Header, is_comment, split
from sigma_lightning.tables.readers.delimited_numbers import CellError, Notation, detect_mark
from sigma_lightning.tables.readers.table import ColumnError, Request
from sigma_lightning.tables.text import UNDECODED

SUMMARY = r"(grand |sub)?totals?:?|sum(me)?:?|mean:?|average:?"  # in a row's first cell

_FEW_CHARACTERS = 2**15
_GROUPED_BY_POINTS = re.compile(r"\.\d{3}\.").search
_IS_SUMMARY = re.compile(SUMMARY, re.IGNORECASE).fullmatch


class RowReader:
    """Keeps what the blocks so far have shown: the decimal marks, the `booleans` and the number of `comments`."""

    def __init__(self, path: Path, header: Header, requests: Sequence[Request], decimal: str | None) -> None:
        self._path, self._header, self._requests, self._declared = path, header, requests, decimal is not None
        self._marks = {request.column: decimal for request in requests if request.kind == "number"}
        self._usual, self._number = decimal, 0
        self.booleans: set[int] = set()
        self.comments = 0

    @property
    def mark(self) -> str | None:
        """The decimal mark, if all columns are known to share one."""
        marks = set(self._marks.values()) or {"."}
        return marks.pop() if len(marks) == 1 else None

    def learn_notation(self, block: str) -> None:
        delimiter = self._header.delimiter
        has_comma = '"' in block if delimiter == "," else "," in block
        if delimiter != ";" and block.isascii() and not has_comma and not _GROUPED_BY_POINTS(block):
            self._usual = self._usual or "."  # no cell can speak for the comma, so the first few tell enough
            self._marks = {index: mark or "." for index, mark in self._marks.items()}
            block = block[:_FEW_CHARACTERS]
        rows: list[list[str]] = []
        with suppress(csv.Error):  # `read` reports it
            rows.extend(split(io.StringIO(block), delimiter))
        rows = [row for row in rows if len(row) >= self._header.least_width and not is_comment(row)]
        self._learn_marks(rows)
        first = [cell.strip().lower() for row in rows[:1] for cell in row]
        self.booleans = {index for index, cell in enumerate(first) if cell in ("true", "false")}

    def _learn_marks(self, rows: list[list[str]]) -> None:
        if not rows:
            return
        # Semicolons come from the countries that write a thousand as 1.000, so there the point is not assumed.
        self._usual = self._usual or detect_mark(chain(*rows)) or (None if self._header.delimiter == ";" else ".")
        for index, mark in self._marks.items():
            self._marks[index] = mark or detect_mark(_column(rows, index)) or self._usual

    def read(self, block: str, lines_before: int, next_line: Callable[[], str]) -> list[np.ndarray]:
        """The requests' values. A quoted cell may run on beyond the block."""
        self._number = lines_before
        numbered = list(self._rows(deque(io.StringIO(block)), next_line))
        rows = [row for _, row in numbered]
        self._learn_marks(rows)
        values = []
        for index, kind, _ in self._requests:
            cells = _column(rows, index)
            try:
                if kind == "text":
                    values.append(np.array([cell.strip() for cell in cells], object))
                else:
                    values.append(Notation(self._marks[index], self._declared).parse(cells))
            except CellError as error:
                raise ColumnError(
                    f"{self._path}, line {numbered[error.position][0]}, column {self._header.names[index]!r}: "
                    f"{_shown(cells[error.position])} {error.problem}."
                ) from None
        return values

    def _uncommented(self, lines: deque[str], next_line: Callable[[], str]) -> Iterator[str]:
        while line := lines.popleft() if lines else next_line():
            self._number += 1
            line = line.lstrip("\ufeff")
            if line.startswith("#") and is_comment(line.split(self._header.delimiter, 1)):
                self.comments += 1
            else:
                yield line

    def _rows(self, lines: deque[str], next_line: Callable[[], str]) -> Iterator[tuple[int, list[str]]]:
        """The data rows with their line numbers."""
        try:
            for row in split(self._uncommented(lines, next_line), self._header.delimiter):
                joined = "".join(row)
                if joined.strip("\x1a \t\n\u00a0"):  # DOS programs end a file with 0x1a.
                    self._check(row, joined)
                    yield self._number, row
                if not lines:
                    return
        except csv.Error as error:
            raise SigmaError(
                f"{self._path} is malformed at line {self._number} ({error}). Look for an open quote above it."
            ) from error

    def _check(self, row: list[str], joined: str) -> None:
        path, number, header, width = self._path, self._number, self._header, len(self._header.names)
        if "\n" in joined and any("\n" in cell and cell.count(header.delimiter) >= width - 1 for cell in row):
            raise SigmaError(
                f"{path}, line {number + joined.endswith(chr(10)) - joined.count(chr(10))}, opens a quote that "
                "swallows the rows below it. Close or remove the quote."
            )
        if len(row) != width and (len(row) < header.least_width or "".join(row[width:]).strip()):
            model = f"the header on line {header.line}" if header.named else f"line {header.line + 1}"
            raise SigmaError(
                f"{path}, line {number}, has {len(row)} values where {model} has {width}: "
                f"{_shown(header.delimiter.join(row))}. Correct or remove the line. If it is the last, "
                "the file may be cut off; if numbers have decimal commas, separate the columns with semicolons."
            )
        if _IS_SUMMARY(row[0].strip()):
            raise SigmaError(f"{path}, line {number}, is a summary ({_shown(row[0])}), not an event. Remove it.")


def _column(rows: list[list[str]], index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in rows]


def _shown(text: str) -> str:
    return repr(UNDECODED.sub("?", text.strip()[:60]))
