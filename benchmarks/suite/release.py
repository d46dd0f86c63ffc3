"""The times of whole commands, each beside that of an earlier release. This wants an idle machine, and uses every core.

Both versions get the same command lines, with default options, and each reads only the runs that it has fitted.
"""

import compileall
import os
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import timed_command

RELEASE, CHECKOUT = "d1cc9b7", Path(__file__).parents[2]
FEW_TOYS, MORE_TOYS = 1, 10  # the second fills two cores in both versions


@dataclass(frozen=True)
class Version:
    """The package in the folder `code`, and a `folder` for what it writes."""

    code: Path
    folder: Path

    def seconds(self, *arguments: Any, status: int = 0, **changes: str) -> float:
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        environment |= {**changes, "PYTHONPATH": str(self.code)}
        return timed_command(*arguments, environment=environment, folder=self.folder, status=status)[0]

    def fit_pythia(self, work: Work, seed: int, injected: int) -> float:
        data = "--data.path", work.file(fits.PYTHIA), "--data.n_signal", injected
        return self.seconds("fit", *data, "--run=run", "--seed_everything", seed)

    def scan(self) -> float:
        return self.seconds("scan", "--run=run", "--out=scan")


def _pythia(version: Version, work: Work, seed: int) -> float:
    return version.fit_pythia(work, seed, 1000) + version.scan()


def _phi(version: Version, work: Work, seed: int) -> float:
    data = "--data.path", work.file("cms-dimuon-phi.csv"), "--data.mass=M", "--data.features", "pt1", "eta1", "pt2"
    return version.seconds("fit", *data, "--run=run", "--seed_everything", seed) + version.scan()


def _toy(version: Version, work: Work, seed: int) -> float:
    """The time for each toy, once the windows' templates are there, less what a command takes with no new toy."""
    version.fit_pythia(work, seed, 0)
    version.scan()
    command = "calibrate", "--run=run", "--scan=scan", "--toys"
    version.seconds(*command, FEW_TOYS)
    return (version.seconds(*command, MORE_TOYS, "--seed=1") - version.seconds(*command, FEW_TOYS)) / MORE_TOYS


def _limit(version: Version, work: Work, seed: int) -> float:
    version.fit_pythia(work, seed, 0)
    return version.seconds(
        "limit", "--run=run", "--signal", work.file(fits.PYTHIA), "--window", *fits.WINDOW, "--out=limit"
    )


def _demo(version: Version, work: Work, seed: int) -> float:
    """As after an installation, it finds no compiled kernels in the cache. The list of fonts is there."""
    return version.seconds("demo", XDG_CACHE_HOME=str(version.folder / "cache"), MPLCONFIGDIR=matplotlib.get_cachedir())


def _command(*arguments: str, status: int = 0) -> Callable[[Version, Work, int], float]:
    return lambda version, work, seed: version.seconds(*arguments, status=status)


def _unpack(folder: Path) -> None:
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "-C", CHECKOUT, "archive", RELEASE, "--output", archive], check=True)
    shutil.unpack_archive(archive, folder)
    shutil.copytree(folder / "configs", folder / "sigma_lightning" / "configs", dirs_exist_ok=True)  # as in a wheel


def measure(work: Work, seed: int, task: Callable[[Version, Work, int], float]) -> Measured:
    found = {}
    for name, code in {"release": work.shared("release", RELEASE, _unpack), "now": CHECKOUT}.items():
        shutil.rmtree(folder := work.scratch / name, ignore_errors=True)  # a resumed command would seem faster
        folder.mkdir()
        compileall.compile_dir(code / "sigma_lightning", quiet=1)  # as pip does
        found[name] = task(Version(code, folder), work, seed)
    return found | {"gain": found["release"] / found["now"]}


BENCHMARK = Benchmark(
    "release",
    measure,
    "Task",
    [
        Column("Seconds", "now", style=".3g", least_error=1),
        Column(f"At `{RELEASE}`", "release", style=".3g", least_error=1),
        Column("Gain", "gain", least_error=0.1),
    ],
    full=[
        Case("`scan --help`", range(1, 4), task=_command("scan", "--help")),
        Case("A mistyped flag", range(1, 4), task=_command("scan", "--out=scan", "--widht=1", status=2)),
        Case("The φ: `fit` and `scan`", range(1, 4), task=_phi),
        Case("`demo`", [1], task=_demo),
        Case("Pythia: `fit` and `scan`", [1], task=_pythia),
        Case("Pythia: a toy of the whole scan", [1], task=_toy),
        Case("Pythia: `limit` with retraining", [1], task=_limit),
    ],
)
