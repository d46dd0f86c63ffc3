"""The weights in a checkpoint, and what a fit needs to go on from it.

| Version of a checkpoint | What it added |
|---|---|
| 2 | A user's own classes |
| 3 | Further knots in the quantile map, and a logarithmic mass |
| 4 | The slopes of the drift map's tails |
| 5 | The contents of the data, and the planned number of epochs |

Up to version 4, a checkpoint has the lowest version that could hold its model, so the keys must tell its age.
"""

import math
from collections import OrderedDict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
import yaml

from sigma_lightning.data.source import as_list
from sigma_lightning.data.text_categories import are_whole_numbers
from sigma_lightning.migrations.runs import first_whole_batch, former_identity, upgrade_data_settings
from sigma_lightning.tables.text import read_text

_FIRST_OPTIONS = "delta_r", "label", "key", "encoding", "decimal", "drop_nonfinite", "n_signal", "seed"


def _is_older(checkpoint: Mapping[str, Any]) -> bool:
    """Whether a fit has written it before version 5."""
    return checkpoint["flow"]["format_version"] < 5 and "data" in checkpoint.get("settings", {})


def upgrade_weights(weights: Mapping[str, Any]) -> Mapping[str, Any]:
    """Before version 4, the drift map had the slope 1 beyond its outermost quantiles."""
    if "preprocessing.drift.knots" not in weights or "preprocessing.drift.tail_slopes" in weights:
        return weights
    today: Any = OrderedDict(weights, **{"preprocessing.drift.tail_slopes": torch.ones(2)})
    today._metadata = getattr(weights, "_metadata", None)  # PyTorch's own versions of the layers
    return today


def _former_source(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The data options as a manifest before version 4 had them. It left out the later ones unless they were set."""
    signal = settings.get("signal")
    later = {
        **{name: str(settings.get(name) or "").strip() for name in ("cut", "unit", "weight")},
        "signal": [] if signal is None else [str(each) for each in (signal if isinstance(signal, list) else [signal])],
        "event": as_list(settings.get("event")),
    }
    return {
        **{name: settings[name] for name in _FIRST_OPTIONS},
        **{name: as_list(settings[name]) for name in ("mass", "features")},
        **{name: value for name, value in later.items() if value},
    }


def upgrade_data_record(checkpoint: dict[str, Any], paths: list[str], contents: Mapping[str, Any]) -> dict[str, Any]:
    """The checkpoint with today's record of its data, for a fit whose files at `paths` have these `contents`.

    An older one holds only a digest of its options and its files. If these files give that digest, they are its own.
    """
    if not _is_older(checkpoint):
        return checkpoint
    settings = checkpoint["settings"]["data"]
    source = _former_source(settings)
    if any(map(are_whole_numbers, contents["categories"].values())):
        source["numbered"] = True
    # `revised` marked the events for which the first release's rules would have given other values.
    sources = source, source | {"revised": True}
    digests = [former_identity(each, contents["sha256"], settings.get("subclass")) for each in sources]
    return checkpoint | {
        "settings": checkpoint["settings"] | {"data": upgrade_data_settings(settings, lambda: paths)},
        "data_contents": contents if checkpoint.get("data_identity") in digests else None,
    }


def _trainer_section(checkpoint: Path) -> dict[str, Any]:
    config = checkpoint.absolute().parent.parent / "config.yaml"
    return yaml.safe_load(read_text(config)).get("trainer", {}) if config.is_file() else {}


def upgrade_plan(checkpoint: dict[str, Any], path: Path, data_key: str, events: int, new_batch: int) -> None:
    """Add the batch and the default length with which the fit began, in place, as Lightning's hook requires.

    Args:
        checkpoint: The checkpoint that a fit goes on from.
        path: Its file.
        data_key: The key under which Lightning looks for the data module's state.
        events: The number of training events.
        new_batch: The whole batch of a new fit, for a checkpoint whose own is unknown.
    """
    if not _is_older(checkpoint):
        return
    settings = checkpoint["settings"]["data"]
    if data_key not in checkpoint:
        batch = first_whole_batch(settings["batch_size"], _trainer_section(path), events)
        checkpoint[data_key] = {"whole_batch": min(events, batch or new_batch)}
    batch = checkpoint[data_key]["whole_batch"]
    features = checkpoint.get("planned_features", 1)  # before that key, the length did not grow with the features
    passes = 14 * (850_000 / events) ** 0.35
    steps = round(max(500, passes * events / batch) * max(1, features / 6) ** 0.5)
    checkpoint["planned_epochs"] = math.ceil(steps / min(events // batch, settings["epoch_batches"] or events))
