"""The manifest of a new run, taken from the objects of its fit."""

import os
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lightning import Trainer

from sigma_lightning import __version__
from sigma_lightning.data.locations import kept_in
from sigma_lightning.data.module import EventData
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.parts import plain
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import FORMAT_VERSION

_PACKAGES = "torch", "lightning", "numpy", "scikit-learn", "zuko", "torchdiffeq"
# The Trainer's arguments that shape the fitted model. The others choose the hardware and what is shown.
TRAINING_OPTIONS = (
    "max_epochs",
    "min_epochs",
    "max_steps",
    "min_steps",
    "limit_train_batches",
    "limit_val_batches",
    "check_val_every_n_epoch",
    "val_check_interval",
    "accumulate_grad_batches",
    "gradient_clip_val",
    "gradient_clip_algorithm",
    "precision",
)


def training_options(trainer: Trainer) -> dict[str, Any]:
    """The arguments of this Trainer that shape the model, as plain values."""
    options = {name: getattr(trainer, name) for name in TRAINING_OPTIONS}
    algorithm, interval = options["gradient_clip_algorithm"], options["val_check_interval"]
    options["gradient_clip_algorithm"] = algorithm and algorithm.value
    each_epoch = isinstance(interval, float) and interval == 1
    options["val_check_interval"] = interval if isinstance(interval, int | float) and not each_epoch else None
    return plain(options, "An argument of the Trainer")


def _relative(path: str, folder: Path) -> str:
    try:
        return os.path.relpath(path, folder)
    except ValueError:  # on Windows, no relative path leads to another drive
        return path


def new_manifest(folder: Path, config: dict[str, Any], model: FlowMatching, data: EventData) -> dict[str, Any]:
    model.check_features(data)
    files = zip(kept_in(folder, data.source.files), data.fingerprints, strict=True)
    options = {name: value for name, value in config["trainer"].items() if name in TRAINING_OPTIONS}
    return {
        "format_version": FORMAT_VERSION,
        "versions": {"sigma-lightning": __version__, **{name: version(name) for name in _PACKAGES}},
        "seed": data.source.seed,
        "source": data.source.stored() | {"path": kept_in(folder, data.source.path)},
        "files": [{"sha256": sha256, "from_run": _relative(path, folder)} for path, sha256 in files],
        "events": data.summary,
        "data_identity": data.identity,
        "exclude": data.exclude and data.exclude.edges,
        "finished": False,
        "fit_seconds": 0.0,
        "checkpoints": [],
        "settings": {"data": data.settings(), "model": model.settings(), "schedule": config["schedule"]},
        "thresholds": plain(asdict(THRESHOLDS), "A threshold"),
        "request": {"seed_everything": config["seed_everything"], **options},
    }
