"""Deciding whether a fit starts afresh, resumes, or must leave a folder alone."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.checkpoints import read_checkpoint
from sigma_lightning.training.run import CHECKPOINTS, CONFIG, LAST, MANIFEST, Run, data_identity

TENSORBOARD, TEMPLATES = "tensorboard", "templates"
_START_AGAIN = "Choose another --run, or pass --overwrite to replace it."


def differences(old: Any, new: Any, name: str = "") -> list[str]:
    """Each setting that differs, as `name (was OLD, now NEW)`. Settings that `old` does not know are passed over."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [line for key in old for line in differences(old[key], new.get(key), f"{name}.{key}".lstrip("."))]
    return [] if old == new else [f"{name} (was {old}, now {new})"]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second fit out of the folder. The lock ends with the process; a file system without locks has none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("w")
    except OSError as error:
        raise SigmaError(f"Cannot write to {folder}: {error.strerror}. Choose another --run.") from error
    with lock:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError as error:
                    raise SigmaError(f"Another process is fitting {folder}. Wait, or choose another --run.") from error
        yield


def clear(folder: Path) -> None:
    """Remove what a fit writes, and nothing else."""
    if (folder / MANIFEST).exists():
        for name in (CHECKPOINTS, TENSORBOARD, TEMPLATES):
            shutil.rmtree(folder / name, ignore_errors=True)
        (folder / CONFIG).unlink(missing_ok=True)
        (folder / MANIFEST).unlink()


def starting_point(folder: Path, manifest: dict[str, Any], ckpt_path: str | None, overwrite: bool) -> Path | None:
    """The checkpoint that the fit described by `manifest` continues from, if any."""
    start = None if ckpt_path is None else folder / CHECKPOINTS / LAST if ckpt_path == "last" else Path(ckpt_path)
    inside = start is not None and start.resolve().is_relative_to(folder.resolve())
    if overwrite and inside:
        raise SigmaError(f"--overwrite would remove {start}. Leave it out to continue from that checkpoint.")
    if not (folder / MANIFEST).exists():
        if taken := [name for name in (CONFIG, CHECKPOINTS) if (folder / name).exists()]:
            raise SigmaError(f"{folder} is not a run folder, and a fit would overwrite its {taken[0]}. Choose another.")
    elif not overwrite:
        old = Run(folder).manifest
        # Going on from last.ckpt adds to a run. Going back to an earlier checkpoint would discard the later ones.
        if old["finished"] and not (inside and start is not None and start.name == LAST):
            raise SigmaError(f"{folder} holds a finished run. {_START_AGAIN}")
        if start is None and (folder / CHECKPOINTS / LAST).exists():
            start = folder / CHECKPOINTS / LAST
        manifest["checkpoints"] = old["checkpoints"]
    if start is not None:
        stored = read_checkpoint(start)
        if changed := differences(stored["settings"], manifest["settings"]):
            raise SigmaError(f"{start} was trained with other settings: {'; '.join(changed)}. {_START_AGAIN}")
        if stored["data_identity"] != data_identity(manifest):
            raise SigmaError(f"The data have changed since {start} was written. Restore them. Or: {_START_AGAIN}")
    return start
