"""Toy dijets that are thinned and weighted back up: their templates, and their Z without and with a signal."""

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.samples.weighted import Weighting
from benchmarks.suite.common import AUC, FAILED, QUICK_SEEDS, TAIL_COLUMNS, best_window, nearest_window, tails

SEEDS = range(11, 14)
FRESH_SEED = 1000  # added to a seed, for unweighted events that the fit has not seen


def _auc(work: Work, run: "sl.Run", events: int, seed: int) -> float:
    from benchmarks.internals.classifiers import auc_between

    template = sl.Interpolator(run).template(fits.WINDOW, seed=seed)
    fresh = fits.read(fits.toy_file(work, seed + FRESH_SEED, events, 0))
    return auc_between(template.features, fresh.features[template.window.contains(fresh.mass)], seed)


def measure(work: Work, seed: int, weighting: Weighting, events: int, signal: int, is_quick: bool = False) -> Measured:
    """The quick tier has short fits, scans a part of the range, and leaves out the AUC."""
    config, span = (fits.SHORT, (3.1, 3.9)) if is_quick else ({}, None)
    plain, with_signal = (fits.weighted_toy(work, seed, weighting, events, size, config) for size in (0, signal))
    windows = work.scan(plain, range=span, seed=seed)["windows"]
    return tails([window["local_z"] for window in windows]) | {
        "failed": [window["failed_check"] is not None for window in windows],
        "signal_z": best_window(nearest_window(work, with_signal, 3.5, seed))["local_z"],
        "auc": [] if is_quick else _auc(work, plain, events, seed),
    }


BENCHMARK = Benchmark(
    "weights",
    measure,
    "Weights",
    [Column("Windows", "z", "count"), *TAIL_COLUMNS, FAILED, AUC, Column("Z of a signal", "signal_z", least_error=0.2)],
    full=[
        Case("Prescales", SEEDS, weighting="prescaled", events=400_000, signal=1500),
        Case("Falling with the mass", SEEDS, weighting="falling", events=400_000, signal=1500),
        Case("Log-normal", SEEDS, weighting="log-normal", events=400_000, signal=1500),
        Case("A fifth negative", SEEDS, weighting="negative", events=400_000, signal=1500),
    ],
    quick=[
        Case("Prescales", QUICK_SEEDS, weighting="prescaled", events=100_000, signal=1600, is_quick=True),
        Case("A fifth negative", QUICK_SEEDS, weighting="negative", events=60_000, signal=900, is_quick=True),
    ],
)
