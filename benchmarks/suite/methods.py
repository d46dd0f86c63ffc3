"""The built-in methods on the Pythia sample: their Z without a signal, and what they find of one."""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import FAILED, LOCAL_Z, SIC, TAIL_COLUMNS, tails

METHODS = {
    "Neural": {"classifier": "neural"},
    "LaCATHODE": {"classifier": "lacathode"},
    "R-ANODE": {"classifier": "r-anode"},
    "Trees and filters": {"classifier": "trees"},
    "CWoLa hunting": {"template": "sidebands"},
    "ANODE": {"classifier": "anode"},
}
BY_HEART = {"Nearest neighbour": {"classifier": "sklearn.neighbors.KNeighborsClassifier(n_neighbors=1)"}}
PARTS, FIRST_SEED = 40, 801  # the background is cut into so many parts, and each seed takes its own


def without_signal(work: Work, seed: int, method: str, parts: int = PARTS) -> Measured:
    from benchmarks.internals.methods import verdicts

    def search(path: Path) -> None:
        def part() -> pd.DataFrame:
            background = fits.dijet_table(work.file(fits.PYTHIA)).query("not label").drop(columns="label")
            return background.sample(frac=1, random_state=0).iloc[seed - FIRST_SEED :: parts]

        file = fits.table_file(work, ["part", parts, seed], part)
        run = work.fit(file, seed, {"data": {"mass": "mJJ", "features": fits.FEATURES}}, fits.SHORT)
        path.write_text(json.dumps(verdicts(run, METHODS | BY_HEART, seed)))

    windows = json.loads(work.shared("methods.json", [parts, seed], search).read_bytes())[method]
    alone = np.array([window["score_z"] for window in windows if window["score_z"] is not None])
    return tails([window["local_z"] for window in windows]) | {
        "score_z": alone,
        "score_above_2": alone > 2,
        "failed": [window["failed"] for window in windows],
    }


def with_signal(work: Work, seed: int, method: str, injected: int) -> Measured:
    """What a study measures of one search, on a fit that the methods share."""
    run, options, scan = fits.labelled(work, seed, injected), METHODS[method], work.scratch / "scan"
    run.dataset  # noqa: B018 (reading the events is no part of a method's time)
    start = time.perf_counter()
    found = sl.scan(run, scan, range=fits.WINDOW, width=0.4, seed=seed, workers=1, accelerator="cpu", **options)
    seconds, options = time.perf_counter() - start, {"template": "flow", **options}
    judged = sl.evaluate(run, out=work.scratch / "evaluation", window=fits.WINDOW, seed=seed, workers=1, **options)
    return {"sic": judged["sic_at_1e-3"], "local_z": found["windows"][0]["local_z"], "seconds": seconds}


BENCHMARKS = [
    Benchmark(
        "method-calibration",
        without_signal,
        "Method",
        [
            Column("Windows", "z", "count"),
            *TAIL_COLUMNS,
            Column("Score alone above 2", "score_above_2", "number", chance=float(ndtr(-2))),
            Column("Its largest", "score_z", "largest", least_error=0.3),
            FAILED,
        ],
        full=[Case(name, range(FIRST_SEED, FIRST_SEED + 32), method=name) for name in METHODS | BY_HEART],
    ),
    Benchmark(
        "methods",
        with_signal,
        "Method",
        [SIC, LOCAL_Z, Column("Scan (s)", "seconds", style=".0f", least_error=5)],
        full=[Case(name, range(851, 856), method=name, injected=1000) for name in METHODS],
    ),
]
