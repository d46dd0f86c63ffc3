"""A result's `figures/`: each figure as a PDF, and its numbers as JSON.

Both say within them that they are ours, and under which name. So a user's own files and copies are never removed.
"""

import io
import itertools
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, write_bytes
from sigma_lightning.progress import say
from sigma_lightning.report.figure_numbers import Record, numbers_of
from sigma_lightning.report.style import lay_out
from sigma_lightning.report.themes import add_header

FIGURES, FORMAT_VERSION = "figures", 1
_MARK_WITHIN = 1 << 20  # bytes from a file's end
_MESH_PIXELS = 1800  # across a figure, which is 300 to the inch in print. Each mesh is drawn on a canvas of that size
_ON_ONE_LINE = "look", "layout"


def _mark(name: str) -> str:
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


def decoded(content: bytes, folder: Path, name: str) -> Record:
    """The numbers of a figure's JSON file."""
    stored = json.loads(content)
    check_format(stored["format_version"], FORMAT_VERSION, folder / FIGURES / f"{name}.json")
    return stored


def png_of(figure: Figure) -> bytes:
    """Of a figure that has been laid out. Without its layout engine, it is drawn in half the time."""
    with rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    figure.savefig(png := io.BytesIO(), format="png", dpi=130)
    return png.getvalue()


@dataclass(frozen=True)
class DrawnFigure:
    """A figure as a `png` for the page, and as the content of its `files`, by their names."""

    png: bytes
    files: dict[str, bytes]

    @classmethod
    def of(cls, figure: Figure, name: str, caption: str, style: str | None, stamp: str) -> "DrawnFigure":
        add_header(figure, style, stamp)
        lay_out(figure)
        png, pdf = png_of(figure), io.BytesIO()
        for mesh in figure.findobj(QuadMesh):
            mesh.set_rasterized(True)  # viewers draw seams between the cells
        metadata = {"Creator": _mark(f"{name}.pdf"), "CreationDate": None}
        figure.savefig(pdf, format="pdf", dpi=_MESH_PIXELS / figure.get_figwidth(), metadata=metadata)
        record = {
            "format_version": FORMAT_VERSION,
            "caption": caption,
            "style": style,
            "stamp": stamp,
            **numbers_of(figure),
        }
        text = _readable(record | {"written_by": _mark(f"{name}.json")}) + "\n"
        return cls(png, {f"{name}.pdf": pdf.getvalue(), f"{name}.json": text.encode()})

    def write(self, folder: Path) -> None:
        """Into a result's folder. Another's file of the same name is kept under a new one."""
        for name, content in self.files.items():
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
            return re.search(re.escape(_mark(path.name)).encode() + rb'[")]', file.read()) is not None
    except (OSError, UnicodeError):
        return False


def own_files(folder: Path) -> Iterator[Path]:
    """The figures' files that we wrote into a result's folder."""
    return (path for path in sorted(folder.glob(f"{FIGURES}/*")) if path.suffix in (".pdf", ".json") and _is_ours(path))


def remove_figures(folder: Path) -> None:
    for path in own_files(folder):
        with _replacing(path):
            path.unlink(missing_ok=True)
