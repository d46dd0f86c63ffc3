"""Measurements and columns that several benchmarks have."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

import sigma_lightning as sl
from benchmarks.harness.benchmark import Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples.fits import WINDOW

QUICK_SEEDS = range(1, 4)
LOCAL_Z = Column("Local Z", "local_z", least_error=0.2)
GLOBAL_Z = Column("Global Z", "global_z", least_error=0.2)
AUC = Column("AUC", "auc", style=".4f", least_error=0.001)
SIC = Column("SIC at 10⁻³", "sic", least_error=0.3)
LOOSE_SIC = Column("SIC at 10⁻²", "loose_sic", least_error=0.1)
FAILED = Column("Failed checks", "failed", "number")
_ONE_PER_CENT = 40  # the place of the background efficiency 10⁻² in `sic_curve`


def timed_command(
    *arguments: Any, environment: dict[str, str] | None = None, folder: Path | None = None, status: int = 0
) -> tuple[float, float]:
    """The seconds on the clock, and the peak memory in GB of the command with its workers, from a look each second.

    It runs in the `folder` with the `environment`, by default this one, and must end with this `status`.
    """
    import psutil

    peak, start = 0, time.perf_counter()
    line = [sys.executable, "-m", "sigma_lightning", *map(str, arguments)]
    environment = {**(environment or os.environ), "PYTHONDONTWRITEBYTECODE": ""}
    with psutil.Popen(line, stdout=sys.stdout, stderr=sys.stderr, cwd=folder, env=environment) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                memories = (each.memory_full_info() for each in (process, *process.children(recursive=True)))
                peak = max(peak, sum(getattr(each, "pss", each.rss) for each in memories))  # shared pages count once
                process.wait(1)
    if process.returncode != status:
        raise subprocess.CalledProcessError(process.returncode, line)
    return time.perf_counter() - start, peak / 1e9


def nearest_range(work: Work, run: "sl.Run", mass: float) -> tuple[float, float]:
    """The default window that lies nearest to this mass.

    The default windows are those of a scan of the run's spectrum alone, without any injected signal.
    """
    fitted = run.config["data"]
    data = {name: fitted[name] for name in ("path", "mass", "weight")}
    windows = work.scan(None, data=data | {"n_signal": None if fitted["n_signal"] is None else 0})["windows"]
    nearest = min(windows, key=lambda window: abs((window["low"] + window["high"]) / 2 - mass))
    return nearest["low"], nearest["high"]


def nearest_window(work: Work, run: "sl.Run", mass: float, seed: int) -> dict[str, Any]:
    """The scan of that one window."""
    return work.scan(run, range=nearest_range(work, run, mass), seed=seed)


def best_window(scan: dict[str, Any]) -> dict[str, Any]:
    return max(scan["windows"], key=lambda window: window["local_z"])


def evaluated(work: Work, run: "sl.Run", seed: int, template: "sl.Template | None" = None) -> Measured:
    """What `evaluate` finds with the truth labels. A figure that the events cannot support has no number."""
    if template is None:
        template = sl.Interpolator(run).template(WINDOW, seed=seed)
    found = sl.evaluate(run, template, work.scratch / "evaluation", seed=seed, workers=1)
    figures = {"auc": found["auc"], "sic": found.get("sic_at_1e-3"), "closure": found["closure_at_1e-2"]}
    figures["loose_sic"] = found["sic_curve"][_ONE_PER_CENT] if found.get("sic_curve") else None
    return {name: [] if value is None else value for name, value in figures.items()}


def tails(z: Sequence[float]) -> Measured:
    """Values of Z without a signal, for `TAIL_COLUMNS`."""
    return {"z": z} | {f"z_above_{level}": np.array(z) > level for level in (2, 3)}


TAIL_COLUMNS = [
    Column("Mean Z", "z", "mean", "+.2f"),
    Column("Width", "z", "width", ".2f"),
    *(Column(f"Above {level}", f"z_above_{level}", "number", chance=float(ndtr(-level))) for level in (2, 3)),
    Column("Largest", "z", "largest", least_error=0.3),
]
