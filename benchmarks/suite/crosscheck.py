"""`crosscheck` on true signals, which it should pass, and on planted faults, which it should fail."""

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples.crosschecks import MASS, PERIODS, WIDTH, Exponential, events

BACKGROUND, TOYS = 100_000, 20
WEAK, CLEAR, STRONG = 380, 570, 100_000  # signal events, for a local Z of about 4, 6 and 80


def measure(
    work: Work, seed: int, signal: int = 0, curvature: float = 0.0, one_period: bool = False, in_control: int = 0
) -> Measured:
    """With a `curvature`, the scan is given an exponential. The control sample has `in_control` peaking events.

    That sample is four times as large as the data. A signal that the scan does not list has no check of its own.
    """
    rng = np.random.default_rng([seed, signal, in_control])
    tables = {
        "data": events(rng, BACKGROUND, signal, curvature, PERIODS[seed % len(PERIODS)] if one_period else None),
        "control": events(rng, 4 * BACKGROUND, 4 * in_control, curvature),
    }
    for name, table in tables.items():
        table.to_parquet(work.scratch / f"{name}.parquet")
    data = {"path": str(work.scratch / "data.parquet"), "mass": "m"}
    background = Exponential() if curvature else "auto"
    scan = sl.scan(None, work.scratch / "scan", data=data, resolution=WIDTH, background=background)
    control = None if curvature else str(work.scratch / "control.parquet")
    checked = sl.crosscheck(work.scratch / "scan", work.scratch / "checks", control=control, toys=TOYS, workers=1)
    failed = {check["name"] for check in checked["checks"] if check["verdict"] == "fail"}
    listed = [peak["local_z"] for peak in scan["peaks"] if abs(peak["mass"] - MASS) < 2 * WIDTH][:1] if signal else []
    kinds = {"functions", "control", "injection", "halves"}
    found: Measured = {name: name in failed for name in kinds}
    return found | {"local_z": listed, "fails": bool(failed), "variants": bool(failed - kinds)}


BENCHMARK = Benchmark(
    "crosscheck",
    measure,
    "Data",
    [
        Column("Scans", "fails", "count"),
        Column("Listed", "local_z", "count"),
        Column("Median local Z", "local_z"),
        Column("Fail", "fails", "number"),
        Column("Functions", "functions", "number"),
        Column("Control", "control", "number"),
        Column("Injection", "injection", "number"),
        Column("Other bins and backgrounds", "variants", "number"),
        Column("Halves", "halves", "number"),
    ],
    full=[
        Case("A weak true signal", range(100, 125), signal=WEAK),
        Case("A very strong true signal", range(100, 115), signal=STRONG),
        Case("A background function that is too stiff", range(100, 112), curvature=0.06),
        Case("A control sample with a bump", range(100, 108), in_control=WEAK),
        Case("A peak in one of four periods", range(100, 116), signal=CLEAR, one_period=True),
    ],
)
