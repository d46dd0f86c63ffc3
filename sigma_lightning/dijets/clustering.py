"""Raw LHCO files of particles to feature files."""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from sigma_lightning.dijets.jets import is_physical, leading_jets
from sigma_lightning.dijets.lhco import COLUMNS, RAW_WIDTH
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import progress, say
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.readers import ReadOptions, Table, open_table
from sigma_lightning.tables.writing import write_table

_RADIUS_RANGE = (0.01, 3.0)
_BATCH = 500


def cluster(
    raw: str | Path, out: str | Path, radius: float = 1.0, min_pt: float = 20.0, key: str | None = None
) -> Path:
    """Cluster a raw LHCO file into a feature file with the two leading jets and their N-subjettiness.

    Row i of the output is event i of the input. An event with fewer than two jets, or with non-finite or unphysical
    values, becomes a row of NaN, and such events are counted in a message.

    Args:
        raw: The raw file: pT (GeV), eta and phi of 700 particles in each row, and optionally a label.
        out: The HDF5 file to write.
        radius: The radius of the anti-kT jets.
        min_pt: The least transverse momentum of a jet, in GeV.
        key: The table to read, if the raw file has several.

    Returns:
        The path of the feature file.
    """
    raw, out = Path(raw), Path(out)
    _check_arguments(raw, out, radius, min_pt)
    with ExitStack() as stack:
        try:
            table = stack.enter_context(open_table(raw, ReadOptions(key=key)))
        except SigmaError as error:
            raise SigmaError(str(error).replace("--data.key", "--key")) from error
        positions = _positions(table)
        columns = [*COLUMNS, "label"] if len(positions) > RAW_WIDTH else COLUMNS
        provenance = {"origin": "sigma-lightning cluster", "radius": radius, "min_pt": min_pt}
        return write_table(out, columns, _feature_rows(table, positions, radius, min_pt), provenance)


def _check_arguments(raw: Path, out: Path, radius: float, min_pt: float) -> None:
    low, high = _RADIUS_RANGE
    if not low <= radius <= high:
        raise SigmaError(f"radius is {radius}. Give a jet radius from {low} to {high}; the LHCO files use 1.")
    if not 0 <= min_pt < math.inf:
        raise SigmaError(f"min_pt is {min_pt}. Give a transverse momentum in GeV, 0 or more.")
    # Unlike the methods of Path, these two do not raise on a name that cannot be looked up.
    if not (os.path.isfile(raw) and os.access(raw, os.R_OK)):  # noqa: PTH113
        raise SigmaError(f"{raw} is not a readable file. Give the path of a raw LHCO file.")
    if os.path.isdir(out):  # noqa: PTH112
        raise SigmaError(f"{out} is a folder. Give a file name in --out.")
    if os.access(target := os.path.realpath(out), os.F_OK) and raw.samefile(target):
        raise SigmaError(f"{out} is the raw file itself, which would be lost. Give another name in --out.")


def _positions(table: Table) -> list[int]:
    """Where the particle columns are, in order, and then the label if there is one. Blocks can shuffle them."""
    found = {normalized(name).removeprefix("c"): position for position, name in enumerate(table.columns)}
    names = [str(number) for number in range(RAW_WIDTH)]
    names += [name for name in (str(RAW_WIDTH), "label") if name in found][:1]
    if len(table.columns) == len(names) and found.keys() == set(names):
        return [found[name] for name in names]
    if COLUMNS[0] in found:
        raise SigmaError(f"{table.path} is already a feature file. Give it to fit as --data.path.")
    raise SigmaError(
        f"{table.path} has {len(table.columns):,} columns ({listing(table.columns, 5)}). Give a raw LHCO file, with "
        f"columns numbered 0 to {RAW_WIDTH - 1} (pT, eta and phi of each particle) and optionally a label after them."
    )


def _batches(table: Table, positions: list[int]) -> Iterator[np.ndarray]:
    for columns in table.numbers(positions):
        for start in range(0, len(columns[0]), _BATCH):
            yield np.stack([column[start : start + _BATCH] for column in columns], axis=1, dtype=np.float64)


def _feature_rows(table: Table, positions: list[int], radius: float, min_pt: float) -> Iterator[np.ndarray]:
    total, failed, unphysical, first = 0, 0, 0, 0
    with progress("Clustering events", table.rows) as advance:
        for rows in _batches(table, positions):
            particles = rows[:, :RAW_WIDTH].reshape(len(rows), -1, 3)
            physical = is_physical(particles)
            features = np.full((len(rows), len(COLUMNS)), np.nan)
            features[physical] = leading_jets(particles[physical], radius, min_pt)
            missing = np.isnan(features).any(axis=1)
            first = first if failed else total + int(missing.argmax())
            total += len(rows)
            failed += int(missing.sum())
            unphysical += int((~physical).sum())
            yield np.column_stack([features, rows[:, RAW_WIDTH:]])
            advance(len(rows))
    if total == 0:
        raise SigmaError(f"{table.path} holds no events. Check the step that wrote it.")
    problem = (
        f"{failed:,} of {total:,} events in {table.path} give no dijet: {failed - unphysical:,} with fewer than two "
        f"jets above {min_pt:g} GeV, and {unphysical:,} with non-finite or unphysical values."
    )
    if failed == total:
        raise SigmaError(f"{problem} Check --min_pt, and that the columns are pT in GeV, eta and phi, in that order.")
    if failed:
        say(
            f"{problem} Their rows hold NaN; the first is row {first}, counting from 0. "
            "Leave them out of a fit with --data.drop_nonfinite true."
        )
