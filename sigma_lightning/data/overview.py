"""What each column of a table holds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sigma_lightning.data.atoms import Values
from sigma_lightning.progress import silence
from sigma_lightning.tables.readers.delimited_numbers import is_number
from sigma_lightning.tables.readers.table import ColumnError, Request, Table

_SAMPLE = 20_000  # values of a column, at least, from which its spikes are found
_AT_ONCE = 64  # columns in one pass over the file
_MOST_ELEMENTS = 20  # of a list, that are shown
_MOST_TEXTS = 1000  # different ones that are counted


@dataclass
class Numbers:
    """The range and the counts are of all rows. The sample takes every `stride`-th."""

    rows: int = 0
    missing: int = 0
    low: float = np.inf
    high: float = -np.inf
    whole: bool = True
    stride: int = 1
    sample: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def add(self, chunk: np.ndarray) -> None:
        chunk = chunk.astype(np.float64)
        finite = chunk[np.isfinite(chunk)]
        self.sample = np.r_[self.sample, chunk[-self.rows % self.stride :: self.stride]]
        while len(self.sample) > 2 * _SAMPLE:
            self.sample, self.stride = self.sample[::2], 2 * self.stride
        self.rows, self.missing = self.rows + len(chunk), self.missing + len(chunk) - len(finite)
        self.low, self.high = finite.min(initial=self.low), finite.max(initial=self.high)
        self.whole = self.whole and bool((finite % 1 == 0).all())

    @property
    def found(self) -> Values:
        return Values.of(self.sample[np.isfinite(self.sample)])


@dataclass
class Texts:
    rows: int = 0
    missing: int = 0
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, chunk: np.ndarray) -> None:
        self.rows, self.missing = self.rows + len(chunk), self.missing + int(np.sum(chunk == ""))
        if len(self.counts) < _MOST_TEXTS:
            self.counts.update(filter(None, chunk.tolist()))


@dataclass
class Overview:
    """One column. Of a list, `values` has one `element`. `problem` says why it cannot be used, if it cannot."""

    name: str
    values: Numbers | Texts | None = None
    lengths: Numbers | None = None
    problem: str = ""
    element: int = 0


def _attempts(index: int) -> list[list[Request]]:
    return [[Request(index)], [Request(index, element=0), Request(index, "length")], [Request(index, "text")]]


def _read(table: Table, plans: list[list[Request]]) -> list[Overview]:
    requests = [request for plan in plans for request in plan]
    totals = {request: Texts() if request.kind == "text" else Numbers() for request in requests}
    for chunk in table.read(requests):
        for request, values in zip(requests, chunk, strict=True):
            totals[request].add(values)
    return [Overview(table.columns[plan[0].column], *(totals[request] for request in plan)) for plan in plans]  # type: ignore[arg-type]


def _alone(table: Table, index: int) -> Overview:
    """The column as numbers, as lists or as text, whichever it is. The first refusal tells most."""
    problems = []
    for plan in _attempts(index):
        try:
            (found,) = _read(table, [plan])
        except ColumnError as error:
            problems.append(str(error))
        else:
            found.problem = problems[0] if problems and ", line " in problems[0] and _mostly_numbers(found) else ""
            return found
    return Overview(table.columns[index], problem=problems[0])


def _with_elements(table: Table, index: int, first: Overview) -> Iterator[Overview]:
    """Where all lists have one length, as in a 2-D array, each element is a column of its own."""
    yield first
    if first.lengths and first.lengths.low == first.lengths.high:
        plans = [[Request(index, element=i)] for i in range(1, min(int(first.lengths.high), _MOST_ELEMENTS))]
        for element, found in enumerate(_read(table, plans) if plans else [], 1):
            yield replace(found, lengths=first.lengths, element=element)


def _mostly_numbers(found: Overview) -> bool:
    counts = found.values.counts if isinstance(found.values, Texts) else Counter()
    return 2 * sum(count for text, count in counts.items() if is_number(text)) > counts.total()


def _together(table: Table, indices: range) -> list[Overview]:
    """Plain numbers in one pass. A group with another kind of column is halved, until that stands alone."""
    if len(indices) == 1:
        return list(_with_elements(table, indices[0], _alone(table, indices[0])))
    try:
        return _read(table, [[Request(index)] for index in indices])
    except ColumnError:
        half = len(indices) // 2
        return _together(table, indices[:half]) + _together(table, indices[half:])


def overview(table: Table) -> list[Overview]:
    indices = range(len(table.columns))
    with silence():
        return [each for start in indices[::_AT_ONCE] for each in _together(table, indices[start : start + _AT_ONCE])]
