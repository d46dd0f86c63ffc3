"""A region's real events and its template, in the normal scores that the classifiers see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import resampled, total
from sigma_lightning.inference.classification.classify import RegionEvents
from sigma_lightning.inference.classification.feature_steps import features_with_steps
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import Coordinates, Encoder
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.sequence import MappedEvents
from sigma_lightning.templates.template import Template
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Teacher:
    """The `template` of a source other than the flow, and which of the events were `lent` to it."""

    template: Template
    lent: np.ndarray


def mapped(coordinates: Coordinates, events: Events | Template, seed: int) -> MappedEvents:
    """Events in normal scores, with their keys and any weights."""
    keys = EventKeys.of(events.features, events.mass, seed)
    further = (events.positive, events.collision) if isinstance(events, Events) else ()
    return MappedEvents(coordinates(events.features, events.mass, keys), keys, *further)


def smooth_coordinates(
    real: Events, template: Template, events: float, seed: int, encode: Encoder | None = None
) -> Coordinates:
    """Fit the coordinates to `real` events, and to the template in place of so many further `events`."""
    rng, weights = np.random.default_rng([seed, 1]), real.positive
    rows = np.arange(len(real)) if weights is None or not len(real) else resampled(weights, rng)
    count = min(len(template), round(events * len(real) / total(real, weights))) if len(real) else len(template)
    every = 1 + (len(rows) + count) // THRESHOLDS.coordinates.most_events
    features, mass = (
        np.concatenate([own.take(rows[::every], axis=0), drawn[:count:every]])
        for own, drawn in ((real.features, template.features), (real.mass, template.mass))
    )
    data = real.features[::every] if len(real) else features
    return Coordinates.fit(data, features, mass, rng, len(rows[::every]), encode=encode)


def _taught(
    region_events: RegionEvents, teacher: Teacher | None, own: Coordinates, near: np.ndarray, seed: int
) -> RegionEvents:
    """The same with any teacher, in its `own` coordinates. `near` marks the region's among all events."""
    if teacher is None:
        return region_events
    return replace(region_events, teacher=mapped(own, teacher.template, seed).z, lent=teacher.lent[near])


def real_region_events(
    region: Region,
    events: Events,
    template: Template,
    peaks: Sequence[MassPeak],
    seed: int,
    encode: Encoder | None = None,
    teacher: Teacher | None = None,
) -> tuple[Coordinates, RegionEvents]:
    """The data's coordinates, and the region's events in them. The prominent `peaks` are no background.

    Between two sidebands the template stands in for the window, so that no signal bends the coordinates. Where a
    feature changes abruptly, they follow it in data and template alike.
    """
    events = events[near := region.extent.contains(events.mass)]
    bins, clear = region.bins_of(events.mass), region.clear_of(peaks)
    rows = BinnedEvents.of(region, bins, region.bins_of(template.mass), events.weight, events.collision)
    replaced = region.inside & region.is_enclosed(clear)
    hidden = events[replaced[bins]]
    smooth = smooth_coordinates(
        events[(clear & ~replaced)[bins]], template, total(hidden, hidden.positive), seed, encode
    )
    chosen = np.full(len(events.feature_names), region.near_structure)
    if not chosen.any():
        region_events = RegionEvents(region, mapped(smooth, events, seed), mapped(smooth, template, seed), rows)
        if not (chosen := features_with_steps(region, clear, region_events.sample)).any():
            return smooth, _taught(region_events, teacher, smooth, near, seed)
        del region_events  # for the memory
    own = smooth.following(chosen, events.features, events.mass, events.positive)
    other = smooth.following(chosen, template.features, template.mass)
    region_events = RegionEvents(region, mapped(own, events, seed), mapped(other, template, seed), rows)
    if teacher is not None:
        other = smooth.following(chosen, teacher.template.features, teacher.template.mass)
    return own, _taught(region_events, teacher, other, near, seed)


def region_events_beside(
    signal: np.ndarray,
    region: Region,
    events: Events,
    template: Template,
    peaks: Sequence[MassPeak],
    seed: int,
    encode: Encoder | None = None,
    teacher: Teacher | None = None,
) -> tuple[Coordinates, RegionEvents]:
    """The same for a limit, in coordinates that a signal of any size with these shares of the bins leaves alone.

    Its tails, and what the template has learned of it, would bend the parabolas. That thins the background under its
    peak, and the fitted size would be low. So they are fitted to the real events, beside the signal's shape. They
    follow no feature, or a signal would change its own efficiency.
    """
    events, rng = events[near := region.extent.contains(events.mass)], np.random.default_rng([seed, 1])
    bins = region.bins_of(events.mass)
    rows = np.flatnonzero(region.clear_of(peaks)[bins])
    rows = rows if events.positive is None else rows[resampled(events.positive[rows], rng)]
    share, features = signal[bins[rows]] / np.bincount(bins[rows])[bins[rows]], events.features[rows]
    own = Coordinates.fit(features, features, events.mass[rows], rng, peak=share / (share.max() or 1), encode=encode)
    counted = BinnedEvents.of(region, bins, region.bins_of(template.mass), events.weight, events.collision)
    region_events = RegionEvents(region, mapped(own, events, seed), mapped(own, template, seed), counted)
    return own, _taught(region_events, teacher, own, near, seed)
