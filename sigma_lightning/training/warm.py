"""A short refit that starts from a finished run, after a few events were added in one window.

A fit does not converge on a thousand events among a million: it learns them at a pace that its rate and its batches
set. The refit therefore has a higher rate, and batches in which the window's neighbourhood has a larger share. Thinning
by the mass alone leaves p(x given m) as it is, and knows nothing of which events were added.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.data.module import EventData
from sigma_lightning.data.window import Window
from sigma_lightning.flow.ensemble import FlowEnsemble
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.parts import class_path
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.fit_callbacks import NEVER
from sigma_lightning.training.run import Run

_WARM = THRESHOLDS.warm_refit


@dataclass(frozen=True)
class WarmStart:
    """What a warm refit starts with: the model, and its changes to the run's `trainer` and `schedule` sections."""

    model: FlowMatching
    trainer: dict[str, Any]
    schedule: dict[str, Any]


def refusal(run: Run) -> str | None:
    """Why this run's refits must start afresh, if they must. A warm refit was measured with `fast`."""
    optimizer = run.manifest["settings"]["model"]["optimizer"]
    if (optimizer["name"], optimizer["schedule"]) != ("soap", "one_cycle"):
        return "its optimiser is not SOAP with one cycle"
    network = run.manifest["settings"]["model"]["network"]
    if run.config["model"].get("class_path") not in (None, class_path(FlowEnsemble)) or "class_path" in network:
        return "its model or its network is a class of your own"
    return None if run.manifest["finished"] and run.manifest["checkpoints"] else "it has not finished"


def kept_events(mass: np.ndarray, window: Window, anchored: float, seed: int) -> np.ndarray:
    """A mask of all events near the window and its anchors, and of a few others, so the flow still describes them.

    The anchors lie up to `anchored` widths beyond the window. Of two masses, the first alone counts.
    """
    low, high = window.edges[:2]
    offset = mass - (low + high) / 2
    widths = 0.5 + anchored + _WARM.margin
    reach = max(widths * (high - low), np.quantile(np.abs(offset), _WARM.near_share))
    chance = np.ones(len(mass))
    for far in (offset < -reach, offset > reach):
        chance[far] = _WARM.far_share / max(_WARM.far_share, far.mean())
    return np.random.RandomState([seed, 2]).random_sample(len(mass)) < chance


def warm_start(run: Run, data: EventData, window: Window, anchored: float) -> WarmStart:
    """Prepare a refit from the run's best weights, with the features' maps fitted again to `data`, which it thins."""
    optimizer = dict(run.manifest["settings"]["model"]["optimizer"])
    optimizer.update(
        learning_rate=_WARM.rate_factor * optimizer["learning_rate"], average=optimizer["average"] and _WARM.average
    )
    model = FlowMatching.from_checkpoint(run.read(run.checkpoints[0]), optimizer=optimizer)
    model.preprocessing.fit_features(*data.unweighted("train"))
    data.thin(kept := kept_events(data.splits["train"][1][:, 0].numpy(), window, anchored, data.source.seed))
    fresh = max(entry["step"] for entry in run.manifest["checkpoints"])
    steps = max(min(fresh, _WARM.least_steps), math.ceil(_WARM.passes * kept.mean() * fresh))
    length = {"max_steps": steps, "max_epochs": None, "min_steps": None, "min_epochs": None}
    checks = {"check_val_every_n_epoch": 1, "val_check_interval": None}
    return WarmStart(model, length | checks, {"start": NEVER, "plateau_patience": None, "stop_patience": None})
