"""Reading columns that nobody has asked for, to find the rows of a spectrum that are of one collision.

A scan of a spectrum has no features, and a mass alone cannot tell a copy from chance.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.labels import USUAL_NAMES
from sigma_lightning.data.loading import USUAL_COLUMNS
from sigma_lightning.data.selection import Choice
from sigma_lightning.data.source import Source
from sigma_lightning.progress import silence
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers import ColumnRequest, ReadOptions, Table, open_table
from sigma_lightning.tables.readers.refusals import ColumnError
from sigma_lightning.tables.values import as_doubles
from sigma_lightning.thresholds import THRESHOLDS

_COLLISIONS = THRESHOLDS.collisions
_MISSING = -np.finfo(np.float32).max  # any code would do


def _readable(table: Table, columns: Sequence[int], rows: np.ndarray | None = None) -> dict[int, np.ndarray]:
    """Those of the columns that hold plain numbers, at these rising `rows` or else in the first chunk."""
    if not columns:
        return {}
    with suppress(ColumnError):
        if rows is None:
            return dict(
                zip(columns, map(as_doubles, table.first([ColumnRequest(column) for column in columns])), strict=True)
            )
        found, start = np.empty((len(columns), len(rows)), np.float32), 0
        for chunk in table.numbers(columns):
            part = slice(*np.searchsorted(rows, [start, start + len(chunk[0])]))
            found[:, part] = [values[rows[part] - start] for values in chunk]
            start += len(chunk[0])
        return dict(zip(columns, found, strict=True))
    half = len(columns) // 2
    return _readable(table, columns[:half], rows) | _readable(table, columns[half:], rows) if half else {}


def _detail(values: np.ndarray) -> int:
    """How well a column tells rows apart: its number of different values.

    It is 0 for whole or rising numbers, since a copy has its own index, counter or time.
    """
    values = values[np.isfinite(values)].astype(np.float64)
    if (values == values.round()).all() or (np.diff(values) >= 0).all():
        return 0
    count = len(np.unique(values))
    return count if count >= min(_COLLISIONS.least_column_values, len(values) / 10) else 0


def _chosen(table: Table, used: set[str]) -> list[str]:
    """The names of the unused columns with the most detail."""
    others = [index for index, name in enumerate(table.columns) if normalized(name) not in used]
    tried = _readable(table, others[: _COLLISIONS.columns_tried])
    detail = {index: _detail(values) for index, values in tried.items()}
    best = sorted(detail, key=lambda index: -detail[index])[: _COLLISIONS.columns_compared]
    return [table.columns[index] for index in best if detail[index]]


def read_unused_columns(source: Source, events: Events) -> np.ndarray:
    """The most detailed other columns of the first file, for these `events` of the source's files, (n, d) float32.

    They are never the mass, the weight or the truth label. What is missing or cannot be read gets a code.
    """
    choice = Choice(source.mass or (), label=source.label, weight=source.weight)
    asked = (*choice.names, *Choice(cut=source.cut).names)
    options = ReadOptions(source.key, source.encoding, source.decimal, asked, USUAL_COLUMNS)
    with silence(), np.errstate(all="ignore"):
        with open_table(Path(source.path[0]), options) as table:
            names = _chosen(table, set(map(normalized, [*choice.names, *events.mass_names, *USUAL_NAMES])))
        found = np.full((len(names), len(events)), _MISSING, np.float32)
        for number, path in enumerate(source.path if names else []):
            part = slice(*np.searchsorted(events.file, [number, number + 1]))
            with open_table(Path(path), options) as table:
                places = {table.columns.index(name): i for i, name in enumerate(names) if name in table.columns}
                for column, values in _readable(table, list(places), events.row[part]).items():
                    found[places[column], part] = np.where(np.isfinite(values), values, _MISSING)
    return found.T
