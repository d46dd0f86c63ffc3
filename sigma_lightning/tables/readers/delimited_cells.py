"""Lines of text to cells, through Arrow's CSV parser."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.text import UNDECODED

COMMENT = r"#(?!(?i:n/a|div/0!|num!|value!|ref!))"  # a spreadsheet's errors start alike
_SUMMARY = r"(?i:(?:grand |sub)?totals?:?|sum(?:me)?:?|mean:?|average:?)"  # in a row's first cell


@dataclass(frozen=True)
class Header:
    """The column names, on line `line` counted from 1. If the file has none, `line` is the one above its data."""

    names: list[str]
    line: int
    delimiter: str
    named: bool = True


def _tidied(text: str, delimiter: str) -> str:
    """The lines as Arrow can split them: each after a line break, and without the spaces that only align cells.

    Arrow needs valid text, but a file may have bytes of an unknown code page. So each byte becomes one character, which
    `restored` undoes.
    """
    text = "\n" + text.removesuffix("\n") + "\n"
    if delimiter == " " and any(odd in text for odd in ("\t", "  ", "\n ", " \n")):
        text = "\n".join([" ".join(filter(None, line.split(" "))) for line in text.replace("\t", " ").split("\n")])
    elif '"' in text and delimiter != " ":
        text = re.sub(f'([\n{delimiter}]) +"', r'\1"', text)
    return text if text.isascii() else text.replace("\ufeff", "").encode(errors="surrogateescape").decode("latin_1")


def restored(cell: str) -> str:
    """A cell as the file has it, from the form that `_tidied` gave it."""
    return (cell if cell.isascii() else cell.encode("latin_1").decode(errors="surrogateescape")).strip()


def texts(cells: Any) -> np.ndarray:
    """An Arrow array of cells as a NumPy array of their texts."""
    return np.array([restored(cell) for cell in cells.to_pylist()], object)


def _parsed(text: str, delimiter: str, width: int, columns: Collection[int]) -> tuple[Any, list[Any]]:
    """Split lines with Arrow. Return these `columns` of the rows with `width` cells, as text, and the other rows."""
    import pyarrow as arrow  # only now, since it is slow to import
    from pyarrow import csv

    def set_aside(row: Any) -> str:
        ragged.append(row)
        return "skip"

    ragged: list[Any] = []
    content, types = text.encode(), dict.fromkeys(map(str, columns), arrow.string())
    reading = csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=[*map(str, range(width))])
    parsing = csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, invalid_row_handler=set_aside)
    converting = csv.ConvertOptions(check_utf8=False, column_types=types, include_columns=[*types])
    return csv.read_csv(arrow.BufferReader(content), reading, parsing, converting, arrow.system_memory_pool()), ragged


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of one line. A space as the delimiter stands for any run of spaces and tabs.

    A line without quotes needs no parser, which keeps the search for a wide table's header quick.
    """
    line = _tidied(line, delimiter)
    if '"' not in line:
        return [*map(restored, line.split(delimiter))]
    width = next((row.actual_columns for row in _parsed(line, delimiter, 1, [0])[1]), 1)
    return [cell for column in _parsed(line, delimiter, width, range(width))[0].columns for cell in texts(column)]


class Block:
    """A block of lines, split into cells.

    `cells` is an Arrow table with the text of the wanted `columns`, and `comments` counts the comment lines that were
    left out. `before` is the number of lines above the block, by which errors name a line.
    """

    def __init__(self, path: Path, text: str, before: int, header: Header, columns: Collection[int]) -> None:
        self._path, self._before, self._header, self._width = path, before, header, len(header.names)
        self._text, self.comments, sign = _tidied(text, header.delimiter), 0, header.delimiter
        # A line holds no event if it is a comment, has only delimiters, quotes and blanks, or is a summary. DOS
        # programs end a file with 0x1a. The look-ahead quickly passes over most lines by their first character.
        no_event = rf'\n(?=[^-\d])(?:({COMMENT}).*|[{sign}"\x1a\t \xc2\xa0]+(?=\n)|[" ]*({_SUMMARY})[" ]*[{sign}\n])'
        self._text = re.sub(no_event, self._emptied, self._text)
        self.cells, ragged = _parsed(self._text, sign, self._width, columns)
        if ragged:
            self._text = self._evened(ragged)
            self.cells, ragged = _parsed(self._text, sign, self._width, columns)
        if ragged:  # the cells that were added have gone into a quote
            raise self._open_quote(self._number(self._text.rindex("\n" + ragged[0].text)))
        if '"' in self._text and len(self.cells) != sum(map(bool, self._text.split("\n"))):
            for row, cells in enumerate(self._rows()):
                if any("\n" in cell and cell.count(sign) >= self._width - 1 for cell in cells):
                    raise self._open_quote(self.line(row))

    def _number(self, place: int) -> int:
        """The number, in the file, of the line that follows the break at this place."""
        return self._before + self._text.count("\n", 0, place + 1)

    def _open_quote(self, line: int) -> SigmaError:
        return SigmaError(
            f"{self._path}, line {line}, opens a quote that swallows the rows below it. Close or remove the quote."
        )

    def _emptied(self, line: re.Match[str]) -> str:
        """An empty line in place of a comment or a row without values. A summary row is refused."""
        if line[2]:
            raise SigmaError(
                f"{self._path}, line {self._number(line.start())}, is a summary ({line[2]!r}), not an event. Remove it."
            )
        self.comments += bool(line[1])
        return "\n"

    def _evened(self, ragged: list[Any]) -> str:
        """The text with its `ragged` rows padded or cut to the header's width, where that loses nothing.

        A row may leave off the columns that have no name, and may have more cells if they are empty.
        """
        header, pieces, done = self._header, list[str](), 0
        least = max(index for index, name in enumerate(header.names, 1) if name)
        for row in ragged:
            text, surplus = row.text.rstrip("\n"), row.actual_columns - self._width
            place = self._text.index(f"\n{text}\n", done)
            kept, *extra = text.rsplit(header.delimiter, max(surplus, 0))
            if row.actual_columns < least or "".join(extra).strip(' "\t') or (text.count('"') % 2 and "\n" in text):
                if "\n" in text:
                    raise self._open_quote(self._number(place))
                model = f"the header on line {header.line}" if header.named else f"line {header.line + 1}"
                raise SigmaError(
                    f"{self._path}, line {self._number(place)}, has {row.actual_columns} values where {model} has "
                    f"{self._width}: {UNDECODED.sub('?', restored(text)[:60])!r}. Correct or remove the line. If it "
                    "is the last, the file may be cut off; if numbers have decimal commas, separate the columns with "
                    "semicolons."
                )
            pieces += self._text[done : place + 1], kept + header.delimiter * -surplus
            done = place + 1 + len(text)
        return "".join([*pieces, self._text[done:]])

    def whole(self) -> Any:
        """The cells of all columns."""
        return _parsed(self._text, self._header.delimiter, self._width, range(self._width))[0]

    def _rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.whole().to_pydict().values(), strict=True))

    def line(self, row: int) -> int:
        """The line of the file on which a row of the block starts, counted from 1."""
        within = sum(len(re.findall("\n+", cell)) for cells in self._rows()[:row] for cell in cells)
        return self._before + [number for number, line in enumerate(self._text.split("\n")) if line][row + within]
