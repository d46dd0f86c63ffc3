"""`scan --significance fit`: a bump hunt in mass and score."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference import profile
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.hunt import Peak, foregone, hunt
from sigma_lightning.inference.layout import even_windows, lay_windows
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.survey import Survey, survey
from sigma_lightning.inference.telltales import find_telltales
from sigma_lightning.inference.verdict import Cut, Verdict
from sigma_lightning.progress import say
from sigma_lightning.report.hunt import answer, write_hunt_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.fit_jobs import LEAST_EVENTS, categories_of, close_runs, hunt_jobs
from sigma_lightning.workflows.jobs import Job, raise_failures, run_jobs
from sigma_lightning.workflows.scan_files import ScanOptions, window_scores, write_scan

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


def _plan(axis: Axis, plain: Survey, options: ScanOptions) -> tuple[list[Window], dict[Window, str]]:
    """The windows to test, and the reason for each that cannot be."""
    if options.width is None:
        planned = lay_windows(axis, plain.peaks, options.span, options.step)
    else:
        planned = even_windows(axis, options.span, options.width, options.step or options.width / 2)
    skipped = {window: reason for window in planned if (reason := axis.refusal(window))}
    if len(skipped) == len(planned):
        raise SigmaError(f"Every window was skipped. {skipped[planned[len(planned) // 2]]}")
    return [window for window in planned if window not in skipped], skipped


def fit_scan(run: Run, out: Path, planner: Planner, options: ScanOptions) -> dict[str, Any]:
    events = planner.events
    axis = Axis.of(events.mass[:, 0])
    say("Looking for plain peaks in the spectrum ...")
    plain = survey(axis)
    windows, skipped = _plan(axis, plain, options)
    unscored = {window: reason for window in windows if (reason := planner.refusal(window, LEAST_EVENTS))}
    if options.span is None:  # a user who names the range gets its scores all the same
        for window in windows:
            if window not in unscored and (reason := foregone(axis, window, options.step or 0.0, plain.peaks)):
                unscored[window] = reason
    say(
        f"{len(windows)} window(s) from {windows[0].low[0]:g} to {windows[-1].high[0]:g} {events.unit}".rstrip()
        + f", {len(windows) - len(unscored)} of them with a classifier. {len(skipped)} skipped."
    )
    regions = [axis.region(window) for window in windows if window not in unscored]
    models, jobs = hunt_jobs(out, run, regions, options.method, options.config, options.seed)
    if jobs:
        failures = run_jobs([*models, *jobs.values()], options.workers, options.scheduler)
        close_runs()
        raise_failures(failures, "The finished windows are kept.")

    results = {window: job.result() for window, job in jobs.items()}
    categories = {window: categories_of(results[window]) if window in results else None for window in windows}
    found = hunt(axis, plain, categories, options.step or 0.0, options.span)
    profiles = [_profiles(run, peak.verdict, jobs.get(peak.verdict.window)) for peak in found.peaks]
    summary = {
        "global_z": found.highest.global_z,
        "global_p": found.highest.global_p,
        "tests": sum(verdict.tests for verdict in found.verdicts.values()),
        "peaks": [_peak_record(*pair) for pair in zip(found.peaks, profiles, strict=True)],
        "windows": [_window_record(run, v, results.get(w), unscored.get(w)) for w, v in found.verdicts.items()],
        "skipped": [{"low": w.low[0], "high": w.high[0], "reason": reason} for w, reason in skipped.items()],
        "control_windows": [],
        "repeated_masses": [{"mass": mass, "events": count} for mass, count in axis.spikes.items()],
        "mass_fixing_features": list(find_telltales(events).names),
        **options.record(run),
    }
    summary["answer"] = answer(summary, found)
    write_scan(out, run, summary, {window: jobs.get(window) for window in windows})
    write_hunt_report(out / "report.html", summary, found, axis, profiles)
    return summary
