"""The p of the filters and of the trees, in many windows whose masses have nothing to do with their features."""

from scipy.special import ndtr

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work

LEVELS = 0.1, 0.01, 0.001, 0.0001


def below_levels(z: float) -> Measured:
    return {f"p_below_{level}": ndtr(-z) < level for level in LEVELS}


def measure(work: Work, seed: int, events: tuple[int, int], trees: bool) -> Measured:
    from benchmarks.internals.classifiers import z_without_signal

    return below_levels(z_without_signal(seed, *events, trees))


BENCHMARK = Benchmark(
    "score-tail",
    measure,
    "Test, events in the window",
    [Column(f"p < {level}", f"p_below_{level}", "number", chance=level) for level in LEVELS],
    full=[
        Case("Filters, 300 to 10,000", range(400_000, 418_000), events=(300, 10_000), trees=False),
        Case("Filters, 100,000 to 200,000", range(500_000, 500_500), events=(100_000, 200_000), trees=False),
        Case("Trees, 300 to 10,000", range(600_000, 603_139), events=(300, 10_000), trees=True),
    ],
)
