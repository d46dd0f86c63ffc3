"""A self-contained HTML page. All text is escaped."""

import base64
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from sigma_lightning import __version__
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_text
from sigma_lightning.report.appearance import current
from sigma_lightning.report.figure_files import Record, remove_figures, write_figure
from sigma_lightning.report.figure_numbers import numbers_of
from sigma_lightning.report.redraw import draw_figure
from sigma_lightning.report.rendering import DrawnFigure, png_of
from sigma_lightning.report.themes import theme

_INSERTED = "<!-- inserted -->"  # stands before and after the blocks that `insert` adds
_SENTENCE = re.compile(r"^(?=.{30}).*[a-z]{2} [a-z]{2}", re.DOTALL)


def number(value: float | None, spec: str) -> str:
    """A number in the format `spec`, or a dash for None."""
    return "–" if value is None else format(value, spec)


def amount(value: float, decimals: int = 0) -> str:
    """A number of events, with so many `decimals`. A very small or large sum of weights gets three digits instead."""
    return format(value, f"z,.{decimals}f" if value % 1 == 0 or 10 <= abs(value) < 1e12 else ".3g")


def measured(value: float, error: float, decimals: int = 0) -> str:
    """A number of events with its error, and with further decimals if the error is small."""
    if not 1e-4 < error < 1e12:
        return f"{value:.4g} ± {error:.2g}"
    decimals = max(decimals, math.ceil(math.log10(3 / error)))
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}"


class Page:
    """The blocks of a page, in order. `lead` is its headline.

    The `stamp`, such as "pseudo-data", stands on each figure that follows, since a PDF travels without its caption.
    """

    def __init__(self, title: str, lead: str) -> None:
        self.title, self.lead = title, lead
        self.stamp = ""
        self.figures: dict[str, DrawnFigure] = {}
        self.blocks: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        self.blocks.append(("heading", text))

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def warning(self, text: str) -> None:
        self.blocks.append(("warning", text))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Numbers are set to the right, and columns of sentences to the left."""
        rows = list(rows)
        prose = {place for row in rows for place, cell in enumerate(row) if _SENTENCE.search(str(cell))}
        self.blocks.append(("table", (header, rows, prose)))

    def figure(self, figure: Figure, caption: str, name: str) -> None:
        """Show a figure, which also becomes `figures/NAME.pdf` and `figures/NAME.json`. No `name` is a user's text."""
        assert re.fullmatch(r"[a-z0-9-]+", name) and name not in self.figures, name
        drawn = self.figures[name] = DrawnFigure.of(figure, name, caption, current().style, self.stamp)
        self._image(drawn.png, caption, figure.get_figwidth())

    def stored_figure(self, stored: Record) -> None:
        """Show a figure from its numbers."""
        with theme(stored.get("style")):
            draw_figure(figure := Figure(), stored)
            self._image(png_of(figure), stored.get("caption", ""), figure.get_figwidth())

    def _image(self, png: bytes, caption: str, inches: float) -> None:
        self.blocks.append(("figure", (base64.b64encode(png).decode(), caption, int(95 * inches))))


def figures_of(section: Callable[..., None], *arguments: Any) -> dict[str, Record]:
    """The numbers of the figures that a `section` of a report shows, by their names. Nothing is written."""
    found = {}

    class Unwritten(Page):
        def figure(self, figure: Figure, caption: str, name: str) -> None:
            found[name] = {"caption": caption, **numbers_of(figure)}

    with theme(None):
        section(Unwritten("", ""), *arguments)
    return found


def _template() -> jinja2.Template:
    source = files("sigma_lightning.report").joinpath("page.html").read_text(encoding="utf-8")
    return jinja2.Template(source, autoescape=True, trim_blocks=True)


def _fragment(content: Page) -> str:
    """The HTML of the blocks alone."""
    template = _template()
    return "".join(template.blocks["blocks"](template.new_context({"page": content})))


def in_notebook(content: Page) -> str:
    """The blocks for a notebook's cell, where a user's dollar signs must not start a formula."""
    style = "<style>.sigma-lightning td { white-space: nowrap; } .sigma-lightning .table { overflow-x: auto; }</style>"
    return f'{style}<div class="sigma-lightning tex2jax_ignore mathjax_ignore">{_fragment(content)}</div>'


@contextmanager
def page(path: Path, title: str, lead: str) -> Iterator[Page]:
    """Collect a page's blocks in the plot style, and write it. Its figures replace any earlier ones beside it."""
    content = Page(title, lead)
    with theme(current().style):
        yield content
    remove_figures(path.parent)
    for drawn in content.figures.values():
        write_figure(path.parent, drawn.files)
    write_text(path, _template().render(page=content, version=__version__))


def around_insertion(path: Path) -> tuple[str, str]:
    """A finished page's text before and after any inserted blocks."""
    try:
        before, _, after = path.read_text(encoding="utf-8").split(_INSERTED)
    except (OSError, ValueError) as error:
        raise SigmaError(f"{path} is damaged or missing. Run the command that wrote it again.") from error
    return before, after


@contextmanager
def insert(path: Path) -> Iterator[Page]:
    """Collect blocks, and put them into a finished page, in place of any that were inserted before."""
    content = Page("", "")
    with theme(current().style):
        yield content
    before, after = around_insertion(path)
    for drawn in content.figures.values():
        write_figure(path.parent, drawn.files)
    write_text(path, _INSERTED.join([before, _fragment(content), after]))
