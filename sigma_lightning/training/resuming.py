"""Which checkpoint a fit starts from, and the checks that keep it from spoiling a run."""

from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.checkpoints import read_checkpoint
from sigma_lightning.migrations.checkpoints import upgrade_data_record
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
    is_run,
)

_START_AGAIN = "Choose another --run, or pass --overwrite to replace it."
# A new run that starts from a checkpoint may change these.
_FREE = ("model.optimizer.learning_rate", "schedule.")


def _data_contents(manifest: dict[str, Any]) -> dict[str, Any]:
    """The `contents` of the fit's data module."""
    sha256 = [record["sha256"] for record in manifest["files"]]
    return {"sha256": sha256, "categories": manifest["events"].get("categories", {})}


def changes(run: Run, new: dict[str, Any]) -> list[str]:
    """What sets the fit with the manifest `new` apart from that of a run."""
    old = run.manifest_for(new["source"]["path"])
    found = list(differences(old["settings"], new["settings"]).values())
    return found or ([] if _data_contents(old) == _data_contents(new) else ["the data"])


def is_same_fit(folder: Path, manifest: dict[str, Any]) -> bool:
    """Whether the folder holds an interrupted fit with the same data, settings, seed and training options."""
    if not is_run(folder):
        return False
    run = Run(folder)
    return not (run.manifest["finished"] or changes(run, manifest)) and run.manifest["request"] == manifest["request"]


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
        run = Run(working)
        # Going on from last.ckpt adds to a run. Going back to an earlier checkpoint would discard the later ones.
        if run.manifest["finished"] and not (start and start.resolve() == last.resolve()):
            raise SigmaError(f"{folder} holds a finished run. {_START_AGAIN}")
        if working != folder and start and not start.resolve().is_relative_to(working.resolve()):
            raise SigmaError(
                f"An unfinished fit is to replace {folder}. Leave out --ckpt_path to resume it, or delete {working}."
            )
        if (last.exists() or working != folder) and (changed := changes(run, manifest)):
            raise SigmaError(f"{working} holds a fit that differs in {'; '.join(changed)}. {_START_AGAIN}")
        if start is None and last.exists():
            raise SigmaError(f"{folder} holds an interrupted fit. Pass ckpt_path={str(last)!r}, or overwrite=True.")


def check_start(start: Path, manifest: dict[str, Any]) -> bool:
    """Refuse a checkpoint that the fit cannot go on from. Returns whether the fit changes a setting that it may."""
    stored = upgrade_data_record(read_checkpoint(start), manifest["source"]["path"], _data_contents(manifest))
    afresh = "Or leave out --ckpt_path, and fit afresh into another --run."
    if "optimizer_states" not in stored:
        raise SigmaError(f"{start} holds only weights, and a fit needs the optimiser too. Choose another. {afresh}")
    changed = differences(stored.get("settings", {}), manifest["settings"])
    if fixed := [line for name, line in changed.items() if not name.startswith(_FREE)]:
        raise SigmaError(
            f"{start} was trained with other settings: {'; '.join(fixed)}. Only the learning rate and the schedule "
            f"can change, so restore the others. {afresh}"
        )
    if stored.get("data_contents") != _data_contents(manifest):
        raise SigmaError(f"The data have changed since {start} was written. Restore them. {afresh}")
    return bool(changed)
