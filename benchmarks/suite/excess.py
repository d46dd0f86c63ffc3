"""What a default scan says of a signal in a file without labels: both jet masses, and the candidates."""

import numpy as np
import pandas as pd

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import LOCAL_Z

JET_MASSES = {"mJ1": 0.1, "mJ2": 0.5}  # TeV, as generated
FIRST, TOLERANCE = 50, 0.05


def measure(work: Work, seed: int, background: int, injected: int) -> Measured:
    source = work.file(fits.PYTHIA)
    kinds = (own.sample(frac=1, random_state=seed) for _, own in pd.read_hdf(source).groupby("label"))
    mixed = pd.concat(own[:count] for own, count in zip(kinds, (background, injected), strict=True))
    mixed = mixed.sample(frac=1, random_state=seed)
    path = fits.table_file(work, [source, background, injected, seed], lambda: mixed.drop(columns="label"))
    result = sl.scan(work.fit(path, seed), work.scratch / "scan", seed=seed, workers=1, accelerator="cpu")
    first = pd.read_csv(work.scratch / "scan" / "candidates.csv", nrows=FIRST)
    found: Measured = {"signal": mixed["label"].to_numpy()[first["row"]].sum(), "expected": first["score"].sum()}
    peak = next(iter(result["peaks"]), {})
    centres = {each["name"]: each for each in (*peak.get("features", ()), *peak.get("shown", ())) if each["centre"]}
    misses = [
        abs(centres[name]["centre"] / true - 1) if name in centres else np.inf for name, true in JET_MASSES.items()
    ]
    for name in JET_MASSES.keys() & centres.keys():
        found |= {name: 1000 * centres[name]["centre"], f"{name}_error": 1000 * centres[name]["centre_error"]}
    return found | {"local_z": peak.get("local_z", []), "both_near": max(misses) <= TOLERANCE}


BENCHMARK = Benchmark(
    "excess",
    measure,
    "Pythia sample, injected",
    [
        LOCAL_Z,
        Column("Lighter jet, GeV", "mJ1"),
        Column("Its error", "mJ1_error"),
        Column("Heavier jet, GeV", "mJ2"),
        Column("Its error", "mJ2_error"),
        Column("Both within 5%", "both_near", "number"),
        Column("Signal among the first 50", "signal", style=".0f"),
        Column("The fewest", "signal", "smallest", ".0f", least_error=2),
        Column("Their summed probability", "expected", style=".0f"),
    ],
    full=[Case("150,000 events, 450", range(71, 81), background=150_000, injected=450)],
)
