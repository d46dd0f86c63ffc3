"""Finding config files, by path or by the name of a preset."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.training.run import read_config


def find_config(name: str | Path) -> Path:
    if Path(name).is_file():
        return Path(name)
    presets = {Path(str(file)).stem: Path(str(file)) for file in files("sigma_lightning.configs").iterdir()}
    presets = {stem: path for stem, path in presets.items() if path.suffix == ".yaml"}
    if str(name) not in presets:
        raise SigmaError(f"The config {str(name)!r} is neither a file nor a preset ({', '.join(sorted(presets))}).")
    return presets[str(name)]


def inline(settings: dict[str, Any]) -> str:
    """Settings as one command-line argument."""
    return "--config=" + json.dumps(settings, default=str)


def expand_configs(args: list[str]) -> list[str]:
    """Replace each `--config NAME` by its content, so that presets and any text encoding work."""
    expanded, remaining = [], iter(args)
    for arg in remaining:
        flag, equals, value = arg.partition("=")
        if flag in ("--config", "-c"):
            value = value if equals else next(remaining, "")
            arg = f"--config={value}" if value.startswith("{") else inline(read_config(find_config(value)))
        expanded.append(arg)
    return expanded
