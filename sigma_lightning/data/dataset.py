"""The events of one search: files, signal injection and the training split.

Selections use NumPy's `RandomState`, whose stream is frozen, so a stored run always rebuilds the same events.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path

import numpy as np

from sigma_lightning.data.collisions import grouped_by_collision, next_collision_boundary
from sigma_lightning.data.copies import find_collisions
from sigma_lightning.data.events import Events, concatenate
from sigma_lightning.data.loading import load_events
from sigma_lightning.data.negative_weights import check_sums, with_positive_weights
from sigma_lightning.data.source import Source
from sigma_lightning.data.weights import mean_near
from sigma_lightning.errors import SigmaError
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Dataset:
    """`events` are what the search sees. After an injection, `reserved` is signal kept apart for evaluation."""

    events: Events
    reserved: Events | None = None
    injectable: Events | None = None


def load_dataset(
    source: Source,
    events: Events | None = None,
    compared_columns: Callable[[Events], np.ndarray] = attrgetter("features"),
    to_count: bool = False,
) -> Dataset:
    """`events` stand in for those of the source's files.

    Unless they come with their collisions, these are found from the masses and the `compared_columns`.
    Events that are only `to_count` need no refined weights.
    """
    dataset = Dataset(source.read(source.path, primary=True) if events is None else events)
    if source.n_signal is not None:
        dataset = _inject(dataset.events, source.n_signal, source.seed)
    if (events := dataset.events).collision is None and not source.event:
        dataset = replace(
            dataset, events=replace(events, collision=find_collisions(events.mass, compared_columns(events)))
        )
    check_sums(dataset.events)
    if not to_count:
        dataset = replace(
            dataset,
            events=with_positive_weights(dataset.events),
            reserved=None if dataset.reserved is None else with_positive_weights(dataset.reserved),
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
    signal, share = np.flatnonzero(events.label), THRESHOLDS.event_selection.injectable_share
    pool, reserved = np.split(signal, [round(share * len(signal))])
    if not 0 <= count <= len(pool):
        raise SigmaError(
            f"--data.n_signal is {count:,}, but {len(pool):,} signal events can be injected (the first "
            f"{share:.0%} of {len(signal):,}; the rest is kept for evaluation). Ask for 0 to {len(pool):,}."
        )
    keep = ~events.label
    keep[np.random.RandomState([seed, 0]).permutation(pool)[:count]] = True
    return Dataset(events[keep], events[reserved], events[pool])


def split(
    count: int, validation_fraction: float, seed: int, collision: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled indices of the training and the validation events. No collision has rows in both."""
    order = grouped_by_collision(np.random.RandomState([seed, 1]).permutation(count), collision)
    held_out = next_collision_boundary(max(1, round(validation_fraction * count)), order, collision)
    return order[held_out:], order[:held_out]


def fingerprint(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
