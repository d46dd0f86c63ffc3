"""Numbering the values of a feature that holds text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say, silence
from sigma_lightning.tables.names import listing
from sigma_lightning.tables.readers import ColumnRequest, ReadOptions, Table, open_table
from sigma_lightning.tables.readers.delimited_numbers import is_number
from sigma_lightning.tables.readers.refusals import ColumnError
from sigma_lightning.thresholds import THRESHOLDS

_SELECTION = THRESHOLDS.event_selection


def _are_numbers(table: Table, columns: Sequence[int]) -> bool:
    try:
        table.first([ColumnRequest(column) for column in columns])
    except ColumnError:
        return False
    return True


def _cells(table: Table, column: int) -> set[str] | None:
    """The different cells in a column's first rows, or None if they cannot be read as text."""
    try:
        return set(table.first([ColumnRequest(column, "text")])[0]) - {""}
    except ColumnError:
        return None


def _holds_words(table: Table, column: int) -> bool:
    """Whether a column is text with a letter in every cell and no number. Anything else is a fault."""
    cells = None if _are_numbers(table, [column]) else _cells(table, column)
    return cells is not None and all(any(map(str.isalpha, cell)) and not is_number(cell) for cell in cells)


def _spells(table: Table, column: int, categories: Sequence[str]) -> bool:
    """Whether a column has the categories as text. Numbers are their positions, unless a category is one."""
    return _cells(table, column) is not None and (any(map(is_number, categories)) or not _are_numbers(table, [column]))


def are_whole_numbers(categories: Sequence[str]) -> bool:
    """Whether these categories are large integers, and not text, of which some has a letter."""
    return bool(categories) and all(map(is_number, categories))


def _word(value: str | float) -> str:
    return value if isinstance(value, str) else "" if value != value else str(value if value % 1 else int(value))


class FeatureCategories:
    """The categories of each numbered feature, sorted. They come from the data `files`, for a signal file too."""

    def __init__(
        self, files: Sequence[Path], options: ReadOptions, known: Mapping[str, list[str]] | None = None
    ) -> None:
        self._files, self._options = files, options
        self.found, self.is_stored = dict(known or {}), known is not None

    def add(self, name: str, values: Sequence[str], why: str) -> None:
        say(f"{name} {why}, so its values are numbered from 0: {listing(values, 12)}.")
        self.found[name] = list(values)

    def _collect(self, name: str) -> list[str]:
        words: set[str] = set()
        for path in self._files:
            with silence(), open_table(path, self._options) as table:
                columns = Catalogue(table, [Quantity.of_column(each, i) for i, each in enumerate(table.columns)])
                for (cells,) in table.read(columns.part(columns.find(name, "--data.features"), "text").inputs):
                    words.update(filter(None, cells))
                    if len(words) > _SELECTION.most_categories:
                        raise SigmaError(
                            f"{name!r} in {path} is text with over {_SELECTION.most_categories} values. Leave it out."
                        )
        return sorted(words)

    def as_numbers(self, catalogue: Catalogue, features: list[Quantity]) -> list[Quantity]:
        """The features, with each category replaced by its number. An empty or unknown value becomes missing."""
        columns = [each.column for each in features if each.column is not None]
        if not (self.found or (columns and not _are_numbers(catalogue.table, columns))):
            return features
        return [self._numbered(catalogue, each) for each in features]

    def _numbered(self, catalogue: Catalogue, quantity: Quantity) -> Quantity:
        table, column, known = catalogue.table, quantity.column, self.found.get(quantity.name)
        if not (known and are_whole_numbers(known)):
            if column is None or not (_spells(table, column, known) if known else _holds_words(table, column)):
                return quantity
            if not known:
                self.add(quantity.name, self._collect(quantity.name), "is text")
            quantity = catalogue.part(quantity, "text")
        numbers = {word: number for number, word in enumerate(self.found[quantity.name])}
        told = {""}

        def compute(values: Mapping[ColumnRequest, np.ndarray]) -> np.ndarray:
            words = [*map(_word, quantity.compute(values).tolist())]
            if new := sorted(set(words) - numbers.keys() - told)[: _SELECTION.most_categories - len(told)]:
                told.update(new)
                say(f"The data's {quantity.name} has {listing([*numbers], 12)}. Taken as missing: {listing(new, 12)}.")
            return np.array([numbers.get(word, np.nan) for word in words], np.float64)

        return replace(quantity, compute=compute)
