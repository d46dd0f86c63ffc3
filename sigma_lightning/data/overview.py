"""A summary of what each column of a table holds, for `inspect`."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from sigma_lightning.data.discrete_values import ValueCounts
from sigma_lightning.progress import silence
from sigma_lightning.tables.readers.delimited_numbers import is_number
from sigma_lightning.tables.readers.refusals import ColumnError
from sigma_lightning.tables.readers.table import ColumnRequest, Table
from sigma_lightning.tables.values import Lists, as_doubles, as_operand, innermost

_SAMPLE = 20_000  # values of a column, at least, from which its spikes are found
_AT_ONCE = 64  # columns in one pass over the file
_MOST_ELEMENTS = 20  # of a list, that are shown
_MOST_TEXTS = 1000  # different ones that are counted


@dataclass
class Numbers:
    """A column of numbers. Its range and counts are of all rows, and its `sample` of every `stride`-th."""

    rows: int = 0
    missing: int = 0
    low: float = np.inf
    high: float = -np.inf
    whole: bool = True
    stride: int = 1
    sample: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def add(self, chunk: np.ndarray) -> None:
        stored, chunk = chunk, as_doubles(chunk)
        finite = chunk[np.isfinite(chunk)]
        if len(ends := as_operand(stored[np.isfinite(chunk)])):
            self.low = min(self.low, *ends[[ends.argmin()]].tolist())
            self.high = max(self.high, *ends[[ends.argmax()]].tolist())
        self.sample = np.r_[self.sample, chunk[-self.rows % self.stride :: self.stride]]
        while len(self.sample) > 2 * _SAMPLE:
            self.sample, self.stride = self.sample[::2], 2 * self.stride
        self.rows, self.missing = self.rows + len(chunk), self.missing + len(chunk) - len(finite)
        self.whole = self.whole and bool((finite % 1 == 0).all())

    @property
    def found(self) -> ValueCounts:
        return ValueCounts.of(self.sample[np.isfinite(self.sample)])


@dataclass
class Texts:
    """The summary of a column of text."""

    rows: int = 0
    missing: int = 0
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, chunk: np.ndarray) -> None:
        self.rows, self.missing = self.rows + len(chunk), self.missing + int(np.sum(chunk == ""))
        if len(self.counts) < _MOST_TEXTS:
            self.counts.update(filter(None, chunk.tolist()))


@dataclass
class Overview:
    """One column of so many `rows`. `problem` says why it cannot be used, if it cannot.

    Of lists, `values` has all items, or one `element` if all lists have one length. `depth` counts lists in lists.
    """

    name: str
    values: Numbers | Texts | None = None
    lengths: Numbers | None = None
    problem: str = ""
    element: int | None = None
    rows: int = 0
    depth: int = 0

    def add(self, chunk: np.ndarray | Lists) -> None:
        assert self.values is not None
        self.rows, self.depth = self.rows + len(chunk), _depth(chunk)
        if isinstance(chunk, Lists):
            self.lengths = self.lengths or Numbers()
            self.lengths.add(chunk.lengths)
        self.values.add(innermost(chunk))


def _depth(values: np.ndarray | Lists) -> int:
    return 1 + _depth(values.items) if isinstance(values, Lists) else 0


def _read(table: Table, requests: list[ColumnRequest]) -> list[Overview]:
    found = [Overview(table.columns[each.column], Texts() if each.kind == "texts" else Numbers()) for each in requests]
    for chunk in table.read(requests):
        for column, values in zip(found, chunk, strict=True):
            column.add(values)
    return found


def _alone(table: Table, index: int, refusal: str) -> Overview:
    """The overview of a column that was refused as numbers. It may be text, or numbers with a fault."""
    try:
        (found,) = _read(table, [ColumnRequest(index, "texts")])
    except ColumnError:
        return Overview(table.columns[index], problem=refusal)
    return replace(found, problem=refusal if ", line " in refusal and _mostly_numbers(found) else "")


def _elements(table: Table, index: int, whole: Overview) -> list[Overview]:
    """The overviews of a column's elements if all its lists have one length, as in a 2-D array, else its own."""
    if not (whole.lengths and whole.depth == 1 and 0 < whole.lengths.low == whole.lengths.high):
        return [whole]
    if whole.lengths.high == 1:
        return [replace(whole, element=0)]
    requests = [ColumnRequest(index, element=i) for i in range(min(int(whole.lengths.high), _MOST_ELEMENTS))]
    return [replace(each, lengths=whole.lengths, element=i) for i, each in enumerate(_read(table, requests))]


def _mostly_numbers(found: Overview) -> bool:
    counts = found.values.counts if isinstance(found.values, Texts) else Counter()
    return 2 * sum(count for text, count in counts.items() if is_number(text)) > counts.total()


def _together(table: Table, indices: range) -> list[Overview]:
    """The overviews of several columns, from one pass. A group is halved to set apart any of another kind."""
    try:
        found = _read(table, [ColumnRequest(index, "numbers") for index in indices])
    except ColumnError as error:
        if not (half := len(indices) // 2):
            return [_alone(table, indices[0], str(error))]
        return _together(table, indices[:half]) + _together(table, indices[half:])
    return [each for index, whole in zip(indices, found, strict=True) for each in _elements(table, index, whole)]


def overview(table: Table) -> list[Overview]:
    indices = range(len(table.columns))
    with silence():
        return [each for start in indices[::_AT_ONCE] for each in _together(table, indices[start : start + _AT_ONCE])]
