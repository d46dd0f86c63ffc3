"""A signal among useless columns, and one that needs the extended features."""

from dataclasses import replace
from functools import partial

from benchmarks.harness.benchmark import Benchmark, Case, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import AUC, LOCAL_Z, LOOSE_SIC, QUICK_SEEDS, SIC, best_window, evaluated, nearest_window

SMALL = {"toy_events": fits.QUICK_EVENTS, "config": fits.SHORT}


def measure(work: Work, seed: int, fit: fits.Fit) -> Measured:
    run = fit(work, seed)
    return evaluated(work, run, seed) | {"local_z": best_window(nearest_window(work, run, 3.5, seed))["local_z"]}


BENCHMARK = Benchmark(
    "many-features",
    measure,
    "Signal, injected, features",
    [LOCAL_Z, LOOSE_SIC, SIC, replace(AUC, style=".3f")],
    full=[
        Case("W′ → XY, 1,000, 30 useless", range(52, 55), fit=partial(fits.among_useless, columns=30, injected=1000)),
        Case("W′ → XY, 500, 30 useless", range(71, 76), fit=partial(fits.among_useless, columns=30, injected=500)),
        Case("Z′ → tt, 3,000, default", range(52, 55), fit=partial(fits.pythia_with_top, injected=3000, features=None)),
        Case(
            "Z′ → tt, 3,000, `extended`",
            range(52, 55),
            fit=partial(fits.pythia_with_top, injected=3000, features="extended"),
        ),
    ],
    quick=[Case("Toy, 200, 6 useless", QUICK_SEEDS, fit=partial(fits.among_useless, columns=6, injected=200, **SMALL))],
)
