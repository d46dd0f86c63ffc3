"""The command line of `fit`, `validate` and `predict` as a stack: configs, with the flags that lie between them."""

import json
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import arguments_of
from sigma_lightning.templates.anchors import with_whole_sampling
from sigma_lightning.training.folder import is_run, working_folder
from sigma_lightning.training.run import CONFIG, Run
from sigma_lightning.workflows.classes import BASES
from sigma_lightning.workflows.configs import read_layer

Item = str | dict[str, Any]
_CLASS_FLAGS = {f"--{key}{end}" for key in BASES for end in ("", ".class_path")}
_KNOWN_EARLY = {"--run", "--ckpt_path"}


def stack(args: list[str]) -> list[Item]:
    """Whatever can name a class or a run becomes a config. The other arguments stay as they are."""
    items: list[Item] = []
    remaining = iter(args)
    for arg in remaining:
        flag, equals, value = arg.partition("=")
        if flag.startswith(("--model.", "--data.")):
            flag = flag.replace(".init_args", "")
        if flag in {"--config", "-c", *_CLASS_FLAGS, *_KNOWN_EARLY}:
            if not equals and (value := next(remaining, "--")).startswith("--"):
                raise SigmaError(f"{flag} needs a value. Give it one, or leave it out.")
            items.append(read_layer(value if flag in ("--config", "-c") else {flag.removeprefix("--"): value}))
        else:
            items.append(flag + equals + value)
    return items


def _last(items: list[Item], key: str) -> str | None:
    value = next((item[key] for item in reversed(items) if isinstance(item, dict) and key in item), None)
    return None if value in (None, "null") else str(value)


def _names_data(item: Item) -> bool:
    if isinstance(item, str):
        return item.startswith("--data.path")
    data = item.get("data")
    return isinstance(data, dict) and arguments_of(data).get("path") is not None


def _set_files(config: dict[str, Any], **files: Any) -> dict[str, Any]:
    data = arguments_of(config["data"])
    data.update({name: value for name, value in files.items() if name in data})
    return config


def stored_layer(command: str, items: list[Item]) -> dict[str, Any]:
    """The run's own settings, to lie beneath the user's. A fit takes them only if it is given no data."""
    checkpoint, folder = _last(items, "ckpt_path"), _last(items, "run")
    beside = checkpoint and Path(checkpoint).absolute().parent.parent
    owner = beside if beside and is_run(beside) else None
    if (folder := folder or (str(owner) if owner else None)) is None:
        return {}
    if command != "fit":
        return _set_files({**with_whole_sampling(Run(folder).config), "trainer": {}, "run": folder}, path=None)
    if any(map(_names_data, items)):
        return {"run": folder}
    places = [working_folder(Path(folder), overwrite=False), Path(folder), *([owner] if owner else [])]
    earlier = next((Run(place) for place in places if (place / CONFIG).is_file() and is_run(place)), None)
    if earlier is None:
        return {"run": folder}
    config = {**with_whole_sampling(earlier.config), "run": folder}
    return _set_files(config, path=earlier.source.path, added=earlier.source.added)


def as_arguments(items: list[Item]) -> list[str]:
    return [item if isinstance(item, str) else f"--config={json.dumps(item, default=str)}" for item in items]
