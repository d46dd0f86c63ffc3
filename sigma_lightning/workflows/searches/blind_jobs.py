"""The job of a blind window: its classifiers learn pseudo-data, and are checked on the real sidebands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.inference.blind import Preview, sensitivity
from sigma_lightning.inference.categories import Categories, Rows
from sigma_lightning.inference.category_fit import CategoryFit, Layout
from sigma_lightning.inference.checks import Goodness
from sigma_lightning.inference.examination import Examination, Scores
from sigma_lightning.inference.mapping import mapped
from sigma_lightning.inference.score_tests import MISFIT
from sigma_lightning.inference.settings import CHECK_LEVEL
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.pools import PseudoStage, Surroundings
from sigma_lightning.workflows.searches.scan_plan import PseudoWindow


@dataclass(frozen=True)
class BlindWindow:
    """The result of such a job. No real count is in it."""

    scores: Scores
    preview: Preview


def _sidebands(own: PseudoStage, found: Surroundings, pseudo: Examination) -> Goodness:
    """The trees of the pseudo-data score the real sidebands."""
    region, real, relay, kept = own.smooth.region, found.beside, pseudo.relay, pseudo.scores.trees.efficiencies
    data = mapped(found.coordinates, real, own.stage.seed)
    rows = Rows.of(region, region.bins_of(real.mass), np.empty(0, int), real.weight, real.collision)
    scores = relay(data, relay.slices(data.keys, False, data.collision))
    categories = Categories.count(region, rows, scores, relay.cuts[: len(kept)], kept)
    return CategoryFit.of(
        Layout(region, categories, own.smooth.beside, own.smooth.known), region.central_shape, None
    ).goodness


def _blind_job(folder: Path, stage: PseudoStage, window: PseudoWindow, device: str) -> dict[str, Any]:
    found = stage.surroundings(device)
    pseudo = stage.experiment(found.pool.shared(), window.drawn, np.random.default_rng([stage.stage.seed, 3]))
    p, reach = _sidebands(stage, found, pseudo).p, sensitivity(window.smooth.region, window.piece, pseudo.scores.trees)
    return to_record(
        BlindWindow(pseudo.scores, Preview(window.smooth.goodness.p, p, MISFIT if p < CHECK_LEVEL else None, reach))
    )


def blind_job(out: Path, stage: PseudoStage, window: PseudoWindow) -> Job:
    settings, arguments = [stage.settings, window.drawn.tolist()], {"stage": stage, "window": window}
    return Job(out, f"blind-{stage.stage.name}", _blind_job, settings, arguments, on_device=True)
