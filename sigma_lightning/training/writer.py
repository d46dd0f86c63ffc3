"""The first rank's changes to a run folder.

They come in an order that is safe to interrupt: the new checkpoint, `last.ckpt`, the manifest, and only then the
removal of what has left the list of the best.
"""

import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning.data.locations import forget_others, keep
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_bytes, write_json, write_text
from sigma_lightning.locks import locked
from sigma_lightning.progress import say
from sigma_lightning.training import replacement, resuming
from sigma_lightning.training.run import CHECKPOINTS, CONFIG, LAST, MANIFEST
from sigma_lightning.training.schedule import History


class RunWriter:
    """Writes a run's files. It holds the folder's lock from its creation until `release`."""

    def __init__(self, path: Path, overwrite: bool, manifest: dict[str, Any], config: dict[str, Any]) -> None:
        self.path, self.overwrite, self.manifest, self.config = path, overwrite, manifest, config
        with ExitStack() as lock:
            lock.enter_context(locked(path, "--run"))
            replacement.promote(path)
            self.working = replacement.working_folder(path, overwrite)
            self.release = lock.pop_all().close
        self.last = self.working / CHECKPOINTS / LAST

    def open(self, start: Path | None, history: History, files: list[str]) -> None:
        """Begin a fit that goes on from `start`, if nothing speaks against it."""
        resuming.check_folder(self.path, self.manifest, start, self.overwrite)
        self._start, self._changes_settings = start, start is not None and resuming.check_start(start, self.manifest)
        if self.overwrite and not (start and (self._holds(start) or resuming.is_same_fit(self.working, self.manifest))):
            replacement.remove_leftovers(self.working, set())  # those of an abandoned replacement
        keep(self.path, files)
        self.publish(history)
        write_text(self.working / CONFIG, yaml.safe_dump(self.config, sort_keys=False))
        if start is not None:
            self._adopt(start, history)
            self.publish(history)

    def _holds(self, checkpoint: Path) -> bool:
        return checkpoint.resolve().is_relative_to(self.working.resolve())

    def _adopt(self, start: Path, history: History) -> None:
        """Fetch the best checkpoints of a fit that is continued from another folder."""
        places = [start.parent]
        if start.resolve().is_relative_to(self.path.resolve()) and not self._holds(start):
            places.append(self.path / CHECKPOINTS)  # another callback has saved `start` in the run that is replaced
        for entry in list(history.best):
            here = self.working / CHECKPOINTS / entry["file"]
            there = next((place / here.name for place in places if (place / here.name).is_file()), None)
            if there is not None and not (here.is_file() and here.samefile(there)):
                write_bytes(here, there.read_bytes())
            elif not here.is_file():
                say(f"The checkpoint {here.name} is no longer there, so it leaves the list of the best.")
                history.best.remove(entry)

    def publish(self, history: History) -> None:
        """Write the manifest with the best checkpoints, and then remove those that have left that list."""
        before = {entry["file"] for entry in self.manifest["checkpoints"]}
        self.manifest.update(checkpoints=list(history.best), fit_seconds=history.seconds)
        write_json(self.working / MANIFEST, self.manifest)
        for name in before - history.files:
            (self.working / CHECKPOINTS / name).unlink(missing_ok=True)

    def close(self, history: History, finished: bool) -> None:
        """End the fit. A finished replacement takes the earlier run's place."""
        if finished and self._start and not self.last.exists():  # it started from a checkpoint at its very end
            if self._changes_settings:
                raise SigmaError(f"{self._start} leaves no step for the new settings. Raise --trainer.max_epochs.")
            write_bytes(self.last, self._start.read_bytes())
        self.manifest["finished"] = finished
        self.publish(history)
        replacement.remove_leftovers(self.working, {*history.files, LAST})
        replacement.promote(self.path)
        if finished:
            forget_others(self.path, self.manifest["source"]["path"])

    def abandon(self) -> None:
        """Remove a replacement that has failed with nothing to resume from."""
        if self.working != self.path and not self.last.exists():
            shutil.rmtree(self.working, ignore_errors=True)
