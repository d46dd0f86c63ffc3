"""One window's counts by mass and score. The sidebands are ranked piece by piece, to save memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events, concatenate
from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.files import read_arrays
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Categories, Ranked
from sigma_lightning.inference.compact.sample import Sample
from sigma_lightning.inference.pseudo import MODEL_OVERSAMPLE
from sigma_lightning.scoring.coordinates import MOST_EVENTS, Coordinates, to_levels
from sigma_lightning.scoring.keys import Keys
from sigma_lightning.scoring.sequence import Ranker, ranks_in_sequence
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.template import Template

Columns = tuple[np.ndarray, np.ndarray]  # masses (n,) and features (n, d)

MODEL = "model.npz"  # the flow's own events, in a job's folder
_PIECE_EVENTS = 2**18  # of the data, ranked at once


@dataclass(frozen=True)
class Tally:
    """The counts, the number of events that were `tested`, and what ranks any others."""

    categories: Categories
    tested: int
    coordinates: Coordinates
    ranker: Ranker


def _model_events(models: Sequence[Path], span: Window, without: Window | None = None) -> Iterator[Columns]:
    """The masses and features of the model's events in `span`, one job's at a time."""
    for model in models:
        stored = read_arrays(model / MODEL)
        mass = stored["mass"][:, None]
        rows = np.flatnonzero(span.contains(mass) & (without is None or ~without.contains(mass)))
        yield stored["mass"][rows], stored["features"].take(rows, axis=0)


def _joined(pieces: Iterable[Columns], every: int = 1) -> Columns:
    masses, features = zip(*((mass[::every].copy(), x[::every].copy()) for mass, x in pieces), strict=True)
    return np.concatenate(masses), np.concatenate(features)


def tally(
    events: Events,
    template: Template,
    region: Region,
    models: Sequence[Path],
    config: Classifier,
    seed: int,
    added: Events | None = None,
) -> Tally:
    """Fit the classifiers, and count the data and the events of the `models`' jobs.

    Events that are `added` to the window teach the classifiers like the data, but are not counted.
    """
    window, span, rng = region.window, Window(*region.edges[[0, -1]]), np.random.default_rng([seed, 1])
    inside = window.contains(events.mass)
    near = span.contains(events.mass) | inside
    thinned_mass, thinned = _joined(_model_events(models, span), 1 + MODEL_OVERSAMPLE * near.sum() // MOST_EVENTS)
    coordinates = Coordinates.fit(events.features.compress(near, axis=0), thinned, thinned_mass, rng)
    if coordinates.stepped.any():  # else the copy of the events is saved
        coordinates = coordinates.stepped_as_in(events[near])

    def mapped(pieces: Iterable[Columns]) -> Iterator[Columns]:
        return ((mass, coordinates(features, mass, rng)) for mass, features in pieces)

    mass = events.mass[inside, 0]
    taught = events[inside] if added is None else concatenate([events[inside], added[window.contains(added.mass)]])
    z, reference = (coordinates(each.features, each.mass[:, 0], rng) for each in (taught, template))
    within = Window(max(window.low[0], span.low[0]), min(window.high[0], span.high[0]))
    model_mass, model = _joined(mapped(_model_events(models, within)))
    ranks = ranks_in_sequence(z, reference, model, config, rng, taught.positive, taught.collision)
    own = ranks.data[: len(mass)]

    def ranked(pieces: Iterable[Columns]) -> Iterator[Ranked]:
        return ((mass, ranks.beside(z, rng)) for mass, z in mapped(pieces))

    def data_beside() -> Iterator[Ranked]:
        for start in range(0, len(events), _PIECE_EVENTS):
            piece = events[start + np.flatnonzero(beside[start : start + _PIECE_EVENTS])]
            z = coordinates(piece.features, piece.mass[:, 0], rng)
            yield piece.mass[:, 0], ranks.of_data_beside(z, rng, piece.collision, picked(events.collision, inside))

    beside = near & ~inside
    counted = np.r_[np.flatnonzero(inside), np.flatnonzero(beside)]
    categories = Categories.count(
        region,
        chain([(mass, own)], data_beside()),
        chain([(model_mass, ranks.model)], ranked(_model_events(models, span, without=window))),
        picked(events.weight, counted),
        picked(events.collision, counted),
    )
    return Tally(categories, int(np.isfinite(own).sum()), coordinates, ranks.beside)


def filtered_sample(events: Events, template: Template, region: Region, coordinates: Coordinates, seed: int) -> Sample:
    """All of the region's data and the template, with the levels that a stored classifier of this seed gives them."""
    span = Window(*region.edges[[0, -1]])
    own, levels, bins = events[span.contains(events.mass)], [], []
    for features, mass in ((own.features, own.mass), (template.features, template.mass)):
        rows = span.contains(mass)
        features, masses = features.compress(rows, axis=0), mass[rows, 0]
        levels.append(to_levels(coordinates(features, masses, Keys.of(features, masses, seed))))
        bins.append(region.edges[1:-1].searchsorted(masses, side="right"))
    return Sample.of(region, levels, bins, own.weight, own.collision)
