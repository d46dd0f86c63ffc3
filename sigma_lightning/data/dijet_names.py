"""What an LHCO feature file offers: the derived names in TeV, beside its own columns."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from sigma_lightning.data.catalogue import Quantity
from sigma_lightning.dijets import lhco
from sigma_lightning.dijets.layout import PER_TEV, LhcoLayout
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers.refusals import ColumnError
from sigma_lightning.tables.readers.table import ColumnRequest, Table
from sigma_lightning.tables.values import as_doubles
from sigma_lightning.thresholds import THRESHOLDS

PREFIX = "lhco."  # before a derived name, it means the derived value whatever the file stores


def name_taken_from_jets(text: str) -> str | None:
    """The name in `mJJ = lhco.mJJ`, which asks for the jets' value under its usual name. None for any other text."""
    found = re.fullmatch(rf"\s*(\w+)\s*=\s*{re.escape(PREFIX)}\1\s*", text)
    return found[1] if found else None


class DijetNames:
    """The names of one LHCO file. Those that are `from_jets` mean the derived value, whatever the file stores.

    Attributes:
        derived: The quantities that are computed from the jets.
        conflicts: For each derived name that the file stores with other values, one stored value and the derived one.
        offered: All quantities that a user can name.
    """

    def __init__(self, table: Table, layout: LhcoLayout, unit: str, from_jets: Collection[str] = ()) -> None:
        self._table, self._layout, self._per_tev = table, layout, PER_TEV[unit]
        known = layout.positions.keys()
        self.derived = {name: self._derived(name) for name, (needs, _) in lhco.DERIVED.items() if set(needs) <= known}
        official = {} if layout.extended else {index: name for name, index in layout.positions.items()}
        own = [self._own(index, official.get(index)) for index in range(len(table.columns))]
        defaults = lhco.MASS, *lhco.FEATURES
        copies = [each for each in own if each.name in defaults and each.name not in from_jets]
        self.conflicts = {each.name: both for each in copies if (both := self._difference(each))}
        own = [each for each in own if each.name not in defaults or each.name in self.conflicts]
        taken = {normalized(each.name) for each in own}
        plain = [
            quantity
            for name, quantity in self.derived.items()
            if (name not in self.conflicts if name in defaults else normalized(name) not in taken)
        ]
        self.offered = [*plain, *own, *(replace(each, name=PREFIX + name) for name, each in self.derived.items())]

    def _own(self, index: int, official: str | None) -> Quantity:
        if official in lhco.IN_TEV:
            return Quantity.of_column(str(official), index, lhco.UNIT, self._per_tev)
        return Quantity.of_column(official or self._table.columns[index], index)

    def _derived(self, name: str) -> Quantity:
        needs, formula = lhco.DERIVED[name]
        inputs = {column: ColumnRequest(self._layout.positions[column]) for column in needs}
        per_gev = self._per_tev / lhco.GEV_PER_TEV

        def compute(values: Mapping[ColumnRequest, np.ndarray]) -> np.ndarray:
            jets = {column: as_doubles(values[request]) for column, request in inputs.items()}
            missing = np.logical_or.reduce([~np.isfinite(each) for each in jets.values()])  # a formula can hide one
            if per_gev != 1:
                jets.update({column: jets[column] / per_gev for column in jets.keys() & lhco.IN_TEV})
            return np.where(missing, np.nan, formula(jets))

        unit = lhco.UNIT if name in lhco.IN_TEV else ""
        return Quantity(name, tuple(inputs.values()), compute, unit, divisor=self._per_tev)

    def _difference(self, stored: Quantity) -> tuple[float, float] | None:
        """A stored value and the derived one, in the first event where they differ, or None if none does."""
        derived = self.derived[stored.name]
        requests = [*stored.inputs, *derived.inputs]
        try:
            values = {each: x.astype(np.float64) for each, x in zip(requests, self._table.first(requests), strict=True)}
        except ColumnError:
            return None
        with np.errstate(all="ignore"):
            own, ours = stored.compute(values), derived.compute(values)
            rows = np.flatnonzero(np.abs(own - ours) > THRESHOLDS.event_selection.same_as_derived * (1 + np.abs(ours)))
        return (float(own[rows[0]]), float(ours[rows[0]])) if len(rows) else None

    def default(self, name: str) -> Quantity:
        if name not in self.derived:
            lacking = set(lhco.DERIVED[name][0]) - self._layout.positions.keys()
            raise SigmaError(f"{self._table.path} lacks {', '.join(sorted(lacking))} for {name}. Name other features.")
        return self.derived[name]

    def report_conflicts(self, named: Collection[str], by_default: Collection[str]) -> None:
        """Say whether a name means the stored value or the derived one. One name may not mean both."""
        for name, (own, ours) in self.conflicts.items():
            both = f"{self._table.path} stores its own {name} ({own:.6g} where its jets give {ours:.6g})."
            if name in named and name in by_default:
                raise SigmaError(
                    f"{both} The default is the jets' value, and the name means the stored one. Write {PREFIX}{name} "
                    f"for the jets' value, or name {name} in --data.mass or --data.features too."
                )
            if name in named:
                say(f"{both} The stored one is used. For the other, write {PREFIX}{name}.")
            elif name in by_default:
                say(f"{both} The jets' value is used. For the stored one, name it in --data.mass or --data.features.")
