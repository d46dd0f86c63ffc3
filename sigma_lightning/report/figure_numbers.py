"""The numbers of a figure, read from its artists, so that they cannot differ from what is drawn.

A series is named by its label. One that starts with `_` names the numbers and stays out of the legend. Its `look` has
the keywords of the matplotlib call that draws it. `redraw.py` is the way back.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection, LineCollection, PathCollection, QuadMesh
from matplotlib.colors import LogNorm, to_hex, to_rgba_array
from matplotlib.container import BarContainer, Container, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, StepPatch
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator

from sigma_lightning.report.figure_files import Record
from sigma_lightning.report.themes import HEADER
from sigma_lightning.report.ticks import is_numbered

_DIGITS = 10


def _number(value: float) -> float | None:
    return float(f"{value:.{_DIGITS}g}") if abs(value) < np.inf else None


def _listed(values: Any) -> Any:
    """Numbers for JSON. What is not drawn becomes None."""
    array: np.ndarray = np.ma.filled(np.ma.asarray(values, float), np.nan)
    if array.ndim:
        return [_listed(row) for row in array] if array.ndim > 1 else [*map(_number, array.tolist())]
    return _number(float(array))


def _series(kind: str, look: Record, **numbers: Any) -> Record:
    return {"kind": kind, **{name: _listed(values) for name, values in numbers.items()}, "look": look}


def _colour(colours: Any, alpha: Any = None) -> str | list[str]:
    """One colour, or one for each element if they differ."""
    own = [to_hex(tuple(each), keep_alpha=each[3] < 1) for each in to_rgba_array(colours, alpha)] or ["none"]
    return own[0] if len(set(own)) == 1 else own


def _line_look(line: Line2D) -> Record:
    look = {"color": _colour(line.get_color(), line.get_alpha()), "linestyle": line.get_linestyle()}
    look_of_marker = {"marker": str(line.get_marker()), "markersize": line.get_markersize()}
    if line.get_markerfacecolor() == "none":
        look_of_marker["markerfacecolor"] = "none"
    steps = {} if line.get_drawstyle() == "default" else {"drawstyle": line.get_drawstyle()}
    marked = line.get_marker() not in ("None", "none", "", " ")
    return look | {"linewidth": line.get_linewidth()} | steps | (look_of_marker if marked else {})


def _patch_look(patch: Patch) -> Record:
    if patch.get_fill():
        return {"color": _colour(patch.get_facecolor()), "fill": True, "linewidth": 0}
    dashes = patch.get_linestyle() if isinstance(patch.get_linestyle(), str) else "--"
    return {
        "color": _colour(patch.get_edgecolor()),
        "fill": False,
        "linestyle": dashes,
        "linewidth": patch.get_linewidth(),
    }


def _with_gaps(parts: list[np.ndarray], columns: int) -> np.ndarray:
    """The columns of several tables, with a row that is not drawn between each two."""
    gap = np.full((1, columns), np.nan)
    return np.concatenate([gap[:0], *(each for part in parts for each in (part, gap))])[:-1].T


def _in_data(transform: Any, axes: Axes) -> list[bool]:
    """Whether a transform takes x, and y, in the units of the data."""
    parts = getattr(transform, "contains_branch_separately", None) or transform.contains_branch_seperately
    return [*map(bool, parts(axes.transData))]


def _across(artist: Artist, axes: Axes) -> str | None:
    """`x` or `y`, if an artist marks values of only that axis."""
    in_x, in_y = _in_data(artist.get_transform(), axes)
    return None if in_x == in_y else "x" if in_x else "y"


def _line(line: Line2D, axes: Axes) -> Record:
    x, y = np.transpose(line.get_xydata())
    if axis := _across(line, axes):
        return _series("marks", _line_look(line), **{axis: np.unique(x if axis == "x" else y)})
    return _series("points" if line.get_linestyle() == "None" else "line", _line_look(line), x=x, y=y)


def _error_bars(container: ErrorbarContainer) -> Record:
    line, _, bars = container.lines
    names = "x" * container.has_xerr + "y" * container.has_yerr
    ends = {
        name: np.reshape([path.vertices for path in own.get_paths()], (-1, 2, 2))
        for name, own in zip(names, bars, strict=True)
    }
    points = np.asarray(line.get_xydata()) if line is not None else ends[names[0]].mean(1)
    numbers: Record = {"x": points[:, 0], "y": points[:, 1]}
    for name, own in ends.items():
        below, above = numbers[name] - own[:, 0, "xy".index(name)], own[:, 1, "xy".index(name)] - numbers[name]
        numbers[f"{name}_error"] = above if np.allclose(below, above, atol=0, equal_nan=True) else [below, above]
    look = _line_look(line) if line is not None else {"color": _colour(bars[0].get_color()), "linestyle": "None"}
    return _series("points", look, **numbers)


def _bars(container: BarContainer) -> Record:
    x, y, width, height = np.reshape([bar.get_bbox().bounds for bar in container], (-1, 4)).T
    look = {"color": _colour([bar.get_facecolor() for bar in container])}
    return _series("bars", look, x=x + width / 2, y=y + height, width=width, **({"base": y} if y.any() else {}))


def _patch(patch: Patch, axes: Axes) -> Record:
    if isinstance(patch, StepPatch):
        values, edges, base = patch.get_data()
        return _series("steps", _patch_look(patch), edges=edges, y=values, **({"base": base} if np.any(base) else {}))
    corners = patch.get_patch_transform().transform(patch.get_path().vertices)
    if axis := _across(patch, axes):
        own = corners[:, "xy".index(axis)]
        return _series("span", _patch_look(patch), **{axis: [own.min(), own.max()]})
    return _series("outline", _patch_look(patch), x=corners[:, 0], y=corners[:, 1])


def _band(corners: np.ndarray) -> np.ndarray | None:
    """The x, the low and the high of a polygon from `fill_between`, which goes out on one edge, back on the other."""
    count = (len(corners) - 3) // 2
    out, back = corners[1 : count + 1], corners[count + 2 : -1][::-1]
    if count < 1 or out.shape != back.shape or not np.array_equal(out[:, 0], back[:, 0]):
        return None
    return np.column_stack([out[:, 0], np.minimum(out[:, 1], back[:, 1]), np.maximum(out[:, 1], back[:, 1])])


def _shades(artist: Collection | AxesImage) -> Record:
    norm = "log" if isinstance(artist.norm, LogNorm) else "linear"
    return {
        "cmap": artist.get_cmap().name,
        "norm": norm,
        "vmin": _listed(artist.norm.vmin),
        "vmax": _listed(artist.norm.vmax),
    }


def _map(artist: QuadMesh | AxesImage) -> Record:
    values: np.ndarray = np.ma.asarray(artist.get_array())
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        x, y = corners[0, :, 0], corners[:, 0, 1]
    else:
        left, right, bottom, top = artist.get_extent()
        x, y = np.linspace(left, right, values.shape[1] + 1), np.linspace(bottom, top, len(values) + 1)
        values = values[::-1] if artist.origin == "upper" else values
    bar = artist.colorbar and {"z_label": artist.colorbar.ax.get_ylabel() or artist.colorbar.ax.get_xlabel()}
    return _series("map", _shades(artist), x_edges=x, y_edges=y, z=values.reshape(len(y) - 1, len(x) - 1)) | (bar or {})


def _pieces(collection: Collection) -> list[np.ndarray]:
    """The vertices of each unbroken piece. One level of a contour has several."""
    pieces = []
    for path in collection.get_paths():
        starts: Any = [] if path.codes is None else np.flatnonzero(np.asarray(path.codes) == path.MOVETO)[1:]
        pieces += np.split(np.asarray(path.vertices), starts)
    return [piece for piece in pieces if len(piece)]


def _collection(collection: Collection) -> Record:
    filled = bool(len(faces := to_rgba_array(collection.get_facecolor())) and faces[:, 3].any())
    look: Record = {"color": _colour(faces if filled else collection.get_edgecolor())}
    if isinstance(collection, PathCollection):
        x, y = np.transpose(collection.get_offsets())
        size = {"s": _listed(np.mean(collection.get_sizes()))}
        if (shades := collection.get_array()) is not None:
            return _series("scatter", _shades(collection) | size, x=x, y=y, z=shades)
        return _series("scatter", look | size, x=x, y=y)
    parts, width = _pieces(collection), {"linewidth": 0 if filled else _listed(np.ravel(collection.get_linewidth())[0])}
    if isinstance(collection, LineCollection):
        if all(len(part) == 2 and not abs(part[0, 0] - part[1, 0]) > 0 for part in parts):
            x, base, _, y = np.reshape(parts, (-1, 4)).T
            return _series("stems", look | width, x=x, y=y, **({"base": base} if base.any() else {}))
    elif filled and len(bands := [band for part in parts if (band := _band(part)) is not None]) == len(parts):
        x, low, high = _with_gaps(bands, 3)
        return _series("band", look | width, x=x, low=low, high=high)
    x, y = _with_gaps(parts, 2)
    look["color"] = np.ravel(look["color"])[-1].item()
    return _series("outline", look | width | {"fill": filled} | ({} if filled else {"linestyle": "solid"}), x=x, y=y)


def _drawn(axes: Axes) -> Iterator[tuple[Artist | Container, Record]]:
    """Each series, from the back to the front."""
    owners = {id(part): each for each in axes.containers for part in each.get_children()}
    seen = set()
    for artist in sorted(axes.get_children(), key=Artist.get_zorder):
        if isinstance(owner := owners.get(id(artist)), ErrorbarContainer | BarContainer):
            if id(owner) not in seen:
                yield owner, _error_bars(owner) if isinstance(owner, ErrorbarContainer) else _bars(owner)
            seen.add(id(owner))
        elif isinstance(artist, Line2D):
            yield artist, _line(artist, axes)
        elif isinstance(artist, QuadMesh | AxesImage):
            yield artist, _map(artist)
        elif isinstance(artist, Collection):
            yield artist, _collection(artist)
        elif isinstance(artist, Patch) and artist in axes.patches:
            yield artist, _patch(artist, axes)


def _text(text: Text, axes: Axes) -> Record:
    """Its `x` and `y` are in the units of the data, and its `across` and `up` are shares of the panel."""
    place, transform, shift = text.get_position(), text.get_transform(), (0.0, 0.0)
    if isinstance(text, Annotation):
        frames = text.xycoords if isinstance(text.xycoords, tuple) else (text.xycoords,) * 2
        in_data = [
            frame == "data" if isinstance(frame, str) else hasattr(frame, "depth") and _in_data(frame, axes)[axis]
            for axis, frame in enumerate(frames)
        ]
        place, shift = text.xy, text.xyann if text.anncoords == "offset points" else shift
    else:
        in_data = _in_data(transform, axes)
    keys = "x" if in_data[0] else "across", "y" if in_data[1] else "up"
    look = {"color": _colour(text.get_color()), "xytext": _listed(shift), "rotation": text.get_rotation()}
    look |= {"ha": text.get_horizontalalignment(), "va": text.get_verticalalignment()}
    return {"text": text.get_text(), **dict(zip(keys, _listed(place), strict=True)), "look": look}


def _ticks(axis: Axis, name: str) -> Record:
    """Those that were set by hand, or that name categories."""
    if not isinstance(axis.get_major_locator(), FixedLocator) and not axis.have_units():
        return {}
    places = list(axis.get_majorticklocs())
    return {f"{name}_ticks": _listed(places), f"{name}_tick_labels": axis.get_major_formatter().format_ticks(places)}


def _label(axes: Axes, name: str) -> str:
    """An axis without a label has that of one with the same range in its column, or for y in its row."""

    def place(each: Axes) -> list[float]:
        return [*getattr(each, f"get_{name}lim")(), round(getattr(each.get_position(), f"{name}0"), 2)]

    alike = (each for each in (axes, *axes.figure.axes) if place(each) == place(axes))
    return next(filter(None, (getattr(each, f"get_{name}label")() for each in alike)), "")


def _hidden(axes: Axes) -> list[str]:
    """What a panel leaves to its neighbours."""
    shown = {"x_label": axes.get_xlabel(), "y_label": axes.get_ylabel()}
    numbers = {"labelbottom": is_numbered(axes.xaxis), "labelleft": is_numbered(axes.yaxis)}
    return [key for key, own in (shown | numbers).items() if not own]


def _panel(axes: Axes) -> Record:
    series: dict[str, Record] = {}
    legend = []
    for artist, own in _drawn(axes):
        given = str(artist.get_label() or "_")
        label = re.sub(r"^_(child\d+|container\d+|nolegend_)?", "", given) or own["kind"]
        names = label, *(f"{label} {number}" for number in range(2, len(series) + 2))
        series[name := next(each for each in names if each not in series)] = own
        legend += [name] * (not given.startswith("_"))
    texts = [_text(text, axes) for text in axes.texts if text.get_gid() != HEADER]
    return {
        "title": axes.get_title("left") or axes.get_title(),
        "x_label": _label(axes, "x"),
        "y_label": _label(axes, "y"),
        "x_scale": axes.get_xscale(),
        "y_scale": axes.get_yscale(),
        "x_range": _listed(axes.get_xlim()),
        "y_range": _listed(axes.get_ylim()),
        **_ticks(axes.xaxis, "x"),
        **_ticks(axes.yaxis, "y"),
        **({} if (ground := _colour(axes.get_facecolor())) == "#ffffff" else {"background": ground}),
        "series": series,
        "legend": legend,
        **({"texts": texts} if texts else {}),
    }


def _legend_place(axes: Axes) -> str | None:
    if (legend := axes.get_legend()) is None:
        return None
    return "beside" if legend.get_bbox_to_anchor().x0 >= axes.bbox.x1 - 1 else "inside"


def _layout(figure: Figure, panels: list[Axes]) -> Record:
    """The figure's size in inches, and each panel's first and last row and column in one grid, if they share one."""
    cells = [spec.get_topmost_subplotspec() for axes in panels if (spec := axes.get_subplotspec())]
    legends = [*map(_legend_place, panels)]
    layout = {"size": _listed(figure.get_size_inches()), "legends": legends, "hidden": [*map(_hidden, panels)]}
    places = [(own.rowspan[0], own.rowspan[-1], own.colspan[0], own.colspan[-1]) for own in cells]
    if len(set(places)) != len(panels) or len({own.get_gridspec().get_geometry() for own in cells}) != 1:
        return layout
    grid = cells[0].get_gridspec()
    ratios = {"heights": _listed(grid.get_height_ratios()), "widths": _listed(grid.get_width_ratios())}
    return layout | ratios | {"cells": [[*map(int, place)] for place in places]}


def numbers_of(figure: Figure) -> Record:
    """The `panels` and their `layout`. Axes that hold only a legend or a colour bar are no panel."""
    panels = [axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"]
    return {"panels": [*map(_panel, panels)], "layout": _layout(figure, panels)}
