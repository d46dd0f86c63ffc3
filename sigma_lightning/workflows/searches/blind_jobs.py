"""The classifiers of a blind scan: they learn pseudo-data, and are checked on the real sidebands."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.collisions import joined
from sigma_lightning.data.window import Window
from sigma_lightning.inference.blind import SidebandChecks, sensitivity
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.pseudo import Experiment, compact_search, experiment
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.blind_scan import BlindResult, BlindScores, PseudoWindow
from sigma_lightning.workflows.searches.pools import Stage, Surroundings, sidebands_refusal
from sigma_lightning.workflows.searches.records import from_record, to_record
from sigma_lightning.workflows.searches.run_files import ScanOptions
from sigma_lightning.workflows.searches.scan_plan import Plan


def _checks(smooth: Smooth, found: Surroundings, pseudo: Experiment, mass: np.ndarray, seed: int) -> SidebandChecks:
    """The classifiers of the pseudo-data, whose masses are `mass`, rank the real sidebands."""
    region, data, rng = smooth.region, found.data, np.random.default_rng([seed, 4])
    weights, collision = None, joined([(len(mass), None), (len(data.mass), data.collision)])
    if data.weights is not None or collision is not None:
        real = np.ones(len(data.mass)) if data.weights is None else data.weights
        weights = np.r_[region.unit * np.interp(mass, region.centres, region.grain), real]
    pieces = [(mass, pseudo.ranks), (data.mass, pseudo.ranker(data.z, rng))]
    model = [(found.model.mass, pseudo.ranker(found.model.z, rng))]
    counts = Categories.count(region, pieces, model, weights, collision)
    fit = CategoryFit(region, counts, np.logical_or(*smooth.sides), smooth.known, [region.central_shape])
    return SidebandChecks(smooth.goodness.p, fit.goodness.p, fit.failure())


def _window_job(folder: Path, stage: Stage, window: PseudoWindow, step: float, device: str) -> dict[str, Any]:
    smooth, found, rng = stage.smooth, stage.surroundings(device), np.random.default_rng([stage.seed, 3])
    pool, inside, drawn = found.pool.shared(), smooth.region.inside, window.drawn
    pseudo = experiment(smooth, pool, drawn, reference := pool.draw(stage.template_size(), rng), stage.config, rng)
    compact = compact_search(smooth, pool, drawn, pseudo, reference, step, rng)
    checks = _checks(smooth, found, pseudo, np.repeat(smooth.region.centres[inside], drawn[inside]), stage.seed)
    return to_record(
        BlindResult(pseudo.categories, compact, checks, sensitivity(smooth.region, window.piece, pseudo.means))
    )


def blind_scores(
    run: Run, out: Path, planner: Planner, plan: Plan, options: ScanOptions, windows: Mapping[Window, PseudoWindow]
) -> BlindScores:
    veto, unscored, jobs = veto_of(telltales := find_telltales(plan.events, plan.axis)), {}, {}
    for window, own in windows.items():
        if reason := sidebands_refusal(planner, own.smooth) or (None if options.span else veto):
            unscored[window] = reason
            continue
        stage = Stage.of(run, own.smooth, options.method, options.config, options.seed)
        step = options.step or 0.0
        depends, arguments = [stage.settings, own.drawn.tolist(), step], {"stage": stage, "window": own, "step": step}
        jobs[window] = Job(out, f"blind-{stage.name}", _window_job, depends, arguments, on_device=True)
    if jobs:
        failures = run_jobs([*jobs.values()], options.resources, run.classes, Loan.of(run))
        raise_failures(failures, "The finished windows are kept.")
    results = {window: job.result(partial(from_record, BlindResult)) for window, job in jobs.items()}
    return BlindScores(results, unscored, telltales, veto)
