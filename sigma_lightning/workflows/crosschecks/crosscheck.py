"""The `crosscheck` command: what a review committee asks of a scan."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.crosschecks.findings import CheckedPeak, Findings
from sigma_lightning.inference.crosschecks.splits import Split
from sigma_lightning.inference.crosschecks.spurious import CheckedPeaks
from sigma_lightning.inference.crosschecks.stability import Variant
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.crosscheck import write_crosscheck_report
from sigma_lightning.report.crosscheck_verdicts import checks_of
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.crosschecks.control_sample import ControlSample
from sigma_lightning.workflows.crosschecks.crosscheck_file import CROSSCHECK, summary_of
from sigma_lightning.workflows.crosschecks.finished_scan import NO_EVENTS, FinishedScan
from sigma_lightning.workflows.crosschecks.listed_peaks import ListedPeak, spectrum_variants
from sigma_lightning.workflows.crosschecks.peak_halves import halves_of
from sigma_lightning.workflows.crosschecks.spectrum_jobs import SpectrumJobs, injected_of, spurious_of
from sigma_lightning.workflows.crosschecks.split_columns import read_splits
from sigma_lightning.workflows.folders import check_folder, claimed, remove_result
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import data_digest, provenance
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.results.searches import CrosscheckResult
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.scan_file import SCAN, outcome_of
from sigma_lightning.workflows.template_requests import SharedDataset

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run

_MOST_TOYS, _MOST_SEEDS = 100_000, 100
_KEPT = "The finished jobs are kept."


def _score_variants(
    out: Path, scan: FinishedScan, peaks: Sequence[ListedPeak], seeds: int, resources: Resources
) -> dict[int, list[Variant]]:
    """The variants of each peak that the score shows, by its place. Only these need PyTorch."""
    if scan.run is None or not any(peak.needs_score for peak in peaks):
        return {}
    from sigma_lightning.workflows.crosschecks.score_variants import score_jobs, variants_of

    planned = score_jobs(out, scan, peaks, seeds)
    if jobs := [each for own in planned.values() for each in own if isinstance(each, Job)]:
        raise_failures(run_jobs(jobs, resources, scan.classes, SharedDataset.of(scan.run)), _KEPT)
    return {number: variants_of(own) for number, own in planned.items()}


def _measure(
    out: Path,
    scan: FinishedScan,
    control: ControlSample | None,
    splits: Sequence[Split],
    resources: Resources,
    *,
    toys: int,
    seeds: int,
    seed: int,
) -> Findings:
    grid, peaks = CheckedPeaks.of(scan.search), [ListedPeak.of(scan, record) for record in scan.summary["peaks"]]
    halves, jobs = halves_of(scan, peaks, splits), SpectrumJobs.of(out, scan, grid, control, toys, seed)
    raise_failures(run_jobs(jobs.all, replace(resources, accelerator="cpu"), scan.classes), _KEPT)
    of_score = _score_variants(out, scan, peaks, seeds, resources)
    checked = [
        CheckedPeak(
            list(peak.shape.mass),
            list(peak.shape.width),
            peak.record["local_z"],
            peak.record["channel"],
            of_score[number] if peak.needs_score else spectrum_variants(scan, peak, jobs),
            halves[number],
        )
        for number, peak in enumerate(peaks)
    ]
    return Findings(
        mass_names=scan.options.mass_names,
        blind=scan.blind,
        grid=grid,
        toys=toys,
        functions={name: spurious_of(job) for name, job in jobs.functions.items()},
        control=spurious_of(jobs.control) if jobs.control else None,
        injections=[injected_of(job) for job in jobs.injections],
        peaks=checked,
        beside_guided="guided" in scan.summary,
    )


@one_blas_thread()
def crosscheck(
    scan: str | Path,
    out: str | Path,
    *,
    control: Sequence[str] | str | None = None,
    control_cut: str | None = None,
    control_weight: str | None = None,
    split: Sequence[str] | str | None = None,
    toys: int = 100,
    seeds: int = 3,
    seed: int = 0,
    run: "str | Path | Run | None" = None,
    data: Sequence[str] | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
    style: str | None = None,
    labels: Labels | None = None,
) -> CrosscheckResult:
    """Test a scan for a spurious signal and a biased yield, and its peaks in variants and in halves of the data.

    It writes `crosscheck.json` and `report.html`. Each check has a criterion and a verdict, and none changes a Z. Of a
    blind scan, only those checks are made that show no real count.

    Example:
        >>> data = {"path": "events.h5", "n_signal": 0}
        >>> _ = sl.scan(None, "results/to-check", data=data, resolution="3%", blind=True)
        >>> result = sl.crosscheck("results/to-check", "results/checks", toys=20, workers=1)
        >>> [(check["name"], check["verdict"]) for check in result["checks"][:3]]
        [('functions', 'pass'), ('control', 'not made'), ('injection', 'pass')]

    Args:
        scan: The folder of a finished scan, with a run or without, blind or not.
        out: The folder for the results. An interrupted crosscheck resumes from it.
        control: Files of a control or simulated sample without a signal. By default, those of the data.
        control_cut: The cut that chooses the control sample, such as `'same_sign == 1'`, or `none`. It replaces the
            data's cut.
        control_weight: The control sample's weight, or `none`. By default, the data's.
        split: The columns or formulas by which the data are cut in halves. `row` is an event's place in the files. By
            default they are `row`, the columns of --data.event, and any with a name such as `run` or `period`.
        toys: The toys of each other background function. Each injected signal gets an eighth as many.
        seeds: The further seeds with which a peak's classifiers are trained.
        seed: Seed of the toys.
        run: The scan's run folder, if it has moved.
        data: The scan's data files, if they have moved. In Python, also its table.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
        style: The figures' style, as for `scan`. By default, the scan's.
        labels: A label and a unit for the mass, as for `scan`. By default, the scan's.

    Returns:
        The content of `crosscheck.json`: the `answer` in one sentence, the `verdict`, the `checks` with their `name`,
        `peak`, `verdict`, `criterion` and `finding`, the `spurious_signal` with its `curve`, the `injections`, and the
        `peaks` with their `variants` and `halves`.
    """
    resources, out, least = Resources(workers, scheduler, accelerator), Path(out), THRESHOLDS.crosschecks.least_toys
    if not (least <= toys <= _MOST_TOYS and 1 <= seeds <= _MOST_SEEDS and seed >= 0):
        raise SigmaError(
            f"--toys is {toys:,}, --seeds {seeds} and --seed {seed}. Choose {least} to {_MOST_TOYS:,} toys, 1 to "
            f"{_MOST_SEEDS} seeds, and a seed >= 0."
        )
    finished = FinishedScan.open(Path(scan), run, data)
    check_folder(out, "crosscheck", finished.blind)
    appearance = Appearance.of_scan(style, labels, finished.summary)
    sample = ControlSample.read(finished, control, control_cut, control_weight)
    asked, splits = None if split is None else np.ravel(split).astype(str).tolist(), []
    if finished.source is None or finished.events is None:
        if asked:
            raise SigmaError(NO_EVENTS)
    elif asked or finished.summary["peaks"]:
        splits = read_splits(finished.source, finished.events, asked)
    arguments = {"control_cut": control_cut, "control_weight": control_weight, "split": asked}
    arguments |= (counts := {"toys": toys, "seeds": seeds, "seed": seed})
    with claimed(out, "crosscheck", finished.blind), appearance.applied():
        checks = checks_of(found := _measure(out, finished, sample, splits, resources, **counts))
        summary = summary_of(found, checks) | appearance.record()
        summary |= {key: finished.summary[key] for key in ("mass_name", "unit")} | {
            "scan": outcome_of(finished.summary),
            "data": data_digest(finished.summary["provenance"]),
        }
        inputs = [finished.folder / SCAN, *(sample.files if sample else ())]
        summary["provenance"] = provenance(finished.run, arguments, inputs)
        remove_result(out, "crosscheck")
        write_json(out / CROSSCHECK, summary)
        write_crosscheck_report(out / "report.html", found, checks)
        return CrosscheckResult.load(out)
