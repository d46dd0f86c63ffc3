"""Matplotlib's settings: our own, or those of an experiment from mplhep, with its name above the figure."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import font_scalings
from matplotlib.text import Annotation

from sigma_lightning.errors import SigmaError

PLAIN, HEADER = "plain", "header"
_OWN: dict[Any, Any] = {
    "font.size": 10.5,
    "text.hinting": "no_hinting",  # so that a text has one width in the layout, the page and the PDF
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "figure.constrained_layout.use": True,
}
_LABEL_SIZE, _NAME_SIZE, _GAP = 13.0, 16.0, 4.0  # points
_SIZES = {"font.size": 11.5, "axes.labelsize": _LABEL_SIZE, "axes.titlesize": 12, "legend.fontsize": 10.5}
_TAKEN = "font.", "mathtext.", "xtick.", "ytick.", "xaxis.", "yaxis.", "axes.prop_cycle", "axes.linewidth"
_LENGTHS = ".size", "width", ".pad"


@dataclass(frozen=True)
class _Experiment:
    """Its style in mplhep, the fonts of its name and of the words after that, and the nearest of the STIX fonts."""

    in_mplhep: str
    name: dict[str, Any] | None
    words: dict[str, Any]
    stix: str = "stixsans"


_EXPERIMENTS = {
    "ALICE": _Experiment("ALICE", {}, {}),
    "ATLAS": _Experiment("ATLAS", {"weight": "bold", "style": "italic"}, {}),
    "CMS": _Experiment("CMS", {"weight": "bold"}, {"style": "italic"}),
    "DUNE": _Experiment("DUNE", {"weight": "bold"}, {}),
    "LHCb": _Experiment("LHCb2", {}, {}, "stix"),
    "ROOT": _Experiment("ROOT", None, {}),
}


@dataclass(frozen=True)
class Style:
    """The parts of `CMS Preliminary; 138 fb$^{-1}$`: the `name`, the `words`, and what stands `right`."""

    name: str = PLAIN
    words: str = ""
    right: str = ""

    @classmethod
    def parse(cls, given: str | None) -> "Style":
        left, _, right = (PLAIN if given is None else str(given)).partition(";")
        name, _, words = left.strip().partition(" ")
        names = {each.lower(): each for each in (*_EXPERIMENTS, PLAIN)}
        if name.lower() not in names:
            raise SigmaError(f"There is no --style {name!r}. Choose from {', '.join(names.values())}.")
        return cls(names[name.lower()], words.strip(), right.strip())

    def stored(self) -> str | None:
        return None if self == Style() else f"{self.name} {self.words}".strip() + (self.right and f"; {self.right}")


def _scaled(experiment: _Experiment) -> dict[Any, Any]:
    """mplhep's styles are for one panel of about ten inches. Their lengths shrink with the labels, to fit ours."""
    import mplhep

    own = dict(getattr(mplhep.style, experiment.in_mplhep, {}))
    if not own:
        raise SigmaError(f"This release of mplhep has no style {experiment.in_mplhep}. Upgrade mplhep.")
    size = own.get("axes.labelsize", "medium")
    scale = _LABEL_SIZE / (font_scalings[size] * own["font.size"] if isinstance(size, str) else size)
    taken = {
        key: scale * value if key.endswith(_LENGTHS) else value
        for key, value in own.items()
        if key.startswith(_TAKEN) and not key.endswith("labelsize")
    }
    fonts = [own[f"font.{own['font.family']}"][0], "DejaVu Sans"]  # the second has the letters that the first lacks
    pads = {f"{axis}tick.{kind}.pad": _GAP for axis in "xy" for kind in ("major", "minor")}
    return taken | _SIZES | pads | {"font.family": fonts, "axes.formatter.use_mathtext": True}


@contextmanager
def theme(style: str | None, lasting: bool = False) -> Iterator[None]:
    """Figures that are made and saved within this have the style, whatever the user's own settings are.

    One that is saved later needs a `lasting` theme, since the fonts of an experiment's formulas are looked up then.
    """
    own = {}
    if (experiment := _EXPERIMENTS.get(Style.parse(style).name)) is not None:
        own = _scaled(experiment) | ({"mathtext.fontset": experiment.stix} if lasting else {})
    # With these fonts matplotlib complains of the sign of a root, and then draws it well.
    with matplotlib.style.context(["default", _OWN, own]), _held_back("__radical"):
        yield


