"""The flow's speed on one thread, against the machine's matmul rate and the paper's recipe written plainly."""

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits


def measure(work: Work, seed: int, task: str, **options: bool) -> Measured:
    """A `task` is a function of `internals/flow.py`."""
    from benchmarks.internals import flow

    return getattr(flow, task)(fits.labelled(work, seed, injected=1000), **options)


BENCHMARK = Benchmark(
    "throughput",
    measure,
    "Task",
    [
        Column("Events a second", "rate", style=",.0f"),
        Column("Share of the matmul rate", "matmul_share", style=".0%", least_error=0.03),
        Column("Gain over the baseline", "gain", style=",.0f"),
    ],
    full=[
        Case("Sampling", range(51, 54), task="sampling", compiled=True),
        Case("Sampling without a compiler", range(51, 54), task="sampling", compiled=False),
        Case("Training", range(51, 54), task="training", compiled=True),
        Case("Training without a compiler", range(51, 54), task="training", compiled=False),
        Case("Sampling the paper's network", range(51, 54), task="paper_sampling"),
        Case("Its likelihood", range(51, 54), task="paper_likelihood"),
    ],
)
