"""The whole search: one fit in, a significance out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_csv, write_json
from sigma_lightning.inference.counting import assess_windows, global_significance, working_points
from sigma_lightning.inference.planner import Planner
from sigma_lightning.progress import say
from sigma_lightning.report.scan import answer, write_scan_report
from sigma_lightning.templates.anchors import Method, stored_sampling
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.evaluation import classifier_of
from sigma_lightning.workflows.jobs import Job, raise_failures, run_jobs
from sigma_lightning.workflows.window_search import SCORES, counts_of, window_job

FORMAT_VERSION = 1
_AUC_TOLERANCE, _LARGE_NON_CLOSURE = 0.01, 0.3


def planner_of(run: Run, method: Method) -> Planner:
    if run.excluded is not None:
        raise SigmaError(f"{run.path} was fitted without {run.excluded}. A search needs a fit to all the data.")
    return Planner(run.dataset.events, method, stored_sampling(run.config))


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


def _score_rows(jobs: dict[Window, Job], files: list[str]) -> Iterator[list[Any]]:
    for window, job in jobs.items():
        with np.load(job.folder / SCORES, allow_pickle=False) as stored:
            columns = [stored["source"], stored["row"], stored["mass"], stored["score"].round(6)]
        for file, row, mass, score in zip(*(column.tolist() for column in columns), strict=True):
            yield [files[file], row, mass, *window.edges, score]


def scan(
    run: str | Path | Run,
    out: str | Path,
    *,
    range: Sequence[float] | None = None,
    width: float | None = None,
    step: float | None = None,
    method: Method = "polynomial",
    members: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Search a sliding window without labels, and write `scan.json`, `scores.csv` and `report.html`.

    Args:
        run: The run folder.
        out: The folder for the results. An interrupted scan resumes from it.
        range: LOW HIGH, within which all windows lie. By default, wherever there are enough events and sideband.
        width: Width of a window. By default, half the interquartile range of the mass.
        step: Distance between windows. By default, half the width.
        method: The interpolation across each window.
        members: Size of the ensemble. By default, the run's `classifier.members`, which is 50 in the presets.
        seed: Seed of the templates and the ensembles.
        workers: Windows searched at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
    """
    run, out = as_run(run), Path(out)
    if seed < 0 or (range is not None and len(range) != 2):
        raise SigmaError("--range takes two numbers, LOW HIGH, and --seed must not be negative.")
    config, planner = classifier_of(run, members), planner_of(run, method)
    unit = planner.events.unit
    planned = planner.windows(None if range is None else list(range), width, step)
    refusal = planner.default_refusal if range is None else planner.refusal
    skipped = {window: reason for window in planned if (reason := refusal(window))}
    windows = [window for window in planned if window not in skipped]
    if not windows:
        raise SigmaError(f"Every window was skipped. {skipped[planned[len(planned) // 2]]}")
    controls = planner.controls(windows)
    say(f"Windows {unit and f'in {unit} '}to search: {', '.join(map(str, windows))}")
    if controls:
        say(f"Control windows, for the non-closure only: {', '.join(map(str, controls))}")
    jobs = {window: window_job(out, run, window, method, config, seed) for window in windows + controls}
    raise_failures(run_jobs(list(jobs.values()), workers, scheduler), "The finished windows are kept.")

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
        "format_version": FORMAT_VERSION,
        "global_z": global_z,
        "global_p": global_p,
        "tests": len(tests),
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
        "mass_name": planner.events.mass_names[0],
        "feature_names": list(planner.events.feature_names),
        "unit": unit,
        "files": run.source.files,
        "method": method,
        "classifier": asdict(config),
        "seed": seed,
    }
    summary["answer"] = answer(summary)
    rows = _score_rows({window: jobs[window] for window in windows}, run.source.files)
    write_csv(out / "scores.csv", ["file", "row", "mass", "low", "high", "score"], rows)
    write_json(out / "scan.json", summary)
    write_scan_report(out / "report.html", summary, [results[window] for window in windows], planner.events.mass[:, 0])
    return summary
