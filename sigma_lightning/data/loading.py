"""Reading the events of one or more files."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.growing_array import GrowingArray
from sigma_lightning.data.identifiers import collisions_of, concatenate_identifiers
from sigma_lightning.data.labels import USUAL_NAMES
from sigma_lightning.data.large_integers import LargeIntegerFeature
from sigma_lightning.data.rows import Rows
from sigma_lightning.data.selection import Choice, Selection, select_columns
from sigma_lightning.data.text_categories import FeatureCategories
from sigma_lightning.data.weights import check_weights
from sigma_lightning.dijets import lhco
from sigma_lightning.dijets.layout import find_layout
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say, silence
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.readers import ReadOptions, open_table
from sigma_lightning.tables.readers.refusals import no_events
from sigma_lightning.tables.readers.sizes import MAX_FILES, check_size

USUAL_COLUMNS = *USUAL_NAMES, *lhco.COLUMNS


def load_events(
    paths: Sequence[str | Path],
    *,
    mass: Sequence[str] | None = None,
    features: Sequence[str] | None = None,
    event: Sequence[str] | None = None,
    key: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    drop_nonfinite: bool = False,
    data: tuple[Sequence[str], str | None] | None = None,
    categories: Mapping[str, list[str]] | None = None,
    **choices: Any,
) -> Events:
    """Read the events of one or more files, in order, keeping only the columns used.

    `choices` are the other fields of a `Choice`. `EventData` documents all of them. For a signal file, `data` has
    the run's own files and their key, which decide what a name means and how text is numbered, unless those
    `categories` are known.
    """
    files = _distinct([paths] if isinstance(paths, str | Path) else paths)
    choice = Choice(_names(mass, "--data.mass"), _names(features, "--data.features"), **choices)
    choice = replace(choice, event=_names(event, "--data.event"))
    options = ReadOptions(key, encoding, decimal, choice.names, USUAL_COLUMNS)
    data_files, data_options = ([*map(Path, data[0])], replace(options, key=data[1])) if data else (files, options)
    choice = replace(choice, feature_categories=FeatureCategories(data_files, data_options, categories))
    like = (data_files[0], data_options) if data else None
    return _load(files, options, choice, drop_nonfinite, like)


def _load(
    files: list[Path], options: ReadOptions, choice: Choice, drop_nonfinite: bool, like: tuple[Path, ReadOptions] | None
) -> Events:
    """Read the files chunk by chunk. For files other than the data, `like` is the first data file with its options."""
    feature_categories = choice.feature_categories
    assert feature_categories is not None
    stored: dict[str, GrowingArray] = defaultdict(GrowingArray)
    large_integers: dict[int, LargeIntegerFeature] = defaultdict(LargeIntegerFeature)
    identifiers: dict[int, list[np.ndarray]] = defaultdict(list)
    selections: list[Selection] = []
    paths_read: list[Path] = []
    kept, weightless, total, unlabelled = 0, 0, 0, []
    for number, path in enumerate(files):
        with open_table(path, options) as table:
            if table.rows == 0 and len(files) == 1:
                raise no_events(path)
            if table.rows == 0:
                continue
            check_size(path, 0 if choice.cut else table.rows, 0)
            known = len(feature_categories.found)
            selections.append(selection := select_columns(table, choice))
            if paths_read and len(feature_categories.found) > known:  # the files before had only numbers in that column
                return _load(files, options, choice, drop_nonfinite, like)
            paths_read.append(path)
            _check_alike(paths_read[0], selections[0], path, selection)
            _check_meanings(paths_read[0], selections[0], path, selection)
            if like and selection.is_lhco:
                _check_like_data(*like, choice, path, selection)
            row_bytes = (
                8 * len(selection.mass + selection.event)
                + 4 * len(selection.features)
                + 11
                + 8 * bool(selection.weight)
            )
            check_size(path, kept + (0 if selection.cut else table.rows), row_bytes)
            for chunk in (rows := Rows(table, selection, drop_nonfinite, len(files) == 1)):
                for place, column in enumerate(chunk.features if not (feature_categories.is_stored or like) else []):
                    large_integers[place].add(kept, column)
                for place, column in enumerate(chunk.identifiers if len(chunk.arrays["row"]) else []):
                    identifiers[place].append(column)
                kept += (count := len(chunk.arrays["row"]))
                check_size(path, kept, row_bytes)
                for name, values in {**chunk.arrays, "file": np.full(count, number, np.int16)}.items():
                    stored[name].add(values, table.rows - rows.total + count)
        total, weightless = total + rows.total, weightless + rows.weightless
        unlabelled += [] if rows.labelled else [str(path)]
    if empty := sorted(map(str, set(files) - set(paths_read))):
        say(f"There are no events in {listing(empty, 5)}.")
    if not (kept or weightless or (choice.cut and total)):
        raise SigmaError(f"No event is left of the {len(files):,} files. Correct them, or use other columns.")
    if 0 < len(unlabelled) < len(selections):
        say(f"No label column in {listing(unlabelled, 5)}, so the labels of the other files are not used.")
    weight = stored["weight"].whole() if choice.weight else None
    if weightless and not kept:
        raise SigmaError(f"No event is left with a weight {choice.weight!r} other than 0. Check --data.weight.")
    feature_names = tuple(quantity.name for quantity in selections[0].features)
    all_features = stored["features"].whole()
    for place, watched in large_integers.items():
        if found := watched.number(all_features[:, place]):
            feature_categories.add(feature_names[place], found, "has whole numbers that are too large for a feature")
    origin = _origin(choice, kept + weightless, total)
    if weight is not None:
        check_weights(weight, f"--data.weight {choice.weight!r}")
    named = {selections[0].event[place].name: concatenate_identifiers(parts) for place, parts in identifiers.items()}
    return Events(
        mass=stored["mass"].whole(),
        features=all_features,
        label=None if unlabelled else stored["label"].whole(),
        file=stored["file"].whole(),
        row=stored["row"].whole(),
        mass_names=tuple(quantity.name for quantity in selections[0].mass),
        feature_names=feature_names,
        unit=selections[0].unit,
        weight=weight,
        collision=collisions_of(named) if named else None,
        identifiers=named,
        _origin=origin,
    )


def _origin(choice: Choice, kept: int, total: int) -> dict[str, Any]:
    """What a run records of the reading: the cut's counts and the categories. The user is told of the cut too."""
    origin: dict[str, Any] = {}
    if choice.cut:
        if not kept:
            raise SigmaError(f"The cut {choice.cut!r} keeps none of {total:,} events. Check its units and its signs.")
        say(f"The cut keeps {kept:,} of {total:,} events.")
        origin["cut"] = {"formula": choice.cut, "kept": kept, "of": total}
    if choice.feature_categories and choice.feature_categories.found:
        origin["categories"] = choice.feature_categories.found
    return origin


