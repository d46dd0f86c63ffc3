"""The pulls of the mass and the width that a scan gives a peak."""

from typing import Any

import numpy as np

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work

SEEDS = range(1000, 1200)


def measure(work: Work, seed: int, place: str, **settings: Any) -> Measured:
    from benchmarks.internals import peak_errors

    toy = peak_errors.in_score if place == "score" else peak_errors.in_spectrum
    pulls = toy(np.random.default_rng(seed), **settings)
    return pulls | {name.replace("pull", "is_far"): np.abs(own) > 3 for name, own in pulls.items()}


BENCHMARK = Benchmark(
    "peak-errors",
    measure,
    "Peak",
    [
        Column("Masses", "mass_pull", "count"),
        Column("Median pull", "mass_pull", "median", "+.2f"),
        Column("Its width", "mass_pull", "central width", ".2f"),
        Column("Beyond 3", "mass_is_far", "number"),
        Column("Widths", "width_pull", "count"),
        Column("Their median pull", "width_pull", "median", "+.2f"),
        Column("Its width", "width_pull", "central width", ".2f"),
        Column("Beyond 3", "width_is_far", "number"),
    ],
    full=[
        Case("In the spectrum, 150 events", SEEDS, place="spectrum", events=150),
        Case("In the spectrum, 400 events", SEEDS, place="spectrum", events=400),
        Case("In the spectrum, 3,000 events", SEEDS, place="spectrum", events=3000),
        Case("In two masses, 200 events", SEEDS[:50], place="spectrum", events=200, masses=2),
        Case("In the score, 120 events", SEEDS, place="score", events=120),
        Case("In the score, 600 events", SEEDS, place="score", events=600),
    ],
)
