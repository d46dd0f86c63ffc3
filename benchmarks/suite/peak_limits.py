"""The limits of `limit --scan`: their coverage, what the fitted background costs, and their time."""

import subprocess
import sys
import time
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work

RESOLUTION, EVENTS = 0.015, 30_000
MASSES = np.linspace(1000, 6000, 20_001)
DENSITY = (1 - MASSES / 13_000) ** 9 / MASSES**4.5  # of a dijet spectrum, which the spline does not hold exactly
MUONS = {"mass": "M", "cut": "same_sign == 0"}


def coverage(work: Work, seed: int, mass: float, size: float, toys: int = 100, edge: float = 1.0) -> Measured:
    """Each toy is new events with the signal, and a whole search of them.

    Beyond the signal's mass the background falls to the share `edge`, as quickly as the peak itself does.
    """
    from benchmarks.internals.limits import peak_limits

    density = DENSITY * (edge + (1 - edge) * ndtr((1 - MASSES / mass) / RESOLUTION))
    rng, passed, found = np.random.default_rng([seed, int(mass), int(size)]), density.cumsum() / density.sum(), []
    for toy in range(toys):
        background = np.interp(rng.random(rng.poisson(EVENTS)), passed, MASSES)
        events = np.r_[background, rng.normal(mass, RESOLUTION * mass, rng.poisson(size))]
        found += peak_limits(events, RESOLUTION, [mass], toy)
    limits = np.array([each.observed for each in found if each])
    under = EVENTS * np.ptp(np.interp(mass * (1 + 2 * RESOLUTION * np.array([-1, 1])), MASSES, passed))
    return {"is_excluded": limits < size, "limit": limits, "under": under}


def flat(work: Work, seed: int, low: float, high: float, resolution: float) -> Measured:
    """A known density b gives the expected limit 1.96 √(2√π σ b), for many events."""
    from benchmarks.internals.limits import peak_limits

    events, mass = np.random.default_rng(seed).uniform(low, high, 100_000), (low + high) / 2
    known = ndtri(0.975) * np.sqrt(2 * np.sqrt(np.pi) * resolution * mass * len(events) / (high - low))
    return {"ratio": [each.expected[2] / known for each in peak_limits(events, resolution, [mass], seed) if each]}


def ranges(work: Work, seed: int, first: Sequence[float], second: Sequence[float]) -> Measured:
    """The real muon pairs, cut to two ranges. The masses are the middle half of what both hold."""
    shared = np.geomspace(max(first[0], second[0]), min(first[1], second[1]), 41)[10:31].tolist()
    expected = []
    for low, high in (first, second):
        data = MUONS | {"path": work.file("cms-dimuon-100k.csv"), "cut": f"same_sign == 0 and M > {low} and M < {high}"}
        sl.scan(None, work.scratch / "scan", data=data, resolution="1.1%")
        curve = sl.limit(scan=work.scratch / "scan", out=work.scratch / "limit", mass=shared)["curve"]
        expected.append([each["expected"][2] for each in curve])
    return {"change": np.abs(np.divide(*expected[::-1]) - 1)}


def seconds(work: Work, seed: int, options: Sequence[str]) -> Measured:
    """From the start of each command to its report."""
    data, found = ["--data.path", str(work.file("cms-dimuon-100k.csv")), "--data.mass", "M"], {}
    commands = {"scan": [*data, "--resolution", "1.1%", *options], "limit": ["--scan", str(work.scratch / "scan")]}
    for name, arguments in commands.items():
        start, command = time.perf_counter(), [sys.executable, "-m", "sigma_lightning", name, *arguments]
        subprocess.run([*command, "--out", str(work.scratch / name)], check=True, capture_output=True)
        found[name] = time.perf_counter() - start
    return found | {"masses": len(sl.load(work.scratch / "limit")["curve"])}


BENCHMARKS = [
    Benchmark(
        "peak-coverage",
        coverage,
        "Mass, and true events",
        [
            Column("Background within 2σ", "under", "mean"),
            Column("Toys", "limit", "count", ",.0f"),
            Column("Excluded", "is_excluded", "share", ".1%", with_error=True),
            Column("Median limit", "limit"),
        ],
        full=[
            Case(f"{mass:,}, {size}", range(101, 111), mass=mass, size=size)
            for mass, sizes in {1300: (110, 220), 2500: (20, 40), 3800: (7, 14)}.items()
            for size in sizes
        ]
        + [Case("1,300 on an edge, 1,000", range(101, 111), mass=1300, size=1000, toys=20, edge=0.2)],
    ),
    Benchmark(
        "flat-limits",
        flat,
        "Range, and resolution",
        [Column("Expected limit over that with a known background", "ratio", style=".2f", least_error=0.01)],
        full=[
            Case(f"{low} to {high}, {share:.0%}", range(101, 111), low=low, high=high, resolution=share)
            for low, high, share in [(10, 100, 0.01), (100, 200, 0.01), (100, 200, 0.02), (100, 130, 0.01)]
        ],
    ),
    Benchmark(
        "limit-ranges",
        ranges,
        "Ranges in GeV",
        [
            Column("Median change of the expected limit", "change", style=".1%", least_error=0.01),
            Column("Largest", "change", "largest", ".1%", least_error=0.01),
        ],
        full=[
            Case("{} to {}, and {} to {}".format(*first, *second), [1], first=first, second=second)
            for first, second in [
                ((11, 41), (21, 51)),
                ((15, 45), (11, 51)),
                ((20, 35), (25, 40)),
                ((20, 35), (20, 40)),
            ]
        ],
    ),
    Benchmark(
        "limit-time",
        seconds,
        "Muon pairs from 11 to 70 GeV",
        [
            Column("Masses", "masses", style=".0f", least_error=1),
            Column("`scan` (s)", "scan", least_error=1),
            Column("`limit` (s)", "limit", least_error=1),
        ],
        full=[
            Case("Cut to that range", [1], options=["--data.cut", "same_sign == 0 and M > 11 and M < 70"]),
            Case(
                "As `--range` of the whole spectrum", [1], options=["--data.cut", MUONS["cut"], "--range", "11", "70"]
            ),
        ],
    ),
]
