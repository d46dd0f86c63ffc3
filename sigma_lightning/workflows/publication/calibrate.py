"""The `calibrate` command: a scan's p-values from pseudo-experiments."""

from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.significance.scan import judge_scan
from sigma_lightning.inference.significance.toys import EmpiricalP, tails
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.trials import z_of
from sigma_lightning.inference.windows.mass_proxies import mass_proxy_refusal
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.migrations import results as migrations
from sigma_lightning.progress import say
from sigma_lightning.report.calibration import UNCOVERED, add_calibration, answer
from sigma_lightning.report.calibration_results import CalibratedWindow, Calibration
from sigma_lightning.report.page import around_insertion
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.folders import claimed
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.counts_file import read_counts
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_file import CALIBRATION, outcome_of, read_scan
from sigma_lightning.workflows.searches.toy_templates import ToySetup, stored_toy_template
from sigma_lightning.workflows.searches.window_setup import WindowSetup, rounded
from sigma_lightning.workflows.template_requests import SharedDataset

FORMAT_VERSION = 1
MOST_TOYS = 1_000_000
# The work of a job, which makes half a minute, of a spectrum's fit, and of a window's, in events.
_JOB_EVENTS, _SPECTRUM_EVENTS, _WINDOW_EVENTS = 1_500_000, 50_000, 20_000
_BATCHES = (1, 2, 5, 10, 25, 50)  # toys in a job. These divide round numbers, so more toys add whole jobs


@dataclass(frozen=True)
class _Toys:
    """What toys are drawn from: the spectrum, each region, and the setup and template of those with a classifier."""

    expectation: Expectation
    regions: list[Region]
    setups: dict[int, tuple[ToySetup, Path]]
    seed: int
    step: list[float] | None
    veto: str | None


def _toys_job(folder: Path, source: _Toys, toys: range) -> dict[str, Any]:
    """Scan some toys. Each depends on its number alone, and not on the job that it is in."""
    regions, seed, scored = source.regions, source.seed, {}
    drawn = {
        toy: source.expectation.draw([region.bounds for region in regions], np.random.default_rng([seed, toy, 1]))
        for toy in toys
    }
    for column, (own, stored) in source.setups.items():
        toy_template = stored_toy_template(stored)[0]
        for toy, (_, counts) in drawn.items():
            rng = np.random.default_rng([seed, toy, own.setup.seed, 2])
            scored[toy, column] = own.experiment(toy_template, counts[column], rng).scores
    results: dict[str, list[Any]] = {"local_z": [], "failed": [], "global_z": []}
    for toy, (spectrum, counts) in drawn.items():
        evidence = [Evidence(own, counts[i] * own.weight_scale, scored.get((toy, i))) for i, own in enumerate(regions)]
        found = judge_scan(
            Judge(search_spectrum(spectrum, source.expectation.request), source.veto), evidence, source.step
        )
        results["local_z"].append([verdict.local_z for verdict in found.verdicts.values()])
        results["failed"].append([bool(each.failure and each.test) for each in found.verdicts.values()])
        results["global_z"].append(z_of(found.highest.log_global_p if found.highest else 0.0))
    return results


def _jobs(
    run: Run | None, out: Path, scan: dict[str, Any], fit: FitOptions, toys: int, seed: int
) -> tuple[list[Job], list[Job]]:
    """The jobs of the windows' toy templates, and those of the toys. A blind scan has the same as an open one."""
    (counts,), arguments = read_counts(out), scan["provenance"]["arguments"]
    found = fit.search(counts.spectrum if run is None else fit.spectrum(run.dataset.events), arguments["range"])
    expectation, regions, setups, toy_templates = (
        Expectation.of(found),
        [each.region for each in counts.windows],
        {},
        [],
    )
    step = arguments["step"] and np.ravel(arguments["step"]).tolist()
    for column, (record, region) in enumerate(zip(scan["windows"], regions, strict=True)):
        background = WindowBackground.of(found, expectation, region)
        is_empty = (
            background.events < THRESHOLDS.windows.classifier_events / 2
        )  # only a peak has given this window its classifier
        if run is not None and not (record["no_classifier"] or is_empty or background.failure):
            setup = WindowSetup.of(
                run, found, region, scan["method"], ClassifierConfig(**scan["classifier"]), scan["seed"], step
            )
            toy_templates.append((own := ToySetup.of(setup, background, step)).template_job(out))
            setups[column] = own, toy_templates[-1].folder
    work = _SPECTRUM_EVENTS + sum(_WINDOW_EVENTS + own.background.events for own, _ in setups.values())
    batch = max(size for size in _BATCHES if size == 1 or size * work <= _JOB_EVENTS)
    source = _Toys(expectation, regions, setups, seed, step, mass_proxy_refusal(scan["mass_fixing_features"]))
    settings = [rounded(expectation.spectrum.counts), [region.window.edges for region in regions]]
    settings += [scan["fit"], arguments["range"], seed, source.step, source.veto]
    batches = (range(first, min(toys, first + batch)) for first in range(0, toys, batch))
    return toy_templates, [
        Job(
            out,
            f"toys-{own.start + 1}-to-{own.stop}",
            _toys_job,
            settings,
            {"source": source, "toys": own},
            toy_templates,
        )
        for own in batches
    ]


def _calibration(found: dict[str, Any], z: np.ndarray, failed: np.ndarray, global_z: np.ndarray) -> Calibration:
    windows, overall = [], None
    for record, own, failures in zip(found["windows"], z.T, failed.sum(0), strict=True):
        observed = None if found["blind"] else record["local_z"]
        local = None if observed is None else EmpiricalP.of(observed, own, float(ndtr(-observed)))
        spread = float(own.mean()), float(own.std())
        windows.append(CalibratedWindow(record["low"], record["high"], *spread, int(failures), observed, local))
    if not found["blind"]:
        overall = EmpiricalP.of(found["global_z"] or z_of(np.log(found["global_p"])), global_z, found["global_p"])
    return Calibration(windows, overall, tails(z), tails(global_z), z.round(4), global_z.round(4))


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


def calibrate(
    run: str | Path | Run | None,
    scan: str | Path,
    *,
    toys: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
) -> dict[str, Any]:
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
    with claimed(out, "scan", found["blind"], "--scan"):
        found, classes = _read(out, run), (*fit.classes, *(run.classes if run else ()))
        around_insertion(out / "report.html")
        say(f"{toys:,} toys of {len(found['windows'])} window(s).")
        toy_templates, jobs = _jobs(run, out, found, fit, toys, seed)
        for group, shared in ((toy_templates, SharedDataset.of(run) if run else None), (jobs, None)):
            if group:
                raise_failures(run_jobs(group, resources, classes, shared), "The finished toys are kept.")
        results = [job.result(itemgetter("local_z", "failed", "global_z")) for job in jobs]
        result = _calibration(found, *map(np.concatenate, zip(*results, strict=True)))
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
