"""The error of the fast ways to sample, against a nearly exact solver that starts from the same noise."""

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits

EXACT = {"solver": {"method": "rk4", "steps": 16}, "shortcut": False}
TAIL = 1e-3


def measure(work: Work, seed: int, shortcut: bool) -> Measured:
    run = fits.labelled(work, seed, injected=1000)
    ours, exact = (
        sl.Interpolator(run, sampling=sampling).template(fits.WINDOW, seed=seed).features
        for sampling in ({"shortcut": shortcut}, EXACT)
    )
    low, high = np.quantile(exact, [TAIL, 1 - TAIL], axis=0)
    shares = np.r_[(ours < low).mean(0), (ours > high).mean(0)]
    return {
        "error": np.sqrt(np.mean(((ours - exact) / exact.std(0)) ** 2)),
        "tail_error": np.abs(shares / TAIL - 1).max(),
    }


BENCHMARK = Benchmark(
    "solver",
    measure,
    "Sampler",
    [
        Column("Error, in a feature's σ", "error", style=".4f", least_error=0.0005),
        Column("Worst error of an outermost 0.1%", "tail_error", style=".1%", least_error=0.01),
    ],
    full=[
        Case("Shortcut (default)", range(51, 54), shortcut=True),
        Case("Four midpoint steps", range(51, 54), shortcut=False),
    ],
)
