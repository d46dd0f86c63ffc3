"""A figure as the picture on the page, as a PDF and as its numbers."""

import io
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from sigma_lightning.report.figure_files import encoded, mark
from sigma_lightning.report.figure_numbers import numbers_of
from sigma_lightning.report.style import lay_out
from sigma_lightning.report.themes import add_header
from sigma_lightning.report.ticks import freeze

_PAGE_DPI = 130
_MESH_PIXELS = 1800  # across a figure, which is 300 to the inch in print. Each mesh is drawn on a canvas of that size


def _saved(figure: Figure, **options: Any) -> bytes:
    """A figure that has been laid out. Saving gives it the engine of the settings, which would lay it out again."""
    with rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        figure.savefig(content := io.BytesIO(), **options)
    return content.getvalue()


def png_of(figure: Figure) -> bytes:
    return _saved(figure, format="png", dpi=_PAGE_DPI)


@dataclass(frozen=True)
class DrawnFigure:
    """A figure as a `png` for the page, and as the content of its `files`, by their names."""

    png: bytes
    files: dict[str, bytes]

    @classmethod
    def of(cls, figure: Figure, name: str, caption: str, style: str | None, stamp: str) -> "DrawnFigure":
        figure.set_dpi(_PAGE_DPI)  # so that the layout and the picture share their measurements of the texts
        add_header(figure, style, stamp)
        lay_out(figure)
        numbers = {"caption": caption, "style": style, "stamp": stamp, **numbers_of(figure)}
        freeze(figure)
        png = png_of(figure)
        for mesh in (each for axes in figure.axes for each in axes.collections if isinstance(each, QuadMesh)):
            mesh.set_rasterized(True)  # viewers draw seams between the cells
        metadata = {"Creator": mark(f"{name}.pdf"), "CreationDate": None}
        pdf = _saved(figure, format="pdf", dpi=_MESH_PIXELS / figure.get_figwidth(), metadata=metadata)
        return cls(png, {f"{name}.pdf": pdf, f"{name}.json": encoded(numbers, name)})
