"""CSV, TSV and other text tables.

This file reads blocks of lines. `delimited_header` finds the names and the delimiter, `delimited_cells` has Arrow split
a block into cells, and `delimited_numbers` turns cells into numbers.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.readers.archives import Opener
from sigma_lightning.tables.readers.delimited_cells import Block, Header, texts
from sigma_lightning.tables.readers.delimited_header import SEARCHED_LINES, find_header
from sigma_lightning.tables.readers.delimited_numbers import CellError, detect_mark, parse_column
from sigma_lightning.tables.readers.refusals import ColumnError, library_errors
from sigma_lightning.tables.readers.table import ColumnRequest, ReadOptions, Table
from sigma_lightning.tables.text import START, UNDECODED, as_text
from sigma_lightning.tables.values import Values

MAX_LINE = 2**20

_BLOCK = 2**20  # characters, and then the rest of the line
# A header has too few words for charset-normalizer to tell code pages apart. So a name that is not Unicode is shown as
# the first of these spells it, and answers to its spelling in each.
_CODE_PAGES = "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850", "cp932", "gbk", "cp949", "big5"


class _Text:
    """A text file that is read in whole lines.

    `lines` counts those that have been read, and `is_ended` says whether the last of them had its line break.
    """

    def __init__(self, path: Path, file: io.TextIOWrapper) -> None:
        self.path, self._file, self.lines, self.is_ended = path, file, 0, True

    def take(self, characters: int = 0) -> str:
        """Read so many characters, and on to the end of the line."""
        with library_errors(self.path, f"{self._file.encoding} text"):
            text = self._file.read(characters) + (rest := self._file.readline(MAX_LINE))
        if (place := text.find("\0")) >= 0:
            raise SigmaError(
                f"{self.path} has binary data on line {self.lines + text.count(chr(10), 0, place) + 1}: it is damaged, "
                "needs a --data.encoding, or is no text table. Give HDF5, CSV, Parquet, Arrow, ROOT, FITS or NumPy."
            )
        if text:
            self.is_ended = text.endswith("\n")
            self.lines += text.count("\n") + (not self.is_ended)
        if len(rest) == MAX_LINE:
            raise SigmaError(
                f"{self.path}, line {self.lines}, passes the limit of {MAX_LINE:,} characters. "
                "Save only the columns you need, with one event on each line."
            )
        return text

    def block(self) -> str:
        """Read the next block of lines, and on to the end of any quoted cell that is still open."""
        pieces = [self.take(_BLOCK)]
        quotes = pieces[0].count('"') if '"' in pieces[0] else 0
        while quotes % 2 and len(pieces) < 1000 and (line := self.take()):
            pieces.append(line)
            quotes += line.count('"')
        return "".join(pieces)


def open_table(path: Path, opener: Opener, options: ReadOptions) -> Table:
    """Open a text table. `opener` gives its bytes, which may come out of a compressed `path`."""

    @contextmanager
    def opened() -> Iterator[_Text]:
        with opener() as file, as_text(file, start, options.encoding) as text:
            yield _Text(path, text)

    def read(requests: Sequence[ColumnRequest]) -> Iterator[list[Values]]:
        with opened() as text:
            yield from _body(text, header, requests, options.decimal)

    with library_errors(path, "text"), opener() as file:
        start = file.read(START)
    with opened() as text:
        head = [line.lstrip("\ufeff") for line in islice(iter(text.take, ""), SEARCHED_LINES + 1)]
    header = find_header(path, head, options)
    if title := sum(any(map(str.isalnum, line)) for line in head[: header.line - header.named]):
        place = f"the header is on line {header.line}" if header.named else f"the data start on line {header.line + 1}"
        say(f"{path}: {place}; skipped {title} line(s) of text above it.")
    estimate = path.stat().st_size * max(start.count(b"\n"), start.count(b"\r"), 1) // len(start)
    foreign = {
        i: name.encode(errors="surrogateescape") for i, name in enumerate(header.names) if UNDECODED.search(name)
    }
    aliases = [(name.decode(page, "replace"), i) for page in _CODE_PAGES for i, name in foreign.items()]
    names = [
        foreign[i].decode(_CODE_PAGES[0], "replace") if i in foreign else name for i, name in enumerate(header.names)
    ]
    hint = "Its header is not UTF-8: name the code page, as in --data.encoding cp1252." if foreign else ""
    return Table(path, names, max(1, estimate), read, header.named, hint, aliases)


def _body(
    text: _Text, header: Header, requests: Sequence[ColumnRequest], decimal: str | None
) -> Iterator[list[Values]]:
    """Yield the requested columns of the rows below the header, block by block."""
    marks: dict[int, str | None] = {}

    def column(block: Block, index: int, kind: str) -> Values:
        cells = block.cells[str(index)].combine_chunks()
        if kind == "text":
            return texts(cells)
        # Semicolons come from the countries that write a thousand as 1.000, so there the point is not assumed.
        usual = next(filter(None, marks.values()), None if header.delimiter == ";" else ".")
        mark = decimal or marks.get(index) or detect_mark(cells, lambda: block.whole().columns, usual)
        marks[index] = mark
        try:
            return parse_column(cells, mark, decimal is not None)
        except CellError as error:
            row, problem = error.args
            cell = UNDECODED.sub("?", texts(cells[row : row + 1])[0][:60])
            name = UNDECODED.sub("?", header.names[index])
            raise ColumnError(f"{text.path}, line {block.line(row)}, column {name!r}: {cell!r} {problem}.") from None

    for _ in range(header.line):
        text.take()
    comments, before = 0, text.lines
    for lines in iter(text.block, ""):
        block = Block(text.path, lines, before, header, {request.column for request in requests})
        yield [column(block, request.column, request.kind) for request in requests]
        comments, before = comments + block.comments, text.lines
    if comments:
        say(f"{text.path}: skipped {comments:,} comment line(s) starting with #.")
    if text.lines > 1 and not text.is_ended:
        say(f"{text.path} does not end with a line break. If it was cut off, the last value on line {before} is wrong.")
