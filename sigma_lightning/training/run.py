"""A run folder: its manifest, its best checkpoints and its data.

PyTorch and Lightning are imported only for a checkpoint or a data module.
A job that is given its template needs neither.
"""

import math
import os
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigma_lightning.data.dataset import Dataset, fingerprint, load_dataset
from sigma_lightning.data.events import Events, summary
from sigma_lightning.data.locations import as_names, locate
from sigma_lightning.data.source import Source
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, digest, read_json
from sigma_lightning.migrations.runs import upgrade_manifest, upgrade_run_config, whole_batch_of
from sigma_lightning.parts import rebuild, unimportable
from sigma_lightning.progress import say
from sigma_lightning.training.config_files import read_config

if TYPE_CHECKING:
    from sigma_lightning.data.module import EventData

FORMAT_VERSION = 4
MANIFEST, CONFIG, CHECKPOINTS, LAST = "manifest.json", "config.yaml", "checkpoints", "last.ckpt"
TENSORBOARD, TEMPLATES, REPLACEMENT = "tensorboard", "templates", ".replacement"
BEST_FILES, HPC_FILES = f"{CHECKPOINTS}/epoch-*-step-*.ckpt", "hpc_ckpt_*.ckpt"  # Lightning's, on SLURM's signal
NAMED = "best", "last"  # what --ckpt_path takes beside a file
SECTIONS = "seed_everything", "trainer", "model", "data", "schedule", "sampling", "classifier"  # of a config
_MANIFEST_KEYS = "source", "files", "settings", "checkpoints", "finished", "exclude"  # in every version
_RESTORE = "Restore it, or fit again into another folder."
_ROUNDING = 1e-5  # how far the sizes of a user's own columns may differ between machines


def is_run(folder: Path) -> bool:
    return (folder / MANIFEST).exists()