def _names(names: Sequence[str] | None, option: str) -> list[str]:
    if names is None:
        return []
    found = [names] if isinstance(names, str) else [str(name) for name in names]
    if not found or not all(name.strip() for name in found):
        raise SigmaError(f"{option} is empty or has an empty name. Name at least one column, or leave the option out.")
    return found


def _distinct(paths: Sequence[str | Path]) -> list[Path]:
    if not 0 < len(paths) <= MAX_FILES:
        raise SigmaError(f"{len(paths):,} files are named. Give from 1 to {MAX_FILES:,}.")
    seen: dict[object, Path] = {}
    for path in map(Path, paths):
        try:
            path = path.expanduser()
            status = path.stat()
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SigmaError(f"Cannot read {path}: {reason}. Check the name.") from error
        identity = (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
        if identity in seen:
            raise SigmaError(
                f"{seen[identity]} and {path} are the same file, so its events would count twice. Name it once."
            )
        seen[identity] = path
    return list(seen.values())


def _check_meanings(first_path: Path, first: Selection, path: Path, selection: Selection) -> None:
    for name, meaning in selection.meanings.items():
        if first.meanings.get(name, meaning) != meaning:
            raise SigmaError(
                f"{name} is {first.meanings[name]} in {first_path}, but {meaning} in {path}. Use files of one kind, "
                "or only the names that are derived from the jets, such as lhco.mJJ."
            )


def _check_like_data(data: Path, options: ReadOptions, choice: Choice, path: Path, selection: Selection) -> None:
    """Refuse a signal file in one LHCO layout that gives a name another unit than the data in another layout do."""
    with silence(), open_table(data, options) as table:
        first = select_columns(table, choice) if find_layout(table) else None
    if first:
        _check_meanings(data, first, path, selection)


def _check_alike(first_path: Path, first: Selection, path: Path, selection: Selection) -> None:
    expected, found = (
        [
            f"{quantity.name} [{quantity.unit}]" if quantity.unit else quantity.name
            for quantity in each.mass + each.features
        ]
        for each in (first, selection)
    )
    if list(map(normalized, expected)) != list(map(normalized, found)):
        raise SigmaError(
            f"{first_path} gives {listing(expected)}, but {path} gives {listing(found)}. Use files of one kind, or "
            "choose what they share with --data.features or --data.delta_r false."
        )
