"""The background that passes a cut at 1% of the template, as a share of what the template predicts."""

from collections.abc import Sequence

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import evaluated

TEN_WINDOWS = [(low / 10, (low + 4) / 10) for low in range(29, 39)]


def measure(work: Work, seed: int, fit: fits.Fit, windows: Sequence[tuple[float, float]]) -> Measured:
    run = fit(work, seed)
    templates = (sl.Interpolator(run).template(window, seed=seed) for window in windows)
    closure = np.hstack([evaluated(work, run, seed, template)["closure"] for template in templates])
    return {"closure": closure, "is_close": np.abs(closure - 1) < 0.05}


BENCHMARK = Benchmark(
    "closure",
    measure,
    "Background",
    [
        Column("Windows", "closure", "count"),
        Column("Mean closure", "closure", "mean", ".2f"),
        Column("Smallest", "closure", "smallest", ".2f", least_error=0.03),
        Column("Largest", "closure", "largest", ".2f", least_error=0.03),
        Column("Within 5% of 1", "is_close", "number"),
    ],
    full=[Case("Pythia", range(51, 54), fit=fits.labelled, windows=TEN_WINDOWS)],
)
