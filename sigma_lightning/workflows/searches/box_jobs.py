"""The jobs of a bump hunt in two masses: each box's counts by cell and score, and the scores of an excess."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.collisions import one_of_each
from sigma_lightning.data.events import Events
from sigma_lightning.files import write_arrays
from sigma_lightning.inference.boxes.cells import Cells
from sigma_lightning.inference.boxes.verdict import BoxCounts
from sigma_lightning.inference.categories import category_of, supported
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.scorer import cross_fitted
from sigma_lightning.scoring.sequence import ranks_in_sequence
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import stored_sampling
from sigma_lightning.templates.template import LazyTemplate, Template
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Draw, RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.fit_jobs import ScoreSummary
from sigma_lightning.workflows.searches.records import to_record
from sigma_lightning.workflows.searches.run_files import ScanOptions
from sigma_lightning.workflows.searches.window_jobs import SCORES, window_seed

_VERSION = 2  # of what these jobs compute; see RESULTS_VERSION
_FOR_THE_SCALE = 2  # further template events for each data event. No classifier fits on them, and they set the cuts
_MOST_FOR_COORDINATES = 60_000


def _normal_scores(near: Events, rng: np.random.Generator) -> Callable[[Events | Template], np.ndarray]:
    """`Coordinates` in the first mass, and then in the second, from the events in and around a box."""
    some = near[rng.permutation(len(near))[:_MOST_FOR_COORDINATES]]
    first = Coordinates.fit(near.features, some.features, some.mass[:, 0], rng)
    z = first(some.features, some.mass[:, 0], rng)
    second = Coordinates.fit(z, z, some.mass[:, 1], rng)
    return lambda sample: second(first(sample.features, sample.mass[:, 0], rng), sample.mass[:, 1], rng)


def _count(
    folder: Path, address: RunAddress, cells: Cells, template: LazyTemplate, config: Classifier, seed: int
) -> dict[str, Any]:
    events, rng = address.open().dataset.events, np.random.default_rng([seed, 1])
    events = events[one_of_each(events.collision)]
    near = events[cells.span.contains(events.mass)]
    scores_of, inside = _normal_scores(near, rng), cells.box.contains(near.mass)
    z, ranks = scores_of(near), np.empty(len(near))
    scale, reference = np.split(scores_of(template()), [_FOR_THE_SCALE * inside.sum()])
    found = ranks_in_sequence(z[inside], reference, scale, config, rng)
    ranks[inside], ranks[~inside] = found.data, found.beside(z[~inside], rng)
    efficiencies = supported(np.isfinite(found.data).sum())
    category = np.where(np.isfinite(ranks), category_of(ranks, efficiencies), -1)
    tables = [cells.histogram(near.mass[category == c]) for c in range(len(efficiencies) + 1)]
    return to_record(BoxCounts(efficiencies, np.array(tables)))


def _score(
    folder: Path, address: RunAddress, cells: Cells, template: LazyTemplate, config: Classifier, seed: int
) -> dict[str, Any]:
    events, rng = address.open().dataset.events, np.random.default_rng([seed, 1])
    scores_of, own = _normal_scores(events[cells.span.contains(events.mass)], rng), cells.box.contains(events.mass)
    data = events[own]
    held_out = cross_fitted([scores_of(data), scores_of(template())], config, seed, collision=data.collision)
    write_arrays(folder / SCORES, score=held_out.scores[0])
    return to_record(ScoreSummary.of(held_out, 0, None))


def box_job(out: Path, run: Run, cells: Cells, options: ScanOptions, scores: bool = False) -> Job:
    """It gives `BoxCounts`. With `scores`, it stores each event's best score instead, and gives a `ScoreSummary`."""
    address, seed = RunAddress.of(run), window_seed(options.seed, cells.box)
    oversample = stored_sampling(run.config).oversample + (0 if scores else _FOR_THE_SCALE)
    size = round(oversample * cells.box.contains(run.dataset.events.mass).sum())
    depends = [_VERSION, run.identity, run.config["sampling"], cells.mass_edges.tolist(), options.method]
    depends += [options.config.scorer_settings(), options.seed]
    name = "-".join(["scores" if scores else "box", options.method, *(f"{edge:.12g}" for edge in cells.box.edges)])
    arguments = {"address": address, "cells": cells, "config": options.config, "seed": seed}
    draws = {"template": Draw(address, cells.box, options.method, seed, size)}
    return Job(out, name, _score if scores else _count, depends, arguments, draws=draws)
