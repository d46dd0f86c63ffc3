"""A figure as the picture on the page, as a PDF and as its numbers."""

import io
from dataclasses import dataclass

from matplotlib import rc_context
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from sigma_lightning.report.figure_files import encoded, mark
from sigma_lightning.report.figure_numbers import numbers_of
from sigma_lightning.report.style import lay_out
from sigma_lightning.report.themes import add_header

_MESH_PIXELS = 1800  # across a figure, which is 300 to the inch in print. Each mesh is drawn on a canvas of that size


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
        metadata = {"Creator": mark(f"{name}.pdf"), "CreationDate": None}
        figure.savefig(pdf, format="pdf", dpi=_MESH_PIXELS / figure.get_figwidth(), metadata=metadata)
        numbers = {"caption": caption, "style": style, "stamp": stamp, **numbers_of(figure)}
        return cls(png, {f"{name}.pdf": pdf.getvalue(), f"{name}.json": encoded(numbers, name)})
