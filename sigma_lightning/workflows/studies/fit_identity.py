"""What makes two fits of a study the same, so that a stored one is reused exactly when it would come out alike."""

from typing import Any

from sigma_lightning.data.module import FIRST_RELEASE_BATCH, default_batch
from sigma_lightning.data.source import NEWER_DEFAULTS
from sigma_lightning.flow import paired_noise
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.flow.optimization import FEW_FEATURES
from sigma_lightning.templates.sampling import stored_sampling


def decisive(config: dict[str, Any], events: int, features: int) -> dict[str, Any]:
    """A complete config, spelled as the first release did wherever it means the same."""
    kept = {key: value for key, value in config.items() if key != "classifier"}
    kept["data"] = dict(item for item in config["data"].items() if item not in NEWER_DEFAULTS.items())
    if not stored_sampling(config).tries_shortcut(events):
        kept["sampling"] = {key: value for key, value in config["sampling"].items() if key != "shortcut"}
    if "width" in (network := config["model"].get("network", {})):
        width = NetworkConfig(network["width"]).sized(features).width
        kept["model"] = {**config["model"], "network": {**network, "width": width}}
    return kept


def revisions(config: dict[str, Any], events: int, features: int) -> list[str]:
    """How this fit differs from that of the first release with the same config. Add a new one at the end."""
    data, recipe = config["data"], config["model"].get("init_args", config["model"])
    batch = data["batch_size"] or default_batch(round(events * (1 - data["validation_fraction"])))
    paired = paired_noise.are_used(recipe.get("path"), recipe.get("optimizer", {}).get("name"), batch)
    applies = {
        "longer": features > FEW_FEATURES,
        "larger batches": data["batch_size"] is None and batch > FIRST_RELEASE_BATCH,
        "pairs": paired,
        "sloped tails": recipe.get("preprocessing", {}).get("drift_knots"),
        "neighbours": paired and features <= FEW_FEATURES,
    }
    return [name for name, holds in applies.items() if holds]
