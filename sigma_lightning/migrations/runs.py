"""A run's manifest and config, and the index of a scan's classifiers, which repeats the run's data options.

| Version of a run | What it added |
|---|---|
| 2 | A user's own classes, the summary of the events, and the size of the whole batch |
| 3 | Formulas, cuts and weights, the sampling shortcut, and `reading`, of which 1 meant the first release's rules |
| 4 | The data's identity and the thresholds. Every data option is written, and `reading` is gone |
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.migrations.column_names import explicit_options
from sigma_lightning.parts import arguments_of

LATER_OPTIONS = "cut", "signal", "unit", "weight", "event"  # a run that lacks one was fitted without it
_FIRST_BATCHES = {0: 256, 20_000: 512, 200_000: 1024}  # the first release's default, from so many training events on


def former_identity(source: Mapping[str, Any], sha256: Sequence[str], subclass: Mapping[str, Any] | None) -> str:
    """The digest by which runs before version 4, and their checkpoints, templates and scans, name their events."""
    choices = {name: value for name, value in source.items() if name not in ("path", "added")}
    return digest([choices, sha256, *([subclass] if subclass else [])])


def upgrade_data_settings(settings: Mapping[str, Any], find_files: Callable[[], Sequence[str]]) -> dict[str, Any]:
    """The `settings.data` of a manifest or a checkpoint. `find_files` is called only if the files must be seen."""
    today = {**dict.fromkeys((*LATER_OPTIONS, "subclass")), **settings}
    return today | explicit_options(today, find_files()) if today.pop("reading", 1) == 1 else today


def _changed_options(stored: Mapping[str, Any], manifest: Mapping[str, Any]) -> dict[str, Any]:
    then, now = stored["settings"]["data"], manifest["settings"]["data"]
    return {name: value for name, value in now.items() if value != then.get(name)}


def upgrade_manifest(stored: dict[str, Any], find_files: Callable[[], Sequence[str]]) -> dict[str, Any]:
    """The manifest in today's form. It keeps its `format_version` until a fit writes it again."""
    if stored["format_version"] >= 4:
        return stored
    manifest = {"events": {}, "request": None, "whole_batch": None, "thresholds": None, **copy.deepcopy(stored)}
    settings = manifest["settings"]["data"] = upgrade_data_settings(stored["settings"]["data"], find_files)
    source = {name: value for name, value in stored["source"].items() if name not in ("revised", "numbered")}
    manifest["source"] = {**dict.fromkeys(LATER_OPTIONS), **source, **_changed_options(stored, manifest)}
    sha256 = [record["sha256"] for record in stored["files"]]
    manifest["data_identity"] = former_identity(stored["source"], sha256, settings["subclass"])
    return manifest


def _upgrade_data_section(section: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """A user's class gets the `changes` that it is known to take: all of them, if it passes the usual options on."""
    arguments = arguments_of(section)
    arguments.update({name: value for name, value in changes.items() if name in arguments or "delta_r" in arguments})


def upgrade_run_config(
    config: dict[str, Any], stored: Mapping[str, Any], manifest: Mapping[str, Any]
) -> dict[str, Any]:
    """The config of a run, whose manifest was `stored` so and has become `manifest`."""
    config = copy.deepcopy(config)
    config["sampling"].setdefault("shortcut", False)
    own_class = manifest["settings"]["data"]["subclass"]
    if not (own_class and "reading" in own_class["init_args"]):
        arguments_of(config["data"]).pop("reading", None)
    _upgrade_data_section(config["data"], _changed_options(stored, manifest))
    return config


def upgrade_user_config(config: dict[str, Any]) -> dict[str, Any]:
    """A config that a user gives may be the copy of a run's. Its `reading: 2` asks for what every fit does today."""
    arguments = arguments_of(config["data"]) if isinstance(config.get("data"), dict) else {}
    reading = str(arguments.get("reading")) if isinstance(arguments, dict) else None
    if reading == "1":
        raise SigmaError(
            "--data.reading is gone, and a stored run keeps its values without it. For a new fit with those values, "
            "leave it out, and write --data.unit GeV, or lhco.mJJ for the jets' value of mJJ."
        )
    if reading == "2":
        del arguments["reading"]
    return config


def upgrade_index(index: dict[str, Any], paths: Sequence[str]) -> dict[str, Any]:
    """The index of a scan's classifiers, for scoring the files at these `paths`."""
    index = copy.deepcopy(index)
    if (reading := index["source"].pop("reading", None)) and index["data"]:
        arguments_of(index["data"]).pop("reading", None)
    if reading == 1:
        index["source"].update(explicit_options(index["source"], paths))
    return index


def first_whole_batch(batch_size: int | None, trainer: Mapping[str, Any], training_events: int) -> int | None:
    """The events in a step of the first release, which counted every batch for each device, and recorded none.

    The number of devices comes from the `trainer` section of the run's config. Where that has no count, such as
    `auto`, a default batch is taken to be that of one device, and any other is unknown.
    """
    devices = trainer.get("devices")
    on_a_node = len(devices) if isinstance(devices, list) else int(str(devices)) if str(devices).isdigit() else 0
    ranks = on_a_node * trainer.get("num_nodes", 1)
    if batch_size is None:
        return max(size for least, size in _FIRST_BATCHES.items() if training_events >= least) * (ranks or 1)
    return batch_size * ranks or None


def whole_batch_of(manifest: Mapping[str, Any], config: Mapping[str, Any], training_events: int) -> int | None:
    """The events in a step of a run's fit, if they are known."""
    batch_size = manifest["settings"]["data"]["batch_size"]
    return manifest["whole_batch"] or first_whole_batch(batch_size, config["trainer"], training_events)
