"""The result of a benchmark in one tier, and its small YAML file."""

import os
import platform
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Self

import cattrs
import joblib
import torch
import yaml

from benchmarks.harness.benchmark import BenchmarkError
from benchmarks.harness.figures import Figure

COMMITTED = Path(__file__).parents[1] / "results"  # with a folder for each tier
PACKAGES = "sigma-lightning", "torch", "lightning", "numpy", "scipy", "scikit-learn"


@dataclass(frozen=True)
class Seeds:
    first: int
    last: int
    count: int

    @classmethod
    def of(cls, seeds: Sequence[int]) -> Self:
        return cls(min(seeds), max(seeds), len(seeds))


@dataclass(frozen=True)
class Row:
    seeds: Seeds
    figures: dict[str, Figure]


@dataclass(frozen=True)
class Result:
    """`rows` has each case by its label.

    A result that was `recorded_earlier` is of older code, and may lack its `date` and `versions`.
    """

    tier: str
    machine: str
    rows: dict[str, Row]
    date: str | None = None
    versions: dict[str, str] | None = None
    recorded_earlier: bool = False

    @classmethod
    def measured_here(cls, tier: str, rows: dict[str, Row]) -> Self:
        versions = {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}
        machine = (
            f"{torch.cuda.get_device_name()} and {joblib.cpu_count()} cores of {_processor()}"
            if tier == "gpu"
            else _processor()
        )
        return cls(tier, machine, rows, date.today().isoformat(), versions)


def _processor() -> str:
    """`platform.processor` gives no model on Linux."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.processor() or platform.machine())


def write_whole(path: Path, text: str) -> None:
    """Leave either the whole text under this name, or what was there before."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with partial.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def write_result(folder: Path, name: str, result: Result) -> None:
    content = asdict(result, dict_factory=lambda items: {key: value for key, value in items if value is not None})
    content["rows"] = content.pop("rows")  # last, after the short entries
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    write_whole(folder / f"{name}.yaml", text)


def read_results(folder: Path) -> dict[str, Result]:
    """The results in a folder, by their benchmarks' names."""
    found = {}
    for path in sorted(folder.glob("*.yaml")):
        try:
            found[path.stem] = cattrs.structure(yaml.safe_load(path.read_text(encoding="utf-8")), Result)
        except (yaml.YAMLError, cattrs.BaseValidationError, TypeError) as error:
            raise BenchmarkError(f"{path} is no benchmark result. Delete it, and run its benchmark again.") from error
    return found
