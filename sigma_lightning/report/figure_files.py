"""A result's `figures/`: each figure as a PDF, and its numbers as JSON.

Both say within them that they are ours, and under which name. So a user's own files and copies are never removed.
"""

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, write_bytes
from sigma_lightning.progress import say

Record = dict[str, Any]
FIGURES, FORMAT_VERSION = "figures", 1
_MARK_WITHIN = 1 << 20  # bytes from a file's end
_NUMBERS = "x", "y", "z", "x_error", "y_error", "low", "high", "base", "width", "edges", "x_edges", "y_edges"
_ON_ONE_LINE = "look", "layout"


def mark(name: str) -> str:
    return f"sigma-lightning, as {name}"


def _readable(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, and for each list of numbers."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        texts = (json.dumps(each) if key in _ON_ONE_LINE else _readable(each, inner) for key, each in value.items())
        lines, ends = [f"{_readable(key)}: {text}" for key, text in zip(value, texts, strict=True)], "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        lines, ends = [_readable(each, inner) for each in value], "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{ends[0]}\n" + ",\n".join(inner + line for line in lines) + f"\n{indent}{ends[1]}"


def encoded(numbers: Record, name: str) -> bytes:
    """The content of a figure's JSON file."""
    record = {"format_version": FORMAT_VERSION, **numbers, "written_by": mark(f"{name}.json")}
    return f"{_readable(record)}\n".encode()


def decoded(content: bytes, folder: Path, name: str) -> Record:
    """The numbers of a figure's JSON file."""
    stored = json.loads(content)
    check_format(stored["format_version"], FORMAT_VERSION, folder / FIGURES / f"{name}.json")
    return stored


def with_arrays(series: Record) -> Record:
    """A series whose lists of numbers are arrays, with NaN for what is not drawn."""
    return {key: np.array(value, float) if key in _NUMBERS else value for key, value in series.items()}


def write_figure(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write a figure's `files` into a result's folder. Another's file of the same name is kept under a new one."""
    for name, content in files.items():
        if (path := folder / FIGURES / name).exists() and not _is_ours(path):
            names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
            with _replacing(path):
                kept = path.rename(next(each for each in names if not each.exists()))
            say(f"{path} was not written by this release, and is kept as {kept.name}.")
        write_bytes(path, content)


@contextmanager
def _replacing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SigmaError(f"Cannot replace {path}: {error.strerror}. Choose another --out.") from error


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _MARK_WITHIN))
            return re.search(re.escape(mark(path.name)).encode() + rb'[")]', file.read()) is not None
    except (OSError, UnicodeError):
        return False


def own_files(folder: Path) -> Iterator[Path]:
    """The figures' files that we wrote into a result's folder."""
    return (path for path in sorted(folder.glob(f"{FIGURES}/*")) if path.suffix in (".pdf", ".json") and _is_ours(path))


def remove_figures(folder: Path) -> None:
    for path in own_files(folder):
        with _replacing(path):
            path.unlink(missing_ok=True)
