"""The scan of a spectrum alone, on random spectra without a signal."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples.spectra.cases import RandomSpectrum, draw, is_kept_out
from benchmarks.samples.weighted import negative_spectrum

QUICK_EVENTS = 10**5  # at most, in a spectrum of the quick tier


def scanned(work: Work, spectrum: RandomSpectrum) -> dict[str, Any]:
    features = {f"x{number}": column for number, column in enumerate(spectrum.features.T)}
    roles = {"mass": spectrum.mass, "weight": spectrum.weight, "event": spectrum.collision}
    roles = {role: column for role, column in roles.items() if column is not None}
    pd.DataFrame(roles | features).to_parquet(path := work.scratch / "spectrum.parquet")
    data = {"path": str(path), "features": list(features) or None} | {role: role for role in roles}
    return sl.scan(None, work.scratch / "scan", data=data)


def measure(work: Work, seed: int, source: Callable[[int], RandomSpectrum], probed: bool = True) -> Measured:
    """A `probed` spectrum is also tested at one mass and width, which were chosen before its events were drawn."""
    scan = scanned(work, spectrum := source(seed))
    found: Measured = {"unsearched": scan["global_p"] is None}
    if scan["global_p"] is not None:
        found |= {
            "global_z": scan["global_z"],
            "is_notable": scan["global_p"] < 0.05,
            "is_claim": scan["global_z"] >= 3,
        }
    if not probed:
        return found | {"window_z": [window["local_z"] for window in scan["windows"]]}
    from benchmarks.internals.spectrum import z_at

    return found | {"probe_z": z_at(spectrum)}


def by_family(label: str, kind: str, seeds: range) -> list[Case]:
    """The seeds of the families that the search was designed on, and those of the families that were kept out."""
    return [
        Case(title, [seed for seed in seeds if is_kept_out(seed) == kept_out], source=partial(draw, kind))
        for title, kept_out in ((label, False), (f"{label}, kept out", True))
    ]


BENCHMARK = Benchmark(
    "spectra",
    measure,
    "Spectra",
    [
        Column("Mean Z at a fixed mass", "probe_z", "mean", "+.2f"),
        Column("Width", "probe_z", "width", ".2f"),
        Column("Mean Z of the windows", "window_z", "mean", "+.2f"),
        Column("Their width", "window_z", "width", ".2f"),
        Column("Global p < 0.05", "is_notable", "share", ".1%"),
        Column("3σ globally", "is_claim", "number"),
        Column("Largest global Z", "global_z", "largest", least_error=0.3),
        Column("Not searched", "unsearched", "number"),
    ],
    full=[
        *by_family("Smooth", "smooth", range(100_000, 102_000)),
        *by_family("Structured", "structured", range(200_000, 202_000)),
        Case("Negative weights", range(1000, 1400), source=negative_spectrum),
    ],
    quick=[
        Case("Smooth", range(1, 16), source=partial(draw, "smooth", most_events=QUICK_EVENTS), probed=False),
        Case("Structured", range(1, 25), source=partial(draw, "structured", most_events=QUICK_EVENTS), probed=False),
        Case("Negative weights", range(1, 7), source=negative_spectrum, probed=False),
    ],
)
