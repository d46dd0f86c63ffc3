"""The Z of every window in toy data sets without a signal. Each has its own fit and the default scan."""

from functools import partial

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import FAILED, QUICK_SEEDS, TAIL_COLUMNS, tails

MILLION_WITH_USELESS = partial(fits.among_useless, columns=30, toy_events=10**6)


def measure(work: Work, seed: int, fit: fits.Fit) -> Measured:
    scan = work.scan(fit(work, seed), seed=seed)
    windows = scan["windows"]
    return tails([window["local_z"] for window in windows]) | {
        "score_z": [window["score_z"] for window in windows if window["score_z"] is not None],
        "failed": [window["failed_check"] is not None for window in windows],
        "global_p": scan["global_p"],
    }


COLUMNS = [
    Column("Windows", "z", "count"),
    *TAIL_COLUMNS,
    Column("Mean of the score alone", "score_z", "mean", "+.2f"),
    Column("Smallest global p", "global_p", "smallest", ".2f", least_error=0.1),
    FAILED,
]
BENCHMARK = Benchmark(
    "calibration",
    measure,
    "Data",
    COLUMNS,
    full=[
        Case("80,000 pairs", range(301, 309), fit=partial(fits.pairs, events=80_000)),
        Case("100,000 dijets", range(309, 312), fit=partial(fits.toy, events=100_000)),
        Case("500,000 dijets", range(312, 314), fit=partial(fits.toy, events=500_000)),
        Case("80,000 pairs, 30 useless columns", range(121, 123), fit=partial(fits.pairs, events=80_000, useless=30)),
        Case("A million dijets, 30 useless columns", range(60, 62), fit=MILLION_WITH_USELESS),
        Case("Pythia, 3 useless columns", range(63, 65), fit=partial(fits.among_useless, columns=3)),
        Case("Pythia, 30 useless columns", range(63, 65), fit=partial(fits.among_useless, columns=30)),
    ],
    quick=[Case("40,000 dijets", QUICK_SEEDS, fit=fits.small_toy)],
)
