"""The job of a blind window: its classifiers learn pseudo-data, and are checked on the real sidebands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.inference.classification.classify import Classification, ScoreCounts
from sigma_lightning.inference.classification.mapping import mapped
from sigma_lightning.inference.goodness import Goodness
from sigma_lightning.inference.limits.sensitivity import BlindPreview, sensitivity
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.score_tests import MISFIT
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.scan_data import PseudoWindow
from sigma_lightning.workflows.searches.toy_templates import Sidebands, ToySetup


@dataclass(frozen=True)
class BlindWindow:
    """The result of such a job. No real count is in it."""

    scores: ScoreCounts
    preview: BlindPreview


def _sidebands(own: ToySetup, found: Sidebands, pseudo: Classification) -> Goodness:
    """The goodness of fit of the real sidebands, scored by the trees of the pseudo-data."""
    region = own.background.region
    real = found.beside
    sequence = pseudo.sequence
    kept = pseudo.scores.trees.efficiencies
    data = mapped(found.coordinates, real, own.setup.seed)
    rows = BinnedEvents.of(region, region.bins_of(real.mass), np.empty(0, int), real.weight, real.collision)
    scores = sequence(data, sequence.slices(data.keys, False, data.collision))
    categories = Categories.count(region, rows, scores, sequence.cuts[: len(kept)], kept)
    return CategoryFit.of(
        CategoryLayout(region, categories, own.background.beside, own.background.masked), region.central_shape, None
    ).goodness


def _blind_job(
    folder: Path, toy_setup: ToySetup, window: PseudoWindow, flow: LazyTemplate, template: LazyTemplate
) -> dict[str, Any]:
    found = toy_setup.sidebands(flow(), template())
    pseudo = toy_setup.experiment(
        found.toy_template.shared(), window.drawn, np.random.default_rng([toy_setup.setup.seed, 3])
    )
    p = _sidebands(toy_setup, found, pseudo).p
    reachable = sensitivity(window.background.region, window.linearised, pseudo.scores.trees)
    return to_record(
        BlindWindow(
            pseudo.scores,
            BlindPreview(window.background.goodness.p, p, MISFIT if p < THRESHOLDS.checks.level else None, reachable),
        )
    )


def blind_job(out: Path, toy_setup: ToySetup, window: PseudoWindow) -> Job:
    settings, arguments = [toy_setup.settings, window.drawn.tolist()], {"toy_setup": toy_setup, "window": window}
    name = f"blind-{toy_setup.setup.name}"
    return Job(out, name, _blind_job, settings, arguments, templates=toy_setup.template_requests())
