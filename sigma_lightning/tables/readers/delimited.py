"""CSV, TSV and other text tables."""

import csv
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.readers.delimited_header import SEARCHED_LINES, Header, find_header, is_comment, split
from sigma_lightning.tables.readers.delimited_numbers import CellError, Notation, detect_mark
from sigma_lightning.tables.readers.table import Options, Table
from sigma_lightning.tables.text import UNDECODED, choose_encoding

MAX_LINE = 2**20

_CHUNK_CELLS = 100_000
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|mean:?|average:?", re.IGNORECASE)

_Row = tuple[int, list[str]]  # A line number and the cells.


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    with path.open("rb") as file:
        start = file.read(2**16)
    codec, errors = choose_encoding(start, options.encoding)
    with closing(_lines(path, codec, errors)) as lines:
        head = list(islice(lines, SEARCHED_LINES + 1))
        header = find_header(path, head, options.expected)
        if title := sum(any(map(str.isalnum, line)) for line in head[: header.line - 1]):
            say(f"{path}: the header is on line {header.line}; skipped {title} line(s) of text above it.")
        rows = _rows(path, chain(head[header.line :], lines), header)
        sample = start.decode(codec, "replace")
        estimate = path.stat().st_size * max(sample.count("\n"), sample.count("\r"), 1) // len(start)
        foreign = any("\ufffd" in name for name in header.names)
        yield Table(
            path,
            header.names,
            estimate,
            lambda indices: _read(path, rows, header, indices, options.decimal),
            hint="Its header is not UTF-8: name the code page, as in --data.encoding cp1252." if foreign else "",
        )


def _lines(path: Path, codec: str, errors: str) -> Generator[str, None, None]:
    number, line = 0, ""
    try:
        with path.open(encoding=codec, errors=errors) as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), ""), 1):
                if "\0" in line:
                    raise SigmaError(
                        f"{path} has binary data on line {number}: it is damaged, or not a text table. "
                        "Give an HDF5, CSV, TSV, Parquet, ROOT or .npy file."
                    )
                if len(line) == MAX_LINE:
                    raise SigmaError(
                        f"{path}, line {number}, passes the limit of {MAX_LINE:,} characters. "
                        "Save only the columns you need, with one event on each line."
                    )
                yield line.lstrip("\ufeff")
    except UnicodeError as error:
        raise SigmaError(
            f"{path} is not valid {codec} text after line {number}: it is cut off or in another encoding. "
            "Check --data.encoding, or save it as UTF-8."
        ) from error
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the disk, and try again.") from error
    if number > 1 and not line.endswith("\n"):
        say(f"{path} does not end with a line break. If it was cut off, the last value on line {number} is wrong.")


def _rows(path: Path, lines: Iterable[str], header: Header) -> Iterator[_Row]:
    """The data rows, each with a cell for every name."""
    width = len(header.names)
    named = max(index for index, name in enumerate(header.names, 1) if name)
    number, comments = header.line, 0

    def uncommented() -> Iterator[str]:
        nonlocal number, comments
        for line in lines:
            number += 1
            if line.startswith("#") and is_comment(line.split(header.delimiter, 1)):
                comments += 1
            else:
                yield line

    try:
        for row in split(uncommented(), header.delimiter):
            joined = "".join(row)
            if not joined.strip("\x1a \t\n\u00a0"):  # DOS programs end a file with 0x1a.
                continue
            if "\n" in joined and any("\n" in cell and cell.count(header.delimiter) >= width - 1 for cell in row):
                raise SigmaError(
                    f"{path}, line {number + joined.endswith(chr(10)) - joined.count(chr(10))}, opens a quote that "
                    "swallows the rows below it. Close or remove the quote."
                )
            if len(row) != width and (len(row) < named or "".join(row[width:]).strip()):
                raise SigmaError(
                    f"{path}, line {number}, has {len(row)} values where the header on line {header.line} has "
                    f"{width}: {_shown(header.delimiter.join(row))}. Correct or remove the line. If it is the last, "
                    "the file may be cut off; if numbers have decimal commas, separate the columns with semicolons."
                )
            if _SUMMARY.fullmatch(row[0].strip()):
                raise SigmaError(f"{path}, line {number}, is a summary ({_shown(row[0])}), not an event. Remove it.")
            yield number, row
    except csv.Error as error:
        raise SigmaError(f"{path} is malformed at line {number} ({error}). Look for an open quote above it.") from error
    if comments:
        say(f"{path}: skipped {comments:,} comment line(s) starting with #.")


def _read(
    path: Path, rows: Iterator[_Row], header: Header, indices: Sequence[int], decimal: str | None
) -> Iterator[list[np.ndarray]]:
    marks: dict[int, str | None] = dict.fromkeys(indices, decimal)
    usual = decimal
    while chunk := list(islice(rows, max(1, _CHUNK_CELLS // len(header.names)))):
        cells = [row for _, row in chunk]
        # Semicolons come from the countries that write a thousand as 1.000, so there the point is not assumed.
        usual = usual or detect_mark(chain(*cells)) or (None if header.delimiter == ";" else ".")
        values = []
        for index in indices:
            column = list(map(itemgetter(index), cells))
            marks[index] = marks[index] or detect_mark(column) or usual
            try:
                values.append(Notation(marks[index], declared=decimal is not None).parse(column))
            except CellError as error:
                raise SigmaError(
                    f"{path}, line {chunk[error.position][0]}, column {header.names[index]!r}: "
                    f"{_shown(column[error.position])} {error.problem}."
                ) from None
        yield values


def _shown(text: str) -> str:
    return repr(UNDECODED.sub("?", text.strip()[:60]))
