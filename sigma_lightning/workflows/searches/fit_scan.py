"""`scan --significance fit`: a bump hunt in mass and score, as files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.inference import profile
from sigma_lightning.inference.cuts import Cut
from sigma_lightning.inference.hunt import Peak
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.verdict import Verdict
from sigma_lightning.report.hunt import answer, write_hunt_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.fit_search import fit_search
from sigma_lightning.workflows.searches.scan_files import ScanOptions, window_scores, write_scan

NO_CUT = -1e9  # as a cut on the score


def _point(cut: Cut, result: dict[str, Any] | None) -> dict[str, Any]:
    return {
        "efficiency": cut.efficiency,
        "cut": NO_CUT if result is None or cut.efficiency == 1 else result["cuts"][str(cut.efficiency)],
        "observed": cut.observed,
        "expected": cut.expected,
        "expected_error": cut.expected_error,
        "template_expected": cut.nominal,
        "non_closure": cut.expected / cut.nominal - 1 if cut.nominal else 0.0,
        "non_closure_error": cut.expected_error / cut.nominal if cut.nominal else 0.0,
        "reference_windows": 0,
        "z": cut.z,
    }


def verdict_record(verdict: Verdict, result: dict[str, Any] | None) -> dict[str, Any]:
    """A verdict as it stands in `scan.json` and `injection.json`. `result` is that of the window's job."""
    best = _point(verdict.best_cut, result)
    return {
        **{name: best[name] for name in ("efficiency", "observed", "expected", "expected_error")},
        "local_z": verdict.local_z,
        "working_points": [_point(cut, result) for cut in verdict.cuts],
        "channel": verdict.channel,
        "spectrum_z": verdict.spectrum_z,
        "score_z": verdict.score_z,
        "failed_check": verdict.failure,
        "background_degree": verdict.degree,
        "spectrum_goodness": asdict(verdict.spectrum_goodness),
        "score_goodness": verdict.score_goodness and asdict(verdict.score_goodness),
    }


def _window_record(run: Run, verdict: Verdict, result: dict[str, Any] | None, unscored: str | None) -> dict[str, Any]:
    if result is None:
        events = int(verdict.window.contains(run.dataset.events.mass).sum())
        sizes = {"data_events": events, "tested_events": 0, "template_events": 0, "auc_against_data": 0.5}
    else:
        sizes = {name: result[name] for name in ("data_events", "tested_events", "template_events", "auc_against_data")}
    return {
        "low": verdict.window.low[0],
        "high": verdict.window.high[0],
        **verdict_record(verdict, result),
        **sizes,
        "no_classifier": unscored,
        "warnings": [verdict.failure] if verdict.failure else [],
    }


def _profiles(run: Run, verdict: Verdict, job: Job | None) -> list[profile.Profile]:
    events, cut = run.dataset.events, verdict.best_cut
    if job is None or cut.efficiency == 1:
        under = np.interp(
            verdict.shape.mass + verdict.shape.width * np.linspace(-2, 2, 41), cut.centres, cut.background
        )
        background = under.mean() * 4 * verdict.shape.width / np.diff(cut.centres).min()
        return profile.of_plain_peak(events, verdict.shape, float(background))
    passing = window_scores(run, verdict.window, job)["score"] > job.result()["cuts"][str(cut.efficiency)]
    return profile.of_passing(events[verdict.window.contains(events.mass)], passing)


def _peak_record(peak: Peak, profiles: list[profile.Profile]) -> dict[str, Any]:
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
        "low": verdict.window.low[0],
        "high": verdict.window.high[0],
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
    results = {window: job.result() for window, job in jobs.items()}
    profiles = [_profiles(run, peak.verdict, jobs.get(peak.verdict.window)) for peak in found.peaks]
    summary = {
        "global_z": found.highest.global_z,
        "global_p": found.highest.global_p,
        "tests": sum(verdict.tests for verdict in found.verdicts.values()),
        "peaks": [_peak_record(*pair) for pair in zip(found.peaks, profiles, strict=True)],
        "windows": [_window_record(run, v, results.get(w), search.unscored.get(w)) for w, v in found.verdicts.items()],
        "skipped": [{"low": w.low[0], "high": w.high[0], "reason": reason} for w, reason in search.skipped.items()],
        "control_windows": [],
        "repeated_masses": [{"mass": mass, "events": count} for mass, count in axis.spikes.items()],
        "mass_fixing_features": list(search.telltales),
        **options.record(run),
    }
    summary["answer"] = answer(summary, found)
    write_scan(out, run, summary, {window: jobs.get(window) for window in found.verdicts})
    write_hunt_report(out / "report.html", summary, found, axis, profiles)
    return summary
