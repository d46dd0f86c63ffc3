"""The events of one search: files, signal injection and the training split.

Selections use NumPy's `RandomState`, whose stream is frozen, so a stored run always rebuilds the same events.
"""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events, concatenate
from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets.download import resolve
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.tables.readers import open_table
from sigma_lightning.tables.readers.table import Options, fold

INJECTABLE_SHARE = 0.7


def as_list(value: str | list[str] | None) -> list[str] | None:
    return [value] if isinstance(value, str) else value


@dataclass(frozen=True)
class Source:
    """Where the events come from. `EventData` documents the fields."""

    path: list[str]
    mass: list[str] | None = None
    features: list[str] | None = None
    delta_r: bool = True
    label: str | None = None
    key: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    drop_nonfinite: bool = False
    n_signal: int | None = None
    added: str | None = None
    seed: int = 0

    def located(self) -> "Source":
        """The same source with absolute paths, after any download."""
        added = self.added and str(Path(self.added).absolute())
        return replace(self, path=[str(resolve(path).absolute()) for path in self.path], added=added)

    @property
    def files(self) -> list[str]:
        return [*self.path, *([self.added] if self.added else [])]

    def read(self, paths: list[str], *, primary: bool = False) -> Events:
        """Files with this source's columns. Only primary files need its label column, and its key is for them."""
        files, label = [resolve(path) for path in paths], self.label
        if label is not None and not primary:
            with open_table(files[0], Options(encoding=self.encoding, decimal=self.decimal)) as table:
                label = label if fold(label) in map(fold, table.columns) else None
        return load_events(
            files,
            mass=self.mass,
            features=self.features,
            delta_r=self.delta_r,
            label=label,
            key=self.key if primary else None,
            encoding=self.encoding,
            decimal=self.decimal,
            drop_nonfinite=self.drop_nonfinite,
        )


@dataclass(frozen=True)
class Dataset:
    """`events` are what the search sees. After an injection, `reserved` is signal kept apart for evaluation."""

    events: Events
    reserved: Events | None = None
    injectable: Events | None = None


def load_dataset(source: Source, events: Events | None = None) -> Dataset:
    """`events` stand in for those of the source's files."""
    dataset = Dataset(source.read(source.path, primary=True) if events is None else events)
    if source.n_signal is not None:
        dataset = _inject(dataset.events, source.n_signal, source.seed)
    if source.added:
        events = dataset.events
        added = load_events([source.added], mass=events.mass_names, features=events.feature_names)
        added = replace(added, file=np.full_like(added.file, len(source.path)), label=np.ones(len(added), bool))
        dataset = replace(dataset, events=concatenate([events, added]))
    return dataset


def _inject(events: Events, count: int, seed: int) -> Dataset:
    if events.label is None:
        raise SigmaError(
            "--data.n_signal needs labelled signal events, and the data have no label column. "
            "Leave it out to take the file as it is, or name the column with --data.label."
        )
    signal = np.flatnonzero(events.label)
    pool, reserved = np.split(signal, [round(INJECTABLE_SHARE * len(signal))])
    if not 0 <= count <= len(pool):
        raise SigmaError(
            f"--data.n_signal is {count:,}, but {len(pool):,} signal events can be injected (the first "
            f"{INJECTABLE_SHARE:.0%} of {len(signal):,}; the rest is kept for evaluation). Ask for 0 to {len(pool):,}."
        )
    keep = ~events.label
    keep[np.random.RandomState([seed, 0]).permutation(pool)[:count]] = True
    return Dataset(events[keep], events[reserved], events[pool])


def split(count: int, validation_fraction: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled indices of the training and the validation events."""
    order = np.random.RandomState([seed, 1]).permutation(count)
    held_out = max(1, round(validation_fraction * count))
    return order[held_out:], order[:held_out]


def fingerprint(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def identity_of(source: dict[str, Any], fingerprints: list[str], subclass: dict[str, Any] | None) -> str:
    """Changes whenever the events do, but not when their files move."""
    choices = {name: value for name, value in source.items() if name not in ("path", "added")}
    return digest([choices, fingerprints, *([subclass] if subclass else [])])


def check_trainable(events: Events) -> None:
    """Refuse columns that have no density. A classifier would tell them from any template at once."""
    step = max(1, len(events) // 200_000)
    columns = [*events.mass[::step].T, *events.features[::step].T]
    for i, (name, column) in enumerate(zip(events.mass_names + events.feature_names, columns, strict=True)):
        counts = np.sort(np.unique(column, return_counts=True)[1])
        commonest = min(50, len(column) // 20) if i >= len(events.mass_names) else 2
        if len(counts) == 1:
            raise SigmaError(f"The column {name!r} is constant ({column[0]:g}). Leave it out.")
        if counts[-commonest:].sum() > len(column) / 2:
            raise SigmaError(
                f"The column {name!r} is discrete: {min(commonest, len(counts))} values cover over half of the "
                "events, and a flow models continuous features. Leave it out, or add uniform noise one step wide."
            )
