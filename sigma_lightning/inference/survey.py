"""A first look at the spectrum, for plain peaks of any width.

They set the resolution that the windows follow, and they are left out of their neighbours' sidebands.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import BINS_IN_WINDOW, WIDTHS_IN_WINDOW, Region, Shape
from sigma_lightning.inference.likelihood import signed_root
from sigma_lightning.inference.lineshape import AT_LIMIT
from sigma_lightning.inference.spectrum import SMOOTH_DEGREE, fit_spectrum, fit_with_degree

PLAIN_Z = 5.0  # from this local Z on a peak is plain
_SCALES = (1.0, 1 / 6)  # of the default window. Each has a wide and a narrow peak
_WORTH_A_FIT = 4.0  # the Z from which a hint is followed
_NARROWEST, _WIDEST = 1 / 200, 0.7  # a peak's width, in default windows. Anything wider is a hump of the background
_MOST_STEPS = 6  # of centring and measuring a peak
_MOST_NARROWING, _MOST_WIDENING = 3, 2  # the factors by which one step may change its width
_SETTLED_WIDTH, _SETTLED_MASS = 0.1, 0.3  # a last step changes the log width, and the mass in widths, by less
_ALIKE_WIDTH, _ALIKE_MASS = 1.5, 2  # two hints are alike within this factor in width, and this many widths in mass


@dataclass(frozen=True)
class Survey:
    """The plain peaks, and the number of windows that were looked at to find them."""

    peaks: tuple[Shape, ...]
    windows: int


def _hint(axis: Axis, region: Region, known: Sequence[Shape]) -> tuple[float, Shape] | None:
    """The region's best peak under one fixed background, if it is worth a proper fit."""
    shapes, rows = region.free_shapes(0.0, known), region.clear_of(known)
    if not shapes or rows.sum() < BINS_IN_WINDOW:
        return None
    fit = fit_with_degree(region, axis.counts(region), rows, known, SMOOTH_DEGREE, shapes)
    z = signed_root(fit.null, fit.best)
    return (z, fit.shape) if z > _WORTH_A_FIT else None


def _follow(axis: Axis, shape: Shape, known: Sequence[Shape]) -> Shape | None:
    """Centre a window on the peak and measure it, until both agree. None if it is no plain peak after all."""
    narrowest, widest = np.array([_NARROWEST, _WIDEST]) * axis.width * axis.stretch(shape.mass)
    for _ in range(_MOST_STEPS):
        window = axis.window_for(shape)
        if axis.refusal(window) or (region := axis.region(window)).clear_of(known).sum() < BINS_IN_WINDOW:
            return None
        fit = fit_spectrum(region, axis.counts(region), [shape], known)
        widths = max(narrowest, shape.width / _MOST_NARROWING), min(widest, _MOST_WIDENING * shape.width)
        before, fit = shape, fit.measure(widths)
        shape = fit.shape
        if shape.width > AT_LIMIT * widest or any(peak.same_peak(shape) for peak in known):
            return None
        width_change, mass_change = abs(np.log(shape.width / before.width)), abs(shape.mass - before.mass)
        if width_change < _SETTLED_WIDTH and mass_change < _SETTLED_MASS * shape.width:
            break
    if axis.refusal(window := axis.window_for(shape)) or fit.significance(shape) < PLAIN_Z:
        return None
    region = axis.region(window)  # the background is chosen afresh, as the peak's window will choose it
    fit = fit_spectrum(region, axis.counts(region), [shape], known)
    return shape if fit.significance(shape) >= PLAIN_Z else None


def _alike(a: Shape, b: Shape) -> bool:
    similar_widths = a.width < _ALIKE_WIDTH * b.width and b.width < _ALIKE_WIDTH * a.width
    return similar_widths and abs(a.mass - b.mass) < _ALIKE_MASS * b.width


def survey(axis: Axis) -> Survey:
    """Take the strongest hint first, and look again around each peak once it is left out."""
    windows = [
        axis.window(position, scale * axis.width)
        for scale in _SCALES
        for position in np.arange(*axis.span, scale * axis.width / 2)
    ]
    regions = [axis.region(window) for window in windows if not axis.refusal(window)]
    hints = {i: hint for i, region in enumerate(regions) if (hint := _hint(axis, region, []))}
    peaks: list[Shape] = []
    while hints:
        _, shape = hints.pop(max(hints, key=lambda i: hints[i][0]))
        if peak := _follow(axis, shape, peaks):
            peaks.append(peak)
            for i, region in enumerate(regions):
                if region.feels(peak):
                    hints.pop(i, None)
                    if hint := _hint(axis, region, peaks):
                        hints[i] = hint
        else:  # the same structure would lead to the same end
            hints = {i: hint for i, hint in hints.items() if not _alike(hint[1], shape)}
    if len(peaks) > 1:  # the first ones were measured with the later ones still in their sidebands
        peaks = [_follow(axis, peak, [other for other in peaks if other is not peak]) or peak for peak in peaks]
    return Survey(tuple(sorted(peaks, key=lambda peak: peak.mass)), len(regions))


def width_of(axis: Axis, peak: Shape) -> float:
    """The width of the window that suits a peak, as a difference of positions."""
    return WIDTHS_IN_WINDOW * peak.width / axis.stretch(peak.mass)
