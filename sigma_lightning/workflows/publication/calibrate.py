"""The `calibrate` command: a scan's p-values from pseudo-experiments."""

from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.significance.toys import EmpiricalP, tails
from sigma_lightning.inference.trials import z_of
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.migrations import results as migrations
from sigma_lightning.progress import say
from sigma_lightning.report.appearance import Appearance
from sigma_lightning.report.calibration import UNCOVERED, add_calibration, answer
from sigma_lightning.report.calibration_results import CalibratedWindow, Calibration
from sigma_lightning.report.page import around_insertion
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.folders import claimed
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.toy_jobs import toy_jobs
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.results.searches import CalibrationResult
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.finished_files import amending
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_file import CALIBRATION, outcome_of, read_scan
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.template_requests import SharedDataset

MOST_TOYS = 1_000_000


def _calibration(found: dict[str, Any], z: np.ndarray, failed: np.ndarray, global_z: np.ndarray) -> Calibration:
    windows, overall = [], None
    for record, own, failures in zip(found["windows"], z.T, failed.sum(0), strict=True):
        observed = None if found["blind"] else record["local_z"]
        local = None if observed is None else EmpiricalP.of(observed, own, float(ndtr(-observed)))
        spread = float(own.mean()), float(own.std())
        windows.append(CalibratedWindow(record["low"], record["high"], *spread, int(failures), observed, local))
    if not found["blind"]:
        overall = EmpiricalP.of(found["global_z"] or z_of(np.log(found["global_p"])), global_z, found["global_p"])
    toys = tails(z), tails(global_z), z.round(4), global_z.round(4)
    return Calibration(windows, overall, *toys, beside_guided="guided" in found or None)


def _read(out: Path, run: Run | None) -> dict[str, Any]:
    found = read_scan(out, "calibrate", run)
    if not migrations.has_todays_z(found):
        raise SigmaError(
            f"The scan in {out} is of an earlier release, whose Z no toy of this one has. Run `scan` again."
        )
    if run is None and "run" in found["provenance"]:
        raise SigmaError(
            f"The scan in {out} has a run. Give it as --run; it was in {found['provenance']['run']['path']}."
        )
    if found["global_p"] is None:
        raise SigmaError(f"The scan in {out} could search nothing, so it has no p-value to check. See its report.")
    return found


@one_blas_thread()
def calibrate(
    run: str | Path | Run | None,
    scan: str | Path,
    *,
    toys: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
) -> CalibrationResult:
    """Repeat a scan on pseudo-data without a signal. Write `calibration.json`, and add its p-values to the report.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> overall = sl.calibrate("runs/first", "results/scan", toys=2, workers=1)["global"]
        >>> overall["above"], overall["p"], overall["extrapolated"]
        (0, None, True)

    Args:
        run: The run folder. A scan of a spectrum alone has none.
        scan: The folder of a scan of that run, blind or not. The toys are kept there.
        toys: The number of pseudo-experiments, each of all windows. A larger number later adds to those that are done.
        seed: Seed of the toys.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.

    Returns:
        The content of `calibration.json`: the `answer` in one sentence, the `global` p, the `windows` with their
        `local` p, the `tails` of the toys' Z, and what stays `uncovered`. A p has the number of `toys`, those `above`
        the data, `p` with its `interval` or `at_most`, and the `asymptotic_p` and whether it is `extrapolated`.
    """
    run, out = None if run is None else as_run(run), Path(scan)
    resources = Resources(workers, scheduler, accelerator)
    if not 1 <= toys <= MOST_TOYS or seed < 0:
        raise SigmaError(f"--toys is {toys:,} and --seed {seed}. Choose 1 to {MOST_TOYS:,} toys and a seed >= 0.")
    fit = FitOptions.of_scan(found := _read(out, run))
    with claimed(out, "scan", found["blind"], "--scan"), Appearance.stored(found).applied():
        found, classes = _read(out, run), (*fit.classes, *(run.classes if run else ()))
        around_insertion(out / "report.html")
        say(f"{toys:,} toys of {len(found['windows'])} window(s).")
        stages = None if run is None else Stages.of_scan(run, found)
        if stages:
            stages.check_workers(resources)
        toy_templates, jobs = toy_jobs(run, stages, out, found, fit, toys, seed)
        for group, shared in ((toy_templates, SharedDataset.of(run) if run else None), (jobs, None)):
            if group:
                raise_failures(run_jobs(group, resources, classes, shared), "The finished toys are kept.")
        results = [job.result(itemgetter("local_z", "failed", "global_z")) for job in jobs]
        result = _calibration(found, *map(np.concatenate, zip(*results, strict=True)))
        record = to_record(result)
        summary = {
            "format_version": CalibrationResult.FORMAT_VERSION,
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
        with amending(out):
            write_json(out / CALIBRATION, summary)
            add_calibration(out / "report.html", result)
        return CalibrationResult.load(out)
