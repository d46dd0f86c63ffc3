"""A blind scan of data with a strong signal, and then the open one."""

from collections.abc import Sequence
from functools import partial

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import FAILED, QUICK_SEEDS, best_window


def measure(work: Work, seed: int, fit: fits.Fit, span: Sequence[float] | None = None) -> Measured:
    run = fit(work, seed)
    blind, opened = (work.scan(run, range=span, blind=is_blind, seed=seed) for is_blind in (True, False))
    return {
        "blind_z": best_window(blind)["local_z"],
        "failed": [window["failed_check"] is not None for window in blind["windows"]],
        "open_z": best_window(opened)["local_z"],
    }


BENCHMARK = Benchmark(
    "blinding",
    measure,
    "Signal, injected",
    [
        Column("Largest Z, blind", "blind_z", least_error=0.5),
        FAILED,
        Column("Largest Z, open", "open_z", least_error=0.2),
    ],
    full=[Case("W′ → XY, 1,000", [51], fit=partial(fits.labelled, injected=1000))],
    quick=[Case("Toy, 200", QUICK_SEEDS, fit=partial(fits.small_toy, injected=200), span=fits.WINDOW)],
)
