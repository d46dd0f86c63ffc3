"""The command line of `fit`, `validate` and `predict` as layers of settings, with the run's own beneath them."""

import re
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import arguments_of
from sigma_lightning.progress import say
from sigma_lightning.tables.names import split_list
from sigma_lightning.training.replacement import working_folder
from sigma_lightning.training.run import CONFIG, Run, is_run
from sigma_lightning.workflows.classes import BASES
from sigma_lightning.workflows.configs import Layer, read_layer

_CLASS_FLAGS = {f"--{key}{end}" for key in BASES for end in ("", ".class_path")}
_KNOWN_EARLY = {"--run", "--ckpt_path", "--out", "--data.reading"}  # `read_layer` answers the last with its remedy
_LISTS = {"--data.path", "--data.mass", "--data.features", "--data.signal", "--data.event"}
_FLAG = re.compile(r"--|-[ch](=|$)")
_TEXTS = {"--data.cut", "--data.label", "--data.key"}


def read_command_line(args: list[str]) -> list[Layer]:
    """The arguments as layers, in their order.

    Most flags stay as they are, for the parser. Those become configs that must be known before there is a parser,
    because they name a class or a run, and so do lists of names, which the parser would not take as several words.
    """
    layers: list[Layer] = []
    remaining, given = deque(args), dict[str, str]()
    while remaining:
        flag, equals, value = remaining.popleft().partition("=")
        if flag.startswith(("--model.", "--data.")):
            flag = flag.replace(".init_args", "")
        if flag not in {"--config", "-c", *_CLASS_FLAGS, *_KNOWN_EARLY, *_LISTS, *_TEXTS}:
            layers.append(flag + equals + value)
            continue
        if not equals and (value := remaining.popleft() if remaining else "--").startswith("--"):
            raise SigmaError(f"{flag} needs a value. Give it one, or leave it out.")
        if flag not in {*_LISTS, *_TEXTS}:
            layers.append(read_layer(value if flag in ("--config", "-c") else {flag.removeprefix("--"): value}))
            continue
        values = [value]
        while flag in _LISTS and remaining and not _FLAG.match(remaining[0]):
            values.append(remaining.popleft())
        _report_repeat(flag, given.get(flag), " ".join(values))
        given[flag] = " ".join(values)
        names = _names(values) if flag in _LISTS else None
        layers.append(f"{flag}={value}" if names is None else read_layer({flag.removeprefix("--"): names}))
    return layers


def _names(values: list[str]) -> list[str] | None:
    """Several words, or a list in brackets. None for one word or a plain list, which the parser reads."""
    if len(values) > 1:
        return [value.removesuffix(",") for value in values]
    if not (values[0].startswith("[") and values[0].endswith("]")):
        return None
    with suppress(yaml.YAMLError):
        read = yaml.safe_load(values[0])
        if isinstance(read, list) and all(isinstance(item, str) for item in read) and "(" not in values[0]:
            return None
    return split_list(values[0])


def _report_repeat(flag: str, earlier: str | None, later: str) -> None:
    if earlier not in (None, later) and flag in {*_LISTS, "--data.cut"}:
        both = f"'({earlier}) and ({later})'" if flag == "--data.cut" else f"{earlier} {later}"
        say(f"{flag} is given twice, so {earlier} is left out. For both, write {flag} {both}")


def _last_value(layers: list[Layer], key: str) -> str | None:
    value = next((layer[key] for layer in reversed(layers) if isinstance(layer, dict) and key in layer), None)
    return None if value in (None, "null") else str(value)


def _names_data(layer: Layer) -> bool:
    if isinstance(layer, str):
        return layer.startswith("--data.path")
    data = layer.get("data")
    return isinstance(data, dict) and arguments_of(data).get("path") is not None


def _set_files(config: dict[str, Any], **files: Any) -> dict[str, Any]:
    data = arguments_of(config["data"])
    data.update({name: value for name, value in files.items() if name in data})
    return config


def stored_layer(command: str, layers: list[Layer]) -> dict[str, Any]:
    """The run's own settings, to lie beneath the user's. A fit takes them only if it is given no data."""
    checkpoint, folder = _last_value(layers, "ckpt_path"), _last_value(layers, "run")
    beside = checkpoint and Path(checkpoint).absolute().parent.parent
    owner = beside if beside and is_run(beside) else None
    if (folder := folder or (str(owner) if owner else None)) is None:
        return {}
    if command != "fit":
        return _set_files({**Run(folder).config, "trainer": {}, "run": folder}, path=None)
    if any(map(_names_data, layers)):
        return {"run": folder}
    places = [working_folder(Path(folder), overwrite=False), Path(folder), *([owner] if owner else [])]
    earlier = next((Run(place) for place in places if (place / CONFIG).is_file() and is_run(place)), None)
    if earlier is None:
        return {"run": folder}
    config = {**earlier.config, "run": folder}
    return _set_files(config, path=earlier.source.path, added=earlier.source.added)
