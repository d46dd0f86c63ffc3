"""Whole default scans that take long: in two masses, and of ten million events."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import FAILED, GLOBAL_Z, LOCAL_Z, QUICK_SEEDS, best_window

TWO_MASSES = {"data": fits.JET_MASSES}


def outcome(scan: dict[str, Any]) -> Measured:
    """The yield is that of the most significant peak, if one is listed."""
    peaks = scan["peaks"]
    return {
        "local_z": peaks[0]["local_z"] if peaks else best_window(scan)["local_z"],
        "global_z": scan["global_z"],
        "yield": [peak["signal_events"] for peak in peaks[:1]],
        "yield_error": [peak["signal_events_error"] for peak in peaks[:1]],
        "peaks": len(peaks),
        "failed": [window["failed_check"] is not None for window in scan["windows"]],
    }


def measure(work: Work, seed: int, fit: fits.Fit, span: Sequence[float] | None = None) -> Measured:
    return outcome(work.scan(fit(work, seed), range=span, seed=seed))


BENCHMARK = Benchmark(
    "whole-scans",
    measure,
    "Scan, injected",
    [
        LOCAL_Z,
        GLOBAL_Z,
        Column("Yield", "yield", style=",.0f", least_error=10),
        Column("Its error", "yield_error", style=",.0f", least_error=3),
        Column("Listed peaks", "peaks", style=".0f", least_error=0.4),
        FAILED,
    ],
    full=[
        Case("Two masses, 1,000", [71], fit=partial(fits.labelled, injected=1000, config=TWO_MASSES)),
        Case("Two masses, none", [72], fit=partial(fits.labelled, config=TWO_MASSES)),
        Case("Ten million toy events, 1,656", [71], fit=partial(fits.toy, events=10**7, injected=1656)),
    ],
    quick=[
        Case(
            "Two masses, 250",
            QUICK_SEEDS,
            fit=partial(fits.small_toy, injected=250, config=TWO_MASSES),
            span=(0.08, 0.13, 0.42, 0.58),
        )
    ],
)
