"""`scan --significance count`: cut and count, with the template's mismatch taken from other windows."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.assessment import Assessment
from sigma_lightning.inference.count_results import CountScan, Excess, SearchedWindow, WindowCounts
from sigma_lightning.inference.counting import OUTLIER_Z, assess_windows, overlap, working_points
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.trials import global_significance
from sigma_lightning.progress import say
from sigma_lightning.report.count import answer, write_count_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.records import from_record, to_record
from sigma_lightning.workflows.searches.scan_files import ScanOptions, bounds, write_scan
from sigma_lightning.workflows.searches.window_search import window_job

_AUC_TOLERANCE, _LARGE_NON_CLOSURE = 0.01, 0.3


def _warnings(result: WindowCounts, verdict: Assessment, on_turn_on: bool) -> list[str]:
    found = []
    events = result.scale * result.template_events / min(count.unit for count in result.counts)
    noise = math.sqrt((1 / events + 1 / result.template_events) / 6)
    if result.auc_against_data > 0.5 + _AUC_TOLERANCE + 3 * noise:
        found.append(
            f"The template does not close: it differs from most of the data (AUC {result.auc_against_data:.3f}). "
            "Only a signal of several per cent of the window would do the same."
        )
    if on_turn_on:
        found.append("The lower sideband reaches into the turn-on of the spectrum, where templates may not close.")
    points = verdict.working_points
    if any(point.reference_windows == 0 for point in points):
        found.append("No other window measures the non-closure here, so it is assumed.")
    if any(point.non_closure - point.non_closure_error > _LARGE_NON_CLOSURE for point in points):
        found.append("Templates do not close in the other windows, so the expected count is much corrected.")
    return found


def _peaks(verdicts: dict[Window, Assessment], tests: int) -> list[Excess]:
    """The highest of each group of overlapping windows with an excess."""
    peaks: dict[Window, Excess] = {}
    for window, verdict in sorted(verdicts.items(), key=lambda item: -item[1].local_z):
        if verdict.local_z >= OUTLIER_Z and not any(overlap(window, other) for other in peaks):
            global_z = global_significance(max(point.z for point in verdict.working_points), tests)[1]
            peaks[window] = Excess(
                sum(window.edges) / 2, verdict.observed - verdict.expected, verdict.local_z, global_z
            )
    return list(peaks.values())


def _record(found: CountScan) -> dict[str, Any]:
    """The findings as they stand in `scan.json`."""
    return {
        "global_z": found.global_z,
        "global_p": found.global_p,
        "tests": found.tests,
        "peaks": to_record(found.peaks),
        "windows": [
            {
                **bounds(searched.window),
                **asdict(searched.assessment),
                "data_events": searched.counted.data_events,
                "template_events": searched.counted.template_events,
                "auc_against_data": searched.counted.auc_against_data,
                "warnings": searched.warnings,
            }
            for searched in found.windows
        ],
        "skipped": [{**bounds(window), "reason": reason} for window, reason in found.skipped.items()],
        "control_windows": [{**bounds(w), "counts": to_record(counts)} for w, counts in found.controls.items()],
    }


def count_scan(run: Run, out: Path, planner: Planner, options: ScanOptions) -> dict[str, Any]:
    unit = planner.events.unit
    planned = planner.windows(options.span, options.width, options.step)
    refusal = planner.default_refusal if options.span is None else planner.refusal
    skipped = {window: reason for window in planned if (reason := refusal(window))}
    windows = [window for window in planned if window not in skipped]
    if not windows:
        raise SigmaError(f"Every window was skipped. {skipped[planned[len(planned) // 2]]}")
    controls = planner.controls(windows)
    say(f"Windows {unit and f'in {unit} '}to search: {', '.join(map(str, windows))}")
    if controls:
        say(f"Control windows, for the non-closure only: {', '.join(map(str, controls))}")
    jobs = {
        window: window_job(out, run, window, options.method, options.config, options.seed)
        for window in windows + controls
    }
    failures = run_jobs(list(jobs.values()), options.workers, options.scheduler, run.classes, Loan.of(run))
    raise_failures(failures, "The finished windows are kept.")

    results = {window: from_record(WindowCounts, job.result()) for window, job in jobs.items()}
    for window in windows:
        if not working_points(results[window].counts):
            skipped[window] = f"The window {window} has too few events above any cut."
    if not (windows := [window for window in windows if window not in skipped]):
        raise SigmaError("No window has enough events above any cut. Use wider windows or more features.")
    if skipped:
        say(f"Skipped, for reasons given in the report: {', '.join(map(str, skipped))}")
    references = [window for window in windows + controls if not planner.on_turn_on(window)]
    verdicts = assess_windows(*({w: results[w].counts for w in group} for group in (windows, references)))
    tests = [point.z for verdict in verdicts.values() for point in verdict.working_points]
    global_p, global_z = global_significance(max(tests), len(tests))
    searched = [
        SearchedWindow(
            window, results[window], verdict, _warnings(results[window], verdict, planner.on_turn_on(window))
        )
        for window, verdict in verdicts.items()
    ]
    peaks, control_counts = _peaks(verdicts, len(tests)), {window: results[window].counts for window in controls}
    found = CountScan(global_z, global_p, len(tests), peaks, searched, skipped, control_counts)
    summary = {**_record(found), **options.record(run), "answer": answer(found, planner.events)}
    write_scan(out, run, summary, {window: jobs[window] for window in windows})
    write_count_report(out / "report.html", found, planner.events, run.source.files)
    return summary
