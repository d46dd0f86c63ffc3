"""CLs limits at 95% in a background without a signal."""

from typing import Any

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import QUICK_SEEDS


def outcome(limit: dict[str, Any]) -> Measured:
    alone = limit["inclusive"]
    return {
        "observed": limit["observed"],
        "expected": limit["expected"][2],
        "spectrum_observed": alone["observed"],
        "spectrum_expected": alone["expected"][2],
    }


def measure(work: Work, seed: int, signal: str | None, window: tuple[float, float], **options: Any) -> Measured:
    """Without a `signal` file, both the signal and the background are the quick tier's toy."""
    path = work.file(signal) if signal else fits.toy_file(work, seed)
    run = fits.labelled(work, seed) if signal else fits.small_toy(work, seed)
    out = work.scratch / "limit"
    return outcome(sl.limit(run, path, out, window=window, seed=seed, workers=1, accelerator="cpu", **options))


BENCHMARK = Benchmark(
    "limits",
    measure,
    "Signal",
    [
        Column("Observed", "observed", style=",.0f", least_error=5),
        Column("Expected", "expected", style=",.0f", least_error=5),
        Column("Spectrum alone: observed", "spectrum_observed", style=",.0f", least_error=5),
        Column("Spectrum alone: expected", "spectrum_expected", style=",.0f", least_error=5),
    ],
    full=[
        Case("W′ → XY", [51], signal=fits.PYTHIA, window=fits.WINDOW),
        Case("Z′ → tt", [51], signal=fits.TOP, window=fits.WINDOW),
        Case("Excited quark", [51], signal=fits.EXCITED_QUARK, window=fits.WINDOW),
        Case("W′ → WZ", [51], signal=fits.W_PRIME, window=(3.7, 4.1)),
    ],
    quick=[Case("Toy", QUICK_SEEDS, signal=None, window=fits.WINDOW, sizes=[50, 80, 130], retrainings=1)],
)
