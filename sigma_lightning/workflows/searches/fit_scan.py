"""The bump hunt in mass and score, as files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference import profile
from sigma_lightning.inference.hunt import Finding
from sigma_lightning.inference.planner import Planner
from sigma_lightning.report.hunt import write_hunt_report
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.classifier_files import write_classifiers
from sigma_lightning.workflows.searches.fit_jobs import CLASSIFIER
from sigma_lightning.workflows.searches.fit_search import Search, fit_search
from sigma_lightning.workflows.searches.run_files import ScanOptions, window_scores, write_scan
from sigma_lightning.workflows.searches.scan_plan import Plan
from sigma_lightning.workflows.searches.scan_summary import summary_of, threshold_of
from sigma_lightning.workflows.searches.window_counts import write_counts


def _classifier(search: Search, window: Window) -> WindowClassifier:
    """The filter if that gave the window's Z, and else the trees."""
    trees, blob = WindowClassifier.load(search.jobs[window].folder / CLASSIFIER), search.hunt.verdicts[window].blob
    return trees if blob is None else replace(trees, folds=(), moved=trees.moved[:, :0], blob=blob)


def _scored(search: Search, window: Window) -> Job | WindowClassifier | None:
    return _classifier(search, window) if search.hunt.verdicts[window].blob else search.jobs.get(window)


def _profiles(run: Run, search: Search, peak: Finding) -> list[profile.Profile]:
    events, verdict, shape = run.dataset.events, peak.verdict, peak.shape
    if verdict is None or peak.channel == "spectrum" or verdict.best_cut.efficiency == 1:
        core = shape.mass + profile.CORE * shape.width * np.array([-1, 1])
        return profile.of_plain_peak(events, shape, float(search.hunt.judge.expectation.between(core)[0]))
    window, cut = verdict.window, threshold_of(verdict.best_cut, search.summaries[verdict.window])
    passing = window_scores(run, window, _scored(search, window))["score"] > cut
    return profile.of_passing(events[window.contains(events.mass)], passing)


def fit_scan(run: Run, out: Path, planner: Planner, plan: Plan, options: ScanOptions) -> dict[str, Any]:
    search = fit_search(run, out, planner, plan, options)
    profiles = [_profiles(run, search, peak) for peak in search.hunt.peaks]
    summary = summary_of(plan, search, options.fit, profiles, search.summaries) | options.record(run)
    write_scan(out, run, summary, {window: _scored(search, window) for window in plan.regions})
    write_classifiers(out, run, ((plan.regions[window], _classifier(search, window)) for window in search.jobs))
    write_counts(out, search.hunt)
    rankings = {window: scores.importance for window, scores in search.summaries.items()}
    write_hunt_report(out / "report.html", search, profiles, rankings, plan.events, run.source.files)
    return summary
