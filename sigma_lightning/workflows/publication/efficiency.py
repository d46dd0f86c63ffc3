"""`--efficiency`: the share of a produced signal that is in the data, against its mass."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import QhullError

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.formulas import Formula
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.readers import ReadOptions, is_table_name, open_table
from sigma_lightning.workflows.searches.mass_formulas import at_masses

_REMEDY = "Give a share such as 0.3 or 30%, a formula in the mass, or a file with a table."


def is_file(given: object) -> bool:
    return isinstance(given, Path) or is_table_name(str(given))


def _rows(path: Path, names: Sequence[str]) -> np.ndarray:
    """The table's rows of the masses and the efficiency."""
    wanted = [(name, "mass", "m") if len(names) == 1 else (name, f"mass_{i}") for i, name in enumerate(names, 1)]
    wanted.append(("efficiency", "eff"))
    with open_table(path, ReadOptions(usual=sum(wanted, ()))) as table:
        own = [normalized(name) for name in table.columns]
        columns = [next((own.index(n) for n in map(normalized, each) if n in own), None) for each in wanted]
        if None in columns:
            raise SigmaError(
                f"--efficiency {path} has the columns {listing(table.columns)}. Give it a header line with the names "
                f"{', '.join(names)} and efficiency."
            )
        chunks = table.numbers(column for column in columns if column is not None)
        return np.vstack([np.empty((0, len(wanted))), *map(np.column_stack, chunks)])


def _checked(values: np.ndarray, mass: np.ndarray, given: object) -> np.ndarray:
    for row in np.flatnonzero(~((values > 0) & (values <= 1)))[:1]:
        raise SigmaError(
            f"--efficiency {given} is {values[row]:.3g} at the mass {', '.join(f'{m:.4g}' for m in mass[row])}. It is "
            "a share, above 0 and at most 1. Correct it."
        )
    return values


def _interpolated(path: Path, names: Sequence[str], mass: np.ndarray) -> np.ndarray:
    rows = np.unique(_rows(path, names), axis=0)
    points, values = rows[:, :-1], _checked(rows[:, -1], rows[:, :-1], path)
    if not np.isfinite(points).all() or len(np.unique(points, axis=0)) < len(points):
        raise SigmaError(f"--efficiency {path} has a row without a mass, or two values for one mass. Correct it.")
    try:
        found = griddata(points, values, mass, rescale=True).ravel() if len(points) > len(names) else np.array([np.nan])
    except QhullError:
        found = np.array([np.nan])
    if np.isnan(found).all():
        raise SigmaError(
            f"The {len(points)} row(s) of --efficiency {path} enclose none of the tested masses, which run from "
            f"{mass.min():.4g} to {mass.max():.4g}. Add rows on both sides, in the unit of the data."
        )
    return found


def efficiencies(given: str | float | Path, names: Sequence[str], mass: np.ndarray) -> np.ndarray:
    """The efficiency at the masses (n, k). A table is interpolated by lines, and gives NaN beyond its ends."""
    if is_file(given):
        return _interpolated(Path(str(given)), names, mass)
    text = str(given).strip()
    formula = Formula(f"({text[:-1]}) / 100" if text.endswith("%") else text, "--efficiency")
    return _checked(at_masses(formula, names, mass, _REMEDY), mass, given)