class Run:
    """The folder that `fit` or a `RunFolder` wrote, with its `path`, `config`, `manifest` and best `checkpoints`.

    Attributes:
        path: The folder, as an absolute path.
        manifest: The content of `manifest.json`: the data, the checkpoints, and whether the fit has finished.

    Example:
        >>> run = sl.Run("runs/first")
        >>> run.manifest["finished"], run.config["model"]["path"], run.checkpoints[0].suffix
        (True, 'circular', '.ckpt')

    Args:
        path: The run folder.
        data: Where the data files are now, if they have moved.
    """

    def __init__(self, path: str | Path, data: str | list[str] | None = None) -> None:
        self.path = Path(path).absolute()
        self._moved = locate(as_names(data))
        if not (self.path / MANIFEST).is_file():
            if (self.path / REPLACEMENT / MANIFEST).is_file():
                raise SigmaError(f"{path} was stopped while a new fit took its place. Run `fit --run {path}`.")
            raise SigmaError(f"{path} is not a run folder: it has no {MANIFEST}. Create one with `fit --run {path}`.")
        manifest = read_json(self.path / MANIFEST, _RESTORE)
        check_format(manifest.get("format_version") if isinstance(manifest, dict) else None, FORMAT_VERSION, path)
        self._stored_manifest = manifest
        if missing := [key for key in _MANIFEST_KEYS if key not in manifest]:
            raise SigmaError(f"{self.path / MANIFEST} is damaged: it has no `{missing[0]}`. {_RESTORE}")
        self.manifest = upgrade_manifest(manifest, self._data_files_if_found)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def __getstate__(self) -> dict[str, Any]:
        """A run travels to a worker without its events."""
        return {name: value for name, value in vars(self).items() if name != "dataset"}

    def manifest_for(self, paths: list[str]) -> dict[str, Any]:
        """The manifest, to compare with that of a fit to these files. The run's own may have moved there."""
        return upgrade_manifest(self._stored_manifest, lambda: paths)

    @property
    def classes(self) -> tuple[type, ...]:
        """Those of the run's own classes that a worker cannot import, and must be sent."""
        return unimportable(self.manifest["settings"])

    @cached_property
    def config(self) -> dict[str, Any]:
        """The complete settings of the fit."""
        stored = read_config(self.path / CONFIG)
        if missing := [name for name in SECTIONS[1:] if not isinstance(stored.get(name), dict)]:
            raise SigmaError(f"{self.path / CONFIG} is damaged: it has no section `{missing[0]}`. {_RESTORE}")
        return upgrade_run_config(stored, self._stored_manifest, self.manifest)

    @property
    def checkpoints(self) -> list[Path]:
        """The best checkpoints, best first. A fit stopped before its first NLL check has just its last one."""
        names = [entry["file"] for entry in self.manifest["checkpoints"]] or [LAST]
        return [self.path / CHECKPOINTS / name for name in names]

    def checkpoint(self, name: str) -> Path:
        """The file that a --ckpt_path stands for."""
        return {"best": self.checkpoints[0], "last": self.path / CHECKPOINTS / LAST}.get(name, Path(name))

    @property
    def data_identity(self) -> str:
        """The digest that names the run's events. It changes whenever they do, but not when their files move."""
        return self.manifest["data_identity"]

    def read(self, checkpoint: Path) -> dict[str, Any]:
        """A checkpoint, provided that it was trained on this run's events."""
        from sigma_lightning.flow.checkpoints import read_checkpoint

        stored = read_checkpoint(checkpoint)
        if stored.get("data_identity") != self.data_identity:
            raise SigmaError(f"{checkpoint} was trained on other events than {self.path}. Give its own run as --run.")
        return stored

    @property
    def identity(self) -> str:
        """The digest that names the run's model. It changes whenever that does, but not when the folder moves."""
        return digest([self.data_identity, self.manifest["checkpoints"] or fingerprint(self.checkpoints[0])])

    @property
    def excluded(self) -> Window | None:
        return Window(*self.manifest["exclude"]) if self.manifest["exclude"] else None

    def whole_batch(self, training_events: int) -> int | None:
        """The events in a step of the fit, on all its devices together, if that is known."""
        return whole_batch_of(self.manifest, self.config, training_events)

    @cached_property
    def _files(self) -> list[str]:
        """The fit's data files and any added one, found again and checked against their fingerprints."""
        paths, added = (self._stored_manifest["source"][name] for name in ("path", "added"))
        if self._moved and len(self._moved) != len(paths):
            raise SigmaError(f"The fit read {len(paths)} file(s). Give as many in --data.path, in their order.")
        found, home = [], self.path.parent if self.path.name == REPLACEMENT else self.path
        originals = [*paths, added] if added else paths
        for i, (original, record) in enumerate(zip(originals, self._stored_manifest["files"], strict=True)):
            places = self._moved[i : i + 1] or [original, os.path.normpath(home / record["from_run"])]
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
        return found

    def _data_files_if_found(self) -> list[str]:
        """A run opens without its data. What is wrong with them is reported by `source`, when the events are needed."""
        with suppress(SigmaError):
            return self._files[: len(self._stored_manifest["source"]["path"])]
        return []

    @cached_property
    def source(self) -> Source:
        """The fit's source, with its files where they are now."""
        source = Source.of(self.manifest)
        return replace(source, path=self._files[: len(source.path)], added=self._files[-1] if source.added else None)

    def datamodule(self) -> "EventData":
        """The fit's data module, made anew."""
        from sigma_lightning.data.module import EventData

        data = rebuild(self.config["data"], EventData)
        data.source = self.source
        return data

    def read_events(self, path: str) -> Events:
        """Another file's events, read as the run's own were."""
        return self.datamodule().read([path])

    @cached_property
    def dataset(self) -> Dataset:
        """The events of the fit, read again."""
        if subclass := self.manifest["settings"]["data"]["subclass"]:
            dataset = self.datamodule().dataset()
            self._check_same_events(subclass["class_path"], summary(dataset.events))
            return dataset
        dataset = load_dataset(self.source)
        then, now = self.manifest["events"].get("cut"), dataset.events._origin.get("cut")
        if then and now and then["kept"] != now["kept"]:
            say(f"The cut kept {then['kept']:,} events in the fit, and keeps {now['kept']:,} now. Fit again.")
        return dataset

    def _check_same_events(self, reader: str, now: dict[str, Any]) -> None:
        """A user's class may have changed since the fit, so its events are compared with the manifest's summary."""
        then = self.manifest["events"]
        alike = (then["count"], list(then["sizes"])) == (now["count"], list(now["sizes"]))
        sums = [each.get("weights", {}).get("sum", 0) for each in (then, now)]
        alike = alike and math.isclose(*sums, rel_tol=_ROUNDING)
        if not alike or not all(math.isclose(v, now["sizes"][k], rel_tol=_ROUNDING) for k, v in then["sizes"].items()):
            raise SigmaError(
                f"{reader} no longer reads the events that {self.path} was fitted on "
                f"({then['count']:,} then, {now['count']:,} now, or other values). Restore the class, or fit again."
            )


def as_run(run: "str | Path | Run") -> Run:
    """The `Run` for a run or its folder. The user is told if its fit, or one that is to replace it, is unfinished."""
    run = run if isinstance(run, Run) else Run(run)
    if (run.path / REPLACEMENT / MANIFEST).exists():
        say(f"The fit that is to replace {run.path} has not finished, so the earlier one is used.")
    elif not run.manifest["finished"]:
        say(f"The fit in {run.path} has not finished; its best checkpoints so far are used.")
    return run
