"""`scan --significance count`: cut and count, with the template's mismatch taken from other windows."""

import math
from pathlib import Path
from typing import Any

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.counting import OUTLIER_Z, assess_windows, overlap, working_points
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.trials import global_significance
from sigma_lightning.progress import say
from sigma_lightning.report.count import answer, write_count_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import raise_failures, run_jobs
from sigma_lightning.workflows.searches.scan_files import ScanOptions, write_scan
from sigma_lightning.workflows.searches.window_search import counts_of, window_job

_AUC_TOLERANCE, _LARGE_NON_CLOSURE = 0.01, 0.3


def _warnings(result: dict[str, Any], verdict: dict[str, Any], on_turn_on: bool) -> list[str]:
    found = []
    noise = math.sqrt((1 / result["data_events"] + 1 / result["template_events"]) / 6)
    if result["auc_against_data"] > 0.5 + _AUC_TOLERANCE + 3 * noise:
        found.append(
            f"The template does not close: it differs from most of the data (AUC {result['auc_against_data']:.3f}). "
            "Only a signal of several per cent of the window would do the same."
        )
    if on_turn_on:
        found.append("The lower sideband reaches into the turn-on of the spectrum, where templates may not close.")
    points = verdict["working_points"]
    if any(point["reference_windows"] == 0 for point in points):
        found.append("No other window measures the non-closure here, so it is assumed.")
    if any(point["non_closure"] - point["non_closure_error"] > _LARGE_NON_CLOSURE for point in points):
        found.append("Templates do not close in the other windows, so the expected count is much corrected.")
    return found


def _peaks(verdicts: dict[Window, dict[str, Any]], tests: int) -> list[dict[str, Any]]:
    """The highest of each group of overlapping windows with an excess. A count knows no mass but the window's."""
    peaks: dict[Window, dict[str, Any]] = {}
    for window, verdict in sorted(verdicts.items(), key=lambda item: -item[1]["local_z"]):
        if verdict["local_z"] >= OUTLIER_Z and not any(overlap(window, other) for other in peaks):
            peaks[window] = {
                "mass": sum(window.edges) / 2,
                "signal_events": verdict["observed"] - verdict["expected"],
                "local_z": verdict["local_z"],
                "global_z": global_significance(max(point["z"] for point in verdict["working_points"]), tests)[1],
            }
    return list(peaks.values())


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
    raise_failures(run_jobs(list(jobs.values()), options.workers, options.scheduler), "The finished windows are kept.")

    results = {window: job.result() for window, job in jobs.items()}
    for window in windows:
        if not working_points(counts_of(results[window])):
            skipped[window] = f"The window {window} has too few events above any cut."
    if not (windows := [window for window in windows if window not in skipped]):
        raise SigmaError("No window has enough events above any cut. Use wider windows or more features.")
    if skipped:
        say(f"Skipped, for reasons given in the report: {', '.join(map(str, skipped))}")
    references = [window for window in windows + controls if not planner.on_turn_on(window)]
    verdicts = assess_windows(*({w: counts_of(results[w]) for w in group} for group in (windows, references)))
    tests = [point["z"] for verdict in verdicts.values() for point in verdict["working_points"]]
    global_p, global_z = global_significance(max(tests), len(tests))
    summary = {
        "global_z": global_z,
        "global_p": global_p,
        "tests": len(tests),
        "peaks": _peaks(verdicts, len(tests)),
        "windows": [
            {
                "low": window.low[0],
                "high": window.high[0],
                **verdict,
                **{name: results[window][name] for name in ("data_events", "template_events", "auc_against_data")},
                "warnings": _warnings(results[window], verdict, planner.on_turn_on(window)),
            }
            for window, verdict in verdicts.items()
        ],
        "skipped": [{"low": w.low[0], "high": w.high[0], "reason": reason} for w, reason in skipped.items()],
        "control_windows": [{"low": w.low[0], "high": w.high[0], "counts": results[w]["counts"]} for w in controls],
        **options.record(run),
    }
    summary["answer"] = answer(summary)
    write_scan(out, run, summary, {window: jobs[window] for window in windows})
    write_count_report(out / "report.html", summary, [results[window] for window in windows], planner.events.mass[:, 0])
    return summary
