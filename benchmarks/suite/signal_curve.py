"""The limit on one simulated signal under other windows, and on the signal that is morphed from two neighbours."""

from pathlib import Path

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits

MASS, SIMULATED, SIZES, SEEDS = 3.5, 6000, [60, 85, 120], [61, 62, 63]


def _signal(work: Work, mass: float) -> Path:
    """The heavier daughter's mass grows with the resonance's, so that the features must be morphed too."""
    return work.shared(
        "signal.h5", [mass], lambda path: sl.simulate(path, 1, SIMULATED, round(100 * mass), mass, mass_x=mass / 7)
    )


def measure(work: Work, seed: int, window: tuple[float, float] | None = None, apart: float = 0.0) -> Measured:
    """With neighbours so far `apart` on each side, the curve has a point within 0.02 of the mass."""
    signals = [_signal(work, mass) for mass in sorted({MASS - apart, MASS + apart})]
    options = {"window": window, "sizes": SIZES, "seed": seed, "workers": 1, "accelerator": "cpu"}
    out = work.shared_folder / f"signal-curve-{seed}"  # a case that needs the jobs of another finds them finished
    found = sl.limit(fits.small_toy(work, seed), signals, out, **options)
    point = min(found["curve"], key=lambda each: abs(each["mass"] - MASS))
    return {"mass": point["mass"], "observed": point["observed"], "expected": point["expected"][2]}


BENCHMARK = Benchmark(
    "signal-curve",
    measure,
    "Signal at 3.5",
    [
        Column("Mass", "mass", "mean", ".2f"),
        Column("Observed", "observed", "mean", ".0f", with_error=True),
        Column("Expected", "expected", "mean", ".0f", with_error=True),
    ],
    full=[
        Case("Window 3.3 to 3.7", SEEDS, window=fits.WINDOW),
        Case("Moved down by a third", SEEDS, window=(3.167, 3.567)),
        Case("Widened by a third", SEEDS, window=(3.233, 3.767)),
        Case("Morphed from 3.25 and 3.75", SEEDS, apart=0.25),
    ],
)
