"""A block of a text table through Arrow's CSV parser."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sigma_lightning.tables.readers.arrays import floats
from sigma_lightning.tables.readers.delimited_header import Header, split
from sigma_lightning.tables.readers.delimited_numbers import MISSING
from sigma_lightning.tables.readers.delimited_rows import SUMMARY
from sigma_lightning.tables.readers.table import Request

_NULLS = sorted({spelling for word in MISSING for spelling in (word, word.upper(), word.title())})
_NO_EVENT = re.compile(
    rf'\n[\s"\ufeff]{{0,9}}(#|{SUMMARY})', re.IGNORECASE
)  # a comment or a summary, at a line's start
_FIRST_LINE = re.compile(r".+")


def parse_block(
    block: str, header: Header, requests: Sequence[Request], mark: str | None, booleans: Collection[int]
) -> list[np.ndarray] | None:
    """The requests' values, or None unless every line is plainly one event."""
    import pyarrow as arrow  # only now, since it is slow to import

    numbers, texts = ({each.column for each in requests if each.kind == kind} for kind in ("number", "text"))
    if mark in (None, header.delimiter) or numbers & texts or (0 not in numbers and _NO_EVENT.search("\n" + block)):
        return None
    if header.delimiter == " ":
        block = _single_spaced(block)
    if (width := _width(block, header.delimiter)) < max(header.least_width, max(numbers | texts) + 1):
        return None
    types = {index: arrow.bool_() if index in booleans else arrow.float64() for index in numbers}
    types |= dict.fromkeys(texts | set(range(len(header.names), width)), arrow.binary())
    try:
        table = _parsed(block, width, types, header.delimiter, str(mark))
    except (arrow.ArrowInvalid, UnicodeError):
        return None
    found = {
        index: (_numbers if index in numbers else _texts)(table[str(index)].chunks) if len(table) else np.zeros(0)
        for index in types
    }
    blank = np.logical_and.reduce([np.isnan(found[i]) if i in numbers else found[i] == "" for i in numbers | texts])
    surplus = any(found[index].any() for index in types.keys() - numbers - texts)
    if not len(table) or blank.any() or surplus or _has_odd_quotes(block, len(table), [found[i] for i in texts]):
        return None
    return [found[request.column] for request in requests]


def _single_spaced(block: str) -> str:
    if not any(odd in block for odd in ("\t", "  ", "\n ", " \n")) and not block.startswith(" "):
        return block
    return "\n".join([" ".join(filter(None, line.split(" "))) for line in block.replace("\t", " ").split("\n")])


def _width(block: str, delimiter: str) -> int:
    """Of the first row. Rows may have empty cells at their end that the header lacks."""
    try:
        return len(next(split([line[0]], delimiter))) if (line := _FIRST_LINE.search(block)) else 0
    except csv.Error:
        return 0


def _parsed(block: str, width: int, types: dict[int, Any], delimiter: str, mark: str) -> Any:
    import pyarrow as arrow
    from pyarrow import csv as parser

    named = {str(index): kind for index, kind in types.items()}
    content, has_quotes = block.encode(errors="surrogateescape"), '"' in block
    return parser.read_csv(
        arrow.BufferReader(content),
        read_options=parser.ReadOptions(
            use_threads=False, block_size=len(content) + 1, column_names=[*map(str, range(width))]
        ),
        parse_options=parser.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
        convert_options=parser.ConvertOptions(
            column_types=named, include_columns=[*named], null_values=_NULLS, decimal_point=mark
        ),
        memory_pool=arrow.system_memory_pool(),
    )


def _numbers(chunks: list[Any]) -> np.ndarray:
    return np.concatenate([floats(chunk if chunk.type == "double" else chunk.cast("double")) for chunk in chunks])


def _texts(chunks: list[Any]) -> np.ndarray:
    cells = (cell for chunk in chunks for cell in chunk.to_pylist())
    return np.array([cell.decode(errors="surrogateescape").strip() for cell in cells], object)


def _has_odd_quotes(block: str, rows: int, texts: list[np.ndarray]) -> bool:
    """Whether a quote spans lines or stays open, or follows a space, where Arrow takes it for text."""
    if '"' not in block:
        return False
    lines = [line for line in block.split("\n") if line]
    return rows != len(lines) or lines[-1].count('"') % 2 == 1 or any('"' in "".join(cells) for cells in texts)
