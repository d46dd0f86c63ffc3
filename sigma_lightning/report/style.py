"""The colours and the labels of all plots."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Each method keeps its colour in every figure.
COLOURS = {
    "data": "black",
    "template": "#0072b2",
    "polynomial": "#0072b2",
    "context": "#d55e00",
    "linear": "#cc79a7",
    "none": "#e69f00",
    "control_region": "#009e73",
    "iad": "#56b4e9",
    "supervised": "#777777",
}
_NAMES = {"control_region": "control region", "iad": "IAD", "none": "no interpolation"}


def label(name: str) -> str:
    """A method's name as legends and tables show it."""
    return _NAMES.get(name, name)


def plain(text: str) -> str:
    """A user's name for a column or a sample, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def single(x_label: str, y_label: str, title: str = "") -> tuple[Figure, Axes]:
    """A figure with one panel. The `title` is plain text, and the labels may hold mathematics."""
    figure = Figure(figsize=(7, 4.2))
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.set_title(plain(title), loc="left")
    return figure, axes
