"""The colours and the labels of all plots."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FuncFormatter, LogFormatterSciNotation, LogLocator, NullFormatter

from sigma_lightning.report.themes import fit_header
from sigma_lightning.report.ticks import only_what_takes_room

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
_SMALLEST_FONT = 6.0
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


def round_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Number a logarithmic axis with 2, 5, 10 and so on, unless it is long enough for powers of ten."""
    if not 1e-4 < low < high < min(1e6, 300 * low):
        return
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 5 * low else AutoLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def lay_out(figure: Figure) -> None:
    """Give short logarithmic axes round numbers, and place the panels.

    A label that is longer than its axis, such as a long formula, gets a smaller font.
    """
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            round_log_ticks(axis, *(axis.axes.get_xlim() if axis is axis.axes.xaxis else axis.axes.get_ylim()))
    if figure.axes and (engine := figure.get_layout_engine()) is not None:
        with only_what_takes_room(figure):
            engine.execute(figure)
    fit_header(figure)
    for axes in figure.axes:
        for side, text in (("width", axes.xaxis.label), ("height", axes.yaxis.label)):
            room = getattr(axes.bbox, side)
            if text.get_text() and (length := getattr(text.get_window_extent(), side)) > room:
                text.set_fontsize(max(_SMALLEST_FONT, float(text.get_fontsize()) * room / length))
