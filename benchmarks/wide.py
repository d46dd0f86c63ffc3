"""Searches in many features: a labelled dijet sample with useless columns added, or with the extended features.

python benchmarks/wide.py useless --data PYTHIA.h5 --out results/wide
python benchmarks/wide.py null --data PYTHIA.h5 --out results/wide --columns 10 30
python benchmarks/wide.py extended --data PYTHIA.h5 --signal TOP.h5 --size 3000 --out results/wide
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from calibration import HEADER, describe, quick_scan
from useless import fit_behind, useless_columns

import sigma_lightning as sl
from sigma_lightning.data.loading import load_events
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.layout import lay_windows
from sigma_lightning.scoring.metrics import REJECTIONS
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs

WINDOW = 3.3, 3.7


def with_useless(run: Path, data: str, columns: int, size: int, seed: int) -> sl.Run:
    events = load_events([data])
    mass, names = events.mass[:, 0], [*events.feature_names]
    table = pd.DataFrame(events.features, columns=names).assign(mJJ=mass, label=events.label)
    return fit_behind(useless_columns(mass, columns, seed), run, table, seed, mass="mJJ", features=names, n_signal=size)


def measures(folder: Path, run: sl.Run, seed: int) -> dict[str, Any]:
    template = sl.Interpolator(run).template(WINDOW, seed=seed)
    metrics = sl.evaluate(run, template, folder / "evaluation", seed=seed, workers=1)
    windows = lay_windows(Axis.of(Spectrum.of(run.dataset.events.mass), run.dataset.events.mass), [], None, None)
    nearest = min(windows, key=lambda window: abs(sum(window.edges) - sum(WINDOW)))
    return {
        "SIC at 1e-2": metrics["sic_curve"][np.abs(REJECTIONS - 100).argmin()],
        "SIC at 1e-3": metrics["sic_at_1e-3"],
        "AUC": metrics["auc"],
        "Local Z": quick_scan(folder / "scan", run, seed, nearest.edges)["windows"][0]["local_z"],
    }


def useless(folder: Path, run: Path, data: str, case: int, size: int, seed: int) -> dict[str, Any]:
    return measures(folder, with_useless(run, data, case, size, seed), seed)


def null(folder: Path, run: Path, data: str, case: int, size: int, seed: int) -> dict[str, Any]:
    return quick_scan(folder, with_useless(run, data, case, 0, seed), seed)


def extended(folder: Path, run: Path, data: str, case: str, size: int, seed: int) -> dict[str, Any]:
    settings = {"features": None if case == "default" else case, "n_signal": size}
    fit_job(run, [data], ["fast", {"data": settings}], seed)
    return measures(folder, sl.Run(run), seed)


def with_signal(data: Path, signal: Path, out: Path) -> Path:
    """The sample's background and the other signal, as one labelled file."""
    if not (path := out / f"with-{signal.name.partition('.')[0]}.parquet").exists():
        parts = [pd.read_hdf(data).query("label == 0"), pd.read_hdf(signal).assign(label=1.0)]
        pd.concat(parts, ignore_index=True).to_parquet(path)
    return path


def print_calibration(results: dict[Any, list[dict[str, Any]]]) -> None:
    print(HEADER)
    for case, scans in results.items():
        windows = [window for scan in scans for window in scan["windows"]]
        print(describe(f"{case} useless columns", [window["local_z"] for window in windows]))
        print(describe("The score alone", [window["score_z"] for window in windows]))
    for case, scans in results.items():
        failed = [sum(window["failure"] is not None for window in scan["windows"]) for scan in scans]
        print(f"\n{case}: global p {[round(scan['global_p'], 3) for scan in scans]}, failed checks {failed}")


def print_medians(results: dict[Any, list[dict[str, Any]]]) -> None:
    print("| Case | Measure | Median | Each seed |\n|---|---|---|---|")
    for case, found in results.items():
        for measure in found[0]:
            values, spec = [each[measure] for each in found], ".4f" if measure == "AUC" else ".2f"
            print(f"| {case} | {measure} | {np.median(values):{spec}} | {', '.join(format(v, spec) for v in values)} |")


def main() -> None:
    tasks = {task.__name__: task for task in (useless, null, extended)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--signal", type=Path, help="for `extended`, in place of the sample's own")
    parser.add_argument("--columns", type=int, nargs="+", default=[0, 10, 30])
    parser.add_argument("--size", type=int, default=1000, help="injected events")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    (out := args.out.absolute()).mkdir(parents=True, exist_ok=True)
    data = with_signal(args.data, args.signal, out) if args.signal else args.data.absolute()
    jobs: dict[Any, list[Job]] = {}
    for case in ["default", "extended"] if args.task == "extended" else args.columns:
        for seed in args.seeds:
            run = out / f"{args.task}-{case}-{args.size}-{seed}"
            settings = {"data": str(data), "case": case, "size": args.size, "seed": seed}
            jobs.setdefault(case, []).append(Job(out, run.name, tasks[args.task], settings, {"run": run, **settings}))
    longest_first = [job for own in jobs.values() for job in own][::-1]
    raise_failures(run_jobs(longest_first, Resources(args.workers)), "The finished searches are kept.")
    results = {case: [job.result() for job in own] for case, own in jobs.items()}
    (print_calibration if args.task == "null" else print_medians)(results)


if __name__ == "__main__":
    main()
