"""What `inject` finds after a warm refit and after a fresh one."""

from pathlib import Path

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import LOCAL_Z, QUICK_SEEDS


def _refit_seconds(out: Path) -> float:
    (manifest,) = out.glob("jobs/*/manifest.json")
    return sl.Run(manifest.parent).manifest["fit_seconds"]


def measure(work: Work, seed: int, fit: fits.Fit, size: int, refit: str, timed: bool = True) -> Measured:
    """The method `none` does not interpolate, so its template has all that the flow has learned."""
    run = fit(work, seed)
    (signal,) = run.config["data"]["path"]
    options = {"sizes": [size], "signal": signal, "refit": refit, "seed": seed, "workers": 1, "accelerator": "cpu"}
    found = sl.inject(run, fits.WINDOW, out := work.scratch / "inject", methods=["none", "polynomial"], **options)
    rows = {row["method"]: row for row in found["rows"] if row["size"]}
    return {
        "learned": rows["none"]["in_template"],
        "left": rows["polynomial"]["in_template"],
        "local_z": rows["polynomial"]["local_z"],
        "seconds": _refit_seconds(out) if timed else [],
    }


BENCHMARK = Benchmark(
    "refits",
    measure,
    "Refit",
    [
        Column("Learned by the flow", "learned", style=".2f", least_error=0.03),
        Column("Left in the template", "left", style=".2f", least_error=0.03),
        LOCAL_Z,
        Column("Seconds", "seconds", style=".0f", least_error=2),
    ],
    full=[Case(refit.title(), range(51, 54), fit=fits.labelled, size=1000, refit=refit) for refit in ("fresh", "warm")],
    quick=[Case("Warm", QUICK_SEEDS, fit=fits.small_toy, size=200, refit="warm", timed=False)],
)
