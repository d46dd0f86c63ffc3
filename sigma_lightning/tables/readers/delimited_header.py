"""Find the header and the delimiter among the first lines of a text table."""

import re
from collections.abc import Sequence
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers.delimited_cells import COMMENT, Header, cells_of
from sigma_lightning.tables.readers.delimited_numbers import is_number, is_word
from sigma_lightning.tables.readers.sizes import check_width
from sigma_lightning.tables.readers.table import ReadOptions, positional_names

SEARCHED_LINES = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row and re.match(COMMENT, row[0]))


def find_header(path: Path, lines: Sequence[str], options: ReadOptions) -> Header:
    """Find the header among a file's first lines.

    It is the line and delimiter that give most of the expected names. Among equals, names above a row of numbers win.
    """
    wanted = {normalized(name) for name in (*options.asked, *options.usual)}
    best, best_score = None, (0, False)
    for delimiter in _DELIMITERS:
        rows = [(number, cells_of(line, delimiter)) for number, line in enumerate(lines[:SEARCHED_LINES], 1)]
        rows = [(number, row) for number, row in rows if any(row)]
        for position, (number, row) in enumerate(rows):
            names = cells_of(lines[number - 1].lstrip("# "), delimiter) if _is_comment(row) else row
            below = next((cells for _, cells in rows[position + 1 :] if not _is_comment(cells)), [])
            score = (len(wanted & set(map(normalized, names))), _heads(names, below))
            if score > best_score and len(names) > 1:
                best, best_score = Header(names, number, delimiter), score
    if (single := _single_column(lines, wanted)) and (best is None or normalized(single.names[0]) in wanted):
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
        row = cells_of(line, best.delimiter)
        if len(row) == len(best.names) and not _is_comment(row) and sum(map(is_number, row)) > max(1, len(row) // 2):
            raise SigmaError(
                f"{path} has data on line {number}, above the header on line {best.line}. "
                "Keep one table in the file, with its header first."
            )
    return best


def _single_column(lines: Sequence[str], wanted: set[str]) -> Header | None:
    """The header of a file with one number on each line, under a name or none. For any other file it is None.

    A comma counts as a decimal mark, and not as a delimiter, only under a name that is `wanted`.
    """
    rows = [(number, cells_of(line, "\t")) for number, line in enumerate(lines[:SEARCHED_LINES], 1) if line.strip()]
    filled = [i for i, (_, row) in enumerate(rows) if len(row) == 1 and (is_number(row[0]) or is_word(row[0]))]
    if not any(is_number(rows[i][1][0]) for i in filled):
        return None
    (number, (first,)), above = rows[filled[0]], rows[: filled[0]]
    names = {line: cells_of(lines[line - 1].lstrip("# ").strip(), "\t") for line, _ in reversed(above)}
    for line, name in names.items():
        if len(name) == 1 and normalized(name[0]) in wanted:
            return Header(name, line, "\t")
    if any(mark in first for mark in _DELIMITERS) or 2 * len(filled) <= len(rows) - len(above):
        return None
    if above and not _is_comment(above[-1][1]) and len(name := names[above[-1][0]]) == 1:
        return Header(name, above[-1][0], "\t")
    return Header(["c0"], number - 1, "\t", named=False)


def _without_names(path: Path, lines: Sequence[str]) -> Header | None:
    """The header of a table without names, whose data start at the first line that is mostly numbers.

    If that line only numbers the columns, as pandas does, it gives the names.
    """
    for number, line in enumerate(lines[:SEARCHED_LINES]):
        rows = {delimiter: cells_of(line, delimiter) for delimiter in _DELIMITERS}
        shares = {each: _numeric_share(row) for each, row in rows.items() if not _is_comment(row)}
        delimiter = max(shares, key=shares.__getitem__, default=None)
        if delimiter is None or shares[delimiter] < 0.5:
            continue
        row = rows[delimiter]
        if _numbers_the_columns(row, cells_of("".join(lines[number + 1 : number + 2]), delimiter)):
            return Header(row, number + 1, delimiter)
        return Header(positional_names(path, len(row) - (row[-1] == "")), number, delimiter, named=False)
    return None


def _numbers_the_columns(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row is a header such as 0,1,2: whole, rising numbers that count on or are unlike the row below."""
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
    """The share of a row's cells that are numbers.

    A missing value counts as one, so that a first event with some is not taken for a title.
    """
    numeric = [is_number(cell) or is_word(cell) for cell in row]
    return sum(numeric) / len(row) if sum(numeric) > 1 and any(map(is_number, row)) else 0.0


def _heads(names: Sequence[str], below: Sequence[str]) -> bool:
    """Whether these cells look like names, and those `below` like the numbers of as many columns."""
    filled = [name for name in names if name]
    return (
        len(filled) > 1
        and len(filled) <= len(below) <= len(names) + 1
        and not any(map(is_number, filled))
        and any(map(is_number, below))
    )
