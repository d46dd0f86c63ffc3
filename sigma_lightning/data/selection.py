"""From the names and formulas that the user asked for to the quantities of one table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.data.dijet_names import PREFIX, DijetNames, name_taken_from_jets
from sigma_lightning.data.identifiers import find_identifier
from sigma_lightning.data.labels import USUAL_NAMES, Label, find_label
from sigma_lightning.data.text_categories import FeatureCategories
from sigma_lightning.dijets import cathode, lhco
from sigma_lightning.dijets.layout import find_layout, find_unit
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.formulas import names_in
from sigma_lightning.tables.names import listing, normalized, regrouped, split_list
from sigma_lightning.tables.readers.table import ColumnRequest, Table

EXTENDED = "extended"


@dataclass(frozen=True)
class Choice:
    """The columns, formulas and cut that the user has asked for. `EventData` documents the fields.

    Without a mass or features, those of the LHCO are meant. With `mass_alone`, no features are.
    """

    mass: Sequence[str] = ()
    features: Sequence[str] = ()
    delta_r: bool = True
    label: str | None = None
    signal: Sequence[str] = ()
    cut: str | None = None
    unit: str | None = None
    weight: str | None = None
    event: Sequence[str] = ()
    mass_alone: bool = False
    optional_label: bool = False
    feature_categories: FeatureCategories | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Every piece of the options that may be the name of a column."""
        texts = [*self.mass, *self.features, *self.event, *filter(None, (self.label, self.cut, self.weight))]
        items = [item for text in texts for item in (text, *split_list(text))]
        return tuple(dict.fromkeys([*items, *(name for item in items for name in names_in(item))]))


@dataclass(frozen=True)
class Selection:
    """The quantities of one table that a `Choice` stands for.

    `meanings` has the unit and the origin of each name that was used, in formulas too, so that files can be compared.
    The `catalogue` finds further names, among them those of the formulas that were chosen.
    """

    mass: list[Quantity]
    features: list[Quantity]
    label: Label | None
    cut: Quantity | None
    weight: Quantity | None
    event: list[Quantity]
    meanings: dict[str, str]
    is_lhco: bool
    catalogue: Catalogue

    @property
    def inputs(self) -> list[ColumnRequest]:
        label = self.label and self.label.quantity
        quantities = [*self.mass, *self.features, *self.event, self.cut, self.weight, label]
        return list(dict.fromkeys(request for each in quantities if each for request in each.inputs))

    @property
    def unit(self) -> str:
        units = {quantity.unit for quantity in self.mass}
        return units.pop() if len(units) == 1 else ""


def select_columns(table: Table, choice: Choice) -> Selection:
    """Find what the user has asked for in this table, and fill in the defaults of an LHCO file."""
    _refuse_constituents(table)
    is_cathode = not table.named and not any(re.fullmatch(r"c\d+", normalized(name)) for name in choice.names)
    table = cathode.name_columns(table) if is_cathode else table
    catalogue, dijets = _catalogue(table, choice, is_cathode)
    mass, features = (
        [name_taken_from_jets(text) or text for text in regrouped(texts, catalogue.has)]
        for texts in (choice.mass, choice.features)
    )
    defaults: list[str] = []

    def default(name: str) -> Quantity:
        if not (dijets or is_cathode):
            raise SigmaError(
                f"{table.path} is not an LHCO feature file, so choose its columns with --data.mass NAME"
                f"{'' if choice.mass_alone else ' and --data.features NAME,NAME'}. {catalogue.describe()}"
            )
        defaults.append(name)
        return dijets.default(name) if dijets else catalogue.find(name, "--data.features")

    masses = [catalogue.resolve(name, "--data.mass") for name in mass] or [default(lhco.MASS)]
    without = {quantity.name.removeprefix(PREFIX) for quantity in masses} | (set() if choice.delta_r else {"delta_R"})
    usual_features = not (features or choice.mass_alone)
    if is_cathode and usual_features and choice.delta_r and "delta_R" not in table.columns:
        say(f"{table.path} has no delta_R column; using the other features.")
        without.add("delta_R")
    chosen = [default(name) for name in lhco.FEATURES if usual_features and name not in without]
    for text in features:
        if normalized(text) == EXTENDED and not catalogue.has(text):
            chosen += [default(name) for name in lhco.EXTENDED if name not in without]
        else:
            chosen.append(catalogue.resolve(text, "--data.features"))
    chosen = choice.feature_categories.as_numbers(catalogue, chosen) if choice.feature_categories else chosen
    # A column `truth_label` that was asked for as something else is not taken for the label.
    usual = USUAL_NAMES[:1] if USUAL_NAMES[1] in map(normalized, catalogue.used) else USUAL_NAMES
    label = find_label(catalogue, choice.label, choice.signal, usual, choice.optional_label)
    cut = catalogue.resolve(choice.cut, "--data.cut", is_cut=True) if choice.cut else None
    weight = catalogue.resolve(choice.weight, "--data.weight") if choice.weight else None
    event = [find_identifier(catalogue, name) for name in regrouped(choice.event, catalogue.has)]
    if dijets:
        dijets.report_conflicts(catalogue.used, defaults)
    elif "mJ1" in choice.names and "mj1" in catalogue.used:
        say(f"{table.path} is not an LHCO feature file, so mJ1 is its column mj1, which need not be the lighter jet's.")
    own = dijets.conflicts if dijets else {}
    meanings = {
        normalized(each.name): "the file's own column"
        if each.name in own
        else f"in {each.unit}"
        if each.unit
        else "as it is"
        for each in catalogue.offered
        if each.name in catalogue.used
    }
    selection = Selection(masses, chosen, label, cut, weight, event, meanings, dijets is not None, catalogue)
    if not (chosen or choice.mass_alone):
        raise SigmaError("--data.mass takes up every default feature. Name at least one with --data.features.")
    _check(table, selection)
    return selection


