"""Recognise a bare array in the column order of CATHODE: mJJ, mJ1, Δm, τ21 of J1 and J2, [ΔR,] [label], in TeV."""

from dataclasses import replace

import numpy as np

from sigma_lightning.dijets import lhco
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.names import listing
from sigma_lightning.tables.readers.table import ColumnRequest, Table
from sigma_lightning.tables.values import as_doubles

# Where most values of each column must lie. GeV, standardised values and most other orders fall outside.
_RANGES = {
    "mJJ": (1.0, 14.0),
    "mJ1": (0.0, 1.0),
    "delta_m": (0.0, 2.0),
    "tau21_J1": (0.0, 2.0),
    "tau21_J2": (0.0, 2.0),
    "delta_R": (1.0, 10.0),
}


def name_columns(table: Table) -> Table:
    """Give the columns their LHCO names, if their number and values bear that out, and report the reading."""
    width = len(table.columns)
    if width not in (5, 6, 7):
        raise _refusal(table, f"it has {width} columns, not 5 to 7")
    sample = [*map(as_doubles, table.first([ColumnRequest(column) for column in range(width)]))]
    names = [lhco.MASS, *lhco.FEATURES, "label"][:width]
    # A sixth column is either ΔR or the label. ΔR is all but never a whole number.
    if width == 6 and _mostly(sample[5], sample[5] == np.round(sample[5])):
        names[5] = "label"
    for index, (name, values) in enumerate(zip(names, sample, strict=True)):
        if name == "label":
            if not _mostly(values, np.isin(values, (0, 1))):
                raise _refusal(table, f"c{index} is not a label of 0 and 1")
        elif not _mostly(values, (_RANGES[name][0] <= values) & (values <= _RANGES[name][1])):
            raise _refusal(table, f"c{index} would be {name}, but is not within {_RANGES[name]}")
    say(f"{table.path} has no column names; reading it in CATHODE order as {listing(names)}.")
    return replace(table, columns=names)


def _mostly(values: np.ndarray, passed: np.ndarray) -> bool:
    """Whether most finite values have `passed`. The odd ones are left to the loader, which counts them."""
    return bool(passed.sum() >= 0.75 * np.isfinite(values).sum())


def _refusal(table: Table, reason: str) -> SigmaError:
    return SigmaError(
        f"{table.path} has no column names and is not a CATHODE array (mJJ, mJ1, delta_m in TeV, tau21_J1, tau21_J2, "
        f"then optionally delta_R and label): {reason}. Pick columns by position, c0 to c{len(table.columns) - 1}, "
        "as in --data.mass c0 --data.features '[c1,c2]', with --data.label if there is one."
    )
