"""The whole search: one fit in, a significance out."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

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
from sigma_lightning.workflows.searches.count_scan import count_scan
from sigma_lightning.workflows.searches.evaluation import classifier_of
from sigma_lightning.workflows.searches.fit_scan import fit_scan
from sigma_lightning.workflows.searches.folders import check_folder
from sigma_lightning.workflows.searches.records import from_record
from sigma_lightning.workflows.searches.scan_files import CALIBRATION, ScanOptions, Significance, outcome_of


def check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise SigmaError(f"There is no {name} {value!r}. Choose one of {', '.join(get_args(choices))}.")


def planner_of(run: Run, method: Method) -> Planner:
    check_choice("method", method, Method)
    if run.excluded is not None:
        raise SigmaError(f"{run.path} was fitted without {run.excluded}. A search needs a fit to all the data.")
    return Planner(run.dataset.events, method, stored_sampling(run.config))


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
    width: float | None = None,
    step: float | None = None,
    method: Method = "polynomial",
    significance: Significance = "fit",
    members: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    blind: bool = False,
) -> dict[str, Any]:
    """Hunt for a bump without labels, and write `scan.json`, `scores.csv`, `report.html` and the classifiers.

    Example:
        >>> result = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> [(window["low"], window["high"]) for window in result["windows"]], result["global_z"] > 5
        ([(3.3, 3.7)], True)

    Args:
        run: The run folder.
        out: The folder for the results. An interrupted scan resumes from it.
        range: LOW HIGH, within which all windows lie. By default, wherever there are enough events and sideband.
        width: Width of a window. By default it follows the mass and the resolution; under `count` it is half the
            interquartile range of the mass.
        step: Distance between windows. By default, half the width.
        method: The interpolation across each window.
        significance: `fit` is a bump hunt in mass and score. `count` only counts the events above cuts on the score.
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
    check_choice("significance", significance, Significance)
    if seed < 0 or (range is not None and len(range) != 2):
        raise SigmaError("--range takes two numbers, LOW HIGH, and --seed must not be negative.")
    if blind and significance != "fit":
        raise SigmaError("--significance count has no blind form. Leave it out, or leave out --blind.")
    check_workers(workers)
    for name, value in (("width", width), ("step", step)):
        if value is not None and not 0 < value < math.inf:
            raise SigmaError(f"--{name} must be positive, not {value:g}.")
    config, planner = classifier_of(run, members), planner_of(run, method)
    span = None if range is None else list(range)
    if span is not None:
        select(Window(*span), planner.events.mass, planner.events.unit)
    options = ScanOptions(span, width, step, method, significance, config, seed, workers, scheduler, blind)
    search = blind_scan if blind else fit_scan if significance == "fit" else count_scan
    with locked(Path(out), "--out"):
        check_folder(Path(out), "scan", blind)
        summary = search(run, Path(out), planner, options)
        _keep_calibration(Path(out), summary)
    return summary
