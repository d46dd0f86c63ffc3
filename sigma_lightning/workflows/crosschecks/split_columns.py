"""The columns by which the events are cut in halves: those of `--split`, or else those that tell their time."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import read_further_columns
from sigma_lightning.data.source import Source
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.crosschecks.splits import Split, splits_of
from sigma_lightning.progress import say, silence
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers import ReadOptions, open_table

ROWS = "row"  # an event's place in the files
_PERIODS = "run", "runnumber", "run_number", "period", "run_period", "era", "year"


def _periods(source: Source, events: Events) -> dict[str, np.ndarray]:
    """The columns of the files that have a usual name for a period of recording."""
    names: list[str] = []
    options = ReadOptions(source.key, source.encoding, source.decimal, (*events.mass_names, *_PERIODS))
    with suppress(SigmaError), silence(), open_table(Path(source.path[0]), options) as table:  # an own class's format
        names = [name for name in table.columns if normalized(name) in _PERIODS and name not in events.identifiers]
    try:
        return read_further_columns(source, events, names, "--split")
    except SigmaError as error:
        say(f"The events are not split by {', '.join(names)}. {error}")
        return {}


def _rows(events: Events) -> np.ndarray:
    """Each event's row, counted on from one file to the next."""
    lengths = np.zeros(events.file.max() + 1, np.int64)
    np.maximum.at(lengths, events.file, events.row + 1)
    return (lengths.cumsum() - lengths)[events.file] + events.row


def read_splits(source: Source, events: Events, asked: Sequence[str] | None) -> list[Split]:
    """The splits by the columns or formulas that were `asked` for, or else by the default ones.

    An injected signal comes from the first part of its file, so it has no default split.
    """
    if not asked and source.n_signal:
        return []
    if not asked:
        columns = {**events.identifiers, **_periods(source, events), ROWS: _rows(events)}
        return [split for name, values in columns.items() for split in splits_of(name, values, True)]
    columns = {**dict(zip(events.feature_names, events.features.T, strict=True)), **events.identifiers}
    columns = {name: values for name, values in {ROWS: _rows(events), **columns}.items() if name in asked}
    columns |= read_further_columns(source, events, [name for name in asked if name not in columns], "--split")
    found = {name: splits_of(name, values, False) for name, values in columns.items()}
    for name in (name for name, splits in found.items() if not splits):
        raise SigmaError(f"--split {name} has the same value in all events, so it makes no halves. Name another.")
    return [split for splits in found.values() for split in splits]
