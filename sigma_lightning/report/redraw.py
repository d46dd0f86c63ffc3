"""A figure from its stored numbers: the way back from `figure_numbers.py`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from sigma_lightning.report.figure_files import Record, with_arrays
from sigma_lightning.report.style import lay_out, round_log_ticks
from sigma_lightning.report.themes import add_header

_LOOKS = {"color", "fill", "linestyle", "linewidth", "drawstyle", "marker", "markersize", "markerfacecolor", "s"}
_LOOKS |= {"cmap", "norm", "vmin", "vmax", "xytext", "rotation", "ha", "va"}
_COLUMNS = 3


def _points(axes: Axes, own: Record, **look: Any) -> None:
    if "x_error" in own or "y_error" in own:
        axes.errorbar(own["x"], own["y"], own.get("y_error"), own.get("x_error"), **look)
    else:
        axes.plot(own["x"], own["y"], **look)


def _marks(axes: Axes, own: Record, **look: Any) -> None:
    for value in own["x" if "x" in own else "y"]:
        (axes.axvline if "x" in own else axes.axhline)(value, **look)
        look.pop("label", None)


def _outline(axes: Axes, own: Record, **look: Any) -> None:
    corners = np.column_stack([own["x"], own["y"]])
    for piece in np.split(corners, np.flatnonzero(np.isnan(corners).any(1))):
        if len(piece := piece[~np.isnan(piece).any(1)]):
            axes.add_patch(PathPatch(Path(piece), **look))
            look.pop("label", None)


def _map(axes: Axes, own: Record, **look: Any) -> None:
    axes.pcolormesh(own["x_edges"], own["y_edges"], own["z"], rasterized=True, **look)


def _steps(axes: Axes, own: Record, **look: Any) -> None:
    axes.stairs(own["y"], own["edges"], baseline=own.get("base", 0 if look.get("fill") else None), **look)


def _bars(axes: Axes, own: Record, **look: Any) -> None:
    axes.bar(own["x"], own["y"] - own.get("base", 0), own["width"], own.get("base", 0), **look)


_KINDS: dict[str, Callable[..., object]] = {
    "line": _points,
    "points": _points,
    "steps": _steps,
    "bars": _bars,
    "marks": _marks,
    "outline": _outline,
    "map": _map,
    "band": lambda axes, own, **look: axes.fill_between(own["x"], own["low"], own["high"], **look),
    "stems": lambda axes, own, **look: axes.vlines(own["x"], own.get("base", 0), own["y"], **look),
    "scatter": lambda axes, own, **look: axes.scatter(own["x"], own["y"], c=own.get("z"), **look),
    "span": lambda axes, own, **look: (
        axes.axvspan(*own["x"], **look) if "x" in own else axes.axhspan(*own["y"], **look)
    ),
}


def _look(stored: Record) -> Record:
    return {key: value for key, value in stored.get("look", {}).items() if key in _LOOKS}


def _frame(axes: Axes, panel: Record, had_data: bool) -> None:
    """The scales, the ranges and the labels. Axes that had data keep those in view."""
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        before = [*axis.get_view_interval()]
        axes.set(**{f"{name}scale": panel[f"{name}_scale"], f"{name}label": panel[f"{name}_label"]})
        if span := panel.get(f"{name}_range"):
            if had_data and span[0] < span[1]:
                usable = [end for end in before if end > 0 or panel[f"{name}_scale"] != "log"]
                span = min([span[0], *usable]), max([span[1], *usable])
            axes.set(**{f"{name}lim": span})
        if f"{name}_ticks" in panel:
            axis.set_ticks(panel[f"{name}_ticks"], panel[f"{name}_tick_labels"])
        elif panel[f"{name}_scale"] == "log" and span:
            round_log_ticks(axis, *span)
    if "background" in panel:
        axes.set_facecolor(panel["background"])
    if panel["title"]:
        axes.set_title(panel["title"], loc="left")


def draw_panel(axes: Axes, panel: Record, legend: str | None = "inside") -> None:
    _frame(axes, panel, axes.has_data())
    for place, (name, series) in enumerate(panel["series"].items()):
        label, before = name if name in panel["legend"] else f"_{name}", {*axes.get_children()}
        _KINDS[series["kind"]](axes, with_arrays(series), label=label, **_look(series))
        if "z_label" in series:
            axes.figure.colorbar(axes.collections[-1], ax=axes, label=series["z_label"])
        for artist in {*axes.get_children()} - before:
            Artist.set_zorder(artist, 1 + place / len(panel["series"]))
    for text in panel.get("texts", ()):
        point = text.get("x", text.get("across")), text.get("y", text.get("up"))
        frames = ["data" if key in text else "axes fraction" for key in "xy"]
        if None not in point:
            axes.annotate(
                text["text"], point, xycoords=(frames[0], frames[1]), textcoords="offset points", **_look(text)
            )
    if legend == "beside":
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    elif legend and panel["legend"]:
        axes.legend()


def _axes_for(figure: Figure, layout: Record, count: int) -> list[Axes]:
    if "cells" not in layout:
        columns = min(count, _COLUMNS)
        return [figure.add_subplot(-(-count // columns), columns, place + 1) for place in range(count)]
    heights, widths = layout["heights"], layout["widths"]
    grid = figure.add_gridspec(len(heights), len(widths), height_ratios=heights, width_ratios=widths)
    return [
        figure.add_subplot(grid[top : bottom + 1, left : right + 1]) for top, bottom, left, right in layout["cells"]
    ]


def hide_repeated(all_axes: Sequence[Axes], stored: Record) -> None:
    """Among all panels of a figure, hide the labels and numbers that a neighbour shows."""
    for axes, hidden in zip(all_axes, stored.get("layout", {}).get("hidden", ()), strict=False):
        axes.set(**{f"{name}label": "" for name in "xy" if f"{name}_label" in hidden})
        axes.tick_params(labelbottom="labelbottom" not in hidden, labelleft="labelleft" not in hidden)


def draw_figure(figure: Figure, stored: Record, only: int | None = None) -> list[Axes]:
    """Fill an empty figure with all panels as the report has them, or with `only` one."""
    panels, layout = (stored["panels"], stored.get("layout", {})) if only is None else ([stored["panels"][only]], {})
    figure.set_size_inches(layout.get("size", (7, 4.6)))
    all_axes, legends = _axes_for(figure, layout, len(panels)), layout.get("legends", ["inside"] * len(panels))
    for axes, panel, legend in zip(all_axes, panels, legends, strict=True):
        draw_panel(axes, panel, legend)
    hide_repeated(all_axes, stored if only is None else {})
    entries = {
        label: handle for axes in all_axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries and not any(legends):
        columns = max(1, int(11 * figure.get_figwidth() / (8 + max(map(len, entries)))))
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)
    add_header(figure, stored.get("style"), stored.get("stamp", ""))
    lay_out(figure)
    return all_axes
