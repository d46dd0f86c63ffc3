"""CSV, TSV and other text tables.

Arrow parses the body, block by block. A block that it refuses, for a comment, a ragged row or a thousands separator, is
read again row by row, which also finds the line of any error.
"""

import io
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.readers.delimited_arrow import parse_block
from sigma_lightning.tables.readers.delimited_header import SEARCHED_LINES, Header, find_header
from sigma_lightning.tables.readers.delimited_rows import RowReader
from sigma_lightning.tables.readers.table import Options, Request, Table, library_errors, mismatch
from sigma_lightning.tables.text import choose_encoding

MAX_LINE = 2**20

_BLOCK = 2**20  # characters, and then the rest of the line
_AHEAD = 2  # blocks that are parsed while the caller works on an earlier one


class _Text:
    """A file's text with "\\n" line ends. `lines` counts those that have been read."""

    def __init__(self, path: Path, file: io.TextIOWrapper) -> None:
        self.path, self._file, self.lines, self.is_ended = path, file, 0, True

    def take(self, characters: int = 0) -> str:
        """So many characters, and on to the end of the line."""
        with library_errors(self.path, "text"):
            try:
                text, rest = self._file.read(characters), self._file.readline(MAX_LINE)
            except UnicodeError as error:
                raise SigmaError(
                    f"{self.path} is not valid {self._file.encoding} text after line {self.lines}: it is cut off or "
                    "in another encoding. Check --data.encoding, or save it as UTF-8."
                ) from error
        text += rest
        if (place := text.find("\0")) >= 0:
            raise SigmaError(
                f"{self.path} has binary data on line {self.lines + text.count(chr(10), 0, place) + 1}: it is damaged, "
                "or not a text table. Give an HDF5, CSV, TSV, Parquet, ROOT or NumPy file."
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


def open_table(path: Path, opener: Callable[[], IO[bytes]], options: Options) -> Table:
    """`opener` gives the bytes, which may come out of a compressed `path`."""
    with library_errors(path, "text"), opener() as file:
        start = file.read(2**16)
    codec, errors = choose_encoding(start, options.encoding)

    @contextmanager
    def opened() -> Iterator[_Text]:
        with library_errors(path, "text"):
            file = io.TextIOWrapper(opener(), codec, errors)
        with file:
            yield _Text(path, file)

    def read(requests: Sequence[Request]) -> Iterator[list[np.ndarray]]:
        with opened() as text:
            yield from _body(text, header, requests, options.decimal)

    with opened() as text:
        head = [line.lstrip("\ufeff") for line in islice(iter(text.take, ""), SEARCHED_LINES + 1)]
    header = find_header(path, head, options)
    if title := sum(any(map(str.isalnum, line)) for line in head[: header.line - header.named]):
        place = f"the header is on line {header.line}" if header.named else f"the data start on line {header.line + 1}"
        say(f"{path}: {place}; skipped {title} line(s) of text above it.")
    sample = start.decode(codec, "replace")
    estimate = path.stat().st_size * max(sample.count("\n"), sample.count("\r"), 1) // len(start)
    foreign = any("\ufffd" in name for name in header.names)
    hint = "Its header is not UTF-8: name the code page, as in --data.encoding cp1252." if foreign else ""
    return Table(path, header.names, max(1, estimate), read, header.named, hint)


def _body(text: _Text, header: Header, requests: Sequence[Request], decimal: str | None) -> Iterator[list[np.ndarray]]:
    if lists := [request.column for request in requests if request.of_list]:
        raise mismatch(text.path, header.names[lists[0]], "number")
    for _ in range(header.line):
        text.take()
    rows, before = RowReader(text.path, header, requests, decimal), text.lines
    waiting: deque[tuple[str, int, Future[list[np.ndarray] | None]]] = deque()

    def finished(left: int) -> Iterator[list[np.ndarray]]:
        while len(waiting) > left:
            block, lines_before, future = waiting.popleft()
            next_line = text.take if '"' in block else str
            yield rows.read(block, lines_before, next_line) if (parsed := future.result()) is None else parsed

    with ThreadPoolExecutor(
        _AHEAD
    ) as parsers:  # unlike Arrow's own threads, these have ended before a fork or the exit
        for block in iter(partial(text.take, _BLOCK), ""):
            if is_first := before == header.line:
                rows.learn_notation(block)
            waiting.append(
                (block, before, parsers.submit(parse_block, block, header, requests, rows.mark, rows.booleans))
            )
            # A quoted cell may run on into the next block, and many callers want only the first.
            yield from finished(0 if is_first or '"' in block or rows.mark is None else _AHEAD)
            before = text.lines
        yield from finished(0)
    if rows.comments:
        say(f"{text.path}: skipped {rows.comments:,} comment line(s) starting with #.")
    if text.lines > 1 and not text.is_ended:
        say(f"{text.path} does not end with a line break. If it was cut off, the last value on line {before} is wrong.")
