"""The `calibrate` command: a scan's p-values from pseudo-experiments."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.empirical import CalibratedWindow, Calibration, Empirical, tails
from sigma_lightning.inference.pseudo import draw_spectra, experiment, judge_pseudo_data
from sigma_lightning.inference.sidebands import fit_sidebands
from sigma_lightning.inference.survey import survey
from sigma_lightning.inference.telltales import veto_of
from sigma_lightning.locks import locked
from sigma_lightning.progress import say
from sigma_lightning.report.calibration import UNCOVERED, add_calibration, answer
from sigma_lightning.report.page import around_insertion
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.fit_jobs import LEAST_EVENTS
from sigma_lightning.workflows.searches.pools import Stage, stored_pool
from sigma_lightning.workflows.searches.records import to_record
from sigma_lightning.workflows.searches.scan_files import CALIBRATION, outcome_of, read_scan

FORMAT_VERSION = 1
MOST_TOYS = 1_000_000
_JOB_EVENTS, _WINDOW_EVENTS = 1_500_000, 20_000  # a job's work, and a window's own, in events. They make half a minute
_BATCHES = (1, 2, 5, 10, 25, 50)  # toys in a job. These divide round numbers, so more toys add whole jobs


def _toys_job(
    folder: Path, stages: list[Stage], pools: list[Path | None], toys: range, seed: int, step: float, veto: str | None
) -> dict[str, Any]:
    """Each toy depends on its number alone, and not on the job that it is in."""
    smooths = [stage.smooth for stage in stages]
    spectra = [draw_spectra(smooths, np.random.default_rng([seed, toy, 1])) for toy in toys]
    local_z, failed = np.zeros((2, len(toys), len(stages)))
    for column, (stage, stored) in enumerate(zip(stages, pools, strict=True)):
        pool = stored and stored_pool(stored)[0]
        for row, toy in enumerate(toys):
            spectrum, rng, categories = spectra[row][column], np.random.default_rng([seed, toy, stage.seed, 2]), None
            if pool:
                reference = pool.draw(stage.template_size(), rng)
                categories = experiment(stage.smooth, pool, spectrum, reference, stage.config, rng).categories
            verdict = judge_pseudo_data(stage.smooth, spectrum, categories, step, veto)
            local_z[row, column], failed[row, column] = verdict.local_z, verdict.failure is not None
    return {"local_z": local_z.tolist(), "failed": failed.tolist()}


def _jobs(run: Run, out: Path, found: dict[str, Any], toys: int, seed: int) -> tuple[list[Job], list[Job]]:
    """Those of the windows' pools, and those of the toys."""
    axis, config = Axis.of_events(run.dataset.events), Classifier(**found["classifier"])
    peaks, stages, pools = survey(axis).peaks, [], []
    for record in found["windows"]:
        smooth = fit_sidebands(axis, axis.region(Window(record["low"], record["high"])), peaks)
        stages.append(stage := Stage.of(run, smooth, found["method"], config, found["seed"]))
        is_empty = smooth.events < LEAST_EVENTS / 2  # only a peak has given this window its classifier
        pools.append(None if record["no_classifier"] or is_empty else stage.pool_job(out))
    needs = [job for job in pools if job]
    work = sum(_WINDOW_EVENTS + bool(job) * stage.smooth.events for stage, job in zip(stages, pools, strict=True))
    batch = max(size for size in _BATCHES if size == 1 or size * work <= _JOB_EVENTS)
    options = {"seed": seed, "step": found["provenance"]["arguments"]["step"] or 0.0}
    options["veto"] = veto_of(found["mass_fixing_features"])
    folders = [job and job.folder for job in pools]
    shared, jobs = [[stage.settings for stage in stages], options], []
    for first in range(0, toys, batch):
        own = range(first, min(toys, first + batch))
        arguments = {"stages": stages, "pools": folders, "toys": own, **options}
        jobs.append(Job(out, f"toys-{first + 1}-to-{own.stop}", _toys_job, shared, arguments, needs))
    return needs, jobs


def _calibration(found: dict[str, Any], z: np.ndarray, failed: np.ndarray) -> Calibration:
    windows = []
    for record, own, failures in zip(found["windows"], z.T, failed.sum(0), strict=True):
        observed = None if found["blind"] else record["local_z"]
        local = None if observed is None else Empirical.of(observed, own, float(ndtr(-observed)))
        spread = float(own.mean()), float(own.std())
        windows.append(CalibratedWindow(record["low"], record["high"], *spread, int(failures), observed, local))
    highest = max(each["local_z"] for each in found["peaks"] or found["windows"])
    overall = None if found["blind"] else Empirical.of(highest, z.max(1), found["global_p"])
    return Calibration(windows, overall, tails(z), z.round(4))


def calibrate(
    run: str | Path | Run,
    scan: str | Path,
    *,
    toys: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Repeat a scan on pseudo-data without a signal. Write `calibration.json`, and add its p-values to the report.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> overall = sl.calibrate("runs/first", "results/scan", toys=2, workers=1)["global"]
        >>> overall["above"], overall["p"], overall["extrapolated"]
        (0, None, True)

    Args:
        run: The run folder.
        scan: The folder of a scan of that run, blind or not. The toys are kept there.
        toys: The number of pseudo-experiments, each of all windows. A larger number later adds to those that are done.
        seed: Seed of the toys.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.

    Returns:
        The content of `calibration.json`: the `answer` in one sentence, the `global` p, the `windows` with their
        `local` p, the `tails` of the toys' Z, and what stays `uncovered`. A p has the number of `toys`, those `above`
        the data, `p` with its `interval` or `at_most`, and the `asymptotic_p` and whether it is `extrapolated`.
    """
    run, out = as_run(run), Path(scan)
    if not 1 <= toys <= MOST_TOYS or seed < 0:
        raise SigmaError(f"--toys is {toys:,} and --seed {seed}. Choose 1 to {MOST_TOYS:,} toys and a seed >= 0.")
    read_scan(out, "calibrate", run)
    with locked(out, "--scan"):
        found = read_scan(out, "calibrate", run)
        around_insertion(out / "report.html")
        say(f"{toys:,} toys of {len(found['windows'])} window(s). Fitting the sidebands ...")
        pools, jobs = _jobs(run, out, found, toys, seed)
        for group, loan in ((pools, Loan.of(run)), (jobs, None)):
            if group:
                raise_failures(run_jobs(group, workers, scheduler, run.classes, loan), "The finished toys are kept.")
        results = [job.result() for job in jobs]
        result = _calibration(
            found, *(np.concatenate([each[key] for each in results]) for key in ("local_z", "failed"))
        )
        record = to_record(result)
        summary = {
            "format_version": FORMAT_VERSION,
            "answer": answer(result),
            "toys": toys,
            "global": record.pop("overall"),
            "uncovered": list(UNCOVERED),
            "scan": outcome_of(found),
            "provenance": provenance(run, {"toys": toys, "seed": seed}, [out / "scan.json"]),
            **record,
        }
        if (out / CALIBRATION).exists():
            say(f"This replaces the earlier {CALIBRATION}. Its toys are kept, and the same command restores it.")
        write_json(out / CALIBRATION, summary)
        add_calibration(out / "report.html", result)
    return summary
