"""The scan of a spectrum alone, on random spectra with strong peaks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples.spectra.cases import RandomSpectrum, TruePeak, draw
from benchmarks.samples.weighted import negative_spectrum
from benchmarks.suite.spectra import QUICK_EVENTS, by_family, scanned

NEAR = 3.0  # a listed peak belongs to a true one within this many true widths, plus its own width


def judged(truth: Sequence[TruePeak], listed: Sequence[dict[str, Any]]) -> Measured:
    """A true peak is found if exactly one listed peak belongs to it, and that lies within one true width."""
    near: dict[TruePeak, list[dict[str, Any]]] = {true: [] for true in truth}
    has_false_peak = False
    for peak in listed:
        true = min(truth, key=lambda true: abs(peak["mass"] - true.mass) / true.width)
        if abs(peak["mass"] - true.mass) < NEAR * true.width + peak["width"]:
            near[true].append(peak)
        elif peak["global_z"] >= 3:
            has_false_peak = True
    found = {
        true: own[0] for true, own in near.items() if len(own) == 1 and abs(own[0]["mass"] - true.mass) <= true.width
    }
    return {
        "is_found": [true in found for true in truth],
        "yield_error": [peak["signal_events"] / true.events - 1 for true, peak in found.items()],
        "pull": [(peak["signal_events"] - true.events) / peak["signal_events_error"] for true, peak in found.items()],
        "has_false_peak": has_false_peak,
    }


def measure(work: Work, seed: int, source: Callable[[int], RandomSpectrum]) -> Measured:
    spectrum = source(seed)
    return judged(spectrum.peaks, scanned(work, spectrum)["peaks"])


BENCHMARK = Benchmark(
    "peaks",
    measure,
    "Spectra",
    [
        Column("True peaks", "is_found", "count"),
        Column("Found", "is_found", "share", ".1%"),
        Column("Median error of the yield", "yield_error", "median", "+.1%"),
        Column("Width of its pull", "pull", "width", ".2f"),
        Column("From the central 68%", "pull", "central width", ".2f"),
        Column("With a false 3σ", "has_false_peak", "number"),
    ],
    full=[
        *by_family("With peaks", "peaks", range(100_000, 100_580)),
        Case("Negative weights", range(1000, 1400), source=partial(negative_spectrum, with_peak=True)),
    ],
    quick=[Case("With peaks", range(1, 21), source=partial(draw, "peaks", most_events=QUICK_EVENTS))],
)
