"""The time and memory of `fit` on one thread, and of the default `scan` on all cores. This wants an idle machine."""

import json
import shutil
import time
from pathlib import Path

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import GLOBAL_Z, timed_command


def _seconds_on_dask(run: Path, out: Path, workers: int) -> float:
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **options) as cluster:
        start = time.perf_counter()
        sl.scan(run, out, scheduler=cluster.scheduler_address, accelerator="cpu")
        return time.perf_counter() - start


def measure(work: Work, seed: int, toy_events: int | None = None) -> Measured:
    path = fits.toy_file(work, 1, toy_events) if toy_events else work.file(fits.PYTHIA)
    data, folder = ["--data.path", path, "--data.n_signal=0"], work.scratch / "timed"
    shutil.rmtree(folder, ignore_errors=True)  # a resumed command would seem faster
    run = folder / "run"
    commands = {
        "fit": ["fit", *data, "--run", run, "--seed_everything", seed, "--trainer.accelerator=cpu"],
        "scan": ["scan", "--run", run, "--out", folder / "scan", "--accelerator=cpu"],
        "spectrum": ["scan", *data, "--out", folder / "spectrum"],
    }
    measured = {name: timed_command(*arguments) for name, arguments in commands.items()}
    found = {f"{name}_seconds": seconds for name, (seconds, _) in measured.items()}
    found["memory"] = max(memory for _, memory in measured.values())
    found["seconds"] = found["fit_seconds"] + found["scan_seconds"]
    found["global_z"] = json.loads((folder / "scan" / "scan.json").read_bytes())["global_z"]
    if not toy_events:
        one, two = (_seconds_on_dask(run, folder / f"dask-{workers}", workers) for workers in (1, 2))
        found["dask_gain"] = one / two
    return found


BENCHMARK = Benchmark(
    "speed",
    measure,
    "Background",
    [
        Column("`fit` (s)", "fit_seconds", style=",.0f", least_error=3),
        Column("`scan` (s)", "scan_seconds", style=",.0f", least_error=3),
        Column("Both (s)", "seconds", style=",.0f", least_error=3),
        Column("Spectrum alone (s)", "spectrum_seconds", style=".0f", least_error=1),
        Column("Memory (GB)", "memory", least_error=0.1),
        Column("Gain from a second Dask worker", "dask_gain", least_error=0.1),
        GLOBAL_Z,
    ],
    full=[
        Case("Pythia, one million", range(1, 4)),
        Case("Toy, one million", range(1, 4), toy_events=10**6),
        Case("Toy, ten million", [1], toy_events=10**7),
    ],
)
