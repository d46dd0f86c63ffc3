"""From the names that the user asked for to the columns of one table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.dijets import cathode, lhco
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.readers.table import Table, fold, listing


@dataclass(frozen=True)
class Quantity:
    """A column or a formula. `compute` takes the values of the columns at `inputs`, by position."""

    name: str
    inputs: tuple[int, ...]
    compute: Callable[[Mapping[int, np.ndarray]], np.ndarray]
    unit: str = ""


@dataclass(frozen=True)
class Selection:
    mass: list[Quantity]
    features: list[Quantity]
    label: Quantity | None

    @property
    def inputs(self) -> list[int]:
        quantities = [*self.mass, *self.features, *([self.label] if self.label else [])]
        return sorted({index for quantity in quantities for index in quantity.inputs})

    @property
    def unit(self) -> str:
        units = {quantity.unit for quantity in self.mass}
        return units.pop() if len(units) == 1 else ""


def select(table: Table, mass: Sequence[str], features: Sequence[str], label: str | None, delta_r: bool) -> Selection:
    """Resolve the names. Empty `mass` or `features` stand for the LHCO defaults."""
    _refuse_constituents(table)
    is_cathode = not table.named and not any(re.fullmatch(r"c\d+", fold(name)) for name in (*mass, *features))
    if is_cathode:
        table = cathode.name_columns(table)
    is_lhco = set(lhco.REQUIRED) <= set(map(fold, table.columns))
    if not (is_lhco or is_cathode or (mass and features)):
        raise SigmaError(
            f"{table.path} is not an LHCO feature file, so choose its columns with --data.mass NAME and "
            f"--data.features '[NAME,NAME]'. {_describe(table, table.columns)}"
        )
    if is_lhco:
        offered = _lhco_quantities(table)
    else:
        offered = [
            _column(name, index, lhco.UNIT if is_cathode and name in lhco.IN_TEV else "")
            for index, name in enumerate(table.columns)
        ]
    masses = [_find(table, offered, name, "--data.mass") for name in mass or [lhco.MASS]]
    if not features:
        if delta_r and not is_lhco and "delta_R" not in table.columns:
            say(f"{table.path} has no delta_R column; using the other features.")
            delta_r = False
        taken = {quantity.name for quantity in masses} | (set() if delta_r else {"delta_R"})
        features = [name for name in lhco.FEATURES if name not in taken]
    has_label = any(fold(name) == "label" for name in table.columns)
    selection = Selection(
        masses,
        [_find(table, offered, name, "--data.features") for name in features],
        _find(table, offered, label or "label", "--data.label") if label or has_label else None,
    )
    _check(table, selection)
    return selection


def _column(name: str, index: int, unit: str = "", divisor: float = 1.0) -> Quantity:
    return Quantity(name.strip(), (index,), lambda values: values[index] / divisor, unit)


def _lhco_quantities(table: Table) -> list[Quantity]:
    """The derived names, the official columns in their official spelling and in TeV, and any others as they are."""
    position: dict[str, int] = {}
    columns = []
    for index, name in enumerate(table.columns):
        official = fold(name)
        if official in lhco.COLUMNS:
            if position.setdefault(official, index) != index:
                raise SigmaError(f"{table.path} has the column {official} twice. Rename or remove one.")
            scale = (lhco.UNIT, lhco.GEV_PER_TEV) if official in lhco.IN_TEV else ("", 1.0)
            columns.append(_column(official, index, *scale))
        elif name.strip() not in lhco.DERIVED:
            columns.append(_column(name, index))

    def derived(name: str) -> Quantity:
        needs, formula = lhco.DERIVED[name]
        return Quantity(
            name,
            tuple(position[column] for column in needs),
            lambda values: formula({column: values[position[column]] for column in needs}),
            lhco.UNIT if name in lhco.IN_TEV else "",
        )

    return [*map(derived, lhco.DERIVED), *columns]


def _find(table: Table, offered: Sequence[Quantity], name: str, option: str) -> Quantity:
    """The exact spelling wins; otherwise case does not count."""
    close = [quantity for quantity in offered if fold(quantity.name) == fold(name)]
    exact = [quantity for quantity in close if quantity.name == name.strip()]
    found = exact or close
    if not found:
        names = [quantity.name for quantity in offered]
        raise SigmaError(f"{table.path} has no column {name!r}. Check {option}. {_describe(table, names)}")
    if len(found) > 1:
        raise SigmaError(
            f"{name!r} matches several columns of {table.path}: {listing(quantity.name for quantity in found)}. "
            f"Give the exact spelling in {option}, or rename one of them."
        )
    return found[0]


def _describe(table: Table, names: Sequence[str]) -> str:
    present = set(map(fold, table.columns))
    missing = [name for name in lhco.REQUIRED if name not in present]
    nearly = f"To be read as an LHCO file it lacks {listing(missing)}." if 0 < len(missing) <= 6 else ""
    return " ".join(filter(None, (f"Its columns are: {listing(names)}.", nearly, table.hint)))


def _check(table: Table, selection: Selection) -> None:
    chosen = [*selection.mass, *selection.features]
    if not selection.features:
        raise SigmaError("--data.mass takes up every default feature. Name at least one with --data.features.")
    for position, quantity in enumerate(chosen):
        if fold(quantity.name) == "label" or (selection.label and selection.label.inputs[0] in quantity.inputs):
            raise SigmaError(
                f"{quantity.name!r} holds or uses the truth label of {table.path}, which the model must never see. "
                "Take it out of --data.mass and --data.features, or check --data.label."
            )
        if quantity in chosen[:position]:
            raise SigmaError(f"{quantity.name!r} is named twice in --data.mass and --data.features. Name it once.")


def _refuse_constituents(table: Table) -> None:
    numbered = sum(name.isdigit() or not table.named for name in table.columns)
    if numbered >= lhco.RAW_WIDTH and len(table.columns) <= lhco.RAW_WIDTH + 1:
        raise SigmaError(
            f"{table.path} is a raw LHCO file of jet constituents. Make a feature file from it with: "
            f"sigma-lightning cluster {table.path} --out FEATURES.h5"
        )
