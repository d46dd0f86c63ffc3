"""Which classes a stack of configs names by `class_path`.

A section is parsed flat, whatever its class, so that the presets and flags such as `--model.network.width` keep
their form. It is nested under `class_path` and `init_args` again only where the class is a user's own.
"""

from collections.abc import Sequence
from typing import Any

from sigma_lightning.data.module import EventData
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.own_network import Network
from sigma_lightning.flow.paths import PATHS, ProbabilityPath
from sigma_lightning.parts import Part, class_path, describe, find

Classes = dict[str, type[Any]]
# Outer sections come first. The last two are mere bases, and are absent from `Classes` unless a subclass is named.
BASES: Classes = {"data": EventData, "model": FlowMatching, "model.network": Network, "model.path": ProbabilityPath}


def _holder(config: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The dictionary that would hold a dotted key, and the key's last part."""
    *outer, name = key.split(".")
    holder = config.get(outer[0]) if outer else config
    return holder if isinstance(holder, dict) else {}, name


def _named(value: Any, key: str) -> tuple[str | None, Any]:
    """The class that a section names, if any, and its flat settings."""
    if isinstance(value, Part):
        value = describe(value)
    if not isinstance(value, str | dict | None):
        base = f"sigma_lightning.{BASES[key].__name__}"
        raise SigmaError(f"`{key}` is a {type(value).__name__}. Give its settings, or derive its class from {base}.")
    if isinstance(value, str) and "." in value:
        return value, {}
    if not isinstance(value, dict) or not {"class_path", "init_args"} & value.keys():
        return None, value
    arguments = value.get("init_args") or {}
    if value.keys() - {"class_path", "init_args"} or not isinstance(arguments, dict):
        raise SigmaError(f"`{key}` names a class, so its settings belong under `init_args`. Move them there.")
    return value.get("class_path"), arguments


def flatten(layers: Sequence[dict[str, Any]]) -> Classes:
    """Take the classes out of the configs, in place. A new network or path does not inherit the settings before it."""
    classes: Classes = {"data": EventData, "model": FlowMatching}
    for key, base in BASES.items():
        for index, layer in enumerate(layers):
            holder, name = _holder(layer, key)
            if name not in holder:
                continue
            path, holder[name] = _named(holder[name], key)
            chosen, built_in = None if path is None else find(str(path), base), holder[name] in list(PATHS)
            if "." in key and (built_in or chosen not in (None, classes.get(key))):
                classes.pop(key, None)
                for earlier in layers[:index]:
                    _holder(earlier, key)[0].pop(name, None)
            if chosen is not None:
                classes[key] = chosen
            if holder[name] == {}:
                del holder[name]
    return classes


def nest(config: dict[str, Any], classes: Classes) -> dict[str, Any]:
    """Put a user's own classes back into a flat config, in place."""
    for key in reversed(BASES):
        if classes.get(key, BASES[key]) is not BASES[key]:
            holder, name = _holder(config, key)
            holder[name] = {"class_path": class_path(classes[key]), "init_args": holder.get(name) or {}}
    return config
