"""Why a finished study's templates fall short, and how much of a strong signal each one holds.

python benchmarks/paper_causes.py --study results/paper-comparison --extra results/extra.h5

A mended template has the ΔR distribution of true background, with its events' ranks kept; no search could do that. The
mending uses the part of the extra background that is IAD's template. Every row has the study's classifier and events.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gap import WINDOW, signal_left

import sigma_lightning as sl
from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.jobs import RESULT, Job
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.evaluation import classifier_of, compare, in_window
from sigma_lightning.workflows.studies.study_jobs import split_extra

EVENTS, WEAK, STRONG = 360_000, 1000, 3000
Parts = tuple[np.ndarray, np.ndarray]  # of the extra background


def drawn(run: sl.Run, method: str, seed: int) -> np.ndarray:
    return sl.Interpolator(run).template(WINDOW, method.replace("control_region", "none"), EVENTS, seed).features


def judged(run: sl.Run, template: np.ndarray, test: np.ndarray | None, seed: int) -> dict[str, float]:
    truth = compare(run.dataset, WINDOW, template, classifier_of(run, None), seed, 1, test, blobs=False).truth
    return {"AUC": truth.auc, "SIC at 1e-3": truth.sic.sic_at_1e_3}


def mended(folder: Path, run: sl.Run, extra: Parts, method: str, seed: int) -> dict[str, float]:
    (train, test), template = extra, drawn(run, method, seed)
    column = run.dataset.events.feature_names.index("delta_R")
    ranks = template[:, column].argsort().argsort()
    template[:, column] = np.quantile(train[:, column], (ranks + 0.5) / len(ranks))
    return judged(run, template, test, seed)


def of_fast(folder: Path, run: sl.Run, extra: Parts, size: str, seed: int) -> dict[str, float]:
    fit_job(folder / "run", run.source.path, ["fast", {"data": {"n_signal": WEAK}}], seed)
    (train, test), template = extra, drawn(sl.Run(folder / "run"), "polynomial", seed)
    return judged(run, template[: len(train)] if size == "of IAD's size" else template, test, seed)


def iad(folder: Path, run: sl.Run, extra: Parts, size: str, seed: int) -> dict[str, float]:
    """All of the extra background is the template, so the data's own background measures the figures."""
    return judged(run, np.concatenate(extra), None, seed)


def left(folder: Path, run: sl.Run, extra: Parts, method: str, seed: int) -> dict[str, float]:
    return {"Share of the signal": signal_left(in_window(run.dataset.events, WINDOW), drawn(run, method, seed))}


ROWS = [
    *((mended, WEAK, method) for method in ("context", "control_region")),
    *((of_fast, WEAK, size) for size in ("whole", "of IAD's size")),
    *((left, STRONG, method) for method in ("none", "context", "linear", "control_region")),
    (iad, WEAK, "whole"),
]


def measure(folder: Path, row: int, fit: Path, extra: str, seed: int) -> dict[str, Any]:
    function, _, variant = ROWS[row]
    run = sl.Run(fit)
    return function(folder, run, split_extra(run.source.read([extra]), WINDOW), variant, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--study", type=Path, required=True, help="its --out")
    parser.add_argument("--extra", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    jobs = []
    for row, (function, size, variant) in enumerate(ROWS):
        name = f"fit-{variant if variant == 'control_region' else 'sigma'}-n{size}-s{args.seed}"
        fits = [result.parent for result in args.study.absolute().glob(f"jobs/{name}@*/{RESULT}")]
        if len(fits) != 1:
            parser.error(f"{args.study} has {len(fits)} finished jobs {name}. It needs one.")
        arguments = {"row": row, "fit": fits[0], "extra": str(args.extra.absolute()), "seed": args.seed}
        settings = variant, fits[0].name, fingerprint(args.extra)
        jobs.append(Job(args.study / "causes", f"{function.__name__}-{row}", measure, settings, arguments))
    raise_failures(run_jobs(jobs, args.workers, None), "The finished ones are kept.")
    print("| Test | Injected | Template | Result |\n|---|---|---|---|")
    for (function, size, variant), job in zip(ROWS, jobs, strict=True):
        figures = ", ".join(f"{name} {value:.4f}" for name, value in job.result().items())
        print(f"| {function.__name__} | {size} | {variant} | {figures} |")


if __name__ == "__main__":
    main()
