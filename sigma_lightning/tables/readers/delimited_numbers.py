"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sigma_lightning.tables.readers.arrays import from_arrow
from sigma_lightning.tables.readers.delimited_cells import texts
from sigma_lightning.tables.text import UNDECODED
from sigma_lightning.tables.values import EXACT, Lists, Values

_MISSING = ("", "na", "n/a", "<na>", "null", "none", "#n/a", "#div/0!", "#num!", "#value!", "#ref!")
_WORDS = dict.fromkeys(_MISSING, math.nan) | {"true": 1.0, "false": 0.0}
_WORDS |= {sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("nan", "inf", "infinity")}

# The typographic minus and the full-width forms. Unicode normalisation would also turn 10² into 102.
_TO_ASCII = {0x2212: ord("-")} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_OTHER = {".": ",", ",": "."}
_GROUPING = {mark: re.compile(f"[{other} '’\u00a0\u2009\u202f]") for mark, other in _OTHER.items()}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{grouping.pattern}[0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:e[+-]?[0-9]+)?"
    )
    for mark, grouping in _GROUPING.items()
}
_VOTERS = 1000  # cells of a column


class CellError(Exception):
    """A cell is no number. The arguments are its row, and the rest of a sentence that starts with the cell."""


def _tidy(cell: str) -> str:
    return cell.translate(_TO_ASCII).strip().lower()


def _marks(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number."""
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_tidy(cell))}


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def is_word(cell: str) -> bool:
    """Whether the cell is a truth value or marks a missing one."""
    return _tidy(cell) in _WORDS


def detect_mark(own: Any, others: Callable[[], Sequence[Any]], usual: str | None) -> str | None:
    """A column's decimal mark, or None if its `own` cells have neither point nor comma.

    The cells that can be read in only one way vote. If the column has none, those of the `others` do, and failing that
    the `usual` mark holds.
    """
    from pyarrow import compute

    def marked(cells: Any) -> np.ndarray:
        return texts(cells.filter(compute.match_substring_regex(cells, "[.,]"))[:_VOTERS])

    def elected(*columns: np.ndarray) -> str | None:
        votes = Counter(marks.pop() for cells in columns for marks in map(_marks, cells) if len(marks) == 1)
        return max(votes, key=votes.__getitem__, default=None)

    if not len(cells := marked(own)):
        return None
    return elected(cells) or elected(*map(marked, others())) or usual


def parse_cell(cell: str, mark: str | None, declared: bool, row: int = 0) -> float:
    """The number in a cell, whose decimal mark is `mark`.

    1,234 and 1.234 are ambiguous. Their sign counts as a thousands separator only if the user has `declared` the mark.
    """
    if (cell := _tidy(cell)) in _WORDS:
        return _WORDS[cell]
    if not (marks := _marks(cell)):
        if UNDECODED.search(cell):
            raise CellError(row, "is in an unknown code page. Name it, as in --data.encoding cp1252")
        raise CellError(
            row, "is not a number, so the column holds text. Correct or remove the line, or use another column"
        )
    if mark and mark not in marks:
        raise CellError(
            row, f"does not have the decimal mark {mark!r}. Use one mark throughout, and check --data.decimal"
        )
    if len(marks) == 2 and not declared and any(sign in cell for sign in _OTHER if sign != mark):
        raise CellError(
            row,
            "may have a decimal mark or a thousands separator. "
            "Name the file's decimal mark with --data.decimal . or --data.decimal ,",
        )
    plain = _GROUPING[mark or min(marks)].sub("", cell).replace(",", ".")
    return int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 40 else float(plain)


def parse_column(cells: Any, mark: str | None, declared: bool) -> Values:
    """The numbers in a column of cells. A cell in square brackets is a list, as pandas writes one.

    Arrow converts the plain numbers, and `parse_cell` the rest.
    """
    from pyarrow import ArrowInvalid, compute

    with suppress(ArrowInvalid):
        if mark == "." and not (np.abs(values := from_arrow(cells.cast("double"))) >= EXACT).any():
            return values
    cells = compute.ascii_trim_whitespace(cells)
    plain = compute.match_substring_regex(cells, rf"^-?\d{{1,15}}({re.escape(mark or '^')}\d*)?([eE][-+]?\d{{1,2}})?$")
    values, odd = np.zeros(len(cells)), np.flatnonzero(~from_arrow(plain))
    values[from_arrow(plain)] = from_arrow(compute.replace_substring(cells.filter(plain), ",", ".").cast("double"))
    others = texts(cells.filter(compute.invert(plain)))
    if len(odd) == len(cells) and any(cell.startswith("[") and cell.endswith("]") for cell in others):
        lists = [re.findall(r"[^\s,]+", cell.removeprefix("[").removesuffix("]")) for cell in others]
        items = [parse_cell(item, ".", True, row) for row, each in enumerate(lists) for item in each]
        return Lists.of(
            np.array(items, bool if {x.lower() for each in lists for x in each} <= {"true", "false"} else object),
            [*map(len, lists)],
        )
    known: dict[str, float] = {}
    found = [
        known[x] if x in known else known.setdefault(x, parse_cell(x, mark, declared, i))
        for i, x in zip(odd.tolist(), others, strict=True)
    ]
    values = values.astype(object) if any(isinstance(x, int) and abs(x) >= EXACT for x in known.values()) else values
    values[odd] = found
    return values
