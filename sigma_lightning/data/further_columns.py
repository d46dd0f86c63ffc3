"""Further columns and formulas of events that have been read already. No model sees them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.data.dijet_names import PREFIX
from sigma_lightning.data.events import Events
from sigma_lightning.data.identifiers import concatenate_identifiers, find_identifier
from sigma_lightning.data.loading import USUAL_COLUMNS
from sigma_lightning.data.selection import Choice, Selection, select_columns
from sigma_lightning.data.source import Source
from sigma_lightning.dijets import lhco
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence
from sigma_lightning.tables.names import regrouped
from sigma_lightning.tables.readers import ReadOptions, open_table
from sigma_lightning.tables.values import EXACT, as_doubles, is_text

_LIGHTER, _HEAVIER = "mJ1", "mJ2"


@dataclass(frozen=True)
class FurtherColumns:
    """The `values` of each column by its name, and the `units` that the files tell, of the features too.

    A column holds doubles with NaN for a missing value, exact integers, or text with "" for a missing value. The
    names that are `of_interest` are all that were asked for, features too.
    """

    values: Mapping[str, np.ndarray] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    of_interest: Sequence[str] = ()


@contextmanager
def _selected(source: Source, events: Events, number: int, names: Sequence[str]) -> Iterator[Selection]:
    """Open one of the source's files as it was read, so that the names of its formulas are known."""
    if number < len(source.path):
        choice = Choice(source.mass or (), source.features or (), label="none", unit=source.unit, mass_alone=True)
        asked = replace(choice, label=source.label, cut=source.cut, weight=source.weight, event=source.event or ())
        options = ReadOptions(source.key, source.encoding, source.decimal, asked.names, USUAL_COLUMNS)
    else:
        choice = Choice(events.mass_names, events.feature_names, label="none", mass_alone=True)
        options = ReadOptions(asked=choice.names, usual=USUAL_COLUMNS)
    options = replace(options, asked=(*options.asked, *Choice(names).names))
    with silence(), np.errstate(all="ignore"), open_table(Path(source.files[number]), options) as table:
        yield select_columns(table, choice)


def _heavier_jet(selection: Selection) -> Quantity | None:
    """The heavier jet's mass, where a file has the lighter one's and their difference."""
    offered, prefix = {each.name: each for each in selection.catalogue.offered}, PREFIX * selection.is_lhco
    if not {prefix + _LIGHTER, prefix + "delta_m"} <= offered.keys():
        return None
    lighter, difference = offered[prefix + _LIGHTER], offered[prefix + "delta_m"]
    inputs = tuple(dict.fromkeys(lighter.inputs + difference.inputs))
    return Quantity(
        _HEAVIER, inputs, lambda own: as_doubles(lighter.compute(own)) + difference.compute(own), lighter.unit
    )


def _quantities(selection: Selection, names: Sequence[str], option: str) -> list[Quantity]:
    """What the names stand for. `mJ2` is the heavier jet's mass, unless the file or the user gives it a meaning."""
    catalogue, texts = selection.catalogue, regrouped(names, selection.catalogue.has)
    if not all(text.strip() for text in texts):
        raise SigmaError(f"{option} has an empty name. Name a column or a formula.")
    taken = {each.name for each in catalogue.offered} | {text.split("=")[0].strip() for text in texts if "=" in text}
    if _HEAVIER not in taken and (heavier := _heavier_jet(selection)):
        catalogue.offered.append(heavier)
    return [find_identifier(catalogue, text, option) for text in texts]


def _plain(values: np.ndarray) -> np.ndarray:
    """Values as text, as integers or as doubles."""
    if is_text(values):
        return values.astype(str)
    if values.dtype.kind in "iuU":
        return values
    floats = as_doubles(values)
    if values.dtype == object and (np.abs(floats) >= EXACT).any():  # whole numbers that a double would round
        return np.where(np.isfinite(floats), values, "").astype(str)
    return np.where(np.isfinite(floats), floats, np.nan)


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Join a column's parts without rounding any whole number."""
    kinds = {part.dtype.kind for part in parts}
    if len(kinds) == 1 or "f" not in kinds:
        return concatenate_identifiers(parts)
    if "U" not in kinds and all(np.abs(as_doubles(part)).max() < EXACT for part in parts if part.dtype.kind != "f"):
        return np.concatenate(parts, dtype=float)
    return np.concatenate(
        [np.where(np.isnan(p), "", p.astype(str)) if p.dtype.kind == "f" else p.astype(str) for p in parts]
    )


