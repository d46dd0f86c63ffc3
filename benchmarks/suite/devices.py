"""Whether more devices, or the larger batch that they may take, change the template."""

from benchmarks.harness.benchmark import Benchmark, Case, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import AUC, evaluated

SEEDS = range(51, 53)
SHARED_BATCH = {"data": {"batch_size": 1024, "split_batches": True}}


def measure(work: Work, seed: int, config: fits.Config) -> Measured:
    run = work.fit(work.file(fits.PYTHIA), seed, {"data": {"n_signal": 1000}}, config)
    return {"auc": evaluated(work, run, seed)["auc"]}


BENCHMARK = Benchmark(
    "devices",
    measure,
    "Fit",
    [AUC],
    full=[
        Case("One rank, batch of 1,024", SEEDS, config=SHARED_BATCH),
        Case(
            "Two ranks that share it", SEEDS, config=SHARED_BATCH | {"trainer": {"devices": 2, "strategy": "ddp_spawn"}}
        ),
        Case("Eight times the batch", SEEDS, config={"data": {"batch_size": 8192}}),
    ],
)
