"""The numbers of a figure, read from its artists, so that they cannot differ from what is drawn.

A series is named by its label. One that starts with `_` names the numbers and stays out of the legend.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer, Container, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, StepPatch

Series = dict[str, Any]
_DIGITS = 10


def _listed(values: Any) -> Any:
    """Numbers for JSON. What is not drawn becomes None."""
    array: np.ndarray = np.ma.filled(np.ma.asarray(values, float), np.nan)
    if array.ndim:
        return [_listed(row) for row in array] if array.ndim > 1 else [*map(_number, array.tolist())]
    return _number(float(array))


def _number(value: float) -> float | None:
    return float(f"{value:.{_DIGITS}g}") if abs(value) < np.inf else None


def _series(kind: str, colour: Any, **numbers: Any) -> Series:
    colours = np.reshape(colour, (-1, 4)) if isinstance(colour, np.ndarray) else [colour]
    look = {"colour": to_hex(colours[0])} if colour is not None and len(colours) else {}
    return {"kind": kind, **look, **{name: _listed(values) for name, values in numbers.items()}}


def _with_gaps(parts: list[np.ndarray], columns: int) -> np.ndarray:
    """The columns of several tables, with a row that is not drawn between each two."""
    gap = np.full((1, columns), np.nan)
    return np.concatenate([gap[:0], *(each for part in parts for each in (part, gap))])[:-1].T


def _across(artist: Artist, axes: Axes) -> str | None:
    """`x` or `y`, if an artist marks values of only that axis."""
    in_x, in_y = artist.get_transform().contains_branch_seperately(axes.transData)
    return None if in_x == in_y else "x" if in_x else "y"


def _line(line: Line2D, axes: Axes) -> Series:
    x, y = np.transpose(line.get_xydata())
    if axis := _across(line, axes):
        return _series("mark", line.get_color(), **{axis: (x if axis == "x" else y)[0]})
    return _series("points" if line.get_linestyle() == "None" else "line", line.get_color(), x=x, y=y)


def _error_bars(container: ErrorbarContainer) -> Series:
    line, _, bars = container.lines
    names = "x" * container.has_xerr + "y" * container.has_yerr
    ends = {
        name: np.reshape([path.vertices for path in own.get_paths()], (-1, 2, 2))
        for name, own in zip(names, bars, strict=True)
    }
    points = np.asarray(line.get_xydata()) if line is not None else ends[names[0]].mean(1)
    numbers: dict[str, Any] = {"x": points[:, 0], "y": points[:, 1]}
    for name, own in ends.items():
        below, above = numbers[name] - own[:, 0, "xy".index(name)], own[:, 1, "xy".index(name)] - numbers[name]
        numbers[f"{name}_error"] = above if np.allclose(below, above, atol=0, equal_nan=True) else [below, above]
    return _series("points", line.get_color() if line is not None else bars[0].get_color(), **numbers)


def _bars(container: BarContainer) -> Series:
    x, y, width, height = np.reshape([bar.get_bbox().bounds for bar in container], (-1, 4)).T
    colour = container[0].get_facecolor() if len(container) else None
    return _series("bars", colour, x=x + width / 2, y=y + height, width=width, **({"base": y} if y.any() else {}))


def _patch(patch: Patch, axes: Axes) -> Series:
    colour = patch.get_facecolor() if patch.get_fill() else patch.get_edgecolor()
    if isinstance(patch, StepPatch):
        values, edges, base = patch.get_data()
        return _series("steps", colour, edges=edges, y=values, **({"base": base} if np.any(base) else {}))
    corners = patch.get_patch_transform().transform(patch.get_path().vertices)
    if axis := _across(patch, axes):
        own = corners[:, "xy".index(axis)]
        return _series("mark", colour, **{axis: [own.min(), own.max()]})
    return _series("outline", colour, x=corners[:, 0], y=corners[:, 1])


def _band(corners: np.ndarray) -> np.ndarray | None:
    """The x, the low and the high of a polygon from `fill_between`, which goes out on one edge, back on the other."""
    count = (len(corners) - 3) // 2
    out, back = corners[1 : count + 1], corners[count + 2 : -1][::-1]
    if count < 1 or out.shape != back.shape or not np.array_equal(out[:, 0], back[:, 0]):
        return None
    return np.column_stack([out[:, 0], np.minimum(out[:, 1], back[:, 1]), np.maximum(out[:, 1], back[:, 1])])


def _map(artist: QuadMesh | AxesImage) -> Series:
    values: np.ndarray = np.ma.asarray(artist.get_array())
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        x, y = corners[0, :, 0], corners[:, 0, 1]
    else:
        left, right, bottom, top = artist.get_extent()
        x, y = np.linspace(left, right, values.shape[1] + 1), np.linspace(bottom, top, len(values) + 1)
        values = values[::-1] if artist.origin == "upper" else values
    bar = artist.colorbar and (artist.colorbar.ax.get_ylabel() or artist.colorbar.ax.get_xlabel())
    return _series("map", None, x_edges=x, y_edges=y, z=values.reshape(len(y) - 1, len(x) - 1)) | {"z_label": bar or ""}


def _collection(collection: Collection) -> Series:
    parts = [np.asarray(path.vertices) for path in collection.get_paths()]
    colour = collection.get_facecolor() if len(collection.get_facecolor()) else collection.get_edgecolor()
    if isinstance(collection, PathCollection):
        x, y = np.transpose(collection.get_offsets())
        shades = collection.get_array()
        return _series("points", colour, x=x, y=y, **({} if shades is None else {"z": shades}))
    if isinstance(collection, LineCollection):
        if all(len(part) == 2 and not abs(part[0, 0] - part[1, 0]) > 0 for part in parts):
            x, base, _, y = np.reshape(parts, (-1, 4)).T
            return _series("stems", collection.get_edgecolor(), x=x, y=y, **({"base": base} if base.any() else {}))
    elif len(bands := [band for part in parts if (band := _band(part)) is not None]) == len(parts):
        x, low, high = _with_gaps(bands, 3)
        return _series("band", colour, x=x, low=low, high=high)
    x, y = _with_gaps(parts, 2)
    return _series("outline", colour, x=x, y=y)


def _drawn(axes: Axes) -> Iterator[tuple[Artist | Container, Series]]:
    """Each series, in the order in which it was drawn."""
    owners = {id(part): each for each in axes.containers for part in each.get_children()}
    seen = set()
    for artist in axes.get_children():
        if (owner := owners.get(id(artist))) is not None and isinstance(owner, ErrorbarContainer | BarContainer):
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


def _panel(axes: Axes) -> dict[str, Any]:
    series: dict[str, Series] = {}
    for artist, own in _drawn(axes):
        label = re.sub(r"^_(child\d+|container\d+|nolegend_)?", "", str(artist.get_label() or "")) or own["kind"]
        names = label, *(f"{label} {number}" for number in range(2, len(series) + 2))
        series[next(name for name in names if name not in series)] = own
    sharing = [axes, *axes.get_shared_x_axes().get_siblings(axes)]
    return {
        "title": axes.get_title("left") or axes.get_title(),
        "x_label": next(filter(None, (each.get_xlabel() for each in sharing)), ""),
        "y_label": axes.get_ylabel(),
        "x_scale": axes.get_xscale(),
        "y_scale": axes.get_yscale(),
        "x_range": _listed(axes.get_xlim()),
        "y_range": _listed(axes.get_ylim()),
        "series": series,
    }


def panels_of(figure: Figure) -> list[dict[str, Any]]:
    """The axes and the series of each panel. Those that hold only a legend or a colour bar are none."""
    return [_panel(axes) for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"]
