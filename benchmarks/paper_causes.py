"""Why a finished study's templates fall short, and how much of a strong signal each one holds.

python benchmarks/paper_causes.py --study results/paper-comparison --extra results/extra.h5

A mended template has the ΔR distribution of true background, with its events' ranks kept; no search could do that. The
mending uses the part of the extra background that is IAD's template. Every row has the study's classifier and events.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gap import WINDOW, signal_left

import sigma_lightning as sl
from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.workflows.jobs import RESULT, Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.evaluation import classifier_of, compare, in_window
from sigma_lightning.workflows.studies.study_jobs import split_extra

EVENTS, WEAK, STRONG = 360_000, 1000, 3000


def drawn(run: sl.Run, method: str, seed: int) -> np.ndarray:
    return sl.Interpolator(run).template(WINDOW, method.replace("control_region", "none"), EVENTS, seed).features


def opened(fit: Path, extra: Path) -> tuple[sl.Run, np.ndarray, np.ndarray]:
    """The run, and the extra background to train and to evaluate on."""
    run = sl.Run(fit)
    return run, *split_extra(run.source.read([str(extra)]), WINDOW)


def judged(run: sl.Run, template: np.ndarray, test: np.ndarray | None, seed: int) -> dict[str, float]:
    truth = compare(run.dataset, WINDOW, template, classifier_of(run, None), seed, 1, test, blobs=False).truth
    return {"AUC": truth.auc, "SIC at 1e-3": truth.sic.sic_at_1e_3}


def mended(folder: Path, fit: Path, seed: int, extra: Path, method: str) -> dict[str, float]:
    run, train, test = opened(fit, extra)
    template, column = drawn(run, method, seed), run.dataset.events.feature_names.index("delta_R")
    ranks = template[:, column].argsort().argsort()
    template[:, column] = np.quantile(train[:, column], (ranks + 0.5) / len(ranks))
    return judged(run, template, test, seed)


def whole_iad(folder: Path, fit: Path, seed: int, extra: Path) -> dict[str, float]:
    """All of the extra background is the template, so the data's own background measures the figures."""
    run, *parts = opened(fit, extra)
    return judged(run, np.concatenate(parts), None, seed)


def left(folder: Path, fit: Path, seed: int, method: str) -> dict[str, float]:
    run = sl.Run(fit)
    return {"Share of the signal": signal_left(in_window(run.dataset.events, WINDOW), drawn(run, method, seed))}


def finished_fit(study: Path, method: str, size: int, seed: int) -> Path:
    name = f"fit-{method if method == 'control_region' else 'sigma'}-n{size}-s{seed}"
    fits = [result.parent for result in study.glob(f"jobs/{name}@*/{RESULT}")]
    if len(fits) != 1:
        sys.exit(f"{study} has {len(fits)} finished jobs {name}. It needs one.")
    return fits[0]


def plan(study: Path, extra: Path, seed: int) -> list[Job]:
    """The job of each row."""
    stamp = fingerprint(extra)

    def row(name: str, function: Callable[..., dict[str, float]], fit: Path, **more: Any) -> Job:
        settings = [fit.name, stamp if "extra" in more else None]
        return Job(study / "causes", name, function, settings, {"fit": fit, "seed": seed, **more})

    rows = [
        row(f"mended-{method}", mended, finished_fit(study, method, WEAK, seed), extra=extra, method=method)
        for method in ("context", "control_region")
    ]
    rows.append(row("whole-iad", whole_iad, finished_fit(study, "context", WEAK, seed), extra=extra))
    for method in ("none", "context", "linear", "control_region"):
        rows.append(row(f"left-{method}", left, finished_fit(study, method, STRONG, seed), method=method))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--study", type=Path, required=True, help="its --out")
    parser.add_argument("--extra", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    rows = plan(args.study.absolute(), args.extra.absolute(), args.seed)
    raise_failures(run_jobs(rows, Resources(args.workers)), "The finished ones are kept.")
    print(f"The rows `left` have {STRONG:,} injected, and the others {WEAK:,}.\n\n| Template | Result |\n|---|---|")
    for job in rows:
        print(f"| {job.name} | {', '.join(f'{name} {value:.4f}' for name, value in job.result().items())} |")


if __name__ == "__main__":
    main()
