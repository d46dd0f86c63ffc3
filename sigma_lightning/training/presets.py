"""Finding config files, by path or by the name of a preset."""

from importlib.resources import files
from pathlib import Path

from sigma_lightning.errors import SigmaError


def find_config(name: str | Path) -> Path:
    if Path(name).is_file():
        return Path(name)
    presets = {Path(str(file)).stem: Path(str(file)) for file in files("sigma_lightning.configs").iterdir()}
    presets = {stem: path for stem, path in presets.items() if path.suffix == ".yaml"}
    if str(name) not in presets:
        raise SigmaError(f"The config {str(name)!r} is neither a file nor a preset ({', '.join(sorted(presets))}).")
    return presets[str(name)]
