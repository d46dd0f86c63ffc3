"""Asking a `TemplateSource` for a window's template, and checking what it gives."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.special import pdtrc

from sigma_lightning.data.collisions import same_in_collision
from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.events import Events
from sigma_lightning.data.negative_weights import with_positive_weights
from sigma_lightning.data.other_files import check_alike
from sigma_lightning.data.weights import resampled
from sigma_lightning.data.window import Window, select
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.parts import calling, fresh, name_of
from sigma_lightning.scoring.keys import EventKeys, identities
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.templates.source import TemplateQuery, TemplateSource
from sigma_lightning.templates.template import Template
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run

_FEWEST = 10  # far below what `size` must promise, which may be an estimate
_LEEWAY, _BY_CHANCE = 2, 1e-6  # a simulation may crowd its values so much more; the p below which events are shared
_LENDING_SEED = 2**32  # that no window has


def _shared_events(events: Events, data: Events) -> int:
    """How many of the `events` are in the data too, or 0 if chance explains that, as among rounded values.

    An independent event equals one of the data about as often as one of the data equals another.
    """
    own, theirs = identities(events), identities(data)
    distinct, copies = np.unique(theirs, return_counts=True)
    shared, chance = int(np.isin(own, distinct).sum()), (copies[copies > 1].sum() + 1) / len(theirs)
    return shared if shared and pdtrc(shared - 1, _LEEWAY * chance * len(own)) < _BY_CHANCE else 0


@lru_cache(maxsize=1)
def _read_once(run: Run, path: str, content: str) -> Events:
    """The file's `content` only tells the cache of a change."""
    try:
        events, data = run.read_events(path), run.dataset.events
    except SigmaError as error:
        raise SigmaError(f"The template's file must have the columns of the run's data. {error}") from error
    check_alike(events, path, [*data.mass_names, *data.feature_names], data._origin.get("categories", {}))
    if shared := _shared_events(events, data):
        raise SigmaError(
            f"The template's file {path} has {shared:,} of the data's own events, so a classifier would learn the "
            "events that it is tested on. Give independent events, such as those of another seed."
        )
    return with_positive_weights(events)


def _read(run: Run, path: str) -> Events:
    return _read_once(run, str(path), fingerprint(path))


def lent_to(source: TemplateSource, events: Events, window: Window, other_half: bool = False) -> np.ndarray:
    """Which of a run's events the source may see. The `other_half` is that which is tested."""
    places = EventKeys.of(events.features, events.mass, _LENDING_SEED).uniform(slice(None), 1)[:, 0]
    is_lent = same_in_collision(places < THRESHOLDS.folds.lent_share, events.collision)
    return (is_lent ^ other_half) & ~window.contains(events.mass) & source.uses_sidebands


def query_for(
    run: Run, source: TemplateSource, window: Window, seed: int, size: int | None = None, other_half: bool = False
) -> TemplateQuery:
    events, rng = run.dataset.events, np.random.default_rng(seed)
    inside = events[select(window, events.mass, events.unit)]
    rows = rng.permutation(len(inside) if inside.positive is None else resampled(inside.positive, rng))
    size = size or max(1, round(stored_sampling(run.config).oversample * len(inside)))
    beside = events[lent_to(source, events, window, other_half) & Region.around(window).extent.contains(events.mass)]
    beside = replace(beside, label=None)
    return TemplateQuery(window, inside.mass[np.resize(rows, size)], beside, rng, partial(_read, run))


def size_refusal(source: TemplateSource, query: TemplateQuery) -> str | None:
    """Why the source can give this window no template, if so."""
    with calling(source, "size"):
        is_enough = source.size(query) >= (least := THRESHOLDS.trees.least_events)
    return None if is_enough else f"{name_of(source)} has fewer than {least} template events for {query.window}."


def own_template(source: TemplateSource, query: TemplateQuery) -> Template:
    """Each window gets a fresh copy of the source, so that it keeps nothing of another's events."""
    names, name = (query.sidebands.mass_names, query.sidebands.feature_names), name_of(source)
    with calling(source, "sample"):
        found = fresh(source).sample(query)
        if not (isinstance(found, tuple) and len(found) == 2):
            raise SigmaError(f"`sample` of {name} returns a {type(found).__name__}. Return the pair (mass, features).")
        mass, features = np.array(found[0], np.float64), np.array(found[1], np.float32, order="C")
    mass = mass[:, None] if mass.ndim == 1 else mass
    if (mass.shape[1:], features.shape) != ((len(names[0]),), (*mass.shape[:1], len(names[1]))):
        raise SigmaError(
            f"`sample` of {name} returns the shapes {mass.shape} and {features.shape}. Return a row for each event, "
            f"with {', '.join(names[0])} in the first array and {', '.join(names[1])} in the second."
        )
    if len(mass) < min(len(query.mass), _FEWEST):
        raise SigmaError(
            f"`sample` of {name} returns {len(mass)} events for {query.window}. Return more, or tell their number in "
            "`size`, and the window then gets no classifier."
        )
    if not (np.isfinite(mass).all() and np.isfinite(features).all()):
        raise SigmaError(f"`sample` of {name} returns NaN or infinity. Leave such events out.")
    if not (extent := Region.around(query.window).extent).contains(mass).all():
        raise SigmaError(
            f"`sample` of {name} returns masses beyond the window and its sidebands, {extent}. Check their unit."
        )
    return Template(mass, features, *names, query.window, name)