@contextmanager
def _held_back(words: str) -> Iterator[list[str]]:
    """Collect what matplotlib logs about formulas with these words, in place of printing it."""
    logger, messages = logging.getLogger("matplotlib.mathtext"), []

    def passes(record: logging.LogRecord) -> bool:
        if words in record.getMessage():
            messages.append(record.getMessage())
        return words not in record.getMessage()

    logger.addFilter(passes)
    try:
        yield messages
    finally:
        logger.removeFilter(passes)


def _above(axes: Axes, text: str, rise: float, **font: Any) -> Annotation:
    return axes.annotate(text, (0, 1), (0, rise), "axes fraction", "offset points", va="baseline", gid=HEADER, **font)


def add_header(figure: Figure, given: str | None, stamp: str = "") -> None:
    """Write the experiment's name, the style's other texts and any `stamp` above the top panels and their titles."""
    style = Style.parse(given)
    style = replace(style, words=", ".join(filter(None, [style.words, stamp])))
    experiment = _EXPERIMENTS.get(style.name, _Experiment("", None, {}))
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    if not panels or (experiment.name is None and not style.words and not style.right):
        return
    highest = max(axes.get_position().y1 for axes in panels)
    top = sorted(
        (each for each in panels if each.get_position().y1 > highest - 0.02), key=lambda a: a.get_position().x0
    )
    for axes in top:
        axes.yaxis.get_major_formatter().set_locs(list(axes.get_yticks()))
    taken = any(
        axes.get_title("left") or axes.get_title() or axes.yaxis.get_major_formatter().get_offset() for axes in top
    )
    rise = _GAP + 1 + 1.4 * _LABEL_SIZE * taken
    _above(top[0], " ", rise, size=_NAME_SIZE)  # only this counts in the layout, so a narrow panel keeps its width
    name = _above(
        top[0], f"{style.name} " * (experiment.name is not None), rise, size=_NAME_SIZE, **experiment.name or {}
    )
    words = top[0].annotate(style.words, (1, 1), (0, rise), (name, "axes fraction"), "offset points", gid=HEADER)
    words.set(size=_LABEL_SIZE, annotation_clip=False, **experiment.words)
    last = max(panels, key=lambda axes: axes.get_position().x1)
    right = top[0].annotate(style.right, (1, 1), (0, rise), (last, "axes fraction"), "offset points", gid=HEADER)
    right.set(ha="right", annotation_clip=False)
    for each in (name, words, right):
        each.set_in_layout(False)


def fit_header(figure: Figure) -> None:
    """Shrink the header of a figure that has been laid out, if its texts would meet."""
    if texts := [text for axes in figure.axes for text in axes.texts if text.get_gid() == HEADER]:
        boxes = [text.get_window_extent() for text in texts]
        room = boxes[-1].x1 - boxes[0].x0 - _NAME_SIZE * figure.dpi / 72
        if (needed := sum(box.width for box in boxes[1:])) > room > 0:
            for text in texts:
                text.set_fontsize(float(text.get_fontsize()) * room / needed)


def has_open_formula(text: str) -> bool:
    return bool(text.replace(r"\$", "").count("$") % 2)


def drawing_fault(text: str, style: str | None) -> str | None:
    """Why matplotlib cannot draw a text, and the remedy."""
    if any(letter < " " for letter in text):
        return r"It has a control character. In Python, write LaTeX as a raw string, such as r'$\tau$'."
    if has_open_formula(text):
        return r"It has a lone $. Close the formula, or write \$. In a shell, put the text in single quotes."
    with theme(style), warnings.catch_warnings(record=True) as caught, _held_back("dummy symbol") as lacking:
        warnings.simplefilter("always")
        figure = Figure(figsize=(1, 1))
        figure.set_layout_engine("none")
        figure.text(0, 0, text)
        try:
            figure.draw_without_rendering()
        except (ValueError, RecursionError) as error:
            reason = str(error).strip().splitlines()[-1].partition("Exception: ")[2].partition("(at char")[0].strip()
            return f"{reason or 'Its LaTeX is not valid'}. Use the LaTeX that matplotlib's mathtext knows."
    if lacking or any("Glyph" in str(each.message) for each in caught):
        return "The font lacks one of its characters. Use Latin or Greek letters, or LaTeX."
    return None
