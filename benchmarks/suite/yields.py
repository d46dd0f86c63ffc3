"""The yields of the peaks that the scans of `sensitivity` list, against the events that were injected."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import nearest_window
from benchmarks.suite.sensitivity import SEEDS, SIGNALS, fit_with

CORE = 3.0  # fitted widths on each side of a peak


def judged(peaks: Mapping[int, dict[str, Any]], signal: np.ndarray) -> Measured:
    """For the peak of each injected size, and the masses of a large sample of the `signal`."""
    found: Measured = {"share": [], "shortfall": [], "core_pull": []}
    for injected, peak in peaks.items():
        events, error = peak["signal_events"], peak["signal_events_error"]
        core = injected * np.mean(np.abs(signal - peak["mass"]) < CORE * peak["width"])
        found["share"].append(events / injected)
        found["shortfall"].append((injected - events) / error)
        found["core_pull"].append(abs(events - core) / error)
    return found


def measure(work: Work, seed: int, fit_of_size: Mapping[int, fits.Fit], mass: float, signal: str | None) -> Measured:
    """Without a file, the `signal` is the toy's."""
    events = fits.read(work.file(signal) if signal else fits.toy_file(work, seed))
    scans = {size: nearest_window(work, fit(work, seed), mass, seed) for size, fit in fit_of_size.items()}
    return judged(
        {size: scan["peaks"][0] for size, scan in scans.items() if scan["peaks"]}, events.mass[events.label, 0]
    )


BENCHMARK = Benchmark(
    "yields",
    measure,
    "Signal",
    [
        Column("Peaks", "share", "count"),
        Column("Median yield ÷ injected", "share", style=".2f"),
        Column("Largest shortfall, in errors", "shortfall", "largest", least_error=0.3),
        Column("Largest pull against the core", "core_pull", "largest", least_error=0.3),
    ],
    full=[
        Case(name, SEEDS, fit_of_size={size: fit_with(file, size) for size in sizes}, mass=mass, signal=file)
        for name, file, mass, sizes in SIGNALS
    ],
    quick=[Case("Toy", range(1, 6), fit_of_size={200: partial(fits.small_toy, injected=200)}, mass=3.5, signal=None)],
)
