"""Find the header and the delimiter among the first lines of a text table."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.delimited_numbers import is_number, is_word
from sigma_lightning.tables.readers.table import Options, check_width, fold, positional_names
from sigma_lightning.tables.text import UNDECODED

SEARCHED_LINES = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850", "cp932", "gbk", "cp949", "big5")


@dataclass(frozen=True)
class Header:
    """The column names, on line `line` counted from 1. If the file has none, `line` is the one above its data."""

    names: list[str]
    line: int
    delimiter: str
    named: bool = True

    @cached_property
    def least_width(self) -> int:
        """A row may leave off the columns that have no name."""
        return max(index for index, name in enumerate(self.names, 1) if name)


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Rows of cells. A space as the delimiter stands for any run of spaces and tabs."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].startswith("#") and not is_word(row[0])


def find_header(path: Path, lines: Sequence[str], options: Options) -> Header:
    """The line and delimiter that give most of the expected names, and among equals, names above a row of numbers."""
    wanted = {fold(name) for name in (*options.asked, *options.usual)}
    best, best_score = None, (0, False)
    for delimiter in _DELIMITERS:
        rows = [(number, _cells(line, delimiter)) for number, line in enumerate(lines[:SEARCHED_LINES], 1)]
        rows = [(number, row) for number, row in rows if any(row)]
        for position, (number, row) in enumerate(rows):
            names = _decode(_cells(lines[number - 1].lstrip("# "), delimiter) if is_comment(row) else row, wanted)
            below = next((cells for _, cells in rows[position + 1 :] if not is_comment(cells)), [])
            score = (len(wanted & set(map(fold, names))), _heads(names, below))
            if score > best_score and len(names) > 1:
                best, best_score = Header(names, number, delimiter), score
    if (single := _single_column(lines, wanted)) and (best is None or fold(single.names[0]) in wanted):
        return single
    by_position = not best_score[0] and any(re.fullmatch(r"c\d+", name) for name in wanted)
    if (best is None or by_position) and (bare := _without_names(path, lines)):
        return bare
    if best is None:
        raise SigmaError(
            f"{path} is no table: none of its first {SEARCHED_LINES} lines has numbers, or names above "
            "them. Give HDF5, Parquet, ROOT, NumPy, or text with columns separated by commas, semicolons or tabs."
        )
    check_width(path, len(best.names))
    for number, line in enumerate(lines[: best.line - 1], 1):
        row = _cells(line, best.delimiter)
        if len(row) == len(best.names) and not is_comment(row) and sum(map(is_number, row)) > max(1, len(row) // 2):
            raise SigmaError(
                f"{path} has data on line {number}, above the header on line {best.line}. "
                "Keep one table in the file, with its header first."
            )
    return replace(best, names=[UNDECODED.sub("\ufffd", name) for name in best.names])


def _single_column(lines: Sequence[str], wanted: set[str]) -> Header | None:
    """Lines of one number each, under a name or none. A comma is a decimal mark only under a name that is `wanted`."""
    rows = [(number, _cells(line, "\t")) for number, line in enumerate(lines[:SEARCHED_LINES], 1) if line.strip()]
    filled = [i for i, (_, row) in enumerate(rows) if len(row) == 1 and (is_number(row[0]) or is_word(row[0]))]
    if not any(is_number(rows[i][1][0]) for i in filled):
        return None
    (number, (first,)), above = rows[filled[0]], rows[: filled[0]]
    names = {
        line: _decode(_cells(lines[line - 1].lstrip("# ").strip().strip('"'), "\t"), wanted)
        for line, _ in reversed(above)
    }
    for line, name in names.items():
        if len(name) == 1 and fold(name[0]) in wanted:
            return Header(name, line, "\t")
    if any(mark in first for mark in _DELIMITERS) or 2 * len(filled) <= len(rows) - len(above):
        return None
    if above and not is_comment(above[-1][1]) and len(name := names[above[-1][0]]) == 1:
        return Header([UNDECODED.sub("\ufffd", name[0])], above[-1][0], "\t")
    return Header(["c0"], number - 1, "\t", named=False)


def _without_names(path: Path, lines: Sequence[str]) -> Header | None:
    """The first line that is mostly numbers starts the data, unless it numbers the columns, as pandas does."""
    for number, line in enumerate(lines[:SEARCHED_LINES]):
        rows = {delimiter: _cells(line, delimiter) for delimiter in _DELIMITERS}
        shares = {each: _numeric_share(row) for each, row in rows.items() if not is_comment(row)}
        delimiter = max(shares, key=shares.__getitem__, default=None)
        if delimiter is None or shares[delimiter] < 0.5:
            continue
        row = rows[delimiter]
        if _numbers_the_columns(row, _cells("".join(lines[number + 1 : number + 2]), delimiter)):
            return Header(row, number + 1, delimiter)
        return Header(positional_names(path, len(row) - (row[-1] == "")), number, delimiter, named=False)
    return None


def _numbers_the_columns(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether its numbers are whole and rising, and it counts the columns or is unlike the row below."""
    numbers = [cell for cell in row if is_number(cell)]
    if not all(cell.isdecimal() and len(cell) < 6 for cell in numbers):
        return False
    places, pairs = [*map(int, numbers)], zip(row, below, strict=False)
    unlike = any(
        is_number(lower) and not is_word(upper) and upper.isdecimal() != lower.isdecimal() for upper, lower in pairs
    )
    counts = len(places) > 2 and places in ([*range(first, first + len(places))] for first in (0, 1))
    return places == sorted(set(places)) and (counts or unlike)


def _numeric_share(row: Sequence[str]) -> float:
    """A missing value counts as a number, so that a first event with some is not taken for a title."""
    numeric = [is_number(cell) or is_word(cell) for cell in row]
    return sum(numeric) / len(row) if sum(numeric) > 1 and any(map(is_number, row)) else 0.0


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter not in line and delimiter != " ":
        return [line.strip()]
    try:
        return [cell.strip() for cell in next(split([line], delimiter), [])]
    except csv.Error:  # The line is longer than a cell may be, so this is not its delimiter.
        return []


def _heads(names: Sequence[str], below: Sequence[str]) -> bool:
    filled = [name for name in names if name]
    return (
        len(filled) > 1
        and len(filled) <= len(below) <= len(names) + 1
        and not any(map(is_number, filled))
        and any(map(is_number, below))
    )


def _decode(names: list[str], wanted: set[str]) -> list[str]:
    """Read names that are not UTF-8 in a legacy code page, but only one that turns them into names asked for."""
    if not UNDECODED.search("".join(names)):
        return names
    stored = [name.encode("utf-8", "surrogateescape") for name in names]
    readings = [names] + [[name.decode(page, "replace").strip() for name in stored] for page in _CODE_PAGES]
    return max(readings, key=lambda reading: len(wanted & set(map(fold, reading))))
