"""What a user may give as data, and the files that it stands for."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import atomic
from sigma_lightning.tables import frames
from sigma_lightning.tables.downloads import PUBLIC_FILES, cached_copy
from sigma_lightning.tables.paths import files_of, split_key

KEPT = "data"  # the folder, in a run, for tables that were given in memory


def as_name(given: Any) -> str:
    """One data source as text: a path, a pattern or a URL. A table in memory is written to a file first."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if frames.is_frame(given):
        return frames.as_file(given)
    raise SigmaError(
        f"A {type(given).__name__} is no data. Give a file, a DataFrame, an Arrow table or a dictionary of arrays."
    )


def as_names(given: Any) -> list[str]:
    """One data source or several, as a list of `as_name`."""
    is_several = not isinstance(given, str) and not frames.is_frame(given) and np.iterable(given)
    return [] if given is None else [as_name(each) for each in (given if is_several else [given])]


def locate(paths: Sequence[str]) -> list[str]:
    """The absolute names of the files that these names, patterns, folders and URLs stand for, after any download."""
    places = [cached_copy(path) if path in PUBLIC_FILES else split_key(path)[0] for path in paths]
    return [str(file.absolute()) for place in places for file in files_of(place)]


def key_in(paths: Sequence[str], key: str | None = None) -> str | None:
    """The name of the table to read, from `key` or from paths such as file.root:tree."""
    keys = {key, *(split_key(path)[1] for path in paths)} - {None}
    if len(keys) > 1:
        raise SigmaError(
            f"The tables {' and '.join(sorted(map(str, keys)))} are both named. All files are read with one key: "
            "name it once. In ROOT files it may be a pattern, such as 'run*/events'."
        )
    return keys.pop() if keys else None


def kept_in(folder: Path, paths: Sequence[str]) -> list[str]:
    """The paths by which a run in `folder` finds these files. It keeps its own copy of a table from memory."""
    return [str(folder.absolute() / KEPT / Path(path).name) if frames.is_temporary(path) else path for path in paths]


def keep(folder: Path, paths: Sequence[str]) -> None:
    """Copy the tables that were given in memory to their places in `kept_in`."""
    for path, place in zip(paths, kept_in(folder, paths), strict=True):
        if place != path:
            with atomic(place) as partial:
                shutil.copyfile(path, partial)


def forget_others(folder: Path, paths: Sequence[str]) -> None:
    """Remove the run's copies of tables other than these, which belonged to a fit that has been replaced."""
    for copy in (folder / KEPT).glob(frames.NAMES):
        if copy.name not in {Path(path).name for path in paths}:
            copy.unlink()
