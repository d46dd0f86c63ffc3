"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sigma_lightning.tables.text import UNDECODED

MISSING = ("", "na", "n/a", "<na>", "null", "none", "#n/a", "#div/0!", "#num!", "#value!", "#ref!")
_WORDS = dict.fromkeys(MISSING, math.nan) | {"true": 1.0, "false": 0.0}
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
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\-{mark} \n]") for mark in _OTHER}


class CellError(Exception):
    """The cell at `position` cannot be read; `problem` continues a sentence that starts with its content."""

    def __init__(self, position: int, problem: str) -> None:
        self.position, self.problem = position, problem


def _tidy(cell: str) -> str:
    return cell.translate(_TO_ASCII).strip().lower()


def _marks(cell: str) -> set[str]:
    """The decimal marks under which a tidied cell is a number."""
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)}


def is_number(cell: str) -> bool:
    return bool(_marks(_tidy(cell)))


def is_word(cell: str) -> bool:
    """Whether the cell is a truth value or marks a missing one."""
    return _tidy(cell) in _WORDS


def detect_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most cells that can be read in only one way."""
    decisive = (marks.pop() for marks in map(_marks, map(_tidy, cells)) if len(marks) == 1)
    votes = Counter(islice(decisive, 1000))
    return max(votes, key=votes.__getitem__, default=None)


@dataclass(frozen=True)
class Notation:
    """How a column writes numbers.

    Attributes:
        mark: The decimal mark, or None where nothing shows it.
        declared: The user gave the mark, so the other sign in 1,234 or 1.234 separates thousands.
    """

    mark: str | None
    declared: bool = False

    def parse(self, cells: Sequence[str]) -> np.ndarray:
        joined = "\n".join(cells)
        if self.mark and not _NOT_PLAIN[self.mark].search(joined) and joined.count("\n") == len(cells) - 1:
            try:
                return np.array(cells if self.mark == "." else joined.replace(",", ".").split("\n"), dtype=np.float64)
            except ValueError:
                pass  # An empty or odd cell: go through them one by one.
        return np.array([self._parse_cell(position, _tidy(cell)) for position, cell in enumerate(cells)])

    def _parse_cell(self, position: int, cell: str) -> float:
        if cell in _WORDS:
            return _WORDS[cell]
        marks = _marks(cell)
        if not marks:
            if UNDECODED.search(cell):
                raise CellError(position, "is in an unknown code page. Name it, as in --data.encoding cp1252")
            raise CellError(position, "is not a number. Correct or remove the line, or use another column")
        mark = self.mark or min(marks)
        if mark not in marks:
            raise CellError(
                position,
                f"does not have the decimal mark {mark!r}. Use one mark throughout, and check --data.decimal",
            )
        if len(marks) == 2 and not self.declared and any(sign in cell for sign in _OTHER if sign != self.mark):
            raise CellError(
                position,
                "may have a decimal mark or a thousands separator. "
                "Name the file's decimal mark with --data.decimal . or --data.decimal ,",
            )
        return float(_GROUPING[mark].sub("", cell).replace(",", "."))
