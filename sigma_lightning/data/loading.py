"""Files to `Events`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.selection import Selection, select
from sigma_lightning.dijets import lhco
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.readers import Options, Table, open_table
from sigma_lightning.tables.readers.limits import MAX_FILES, check_size
from sigma_lightning.tables.readers.table import fold, listing


def load_events(
    paths: Sequence[str | Path],
    *,
    mass: Sequence[str] | None = None,
    features: Sequence[str] | None = None,
    delta_r: bool = True,
    label: str | None = None,
    key: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    drop_nonfinite: bool = False,
) -> Events:
    """Read the events of one or more files, in order, keeping only the columns used.

    Args:
        paths: HDF5, CSV, TSV, Parquet, ROOT or .npy files.
        mass: The resonant columns. For LHCO files the default is mJJ.
        features: The other columns. For LHCO files the default is the paper's features, less any in `mass`.
        delta_r: Whether the default features include ΔR.
        label: The column of truth labels. The default is the one called `label`, if there is one.
        key: The table to read in an HDF5 or ROOT file that has several.
        encoding: The encoding of text files without a byte-order mark.
        decimal: The decimal mark of text files, "." or ",".
        drop_nonfinite: Leave out rows with missing or infinite values, which are otherwise an error.
    """
    files = _distinct([paths] if isinstance(paths, str | Path) else paths)
    mass, features = _names(mass, "--data.mass"), _names(features, "--data.features")
    if decimal not in (None, ".", ","):
        raise SigmaError(f"--data.decimal must be '.' or ',', not {decimal!r}.")
    options = Options(key, encoding, decimal, (*mass, *features, label or "label", *lhco.COLUMNS))
    # A bytearray grows in place, where joining a list of chunks would need the memory twice.
    stored: dict[str, bytearray] = defaultdict(bytearray)
    selections: list[Selection] = []
    rows = 0
    for number, path in enumerate(files):
        with open_table(path, options) as table:
            if table.rows == 0:
                raise _no_events(path)
            selection = select(table, mass, features, label, delta_r)
            selections.append(selection)
            _check_alike(files[0], selections[0], path, selection)
            row_bytes = 8 * len(selection.mass) + 4 * len(selection.features) + 11
            check_size(path, rows + table.rows, row_bytes)
            for chunk in _chunks(table, selection, drop_nonfinite):
                chunk["file"] = np.full(len(chunk["row"]), number, np.int16)
                rows += len(chunk["row"])
                check_size(path, rows, row_bytes)
                for name, values in chunk.items():
                    stored[name] += values.tobytes()
    unlabelled = [str(path) for path, selection in zip(files, selections, strict=True) if selection.label is None]
    if 0 < len(unlabelled) < len(files):
        say(f"No label column in {listing(unlabelled, 5)}, so the labels of the other files are not used.")
    return Events(
        mass=np.frombuffer(stored["mass"], np.float64).reshape(rows, -1),
        features=np.frombuffer(stored["features"], np.float32).reshape(rows, -1),
        label=None if unlabelled else np.frombuffer(stored["label"], np.bool_),
        file=np.frombuffer(stored["file"], np.int16),
        row=np.frombuffer(stored["row"], np.int64),
        mass_names=tuple(quantity.name for quantity in selections[0].mass),
        feature_names=tuple(quantity.name for quantity in selections[0].features),
        unit=selections[0].unit,
    )


def _names(names: Sequence[str] | None, option: str) -> list[str]:
    if names is None:
        return []
    found = [names] if isinstance(names, str) else [str(name) for name in names]
    if not found or not all(name.strip() for name in found):
        raise SigmaError(f"{option} is empty or has an empty name. Name at least one column, or leave the option out.")
    return found


def _distinct(paths: Sequence[str | Path]) -> list[Path]:
    if not 0 < len(paths) <= MAX_FILES:
        raise SigmaError(f"--data.path names {len(paths):,} files. Give from 1 to {MAX_FILES:,}.")
    seen: dict[object, Path] = {}
    for path in map(Path, paths):
        try:
            path = path.expanduser()
            status = path.stat()
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SigmaError(f"Cannot read {path}: {reason}. Check --data.path.") from error
        identity = (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
        if identity in seen:
            raise SigmaError(
                f"{seen[identity]} and {path} are the same file, so its events would count twice. "
                "Give it once in --data.path."
            )
        seen[identity] = path
    return list(seen.values())


def _check_alike(first_path: Path, first: Selection, path: Path, selection: Selection) -> None:
    expected, found = (
        [
            f"{quantity.name} [{quantity.unit}]" if quantity.unit else quantity.name
            for quantity in each.mass + each.features
        ]
        for each in (first, selection)
    )
    if list(map(fold, expected)) != list(map(fold, found)):
        raise SigmaError(
            f"{first_path} gives {listing(expected)}, but {path} gives {listing(found)}. Use files of one kind, or "
            "choose what they share with --data.features or --data.delta_r false."
        )


def _chunks(table: Table, selection: Selection, drop_nonfinite: bool) -> Iterator[dict[str, np.ndarray]]:
    """The finite rows of a table, as the arrays of `Events`."""
    inputs = selection.inputs
    total, dropped, first_dropped = 0, 0, 0
    culprits: Counter[str] = Counter()
    for columns in table.read(inputs):
        with np.errstate(all="ignore"):
            values = {index: column.astype(np.float64) for index, column in zip(inputs, columns, strict=True)}
            masses = [quantity.compute(values) for quantity in selection.mass]
            features = [quantity.compute(values).astype(np.float32) for quantity in selection.features]
        chunk = {"mass": np.column_stack(masses), "features": np.column_stack(features)}
        chunk["row"] = np.arange(total, total + len(masses[0]), dtype=np.int64)
        if selection.label:
            chunk["label"] = _labels(table, selection.label.name, selection.label.compute(values), total)
        # Inputs are checked as well as results, because a formula can hide an infinity.
        finite_inputs = {index: np.isfinite(column) for index, column in values.items()}
        keep = np.logical_and.reduce(list(finite_inputs.values()))
        for index, finite in finite_inputs.items():
            culprits[table.columns[index]] += int(np.count_nonzero(~finite))
        for quantity, result in zip(selection.mass + selection.features, masses + features, strict=True):
            culprits[quantity.name] += int(np.count_nonzero(keep & ~np.isfinite(result)))
            keep &= np.isfinite(result)
        if not keep.all():
            first_dropped = first_dropped if dropped else total + int(keep.argmin())
            dropped += int(np.count_nonzero(~keep))
            chunk = {name: array[keep] for name, array in chunk.items()}
        total += len(keep)
        yield chunk
    if total == 0:
        raise _no_events(table.path)
    if dropped:
        where = listing(f"{name}: {count:,}" for name, count in culprits.items() if count)
        problem = (
            f"{dropped:,} of {total:,} rows of {table.path} have missing or non-finite values ({where}); "
            f"the first is data row {first_dropped}, counting from 0."
        )
        if dropped == total:
            raise SigmaError(f"{problem} No event is left: correct the file or use other columns.")
        if not drop_nonfinite:
            raise SigmaError(f"{problem} Correct them, or leave them out with --data.drop_nonfinite true.")
        say(f"{problem} They are dropped.")


def _labels(table: Table, name: str, values: np.ndarray, offset: int) -> np.ndarray:
    wrong = np.flatnonzero(np.isfinite(values) & (values != 0) & (values != 1))
    if len(wrong):
        raise SigmaError(
            f"The label column {name!r} of {table.path} must be 0 for background and 1 for signal, but data row "
            f"{offset + wrong[0]} (counting from 0) has {values[wrong[0]]:g}. Recode or rename the column, or name "
            "another with --data.label."
        )
    return values == 1


def _no_events(path: Path) -> SigmaError:
    return SigmaError(f"{path} holds no events. Check the step that wrote it.")
