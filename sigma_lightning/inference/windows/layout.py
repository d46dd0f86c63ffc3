"""Where the windows of a scan lie."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from scipy.integrate import cumulative_trapezoid

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.windows.axis import WindowAxis
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

MAX_WINDOWS, _MOST_IN_A_PLANE = 1000, 10_000
_POINTS = 4001  # of the grid on which the steps between windows are integrated
_SLACK = 0.02  # of a step; a stretch that is longer than whole steps by less gets no further window


def window_at(low: float, width: float) -> Window:
    """A window without the rounding noise of arithmetic on its edges."""
    digits = 10 - math.floor(math.log10(width))
    return Window(round(low, digits) + 0.0, round(low + width, digits) + 0.0)


def _widths(axis: WindowAxis, peaks: Sequence[MassPeak], positions: np.ndarray) -> np.ndarray:
    """The default width, or less where the peaks show a finer resolution. It is interpolated between them.

    A stated resolution sets it instead.
    """
    if axis.dimension.resolution is not None:
        mass = np.exp(positions) if axis.logarithmic else positions
        stated = np.interp(mass, axis.dimension.cells, axis.dimension.resolution) / (mass if axis.logarithmic else 1)
        return np.clip(
            THRESHOLDS.windows.peak_widths * stated,
            THRESHOLDS.windows.finest * axis.width,
            np.ptp(axis.span) / THRESHOLDS.windows.least_in_range,
        )
    if not peaks:
        return np.full(len(positions), axis.width)
    measured = np.clip(
        [THRESHOLDS.windows.peak_widths * p.width[0] / axis.stretch(p.mass[0]) for p in peaks],
        THRESHOLDS.windows.finest * axis.width,
        axis.width,
    )
    return np.interp(positions, [axis.position(peak.mass[0]) for peak in peaks], measured)


def _limit(count: float) -> None:
    if count > MAX_WINDOWS:
        raise SigmaError(
            f"This scan would have {count:,.0f} windows, and {MAX_WINDOWS:,} is the most. Choose a smaller --range, "
            "or a larger --width or --step."
        )


def lay_windows(
    axis: WindowAxis, peaks: Sequence[MassPeak], span: Sequence[float] | None, step: float | None
) -> list[Window]:
    """Windows that scale with the mass and overlap by at least half, with one centred on each prominent peak.

    Between the peaks the centres are evenly spaced in ∫ 2 dx / width(x), which counts steps of half a window.

    Args:
        axis: The spectrum.
        peaks: Its prominent peaks, by rising mass.
        span: The masses within which the windows lie. By default, all of the spectrum.
        step: The distance between windows in mass, in place of the overlap and of the peaks' own windows.
    """
    low, high = axis.span
    if span is not None:
        low, high = max(low, axis.position(span[0])), min(high, axis.position(span[1]))
        if low >= high:
            return []
    ends = _widths(axis, peaks, np.array([low, high]))
    margins = np.where([low, high] == np.array(axis.span), THRESHOLDS.windows.end_margin, 0.5) * ends
    first, last = low + margins[0], high - margins[1]
    if last - first < ends.mean() / 4 and span is not None:
        return [Window(*span)]
    if step is not None:
        _limit((axis.mass(last) - axis.mass(first)) / step)
        centres = np.array([axis.position(m) for m in np.arange(axis.mass(first), axis.mass(last), step)])
        windows = [axis.window(*pair) for pair in zip(centres, _widths(axis, peaks, centres), strict=True)]
    else:
        grid = np.linspace(first, last, _POINTS)
        steps = cumulative_trapezoid(2 / _widths(axis, peaks, grid), grid, initial=0)
        _limit(steps[-1])
        own = {at: axis.window_for(peak) for peak in peaks if first < (at := axis.position(peak.mass[0])) < last}
        fixed = np.interp([first, *own, last], grid, steps)
        between = [np.linspace(a, b, math.ceil(b - a - _SLACK) + 1)[1:-1] for a, b in pairwise(fixed)]
        centres = np.r_[first, np.interp(np.concatenate(between), steps, grid), last]
        laid = {at: axis.window(at, width) for at, width in zip(centres, _widths(axis, peaks, centres), strict=True)}
        windows = [window for _, window in sorted((laid | own).items(), key=lambda item: item[0])]
    outer = np.array([low, high]) + ends * [0.5, -0.5]
    below, above = (
        [axis.window(at, width)] * bool(margin > width / 2)
        for at, width, margin in zip(outer, ends, margins, strict=True)
    )
    windows = [*below, *windows, *above]
    if span is not None:
        windows = [Window(max(w.low[0], span[0]), min(w.high[0], span[1])) for w in windows]
    return list(dict.fromkeys(windows))


def even_windows(axis: WindowAxis, span: Sequence[float] | None, width: float, step: float) -> list[Window]:
    """Windows of one width in mass."""
    low, high = span or (step * math.floor(axis.mass(axis.span[0]) / step), axis.mass(axis.span[1]))
    count = math.floor((high - low - width) / step + 1e-6) + 1
    if count < 1:
        raise SigmaError(f"No window of width {width:g} fits from {low:.4g} to {high:.4g}. Choose a smaller --width.")
    if count > MAX_WINDOWS and span is None:  # leave out the far tails before giving up
        low, high = np.quantile(axis.ordered, [tail := THRESHOLDS.windows.tail_share, 1 - tail])
        return even_windows(axis, (step * math.floor(low / step), high), width, step)
    _limit(count)
    return [window_at(low + i * step, width) for i in range(count)]


def _intervals(axis: WindowAxis, span: Sequence[float] | None, width: float | None, step: float | None) -> list[Window]:
    """The windows along one of two masses. The last ends with the range, or has a narrower range in its middle."""
    axis = axis if width is None else replace(axis, logarithmic=False, width=width)
    low, high = (
        axis.position(max(end, axis.ordered[0]) if axis.logarithmic else end)
        for end in span or np.quantile(axis.ordered, THRESHOLDS.windows.plane_quantiles)
    )
    step = step or axis.width / 2
    count = max(0, math.ceil((high - low - axis.width) / step - _SLACK)) + 1
    _limit(count)
    centres = np.minimum(low + step * np.arange(count), high - axis.width) + axis.width / 2
    centres = centres if high - low > axis.width else np.array([(low + high) / 2])
    return [axis.window(at, axis.width) if width is None else window_at(at - width / 2, width) for at in centres]


def lay_plane(
    axes: Sequence[WindowAxis],
    span: Sequence[float] | None,
    widths: Sequence[float] | None,
    steps: Sequence[float] | None,
) -> list[Window]:
    """The whole grid in two masses, also where there are no events."""
    first, second = (
        _intervals(axis, span and span[2 * i : 2 * i + 2], widths[i] if widths else None, steps[i] if steps else None)
        for i, axis in enumerate(axes)
    )
    if len(first) * len(second) > _MOST_IN_A_PLANE:
        raise SigmaError(
            f"The scan would have {len(first):,} × {len(second):,} windows, and at most {_MOST_IN_A_PLANE:,} are "
            "allowed. Give a smaller --range, or a larger --width or --step."
        )
    return [Window(*a.edges, *b.edges) for a, b in product(first, second)]