def _catalogue(table: Table, choice: Choice, is_cathode: bool) -> tuple[Catalogue, DijetNames | None]:
    if layout := find_layout(table):
        from_jets = [name for name in map(name_taken_from_jets, choice.names) if name]
        dijets = DijetNames(table, layout, choice.unit or find_unit(table, layout), from_jets)
        return Catalogue(table, dijets.offered), dijets
    if choice.unit:
        raise SigmaError(f"--data.unit is for LHCO feature files, and {table.path} is none. Leave it out.")
    units = [lhco.UNIT if is_cathode and name in lhco.IN_TEV else "" for name in table.columns]
    offered = [Quantity.of_column(name, index, units[index]) for index, name in enumerate(table.columns)]
    present = set(map(normalized, table.columns))
    missing = [name for name in lhco.REQUIRED if name not in present]
    nearly = f"To be read as an LHCO file it lacks {listing(missing)}." if 0 < len(missing) <= 6 else ""
    return Catalogue(table, offered, nearly), None


def _unprefixed(quantity: Quantity) -> tuple[str, tuple[ColumnRequest, ...]]:
    return quantity.name.removeprefix(PREFIX), quantity.inputs


def _check(table: Table, selection: Selection) -> None:
    """Refuse a selection that shows the truth label to the model, or that has a column twice."""
    chosen = [*selection.mass, *selection.features]
    labelling = selection.label.quantity.inputs if selection.label else ()

    def is_label(request: ColumnRequest) -> bool:
        """The label may be one element of an array whose others are features."""
        same = (each.element for each in labelling if each.column == request.column)
        return request.column in labels or any(
            None in (each, request.element) or each == request.element for each in same
        )

    labels = {index for index, name in enumerate(table.columns) if normalized(name) == USUAL_NAMES[0]}
    for quantity in filter(None, [*chosen, *selection.event, selection.weight]):
        if any(map(is_label, quantity.inputs)):
            raise SigmaError(
                f"{quantity.name!r} holds or uses the truth label of {table.path}, which the model must never see. "
                "Take it out of --data.mass, --data.features, --data.event and --data.weight, or check --data.label."
            )
    for position, quantity in enumerate(chosen):
        if _unprefixed(quantity) in map(_unprefixed, chosen[:position]):
            raise SigmaError(f"{quantity.name!r} is named twice in --data.mass and --data.features. Name it once.")


def _refuse_constituents(table: Table) -> None:
    numbered = sum(name.isdigit() or not table.named for name in table.columns)
    if numbered >= lhco.RAW_WIDTH and len(table.columns) <= lhco.RAW_WIDTH + 1:
        raise SigmaError(
            f"{table.path} is a raw LHCO file of jet constituents. Make a feature file from it with: "
            f"sigma-lightning cluster {table.path} --out FEATURES.h5"
        )
