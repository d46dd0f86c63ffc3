"""How a fit with --overwrite takes the place of an earlier run.

The new fit works in `RUN/.replacement`, so the earlier run stays whole until that fit has finished.
"""

import shutil
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.training.run import (
    BEST_FILES,
    CHECKPOINTS,
    HPC_FILES,
    LAST,
    MANIFEST,
    REPLACEMENT,
    TEMPLATES,
    TENSORBOARD,
    Run,
    is_run,
)


def working_folder(folder: Path, overwrite: bool) -> Path:
    """The folder in which a fit writes until it has finished."""
    return folder / REPLACEMENT if is_run(folder / REPLACEMENT) or (overwrite and is_run(folder)) else folder


def remove_leftovers(folder: Path, kept: set[str]) -> None:
    """Remove the checkpoints that are not `kept`, and half-written files. The user's own files stay."""
    for pattern in (BEST_FILES, f"{CHECKPOINTS}/{LAST}", HPC_FILES, ".*.partial", f"{CHECKPOINTS}/.*.partial"):
        for path in folder.glob(pattern):
            if path.name not in kept:
                path.unlink()


def awaits_promotion(folder: Path) -> bool:
    """Whether a replacement has finished, but has not yet taken the earlier run's place."""
    return is_run(folder / REPLACEMENT) and Run(folder / REPLACEMENT).manifest["finished"]


def promote(folder: Path) -> None:
    """Put a finished replacement in the earlier run's place. If this is interrupted, it can be repeated."""
    staged = folder / REPLACEMENT
    if not awaits_promotion(folder):
        return
    try:
        (folder / MANIFEST).unlink(missing_ok=True)
        remove_leftovers(folder, set())
        for name in (TENSORBOARD, TEMPLATES):
            shutil.rmtree(folder / name, ignore_errors=True)
        shutil.copytree(staged, folder, ignore=shutil.ignore_patterns(MANIFEST), dirs_exist_ok=True)
        (staged / MANIFEST).replace(folder / MANIFEST)
    except OSError as error:
        raise SigmaError(
            f"The new fit is safe in {staged}, but cannot take its place ({error}). "
            f"Remove the cause, and run `fit --run {folder}`."
        ) from error
    shutil.rmtree(staged, ignore_errors=True)
