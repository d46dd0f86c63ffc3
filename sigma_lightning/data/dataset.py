"""The events of one search: files, signal injection and the training split.

Selections use NumPy's `RandomState`, whose stream is frozen, so a stored run always rebuilds the same events.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.collisions import together, whole
from sigma_lightning.data.copies import find_collisions
from sigma_lightning.data.events import Events, concatenate
from sigma_lightning.data.loading import load_events
from sigma_lightning.data.refinement import check_sums, refined
from sigma_lightning.data.selection import READING
from sigma_lightning.data.sources import key_in, locate
from sigma_lightning.data.vocabulary import are_whole_numbers
from sigma_lightning.data.weights import mean_near
from sigma_lightning.data.wide_categories import SINGLE
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.tables.names import split_list

INJECTABLE_SHARE = 0.7
# What the first release lacked.
NEWER_DEFAULTS = {"cut": None, "signal": None, "unit": None, "reading": READING, "weight": None, "event": None}


def as_list(value: str | list[str] | None) -> list[str] | None:
    return [value] if isinstance(value, str) else value


@dataclass(frozen=True)
class Source:
    """Where the events come from. `EventData` documents the fields. A run knows its features' `categories`."""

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
    cut: str | None = None
    signal: list[str] | None = None
    unit: str | None = None
    reading: int = READING
    weight: str | None = None
    event: list[str] | None = None
    categories: dict[str, list[str]] | None = None

    @classmethod
    def of(cls, manifest: dict[str, Any]) -> "Source":
        stored = {name: value for name, value in manifest["source"].items() if name not in ("revised", "numbered")}
        categories = manifest.get("events", {}).get("categories", {})
        return cls(**stored, reading=manifest["settings"]["data"].get("reading", 1), categories=categories)

    def stored(self, origin: Mapping[str, Any]) -> dict[str, Any]:
        """As a manifest has it. Events that the first release would have read alike keep their identity of then."""
        fields = {**asdict(self), "reading": READING}
        del fields["categories"]
        kept = {name: value for name, value in fields.items() if (name, value) not in NEWER_DEFAULTS.items()}
        numbered = any(map(are_whole_numbers, origin.get("categories", {}).values()))
        return kept | ({"revised": True} if origin.get("revised") else {}) | ({"numbered": True} if numbered else {})

    def located(self) -> "Source":
        """The same source with absolute paths, after any download, and with the key that they name."""
        added = self.added and str(Path(self.added).absolute())
        return replace(self, path=locate(self.path), key=key_in(self.path, self.key), added=added)

    @property
    def files(self) -> list[str]:
        return [*self.path, *([self.added] if self.added else [])]

    def read(
        self,
        paths: list[str],
        *,
        primary: bool = False,
        key: str | None = None,
        mass_alone: bool = False,
    ) -> Events:
        """Files with this source's columns and cut. Only primary files need its label.

        Its key, unit, weight and event columns are theirs alone; other files may have their own `key`.
        With `mass_alone`, no features are taken by default.
        """
        key = key_in(paths, key)
        load = partial(
            load_events,
            paths if primary else locate(paths),
            mass=self.mass,
            features=self.features,
            delta_r=self.delta_r,
            label=self.label,
            data=None if primary or not self.path else (self.path, self.key),
            categories=self.categories,
            optional_label=not primary,
            signal=[value for text in self.signal or [] for value in split_list(text)],
            cut=self.cut,
            unit=self.unit if primary else None,
            reading=self.reading,
            weight=self.weight if primary else None,
            event=self.event if primary else None,
            mass_alone=mass_alone,
            encoding=self.encoding,
            decimal=self.decimal,
            drop_nonfinite=self.drop_nonfinite,
        )
        try:
            events = load(key=self.key if primary else key)
        except SigmaError as error:
            if primary or key or not self.key:
                raise
            try:  # a file with several tables may have the data's
                events = load(key=self.key)
            except SigmaError:
                raise error from None
        if not primary and self.categories is None and self.path and np.abs(events.features).max(initial=0) > SINGLE:
            known = self.read(self.path, primary=True)._origin.get("categories", {})
            return replace(self, categories=known).read(paths, key=key)
        if primary and self.signal and (events.label is None or not events.label.any()):
            raise SigmaError(f"No event has the label {self.signal}. `sigma-lightning inspect FILE` lists the values.")
        return events


@dataclass(frozen=True)
class Dataset:
    """`events` are what the search sees. After an injection, `reserved` is signal kept apart for evaluation."""

    events: Events
    reserved: Events | None = None
    injectable: Events | None = None


def load_dataset(
    source: Source,
    events: Events | None = None,
    witnesses: Callable[[Events], np.ndarray] = attrgetter("features"),
    to_count: bool = False,
) -> Dataset:
    """`events` stand in for those of the source's files.

    Unless they come with their collisions, these are found from the masses and from the columns that `witnesses` gives.
    Events that are only `to_count` need no refined weights.
    """
    dataset = Dataset(source.read(source.path, primary=True) if events is None else events)
    if source.n_signal is not None:
        dataset = _inject(dataset.events, source.n_signal, source.seed)
    if (events := dataset.events).collision is None and not source.event:
        dataset = replace(dataset, events=replace(events, collision=find_collisions(events.mass, witnesses(events))))
    check_sums(dataset.events)
    if not to_count:
        dataset = replace(
            dataset,
            events=refined(dataset.events),
            reserved=None if dataset.reserved is None else refined(dataset.reserved),
        )
    if source.added:
        events = dataset.events
        names = events.feature_names or None
        added = load_events(
            [source.added], mass=events.mass_names, features=names, mass_alone=not names, label="none", categories={}
        )
        added = replace(added, file=np.full_like(added.file, len(source.path)), label=np.ones(len(added), bool))
        if events.positive is not None:  # a real signal would be weighted like the events beside it
            added = replace(added, weight=mean_near(added.mass[:, 0], events.mass[:, 0], events.positive))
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


def split(
    count: int, validation_fraction: float, seed: int, collision: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled indices of the training and the validation events. No collision has rows in both."""
    order = together(np.random.RandomState([seed, 1]).permutation(count), collision)
    held_out = whole(max(1, round(validation_fraction * count)), order, collision)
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
