"""One window's counts by mass and score. The sidebands are ranked piece by piece, to save memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.files import read_arrays
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Categories, Ranked
from sigma_lightning.scoring.coordinates import MOST_EVENTS, Coordinates
from sigma_lightning.scoring.sequence import ranks_in_sequence
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.template import LazyTemplate, Template

Sample = tuple[np.ndarray, np.ndarray]  # masses (n,) and features (n, d)

MODEL = "model.npz"  # the flow's own events, in a job's folder
MODEL_OVERSAMPLE = 2  # for each data event
_PIECE_EVENTS = 2**18  # of the data, ranked at once


@dataclass(frozen=True)
class Tally:
    """The counts, the number of events that were `tested`, and the window's data and template as normal scores."""

    categories: Categories
    tested: int
    data: np.ndarray
    template: np.ndarray


def _model_events(models: Sequence[Path], span: Window, without: Window | None = None) -> Iterator[Sample]:
    """The masses and features of the model's events in `span`, one job's at a time."""
    for model in models:
        stored = read_arrays(model / MODEL)
        mass = stored["mass"][:, None]
        rows = np.flatnonzero(span.contains(mass) & (without is None or ~without.contains(mass)))
        yield stored["mass"][rows], stored["features"].take(rows, axis=0)


def _joined(pieces: Iterable[Sample], every: int = 1) -> Sample:
    masses, features = zip(*((mass[::every].copy(), x[::every].copy()) for mass, x in pieces), strict=True)
    return np.concatenate(masses), np.concatenate(features)


def _data_events(events: Events, chosen: np.ndarray) -> Iterator[Sample]:
    for start in range(0, len(events), _PIECE_EVENTS):
        rows = start + np.flatnonzero(chosen[start : start + _PIECE_EVENTS])
        yield events.mass[rows, 0], events.features.take(rows, axis=0)


def _normal_scores(template: Template, coordinates: Coordinates) -> np.ndarray:
    return coordinates(template.features, template.mass[:, 0])


def tally(
    events: Events, template: LazyTemplate, region: Region, models: Sequence[Path], config: Classifier, seed: int
) -> Tally:
    """Fit the classifiers, and count the data and the events of the `models`' jobs."""
    window, span, rng = region.window, Window(*region.edges[[0, -1]]), np.random.default_rng([seed, 1])
    inside = window.contains(events.mass)
    near = span.contains(events.mass) | inside
    thinned_mass, thinned = _joined(_model_events(models, span), 1 + MODEL_OVERSAMPLE * near.sum() // MOST_EVENTS)
    coordinates = Coordinates(events.features.compress(near, axis=0), thinned, thinned_mass, rng)

    def mapped(pieces: Iterable[Sample]) -> Iterator[Sample]:
        return ((mass, coordinates(features, mass)) for mass, features in pieces)

    mass = events.mass[inside, 0]
    z = coordinates(events.features.compress(inside, axis=0), mass)
    reference = _normal_scores(template(), coordinates)
    within = Window(max(window.low[0], span.low[0]), min(window.high[0], span.high[0]))
    model_mass, model = _joined(mapped(_model_events(models, within)))
    ranks = ranks_in_sequence(z, reference, model, config, rng, picked(events.weight, inside))

    def ranked(pieces: Iterable[Sample]) -> Iterator[Ranked]:
        return ((mass, ranks.beside(z, rng)) for mass, z in mapped(pieces))

    categories = Categories.count(
        region,
        chain([(mass, ranks.data)], ranked(_data_events(events, near & ~inside))),
        chain([(model_mass, ranks.model)], ranked(_model_events(models, span, without=window))),
        picked(events.weight, np.r_[np.flatnonzero(inside), np.flatnonzero(near & ~inside)]),
    )
    return Tally(categories, int(np.isfinite(ranks.data).sum()), z, reference)
