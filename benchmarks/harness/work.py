"""What a unit has to work with: the data files, a folder of its own, and whatever several units share."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

import sigma_lightning as sl


class MissingDataError(Exception):
    """A case needs a data file that is in none of the folders. The argument is the file's name."""


def _digest(settings: Any) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()[:12]


def package_digest() -> str:
    """A fingerprint of the package's code and presets, so that other code never takes over finished work."""
    package, found = Path(sl.__file__).parent, hashlib.sha256()
    for folder in (package, package.parent / "configs"):  # a checkout has the presets beside the package
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".c", ".h", ".yaml"):
                found.update(path.read_bytes())
    return found.hexdigest()[:12]


@dataclass(frozen=True)
class Work:
    """`scratch` is the unit's own folder. It outlasts an interruption, and is deleted when the unit has finished."""

    data_folders: Sequence[Path]
    shared_folder: Path
    scratch: Path

    def file(self, name: str) -> Path:
        """The data file of this name. If there is none, the unit's case is skipped."""
        for folder in self.data_folders:
            if (folder / name).is_file():
                return folder / name
        raise MissingDataError(name)

    def shared(self, name: str, settings: Any, make: Callable[[Path], Any]) -> Path:
        """The file or folder that `make` writes at the given path, once for all units with these `settings`.

        An interrupted `make` is called again on what it has left.
        """
        folder = self.shared_folder / f"{Path(name).stem}-{_digest(settings)}"
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):  # several commands may share a work folder
            if not (folder / ".done").exists():
                make(folder / name)
                (folder / ".done").touch()
        return folder / name

    def fit(self, data: Path, seed: int, *configs: Any) -> "sl.Run":
        """The shared fit with the default preset and these further `configs`. One that is None changes nothing."""
        changes = [config for config in configs if config]

        def make(folder: Path) -> None:
            if not ((folder / "manifest.json").exists() and sl.Run(folder).manifest["finished"]):
                sl.fit(
                    data, folder, ["fast", {"trainer": {"logger": False, "accelerator": "cpu"}}, *changes], seed=seed
                )

        return sl.Run(self.shared("run", [data, seed, changes], make))

    def scan(self, run: "sl.Run | None", **options: Any) -> dict[str, Any]:
        """The result of the shared scan with these options."""
        settings = [run and run.path, options]
        folder = self.shared("scan", settings, lambda out: sl.scan(run, out, workers=1, accelerator="cpu", **options))
        return json.loads((folder / "scan.json").read_bytes())
