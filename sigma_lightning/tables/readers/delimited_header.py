"""Find the header and the delimiter among the first lines of a text table."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.delimited_numbers import is_number, is_word
from sigma_lightning.tables.readers.table import check_width, fold
from sigma_lightning.tables.text import UNDECODED

SEARCHED_LINES = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850", "cp932", "gbk", "cp949", "big5")


@dataclass(frozen=True)
class Header:
    """The column names, on line `line` counted from 1."""

    names: list[str]
    line: int
    delimiter: str


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Rows of cells. A space as the delimiter stands for any run of spaces and tabs."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].startswith("#") and not is_word(row[0])


def find_header(path: Path, lines: Sequence[str], expected: Iterable[str]) -> Header:
    """The line and delimiter that give most of the expected names, and among equals, names above a row of numbers."""
    wanted = {fold(name) for name in expected}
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
    if best is None:
        raise SigmaError(
            f"{path} has no header: none of its first {SEARCHED_LINES} lines names two or more columns above a row "
            "of numbers. Give HDF5, Parquet, ROOT, .npy, or text with names separated by commas, semicolons or tabs."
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
