"""The bump hunt in mass and score, as files."""

from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.inference import profile
from sigma_lightning.inference.hunt import Finding
from sigma_lightning.inference.planner import Planner
from sigma_lightning.report.hunt import write_hunt_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.searches.classifier_files import write_classifiers
from sigma_lightning.workflows.searches.fit_jobs import CLASSIFIER
from sigma_lightning.workflows.searches.fit_search import Search, fit_search
from sigma_lightning.workflows.searches.run_files import ScanOptions, window_scores, write_scan
from sigma_lightning.workflows.searches.scan_plan import Plan
from sigma_lightning.workflows.searches.scan_summary import summary_of
from sigma_lightning.workflows.searches.window_counts import write_counts


def _profiles(run: Run, search: Search, peak: Finding) -> list[profile.Profile]:
    events, verdict, shape = run.dataset.events, peak.verdict, peak.shape
    if verdict is None or peak.channel == "spectrum" or verdict.best_cut.efficiency == 1:
        core = shape.mass + profile.CORE * shape.width * np.array([-1, 1])
        return profile.of_plain_peak(events, shape, float(search.hunt.judge.expectation.between(core)[0]))
    window, cut = verdict.window, search.summaries[verdict.window].cuts[verdict.best_cut.efficiency]
    passing = window_scores(run, window, search.jobs[window])["score"] > cut
    return profile.of_passing(events[window.contains(events.mass)], passing)


def fit_scan(run: Run, out: Path, planner: Planner, plan: Plan, options: ScanOptions) -> dict[str, Any]:
    search = fit_search(run, out, planner, plan, options)
    profiles, jobs = [_profiles(run, search, peak) for peak in search.hunt.peaks], search.jobs
    summary = summary_of(plan, search, options.fit, profiles, search.summaries) | options.record(run)
    write_scan(out, run, summary, {window: jobs.get(window) for window in plan.regions})
    write_classifiers(
        out, run, [plan.regions[w] for w in jobs], {w: job.folder / CLASSIFIER for w, job in jobs.items()}
    )
    write_counts(out, search.hunt)
    rankings = {window: scores.importance for window, scores in search.summaries.items()}
    write_hunt_report(out / "report.html", search, profiles, rankings, plan.events, run.source.files)
    return summary
