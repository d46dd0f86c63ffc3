"""Which checkpoint a fit starts from, and the checks that keep it from spoiling a run."""

from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.checkpoints import read_checkpoint
from sigma_lightning.parts import differences
from sigma_lightning.progress import say
from sigma_lightning.training.cluster import requeued
from sigma_lightning.training.replacement import working_folder
from sigma_lightning.training.run import (
    CHECKPOINTS,
    CONFIG,
    HPC_FILES,
    LAST,
    NAMED,
    Run,
    data_identity,
    is_run,
)

_START_AGAIN = "Choose another --run, or pass --overwrite to replace it."
# A new run that starts from a checkpoint may change these.
_FREE = ("model.optimizer.learning_rate", "schedule.")


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """What sets the fits of two manifests apart."""
    found = list(differences(old["settings"], new["settings"]).values())
    if found or data_identity(old) == data_identity(new):
        return found
    is_revised = "revised" in new["source"] and "reading" not in old["settings"]["data"]
    return ["the data, which --data.reading 1 reads as then" if is_revised else "the data"]


def is_same_fit(folder: Path, manifest: dict[str, Any]) -> bool:
    """Whether the folder holds an interrupted fit with the same data, settings, seed and training options."""
    if not is_run(folder):
        return False
    old = Run(folder).manifest
    return not old["finished"] and not changes(old, manifest) and old.get("request") == manifest["request"]


def starting_point(folder: Path, manifest: dict[str, Any], ckpt_path: str | None, overwrite: bool) -> Path | None:
    """The checkpoint that the fit described by `manifest` goes on from, if any. Nothing is written.

    A repeated command goes on from the run's last checkpoint, even if it names the one that it first started from.
    """
    named = None if ckpt_path is None else Run(folder).checkpoint(ckpt_path) if ckpt_path in NAMED else Path(ckpt_path)
    working = working_folder(folder, overwrite)
    last = working / CHECKPOINTS / LAST
    if not (is_run(working) and last.exists()) or Run(working).manifest["finished"]:
        return named
    if overwrite and not is_same_fit(working, manifest):
        return named
    try:
        origin = read_checkpoint(last).get("origin")
    except SigmaError:  # going back, or starting afresh, is the remedy for a damaged last checkpoint
        if named or overwrite:
            return named
        raise
    if named is None:
        return None if overwrite and origin else last
    if named != last and (origin == str(named.resolve()) or requeued()):
        say(f"The fit has gone on since {named}. To start from there again, choose another --run.")
        return last
    return named


def check_folder(folder: Path, manifest: dict[str, Any], start: Path | None, overwrite: bool) -> None:
    """Refuse a fit that would destroy something."""
    working = working_folder(folder, overwrite)
    last = working / CHECKPOINTS / LAST
    if not is_run(working):
        if taken := [path.name for name in (CONFIG, CHECKPOINTS, HPC_FILES) for path in working.glob(name)]:
            raise SigmaError(f"{working} is not a run folder, and a fit would take its {taken[0]}. Choose another.")
    elif not overwrite:
        old = Run(working).manifest
        # Going on from last.ckpt adds to a run. Going back to an earlier checkpoint would discard the later ones.
        if old["finished"] and not (start and start.resolve() == last.resolve()):
            raise SigmaError(f"{folder} holds a finished run. {_START_AGAIN}")
        if working != folder and start and not start.resolve().is_relative_to(working.resolve()):
            raise SigmaError(
                f"An unfinished fit is to replace {folder}. Leave out --ckpt_path to resume it, or delete {working}."
            )
        if (last.exists() or working != folder) and (changed := changes(old, manifest)):
            raise SigmaError(f"{working} holds a fit that differs in {'; '.join(changed)}. {_START_AGAIN}")
        if start is None and last.exists():
            raise SigmaError(f"{folder} holds an interrupted fit. Pass ckpt_path={str(last)!r}, or overwrite=True.")


def check_start(start: Path, manifest: dict[str, Any]) -> bool:
    """Refuse a checkpoint that the fit cannot go on from. Returns whether the fit changes a setting that it may."""
    stored = read_checkpoint(start)
    afresh = "Or leave out --ckpt_path, and fit afresh into another --run."
    if "optimizer_states" not in stored:
        raise SigmaError(f"{start} holds only weights, and a fit needs the optimiser too. Choose another. {afresh}")
    changed = differences(stored.get("settings", {}), manifest["settings"])
    if fixed := [line for name, line in changed.items() if not name.startswith(_FREE)]:
        raise SigmaError(
            f"{start} was trained with other settings: {'; '.join(fixed)}. Only the learning rate and the schedule "
            f"can change, so restore the others. {afresh}"
        )
    if stored.get("data_identity") != data_identity(manifest):
        raise SigmaError(f"The data have changed since {start} was written. Restore them. {afresh}")
    return bool(changed)
