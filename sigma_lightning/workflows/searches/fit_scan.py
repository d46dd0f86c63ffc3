"""The bump hunt in mass and score, as files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.inference import profile
from sigma_lightning.inference.assessment import Assessment, WorkingPoint
from sigma_lightning.inference.cuts import Cut
from sigma_lightning.inference.peaks import Peak
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.verdict import Verdict
from sigma_lightning.report.hunt import answer, write_hunt_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.searches.classifier_files import write_classifiers
from sigma_lightning.workflows.searches.fit_jobs import CLASSIFIER, ScoreSummary
from sigma_lightning.workflows.searches.fit_search import Search, fit_search
from sigma_lightning.workflows.searches.records import ranking_record
from sigma_lightning.workflows.searches.scan_files import ScanOptions, bounds, window_scores, write_scan
from sigma_lightning.workflows.searches.window_counts import Counted, write_counts

NO_CUT = -1e9  # as a cut on the score


def _point(cut: Cut, scores: ScoreSummary | None) -> WorkingPoint:
    return WorkingPoint(
        efficiency=cut.efficiency,
        cut=NO_CUT if scores is None or cut.efficiency == 1 else scores.cuts[cut.efficiency],
        observed=cut.observed,
        expected=cut.expected,
        expected_error=cut.expected_error,
        template_expected=cut.nominal,
        non_closure=cut.expected / cut.nominal - 1 if cut.nominal else 0.0,
        non_closure_error=cut.expected_error / cut.nominal if cut.nominal else 0.0,
        z=cut.z,
    )


def assessment_of(verdict: Verdict, scores: ScoreSummary | None) -> Assessment:
    """A verdict in the terms of `scan.json` and `injection.json`. A window without a classifier has no `scores`."""
    best = verdict.best_cut
    return Assessment(
        efficiency=best.efficiency,
        observed=best.observed,
        expected=best.expected,
        expected_error=best.expected_error,
        local_z=verdict.local_z,
        working_points=[_point(cut, scores) for cut in verdict.cuts],
        channel=verdict.channel,
        spectrum_z=verdict.spectrum_z,
        score_z=verdict.score_z,
        failed_check=verdict.failure,
        background_degree=verdict.degree,
        spectrum_goodness=verdict.spectrum_goodness,
        score_goodness=verdict.score_goodness,
    )


def _window_record(run: Run, search: Search, verdict: Verdict) -> dict[str, Any]:
    window, scores = verdict.window, search.summaries.get(verdict.window)
    return {
        **bounds(window),
        **asdict(assessment_of(verdict, scores)),
        "data_events": scores.data_events if scores else int(window.contains(run.dataset.events.mass).sum()),
        "tested_events": scores.tested_events if scores else 0,
        "template_events": scores.template_events if scores else 0,
        "auc_against_data": scores.auc_against_data if scores else 0.5,
        "feature_ranking": ranking_record(scores.importance if scores else None, run.dataset.events.feature_names),
        "no_classifier": search.unscored.get(window),
        "warnings": [verdict.failure] if verdict.failure else [],
    }


def _profiles(run: Run, search: Search, verdict: Verdict) -> list[profile.Profile]:
    events, window, cut = run.dataset.events, verdict.window, verdict.best_cut
    if window not in search.jobs or cut.efficiency == 1:
        under = np.interp(
            verdict.shape.mass + verdict.shape.width * np.linspace(-2, 2, 41), cut.centres, cut.background
        )
        background = under.mean() * 4 * verdict.shape.width / np.diff(cut.centres).min()
        return profile.of_plain_peak(events, verdict.shape, float(background))
    passing = window_scores(run, window, search.jobs[window])["score"] > search.summaries[window].cuts[cut.efficiency]
    return profile.of_passing(events[window.contains(events.mass)], passing)


def _peak_record(peak: Peak[Verdict], profiles: list[profile.Profile]) -> dict[str, Any]:
    verdict, cut = peak.verdict, peak.verdict.fullest_cut
    return {
        "mass": verdict.shape.mass,
        "width": verdict.shape.width,
        "signal_events": cut.signal,
        "signal_events_error": cut.signal_error,
        "efficiency": cut.efficiency,
        "local_z": verdict.local_z,
        "global_z": peak.global_z,
        "channel": verdict.channel,
        "failed_check": verdict.failure,
        **bounds(verdict.window),
        "features": [
            {
                "name": found.name,
                "separation": found.separation,
                "quantiles": found.quantiles.tolist(),
                "background_quantiles": found.background_quantiles.tolist(),
            }
            for found in profiles
        ],
    }


def fit_scan(run: Run, out: Path, planner: Planner, options: ScanOptions) -> dict[str, Any]:
    search = fit_search(run, out, planner, options)
    axis, found, jobs = search.axis, search.hunt, search.jobs
    profiles = [_profiles(run, search, peak.verdict) for peak in found.peaks]
    summary = {
        "global_z": found.highest.global_z,
        "global_p": found.highest.global_p,
        "tests": sum(verdict.tests for verdict in found.verdicts.values()),
        "peaks": [_peak_record(*pair) for pair in zip(found.peaks, profiles, strict=True)],
        "windows": [_window_record(run, search, verdict) for verdict in found.verdicts.values()],
        "skipped": [{**bounds(window), "reason": reason} for window, reason in search.skipped.items()],
        "repeated_masses": [{"mass": mass, "events": count} for mass, count in axis.spikes.items()],
        "mass_fixing_features": list(search.telltales),
        **options.record(run),
    }
    summary["answer"] = answer(search, run.dataset.events)
    write_scan(out, run, summary, {window: jobs.get(window) for window in found.verdicts})
    regions = {window: axis.region(window) for window in found.verdicts}
    write_classifiers(out, run, [regions[w] for w in jobs], {w: job.folder / CLASSIFIER for w, job in jobs.items()})
    counts = ((regions[w], axis.counts(regions[w]), search.categories[w], v) for w, v in found.verdicts.items())
    write_counts(out, (Counted.of(*each) for each in counts))
    rankings = {window: scores.importance for window, scores in search.summaries.items()}
    write_hunt_report(out / "report.html", search, profiles, rankings, run.dataset.events, run.source.files)
    return summary
