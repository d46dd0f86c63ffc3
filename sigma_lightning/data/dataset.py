"""The events of one search: those of its files, with any injected signal, their collisions and their weights.

Selections use NumPy's `RandomState`, whose stream is frozen, so a stored run always rebuilds the same events.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path

import numpy as np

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
    """The `events` that a search sees.

    After an injection, `injectable` is the signal that they were drawn from, and `reserved` that kept for evaluation.
    """

    events: Events
    reserved: Events | None = None
    injectable: Events | None = None


def load_dataset(
    source: Source,
    events: Events | None = None,
    compared_columns: Callable[[Events], np.ndarray] = attrgetter("features"),
    to_count: bool = False,
) -> Dataset:
    """Read the source's files, or take the given `events` in their place, and prepare them for a search.

    Unless the events come with their collisions, these are found from the masses and the `compared_columns`. Events
    that are only `to_count` need no positive weights in place of negative ones.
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
    return with_added(dataset, source)


def with_added(dataset: Dataset, source: Source) -> Dataset:
    """The dataset of the source's other files, with the events of its `added` one, if it has one."""
    if not source.added:
        return dataset
    events = dataset.events
    names = events.feature_names or None
    added = load_events(
        [source.added], mass=events.mass_names, features=names, mass_alone=not names, label="none", categories={}
    )
    added = replace(added, file=np.full_like(added.file, len(source.path)), label=np.ones(len(added), bool))
    if events.positive is not None:  # a real signal would be weighted like the events beside it
        added = replace(added, weight=mean_near(added.mass[:, 0], events.mass[:, 0], events.positive))
    return replace(dataset, events=concatenate([events, added]))


def _inject(events: Events, count: int, seed: int) -> Dataset:
    """Keep the labelled background, and add `count` of the labelled signal events."""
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


def fingerprint(path: str | Path) -> str:
    """The SHA-256 of a file."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
