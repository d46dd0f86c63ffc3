"""Ticks at a fraction of matplotlib's cost.

matplotlib makes five artists for each tick, and computes an axis's ticks again whenever a label, a spine or the layout
asks for them. That would be half of a report's time.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from matplotlib.axis import Axis, Tick
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator


def every_axis(figure: Figure) -> list[Axis]:
    return [axis for axes in figure.axes if axes.axison for axis in (axes.xaxis, axes.yaxis)]


def is_numbered(axis: Axis) -> bool:
    (tick,) = axis.get_major_ticks(1)
    return (tick.label1.get_visible() or tick.label2.get_visible()) and len(axis.get_majorticklocs()) > 0


def _is_bare(axis: Axis) -> bool:
    return not axis.label.get_text() and not is_numbered(axis)


def _has_bare_minor_ticks(axis: Axis) -> bool:
    return not any(axis.get_minor_formatter().format_ticks([*axis.get_minorticklocs()]))


@contextmanager
def only_what_takes_room(figure: Figure) -> Iterator[None]:
    """Hide the ticks that have no text. They point inwards, so they play no part in the layout."""
    with ExitStack() as stack:
        for axis in every_axis(figure):
            if _is_bare(axis):
                stack.callback(axis.set_visible, axis.get_visible())
                axis.set_visible(False)
            elif _has_bare_minor_ticks(axis):
                stack.callback(axis.set_minor_locator, axis.get_minor_locator())
                axis.set_minor_locator(NullLocator())
        for spine in (spine for axes in figure.axes for spine in axes.spines.values()):
            stack.callback(spine.set_in_layout, spine.get_in_layout())
            spine.set_in_layout(False)
        yield


def _add_marks(axis: Axis, like: Tick, places: np.ndarray) -> None:
    """Draw the marks of many ticks as one line on each side."""
    shares = axis.get_transform().transform(np.r_[axis.get_view_interval(), places])
    shares = (shares[2:] - shares[0]) / (shares[1] - shares[0])
    shares = shares[np.abs(shares - 0.5) < 0.5 + 1e-9]
    for side, mark in enumerate((like.tick1line, like.tick2line)):
        if mark.get_visible() and len(shares):
            across = np.full(len(shares), side)
            line = Line2D(*((shares, across) if axis is axis.axes.xaxis else (across, shares)))
            line.update_from(mark)
            line.set(transform=axis.axes.transAxes, zorder=axis.get_zorder(), clip_on=False)
            axis.axes.add_artist(line)


def freeze(figure: Figure) -> None:
    """Make the ticks and the labels of a finished figure cheap to draw. It can then be saved, but no longer changed."""
    unnumbered = [*filter(_has_bare_minor_ticks, every_axis(figure))]
    for axis in unnumbered:
        if len(places := axis.get_minorticklocs()):
            _add_marks(axis, axis.get_minor_ticks(1)[0], places)
    for axis in unnumbered:  # only now, since panels may share a locator
        axis.set_minor_locator(NullLocator())
    for axis in every_axis(figure):
        if _is_bare(axis) and axis in unnumbered:
            _add_marks(axis, axis.get_major_ticks(1)[0], axis.get_majorticklocs())
            axis.set_visible(False)
            continue
        if axis.label.get_text():
            axis.get_tightbbox()  # which puts the label beside the numbers
        place = (axis.label.get_transform() - axis.axes.transAxes).transform(axis.label.get_position())
        axis.set_label_coords(*place)
