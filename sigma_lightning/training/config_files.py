"""Finding a config file, by its path or by the name of a preset, and reading it."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.text import read_text


def find_config(name: str | Path) -> Path:
    if Path(name).is_file():
        return Path(name)
    presets = {Path(str(file)).stem: Path(str(file)) for file in files("sigma_lightning.configs").iterdir()}
    presets = {stem: path for stem, path in presets.items() if path.suffix == ".yaml"}
    if str(name) not in presets:
        raise SigmaError(f"The config {str(name)!r} is neither a file nor a preset ({', '.join(sorted(presets))}).")
    return presets[str(name)]


def read_config(path: str | Path) -> dict[str, Any]:
    """A YAML file of settings, in any common encoding."""
    try:
        config = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise SigmaError(f"{path} is not valid YAML. Correct it at this place: {error}") from error
    if not isinstance(config, dict):
        raise SigmaError(f"{path} holds no settings. Write them as `name: value`, one on a line.")
    return config
