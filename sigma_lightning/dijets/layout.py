"""Where a table has the LHCO columns, and in which unit."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.dijets import lhco
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.readers.table import ColumnRequest, Table
from sigma_lightning.tables.values import as_doubles

PER_TEV = {"MeV": 1e6, "GeV": 1e3, "TeV": 1.0}
_PLAUSIBLE_GEV = 20.0, 20_000.0  # the median pT of a leading jet
_BETA_ONE = "_1"  # the extended layout has each τ for several β, and the official files have β = 1


@dataclass(frozen=True)
class LhcoLayout:
    """The `positions` of the official LHCO columns in a table. In the `extended` layout the τ have other names."""

    positions: dict[str, int]
    extended: bool


def find_layout(table: Table) -> LhcoLayout | None:
    """Where the table has the LHCO columns, or None if it lacks any that are required."""
    names = [normalized(name) for name in table.columns]
    official = set(lhco.REQUIRED) <= set(names)
    if not official:
        names = [name.removesuffix(_BETA_ONE) if name.startswith("tau") else name for name in names]
    if not set(lhco.REQUIRED) <= set(names):
        return None
    if twice := [name for name in lhco.COLUMNS if names.count(name) > 1]:
        raise SigmaError(f"{table.path} has the column {twice[0]} twice. Rename or remove one.")
    return LhcoLayout({name: names.index(name) for name in lhco.COLUMNS if name in names}, not official)


def find_unit(table: Table, layout: LhcoLayout) -> str:
    """The unit of the momenta and masses, judged by the first events. MeV, GeV and TeV lie too far apart to confuse."""
    pt = np.hypot(*map(as_doubles, table.first([ColumnRequest(layout.positions[name]) for name in ("pxj1", "pyj1")])))
    pt = pt[np.isfinite(pt) & (pt > 0)]
    median = float(np.median(pt)) if len(pt) else _PLAUSIBLE_GEV[0]
    unit = "TeV" if median < _PLAUSIBLE_GEV[0] else "MeV" if median > _PLAUSIBLE_GEV[1] else "GeV"
    if unit != "GeV":
        say(
            f"{table.path}: the leading jet's median pT is {median:,.6g}, so its momenta and masses are read as "
            f"{unit}, not GeV. If that is wrong, name the unit in --data.unit."
        )
    return unit