def _at_rows(catalogue: Catalogue, quantities: Sequence[Quantity], rows: np.ndarray) -> list[np.ndarray]:
    """The values of each quantity in these rising `rows`, as far as the table has them."""
    inputs, start = list(dict.fromkeys(request for each in quantities for request in each.inputs)), 0
    parts: list[list[np.ndarray]] = [[] for _ in quantities]
    for columns in catalogue.table.read(inputs):
        wanted = rows[slice(*np.searchsorted(rows, [start, start + len(columns[0])]))] - start
        values, start = dict(zip(inputs, columns, strict=True)), start + len(columns[0])
        for own, quantity in zip(parts, quantities if len(wanted) else (), strict=False):
            own.append(_plain(quantity.compute(values)[wanted]))
    return [_joined(own) if own else np.empty(0) for own in parts]


def _of_file(
    source: Source, events: Events, places: np.ndarray, names: Sequence[str], option: str
) -> dict[str, np.ndarray]:
    """The columns of the events at these `places`, which are of one file. Their masses show that the rows are right."""
    number, found = int(events.file[places[0]]), list[Quantity]()
    with _selected(source, events, number, names) as selection:
        if number < len(source.path):
            found = _quantities(selection, names, option)
        else:  # the file of an added signal may hold no more than the search needs
            for text in regrouped(names, selection.catalogue.has):
                with suppress(SigmaError):
                    found += _quantities(selection, [text], option)
        mass, *columns = _at_rows(selection.catalogue, [selection.mass[0], *found], events.row[places])
    if mass.shape != places.shape or not np.allclose(as_doubles(mass), events.mass[places, 0], rtol=1e-5, atol=0):
        raise SigmaError(
            f"The events do not have the masses of their rows in {source.files[number]}, so {option} cannot find their "
            "further columns. An own `read` must keep each event's `file`, `row` and `mass`."
        )
    return {quantity.name: column for quantity, column in zip(found, columns, strict=True)}


def read_further_columns(source: Source, events: Events, names: Sequence[str], option: str) -> dict[str, np.ndarray]:
    """The values of columns, formulas or `NAME = FORMULA` for these `events` of the source, as in `FurtherColumns`.

    The user gave the `names` in this `option`. An added event whose file lacks a column has a missing value.
    """
    if not names:
        return {}
    order = np.lexsort((events.row, events.file))
    groups = np.split(order, np.flatnonzero(np.diff(events.file[order])) + 1)
    parts: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
    for group, places in enumerate(groups):
        for name, column in _of_file(source, events, places, names, option).items():
            parts[name][group] = column
    back = np.argsort(order)
    return {
        name: _joined([own.get(group, np.full(len(places), np.nan)) for group, places in enumerate(groups)])[back]
        for name, own in parts.items()
        if 0 in own
    }


def shown_columns(source: Source, events: Events, names: Sequence[str]) -> FurtherColumns:
    """The columns of `--show`, and in an LHCO file both jet masses. Those that the events have are not read again."""
    names = [*map(str, names)]
    with _selected(source, events, int(events.file.min()), names) as selection:
        asked = [each.name for each in _quantities(selection, names, "--show")]
        units = {each.name: each.unit for each in selection.catalogue.offered}
    jets = [name for name in (_LIGHTER, _HEAVIER) if name not in asked and units.get(name) == lhco.UNIT]
    present = {*events.mass_names, *events.feature_names}
    values = read_further_columns(source, events, [*(name for name in jets if name not in present), *names], "--show")
    values = {name: column for name, column in values.items() if name not in present}
    return FurtherColumns(
        values, {name: units.get(name, "") for name in (*events.feature_names, *values)}, jets + asked
    )
