"""Reading a config in any of its forms, as one nested dictionary.

A command's settings are a stack of *layers*, of which later ones win: configs, and on the command line the flags
between them. `settings.parse_layers` merges them.
"""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.migrations.runs import upgrade_user_config
from sigma_lightning.parts import Part, plain
from sigma_lightning.training.config_files import find_config, read_config
from sigma_lightning.training.run import SECTIONS
from sigma_lightning.training.trainer import listed

Config = str | Path | Mapping[str, Any]
Layer = dict[str, Any] | str  # a config that has been read, or one word of the command line
_GROUPS = {*SECTIONS[1:], "sampling.solver", *(f"model.{name}" for name in FlowMatching._sections)}
_NAMES = {f"data.{name}" for name in ("mass", "features", "label", "signal", "key", "event")}


def _copied(value: Any) -> Any:
    """A config in fresh lists and dictionaries, with paths as text. Other objects stay."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers, and pandas' columns
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_copied(item) for item in value]
    return plain(value, "A setting") if isinstance(value, os.PathLike) else value


def _joined(old: Any, new: Any) -> Any:
    """Two parts of one section within a config, as `a.b: 1` and `a.c: 2` give them."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {**old, **{key: _joined(old.get(key), value) for key, value in new.items()}}
    return new


def _expanded(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The same settings with dotted keys nested, and with the content of any file that stands for a section."""
    result: dict[str, Any] = {}
    for key, value in config.items():
        name, _, rest = str(key).partition(".")
        value, dotted = {rest: value} if rest else value, prefix + name
        if dotted in _GROUPS and value is None:  # as YAML reads a section whose lines are all comments
            continue
        if dotted in _GROUPS and isinstance(value, str) and (value.startswith("{") or Path(value).is_file()):
            value = _read(value)
        if dotted in _GROUPS and isinstance(value, dict):
            value = _expanded(value, f"{dotted}.")
        if dotted in _NAMES and isinstance(value, list):  # as in [2, 3]
            value = [str(item) if type(item) in (int, float) else item for item in value]
        elif dotted in _NAMES and type(value) in (int, float):
            value = str(value)
        elif dotted in ("run", "out") and value in ("null", "Null", "NULL", "~"):  # the parser would take it for none
            value = f"./{value}"
        result[name] = _joined(result.get(name), value)
    return result


def _read(text: str | Path) -> dict[str, Any]:
    if not str(text).startswith("{"):
        return read_config(find_config(text))
    with suppress(ValueError):
        return json.loads(str(text))
    try:
        return yaml.safe_load(str(text))
    except yaml.YAMLError as error:
        raise SigmaError(f"{text} is neither JSON nor YAML. Correct it at this place: {error}") from error


def read_layer(config: Config) -> dict[str, Any]:
    """A config as a nested dictionary. It may be a preset's name, a file, JSON or YAML text, or a dictionary."""
    return upgrade_user_config(_expanded(_copied(config) if isinstance(config, Mapping) else _read(config)))


def _is_object(value: Any) -> bool:
    return any(not isinstance(item, str | float | int | list | dict) for item in listed(value))


def take_objects(layers: Sequence[dict[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Take the Python objects out of the configs, since the parser knows only plain values.

    Returns the Trainer's arguments that are objects, which are removed in place, and the model's parts that are. Those
    stay, to be described by their class and arguments.
    """
    trainer: dict[str, Any] = {}
    parts: dict[str, Any] = {}
    for layer in layers:
        for section, found in (("trainer", trainer), ("model", parts)):
            values = layer[section] if isinstance(layer.get(section), dict) else {}
            for name in list(values):
                found.pop(name, None)
                if section == "trainer" and _is_object(values[name]):
                    found[name] = values.pop(name)
                    if any(isinstance(item, str | dict) for item in listed(found[name])):
                        raise SigmaError(f"trainer.{name} mixes objects with class paths. Give only one kind.")
                elif isinstance(values[name], Part):
                    found[name] = values[name]
        if isinstance(layer.get("model"), Part) or isinstance(layer.get("data"), Part):
            raise SigmaError("`fit` makes the model and the data. Train your own with a Trainer and a RunFolder.")
    return trainer, parts
