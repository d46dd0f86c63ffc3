"""A run folder: its manifest, its best checkpoints and its data."""

import os
from dataclasses import asdict, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning import __version__
from sigma_lightning.data.dataset import Dataset, Source, as_list, fingerprint, load_dataset
from sigma_lightning.data.window import Window
from sigma_lightning.dijets.download import resolve
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, digest, read_json
from sigma_lightning.flow.checkpoints import read_checkpoint
from sigma_lightning.tables.text import read_text

FORMAT_VERSION = 1
MANIFEST, CONFIG, CHECKPOINTS, LAST = "manifest.json", "config.yaml", "checkpoints", "last.ckpt"


def new_manifest(folder: Path, source: Source, exclude: Window | None) -> dict[str, Any]:
    packages = {name: version(name) for name in ("torch", "lightning", "numpy", "scikit-learn", "zuko", "torchdiffeq")}
    return {
        "format_version": FORMAT_VERSION,
        "versions": {"sigma-lightning": __version__, **packages},
        "seed": source.seed,
        "source": asdict(source),
        "files": [{"sha256": fingerprint(path), "from_run": os.path.relpath(path, folder)} for path in source.files],
        "exclude": exclude and exclude.edges,
        "finished": False,
        "fit_seconds": 0.0,
        "checkpoints": [],
    }


def data_identity(manifest: dict[str, Any]) -> str:
    choices = {name: value for name, value in manifest["source"].items() if name not in ("path", "added")}
    return digest([choices, [record["sha256"] for record in manifest["files"]]])


def read_config(path: str | Path) -> dict[str, Any]:
    """A YAML file of settings, in any common encoding."""
    try:
        config = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise SigmaError(f"{path} is not valid YAML. Correct it at this place: {error}") from error
    if not isinstance(config, dict):
        raise SigmaError(f"{path} holds no settings. Write them as `name: value`, one on a line.")
    return config


class Run:
    """The folder that `fit` wrote.

    Args:
        path: The run folder.
        data: Where the data files are now, if they have moved.
    """

    def __init__(self, path: str | Path, data: str | list[str] | None = None) -> None:
        self.path = Path(path).absolute()
        self._moved = [str(resolve(file).absolute()) for file in as_list(data) or []]
        if not (self.path / MANIFEST).is_file():
            raise SigmaError(f"{path} is not a run folder: it has no {MANIFEST}. Create one with `fit --run {path}`.")
        manifest = read_json(self.path / MANIFEST, "Restore it, or fit again into another folder.")
        check_format(manifest.get("format_version") if isinstance(manifest, dict) else None, FORMAT_VERSION, path)
        self.manifest: dict[str, Any] = manifest

    def __getstate__(self) -> dict[str, Any]:
        """A run travels to a worker without its events."""
        return {name: value for name, value in vars(self).items() if name != "dataset"}

    @cached_property
    def config(self) -> dict[str, Any]:
        """The complete settings of the fit."""
        return read_config(self.path / CONFIG)

    @property
    def checkpoints(self) -> list[Path]:
        """The best checkpoints, best first. A fit stopped before its first NLL check has just its last one."""
        names = [entry["file"] for entry in self.manifest["checkpoints"]] or [LAST]
        return [self.path / CHECKPOINTS / name for name in names]

    @property
    def data_identity(self) -> str:
        """Changes whenever the events do, but not when their files move."""
        return data_identity(self.manifest)

    def read(self, checkpoint: Path) -> dict[str, Any]:
        """A checkpoint, provided that it was trained on this run's events."""
        stored = read_checkpoint(checkpoint)
        if stored["data_identity"] != self.data_identity:
            raise SigmaError(f"{checkpoint} was trained on other events than {self.path}. Give its own run as --run.")
        return stored

    @property
    def identity(self) -> str:
        """Changes whenever the model does, but not when the folder moves."""
        return digest([self.data_identity, self.manifest["checkpoints"] or fingerprint(self.checkpoints[0])])

    @property
    def excluded(self) -> Window | None:
        return Window(*self.manifest["exclude"]) if self.manifest["exclude"] else None

    @cached_property
    def source(self) -> Source:
        """The fit's source, with its files found again and checked against their fingerprints."""
        source = Source(**self.manifest["source"])
        if self._moved and len(self._moved) != len(source.path):
            raise SigmaError(f"The fit read {len(source.path)} file(s). Give as many in --data.path, in their order.")
        found = []
        for i, (original, record) in enumerate(zip(source.files, self.manifest["files"], strict=True)):
            places = self._moved[i : i + 1] or [original, os.path.normpath(self.path / record["from_run"])]
            present = [place for place in places if Path(place).is_file()]
            if not present:
                raise SigmaError(
                    f"The data file {places[0]} is missing. If it has moved, point to it with --data.path."
                )
            same = next((place for place in present if fingerprint(place) == record["sha256"]), None)
            if same is None:
                raise SigmaError(
                    f"{present[0]} is not the file that {self.path} was fitted on: its content has changed. "
                    "Point to the original with --data.path, or fit again."
                )
            found.append(same)
        return replace(source, path=found[: len(source.path)], added=found[-1] if source.added else None)

    @cached_property
    def dataset(self) -> Dataset:
        return load_dataset(self.source)


def as_run(run: "str | Path | Run") -> Run:
    return run if isinstance(run, Run) else Run(run)
