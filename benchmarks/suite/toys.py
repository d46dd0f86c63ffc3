"""The Z of the pseudo-experiments of `calibrate`, in one window of a background."""

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import QUICK_SEEDS, TAIL_COLUMNS, tails


def measure(work: Work, seed: int, fit: fits.Fit, toys: int) -> Measured:
    run, out, options = fit(work, seed), work.scratch / "scan", {"seed": seed, "workers": 1, "accelerator": "cpu"}
    sl.scan(run, out, range=fits.WINDOW, width=0.4, **options)
    return tails(np.ravel(sl.calibrate(run, out, toys=toys, **options)["local_z"]))


BENCHMARK = Benchmark(
    "toys",
    measure,
    "Background",
    [Column("Toys", "z", "count"), *TAIL_COLUMNS],
    full=[Case("Pythia", [51], fit=fits.labelled, toys=1000)],
    quick=[Case("40,000 dijets", QUICK_SEEDS, fit=fits.small_toy, toys=20)],
)
