"""What the default search finds of a signal. Every size and seed has its own fit, and the search sees no labels."""

from functools import partial

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import LOCAL_Z, best_window, nearest_window

SEEDS = range(71, 76)
# Each signal's name, file, peak in TeV, and injected sizes.
SIGNALS = [
    ("W′ → XY", fits.PYTHIA, 3.5, (1000, 500, 350, 250)),
    ("Z′ → tt", fits.TOP, 3.4, (4000, 2667)),
    ("Excited quark", fits.EXCITED_QUARK, 3.5, (2500, 1667)),
    ("W′ → WZ", fits.W_PRIME, 3.9, (800, 533)),
]
TURN_ON = 2.48  # TeV


def fit_with(signal: str, injected: int) -> fits.Fit:
    if signal == fits.PYTHIA:
        return partial(fits.labelled, injected=injected)
    return partial(fits.pythia_with, signal=signal, injected=injected)


def measure(work: Work, seed: int, fit: fits.Fit, mass: float = 3.5) -> Measured:
    window = best_window(nearest_window(work, fit(work, seed), mass, seed))
    return {
        "local_z": window["local_z"],
        "spectrum_z": window["spectrum_z"],
        "by_filter": window["channel"] == "compact",
    }


BENCHMARK = Benchmark(
    "sensitivity",
    measure,
    "Signal, injected",
    [
        LOCAL_Z,
        Column("Spectrum alone", "spectrum_z", "mean", least_error=0.1),
        Column("By a filter", "by_filter", "number"),
    ],
    full=[
        *(
            Case(f"{name}, {size:,}", SEEDS, fit=fit_with(file, size), mass=mass)
            for name, file, mass, sizes in SIGNALS
            for size in sizes
        ),
        Case(
            "W′ → XY on the turn-on, 1,075",
            SEEDS,
            fit=partial(fits.pythia_with, signal=fits.PYTHIA, injected=1075, moved_to=TURN_ON),
            mass=TURN_ON,
        ),
    ],
    quick=[
        Case("Toy, 200", range(1, 6), fit=partial(fits.small_toy, injected=200)),
        Case("Compact, 50", range(1, 6), fit=partial(fits.compact_toy, injected=50)),
    ],
)
