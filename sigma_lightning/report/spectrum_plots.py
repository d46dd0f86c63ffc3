"""The plots of a spectrum's fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.special import xlogy

from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.report.appearance import events_per
from sigma_lightning.report.style import COLOURS

BACKGROUND, PEAK, FAILED = COLOURS["template"], COLOURS["context"], "#d49a00"
_LARGEST_RESIDUAL = 6.0
_NEAR_ZERO = 0.01  # of the shift, below which a mass has no logarithmic axis
_WIDE = 5.0  # a spectrum whose ends differ by this factor gets a logarithmic axis
_ENOUGH, _LEAST_POINTS = 8.0, 40  # bins are joined until they expect so many events, but into no fewer points
_AROUND = 8.0  # a peak is shown to so many widths on each side


def residuals(observed: np.ndarray, expected: np.ndarray, weight_scale: np.ndarray) -> np.ndarray:
    """The signed root of the Poisson deviance, which is a fair σ at small counts too."""
    observed, expected = observed / weight_scale, np.maximum(expected / weight_scale, 1e-9)
    deviance = 2 * (xlogy(observed, observed / expected) - observed + expected)
    return np.sign(observed - expected) * np.sqrt(deviance.clip(0, None))


def mass_axis(axes: Axes, search: SpectrumSearch, number: int = 0) -> None:
    """The first mass runs along x, and a second one along y."""
    dimension, axis = search.spectrum.dimensions[number], (axes.xaxis, axes.yaxis)[number]
    low, high = dimension.mass(dimension.span)
    if low > _NEAR_ZERO * dimension.shift and high > _WIDE * low:
        (axes.set_xscale, axes.set_yscale)[number]("log")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def _joined(search: SpectrumSearch, marks: np.ndarray, *values: np.ndarray) -> np.ndarray:
    """Rows of the middle, the width, the count, its weight scale and any further `values`, between the bins `marks`."""
    spectrum, mean = search.spectrum, search.fit.at.mean
    edges = spectrum.dimensions[0].edges[marks]
    table = np.array([spectrum.counts, mean * spectrum.weight_scale, mean, *values])[:, : marks[-1]]
    counts, variances, means, *rest = np.add.reduceat(table, marks[:-1], axis=1)
    return np.array([(edges[1:] + edges[:-1]) / 2, np.diff(edges), counts, variances / means, *rest])


def _marks(search: SpectrumSearch) -> np.ndarray:
    spectrum, marks, expected = search.spectrum, [0], 0.0
    filled = spectrum.dimensions[0].filled
    for stop, events in enumerate((search.fit.at.mean / spectrum.weight_scale)[:filled], 1):
        expected += events
        if (
            stop == filled
            or expected > _ENOUGH
            or stop - marks[-1] >= filled / _LEAST_POINTS
            or spectrum.used[stop] != spectrum.used[stop - 1]
        ):
            marks, expected = [*marks, stop], 0.0
    return np.array(marks)


def _without(search: SpectrumSearch, peaks: list[Peak]) -> np.ndarray:
    spectrum = search.spectrum
    return search.fit.at.mean - sum(peak.counts(spectrum) for peak in peaks)


def whole(search: SpectrumSearch, mass_label: str, name: str) -> Figure:
    figure, marks, (dimension,) = Figure(figsize=(10, 5.4)), _marks(search), search.spectrum.dimensions
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    mass, width, counts, weight_scale, mean = _joined(search, marks, search.fit.at.mean)
    top.errorbar(
        mass, counts / width, np.sqrt(counts * weight_scale) / width, fmt=".", ms=3, lw=0.5, color="black", label=name
    )
    shown = np.where(search.spectrum.fitted, 1 / np.diff(dimension.edges), np.nan)
    middles = (dimension.edges[1:] + dimension.edges[:-1]) / 2
    if search.fitted_peaks:
        top.plot(middles, shown * search.fit.at.mean, color=PEAK, lw=1.1, label="with the peaks", zorder=3)
    top.plot(
        middles,
        shown * _without(search, [*search.fitted_peaks]),
        color=BACKGROUND,
        lw=1.3,
        label="background",
        zorder=3,
    )
    for each in search.structures:
        top.axvline(each.mass, color="0.6", lw=0.7, ls="--", label=f"_{each.kind}")
        top.text(
            each.mass,
            0.03,
            each.kind,
            transform=top.get_xaxis_transform(),
            color="0.4",
            rotation=90,
            ha="right",
            clip_on=True,
        )
    inside = [
        gap
        for gap in search.not_searched
        if gap.low[0] < gap.high[0] and dimension.edges[0] <= gap.low[0] < dimension.edges[-1]
    ]
    for number, gap in enumerate(inside):
        top.axvspan(gap.low[0], gap.high[0], color=FAILED, alpha=0.25, lw=0, label=None if number else "not searched")
    seen = (counts / width)[counts > 0]
    top.set(yscale="log", ylabel=events_per(mass_label), ylim=(seen.min() / 2, seen.max() * 1.6))
    top.legend()
    bottom.axhspan(-2, 2, color="0.92", label="_within 2σ")
    bottom.vlines(
        mass,
        0,
        residuals(counts, mean, weight_scale) * search.spectrum.used[marks[:-1]],
        color="black",
        lw=0.8,
        label=f"_{name}",
    )
    bottom.set(xlabel=mass_label, ylabel="Residual", ylim=(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL))
    mass_axis(bottom, search)
    return figure


def background_and_total(search: SpectrumSearch, shape: MassPeak, events: float) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's background, and its total with the model's own peak there, or else with so many `events`."""
    spectrum, same = search.spectrum, search.same_as(probe := search.probe(shape.mass, shape.width))
    added = 0 if same else events * probe.counts(spectrum)
    return _without(search, [same] if same else []), (search.fit.at.mean + added).clip(0)


def draw_peak(top: Axes, bottom: Axes, search: SpectrumSearch, shape: MassPeak, events: float) -> None:
    (dimension,), spectrum = search.spectrum.dimensions, search.spectrum
    centre = min(int(spectrum.bins_of(np.array([shape.mass]))[0]), dimension.filled - 1)
    bins = shape.width[0] / np.diff(dimension.edges)[centre]
    step = max(1, round(bins / 2))
    reach = max(8, round(_AROUND * bins / step))
    marks = np.unique((centre + step * np.arange(-reach, reach + 2)).clip(0, dimension.filled))
    mass, width, counts, weight_scale, background, total = _joined(
        search, marks, *background_and_total(search, shape, events)
    )
    scale, beside_a_cut = np.median(width) / width, len(top.figure.axes) > 2
    top.errorbar(
        mass, scale * counts, scale * np.sqrt(counts * weight_scale), fmt=".", lw=0.7, color="black", label="_data"
    )
    top.plot(mass, scale * total, color=PEAK, label="with the peak")
    top.plot(mass, scale * background, color=BACKGROUND, label="background")
    top.set(ylabel=events_per(bottom.get_xlabel(), np.median(width)), ylim=(0, None))
    top.set_title("No cut on the score" * beside_a_cut, loc="left")
    bottom.axhspan(-2, 2, color="0.92", label="_within 2σ")
    bottom.bar(mass, residuals(counts, background, weight_scale), width, color="0.35", label="_data")
    bottom.plot(mass, residuals(total, background, weight_scale), color=PEAK, label="_with the peak")
    bottom.set_ylabel("Residual")
