"""The whole search: one fit in, a significance out."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from sigma_lightning.data.window import Window, select
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_json
from sigma_lightning.inference.empirical import Calibration
from sigma_lightning.inference.planner import Planner
from sigma_lightning.locks import locked
from sigma_lightning.progress import say
from sigma_lightning.report.calibration import add_calibration
from sigma_lightning.templates.anchors import Method, stored_sampling
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.runner import check_workers
from sigma_lightning.workflows.searches.blind_scan import blind_scan
from sigma_lightning.workflows.searches.box_scan import box_scan, check_box_scan
from sigma_lightning.workflows.searches.evaluation import classifier_of
from sigma_lightning.workflows.searches.fit_scan import fit_scan
from sigma_lightning.workflows.searches.folders import check_folder
from sigma_lightning.workflows.searches.records import from_record
from sigma_lightning.workflows.searches.scan_files import CALIBRATION, ScanOptions, Significance, outcome_of


def check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise SigmaError(f"There is no {name} {value!r}. Choose one of {', '.join(get_args(choices))}.")


def check_significance(value: str) -> None:
    if value == "count":
        raise SigmaError(
            "--significance count has been removed, because its Z was not calibrated. Leave --significance out to "
            "run the bump hunt. For the counts above cuts on the score, use `predict` and `evaluate`."
        )
    check_choice("significance", value, Significance)


def _check_search(run: Run, method: Method) -> None:
    check_choice("method", method, Method)
    if run.excluded is not None:
        raise SigmaError(f"{run.path} was fitted without {run.excluded}. A search needs a fit to all the data.")


def planner_of(run: Run, method: Method) -> Planner:
    _check_search(run, method)
    return Planner(run.dataset.events, method, stored_sampling(run.config))


def _for_each_mass(name: str, given: Sequence[float] | float | None, masses: int) -> list[float] | None:
    """One value stands for all masses."""
    if given is None:
        return None
    values = np.ravel(given).tolist()
    if len(values) not in (1, masses):
        raise SigmaError(f"--{name} has {len(values)} values, and the run has {masses} mass(es). Give one for each.")
    for value in values:
        if not 0 < value < math.inf:
            raise SigmaError(f"--{name} must be positive, not {value:g}.")
    return values * (masses // len(values))


def _keep_calibration(out: Path, summary: dict[str, Any]) -> None:
    """The new report shows an earlier calibration only if that is of the same result."""
    if not (path := out / CALIBRATION).exists():
        return
    stored = read_json(path, "Delete it, and run `calibrate` again.")
    if stored.get("scan") == outcome_of(summary):
        add_calibration(out / "report.html", from_record(Calibration, {**stored, "overall": stored["global"]}))
    else:
        path.unlink()
        say(
            f"{path} was of another result, and is removed. Run `calibrate` again: it reuses the toys that still apply."
        )


def scan(
    run: str | Path | Run,
    out: str | Path,
    *,
    range: Sequence[float] | None = None,
    width: Sequence[float] | float | None = None,
    step: Sequence[float] | float | None = None,
    method: Method = "polynomial",
    significance: Significance = "fit",
    members: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    blind: bool = False,
) -> dict[str, Any]:
    """Hunt for a bump without labels, and write `scan.json`, `scores.csv`, `report.html` and the classifiers.

    In a run with two masses the windows are boxes, and each mass, width and edge in the result is a pair. It then
    has no `working_points`, and no classifier is stored.

    Example:
        >>> result = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> [(window["low"], window["high"]) for window in result["windows"]], result["global_z"] > 5
        ([(3.3, 3.7)], True)

    Args:
        run: The run folder.
        out: The folder for the results. An interrupted scan resumes from it.
        range: LOW HIGH for each mass, within which all windows lie. By default, wherever there are enough events and
            sideband.
        width: Width of a window, in each mass. By default it follows the mass and the resolution.
        step: Distance between windows, in each mass. By default, half the width.
        method: The interpolation across each window.
        significance: `fit`, the bump hunt in mass and score. There is no other.
        members: Size of the ensemble. By default, the run's `classifier.members`, which is 50 in the presets.
        seed: Seed of the templates and the ensembles.
        workers: Windows searched at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        blind: Search pseudo-data in place of each window's events, check the real sidebands, and give the expected
            sensitivity. No output then has a real count or score.

    Returns:
        The content of `scan.json`: the `answer` in one sentence, `global_z` and `global_p`, the `peaks` with their
        `mass`, `signal_events`, `local_z` and `global_z`, the `windows` with their `low`, `high`, `local_z`,
        `working_points` and `warnings`, and the windows that were `skipped`, each with its `reason`.
    """
    run = as_run(run)
    check_significance(significance)
    if seed < 0:
        raise SigmaError("--seed must not be negative.")
    check_workers(workers)
    _check_search(run, method)
    config, events = classifier_of(run, members), run.dataset.events
    masses, span = len(events.mass_names), None if range is None else list(range)
    widths, steps = _for_each_mass("width", width, masses), _for_each_mass("step", step, masses)
    if span is not None:
        if len(span) != 2 * masses:
            raise SigmaError(f"--range takes two numbers, LOW HIGH, for each of {', '.join(events.mass_names)}.")
        select(Window(*span), events.mass, events.unit)
    options = ScanOptions(span, widths, steps, method, config, seed, workers, scheduler, blind)
    if masses > 1:
        check_box_scan(events, options)
    search = blind_scan if blind else fit_scan
    with locked(Path(out), "--out"):
        check_folder(Path(out), "scan", blind)
        if masses > 1:
            summary = box_scan(run, Path(out), options)
        else:
            summary = search(run, Path(out), planner_of(run, method), options)
        _keep_calibration(Path(out), summary)
    return summary
