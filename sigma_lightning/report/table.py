"""The tables of a result, for use in Python."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from sigma_lightning.errors import require
from sigma_lightning.progress import aligned

if TYPE_CHECKING:
    import pandas

    from sigma_lightning.report.page import Page

_ROWS_SHOWN, _COLUMNS_IN_TEXT, _LETTERS_SHOWN, _NUMBERS_SHOWN = 20, 8, 120, 5
_BANDS = "_minus_2", "_minus_1", "", "_plus_1", "_plus_2"


class Row(dict[str, Any]):
    """One row. Its columns are also its attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"This row has no {name!r}. It has {', '.join(self)}.")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*self]


def _flat(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def is_table(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(each is None or type(each) in (int, float) for each in values)


def _column(values: list[Any]) -> np.ndarray:
    """Numbers become an array with NaN for None, and lists of as many numbers each give it a second axis."""
    given = [each for each in values if each is not None]
    if {*map(type, values)} in ({bool}, {int}):
        return np.array(values)
    if given and _are_numbers(given):
        return np.array(values, float)
    if given and all(
        isinstance(each, list) and 0 < len(each) == len(given[0]) and _are_numbers(each) for each in given
    ):
        return np.array([each or [None] * len(given[0]) for each in values], float)
    column, nested = np.empty(len(values), object), any(given) and all(map(is_table, given))
    for place, each in enumerate(values):
        column[place] = Table.of(each) if nested and each is not None else each
    return column


def _shown(value: Any) -> str:
    if isinstance(value, Table):
        return f"{len(value)} row{'s' * (len(value) != 1)}"
    if isinstance(value, list | np.ndarray):
        return ", ".join(map(_shown, value[:_NUMBERS_SHOWN])) + ", …" * (len(value) > _NUMBERS_SHOWN)
    if isinstance(value, float) or value is None:
        return "–" if value is None or np.isnan(value) else f"{value:.6g}"
    return str(value)[:_LETTERS_SHOWN] + "…" * (len(str(value)) > _LETTERS_SHOWN)


class Table:
    """Columns of equal length. A name gives a NumPy array, a number gives a row, and a mask or a slice gives a table.

    A missing number is NaN. A pair of masses, or the five expected limits, give their column a second axis. What is
    nested in the JSON file has a dotted name, such as `inclusive.observed`, or is a table in a cell.

    Example:
        >>> windows = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1).windows
        >>> windows["low"], windows[0].high, len(windows[windows["local_z"] > 5])
        (array([3.3]), 3.7, 1)
    """

    def __init__(self, columns: Mapping[str, np.ndarray]) -> None:
        self._columns = dict(columns)

    @classmethod
    def of(cls, records: Sequence[Mapping[str, Any]]) -> "Table":
        rows = [dict(_flat(record)) for record in records]
        names = dict.fromkeys(name for row in rows for name in row)
        groups = {name.rpartition(".")[0] for name in names}  # such a key is only there where it is null
        return cls(
            {
                name: _column([row.get(name) for row in rows])
                for name in names
                if name not in groups or any(row.get(name) for row in rows)
            }
        )

    @classmethod
    def read(cls, path: Path) -> "Table":
        """A CSV file that a command wrote."""
        from sigma_lightning.report.table_files import read_columns  # only now, since Arrow is slow to import

        return cls(read_columns(path))

    @property
    def columns(self) -> list[str]:
        """The columns' names."""
        return [*self._columns]

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    @overload
    def __getitem__(self, key: str) -> np.ndarray: ...
    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: slice | np.ndarray | list[Any]) -> "Table": ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if self._columns and key not in self._columns:
                raise KeyError(f"The table has no column {key!r}. It has {', '.join(self._columns)}.")
            return self._columns.get(key, np.empty(0))
        if isinstance(key, int | np.integer):
            if not -len(self) <= key < len(self):
                raise IndexError(f"The table has {len(self)} rows, and no row {key}.")
            cells = {name: column[key] for name, column in self._columns.items()}
            return Row({name: cell.item() if isinstance(cell, np.generic) else cell for name, cell in cells.items()})
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return Table({name: self[name] for name in key})
        return Table({name: column[key] for name, column in self._columns.items()})

    def to_pandas(self) -> "pandas.DataFrame":
        """A DataFrame. Pairs become `mass_1` and `mass_2`, and five limits `expected_minus_2` to `expected_plus_2`."""
        columns: dict[str, Any] = {}
        for name, column in self._columns.items():
            if column.ndim == 1 or column.shape[1] > len(_BANDS):
                columns[name] = column if column.ndim == 1 else [*column]
            else:
                is_band = "expected" in name and column.shape[1] == len(_BANDS)
                ends = _BANDS if is_band else (f"_{number}" for number in itertools.count(1))
                columns |= {name + end: own for own, end in zip(column.T, ends, strict=False)}
        return require("pandas", "pandas", "A DataFrame").DataFrame(columns)

    def _cells(self) -> list[list[str]]:
        return [[*map(_shown, row.values())] for row in self[:_ROWS_SHOWN]]

    def _size(self) -> str:
        return f"{len(self):,} row{'s' * (len(self) != 1)}" + f", of which {_ROWS_SHOWN} are shown" * (
            len(self) > _ROWS_SHOWN
        )

    def __repr__(self) -> str:
        lines = aligned([row[:_COLUMNS_IN_TEXT] for row in (self.columns, *self._cells())]) if self._columns else []
        more = self.columns[_COLUMNS_IN_TEXT:]
        return "\n".join([*lines, self._size() + f". Further columns: {', '.join(more)}" * bool(more)])

    def add_to(self, page: "Page") -> None:
        page.table(self.columns, self._cells())
        if not 0 < len(self) <= _ROWS_SHOWN:
            page.text(self._size())

    def _repr_html_(self) -> str:
        from sigma_lightning.report.page import Page, in_notebook

        self.add_to(page := Page("", ""))
        return in_notebook(page)
