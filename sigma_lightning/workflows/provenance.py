"""What a result records so that it can be reproduced."""

import json
import platform
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigma_lightning import __version__
from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.files import digest
from sigma_lightning.thresholds import THRESHOLDS

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run

_PACKAGES = "torch", "lightning", "numpy", "scipy", "scikit-learn"


def checksums(files: Iterable[str | Path]) -> list[dict[str, str]]:
    return [{"path": str(Path(file).absolute()), "sha256": fingerprint(file)} for file in files]


def _plain(value: Any) -> Any:
    """What JSON has no form for, such as infinity, becomes text."""
    return json.loads(json.dumps(value, default=str), parse_constant=str)


def data_digest(record: dict[str, Any]) -> str:
    """From a provenance: a digest of the data's files, cut and weight. A blind scan and its open one have the same."""
    run = record.get("run")
    options = run["config"]["data"] if run else record["arguments"]["data"]
    chosen = ("".join(str(options.get("init_args", options).get(name)).split()) for name in ("cut", "weight"))
    return digest([sorted(each["sha256"] for each in (run["data"] if run else record["inputs"])), *chosen])


def provenance(run: "Run | None", arguments: dict[str, Any], inputs: Iterable[str | Path] = ()) -> dict[str, Any]:
    """For a command with these `arguments`, which has read the `run` and any further `inputs`."""
    packages = {name: version(name) for name in _PACKAGES}
    record = {
        "versions": {"sigma-lightning": __version__, "python": platform.python_version(), **packages},
        "arguments": arguments,
        "inputs": checksums(inputs),
        "thresholds": asdict(THRESHOLDS),
    }
    if run is not None:
        files = zip(run.source.files, run.manifest["files"], strict=True)
        record["run"] = {
            "path": run.path,
            "identity": run.identity,
            "versions": run.manifest["versions"],
            "config": run.config,
            "data": [{"path": path, "sha256": stored["sha256"]} for path, stored in files],
            "checkpoints": checksums(run.checkpoints),
        }
    return _plain(record)
