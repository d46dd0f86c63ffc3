"""How often `limit` excludes a signal that is there. Each experiment has new toy dijets, its own fit, and retraining.

Only the two sizes about the true one are trained. A further size could only raise the limit, so the share that is
excluded here is an upper bound.
"""

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits

EVENTS, SIMULATED = 20_000, 5000
ABOUT = 2**-0.25, 2**0.25  # the default sizes lie √2 apart


def measure(work: Work, seed: int, size: int) -> Measured:
    data = fits.toy_file(work, 2 * seed, EVENTS, present := int(np.random.default_rng(seed).poisson(size)))
    signal, run = fits.toy_file(work, 2 * seed + 1, 1, SIMULATED), work.fit(data, seed, fits.SHORT)
    options = {"sizes": [round(size * factor) for factor in ABOUT], "seed": seed}
    found = sl.limit(run, signal, work.scratch / "limit", workers=1, accelerator="cpu", **options)
    classifiers = [each for trained in found["signals"][0]["sizes"] for each in trained["on_data"]]
    return {
        "limit": found["observed"],
        "is_excluded": found["observed"] < size,
        "single_excludes": [each["observed"] < size for each in classifiers],
        "bias": [(np.mean([each["fitted"] for each in classifiers]) - present) / size] if classifiers else [],
    }


BENCHMARK = Benchmark(
    "coverage",
    measure,
    "True size",
    [
        Column("Excluded", "is_excluded", "number", chance=0.05),
        Column("By single classifiers", "single_excludes", "share", ".1%"),
        Column("Fitted size, against the true one", "bias", "mean", "+.1%", with_error=True),
        Column("Median limit", "limit", style=".0f"),
    ],
    full=[Case("70", range(2001, 2081, 2), size=70), Case("110", range(2002, 2081, 2), size=110)],
)
