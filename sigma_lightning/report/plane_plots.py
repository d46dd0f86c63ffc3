"""The plots of a scan in two masses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sigma_lightning.data.window import Window
from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.significance.cuts import Cut
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.report.spectrum_plots import BACKGROUND, PEAK, background_and_total, mass_axis, residuals

_MOST_Z, _MOST_LABELS = 5, 5
_AROUND, _BAND = 6.0, 1.5  # a peak is shown to so many widths on each side, in a band of so many in the other mass
_PULLS: dict[str, Any] = {"vmin": -_MOST_Z, "vmax": _MOST_Z, "cmap": "RdBu_r"}


def _plane(axes: Axes, search: SpectrumSearch, labels: Sequence[str]) -> None:
    axes.set(xlabel=labels[0], ylabel=labels[1], facecolor="0.8")
    for axis in (0, 1):
        mass_axis(axes, search, axis)


def _outline(axes: Axes, window: Window) -> None:
    width, height = np.subtract(window.high, window.low)
    axes.add_patch(
        Rectangle((window.low[0], window.low[1]), width, height, fill=False, color="black", lw=1.2, label="_window")
    )


def whole(search: SpectrumSearch, labels: Sequence[str], name: str, shown: np.ndarray | bool = True) -> Figure:
    """The events of the bins that are `shown`, and their residuals."""
    figure, spectrum = Figure(figsize=(11, 4.6)), search.spectrum
    counts = np.where(spectrum.populated & shown, spectrum.counts * spectrum.exposed, np.nan)
    pulls = np.where(spectrum.fitted, residuals(spectrum.counts, search.fit.at.mean, spectrum.weight_scale), np.nan)
    seen = np.nonzero(np.isfinite(counts).reshape(spectrum.shape))
    spans = [edges[[own.min(), own.max() + 1]] for edges, own in zip(spectrum.edges, seen, strict=True)]
    density: dict[str, Any] = {"norm": LogNorm(spectrum.weight_scale.min() / 2, np.nanmax(counts), clip=True)}
    for axes, values, style, label in zip(
        figure.subplots(1, 2),
        (counts, pulls),
        (density, _PULLS),
        (f"Events in a bin, of the {name}", "Residual"),
        strict=True,
    ):
        figure.colorbar(axes.pcolormesh(*spectrum.edges, values.reshape(spectrum.shape).T, **style), label=label)
        _plane(axes, search, labels)
        axes.set(xlim=spans[0], ylim=spans[1])
    return figure


def z_map(scan: ScanResult, labels: Sequence[str]) -> Figure:
    """Each window's local Z, in a tile about its middle."""
    figure, verdicts = Figure(figsize=(7, 5.2)), list(scan.verdicts.values())
    axes, middles = figure.subplots(), np.array([each.region.middle for each in verdicts])
    halves, tiles, places = np.array([each.region.width for each in verdicts]) / 4, [], []
    for own, half in zip(middles.T, halves.T, strict=True):
        lines, place = np.unique(own, return_inverse=True)
        tiles.append(np.r_[np.min(own - half), (lines[1:] + lines[:-1]) / 2, np.max(own + half)])
        places.append(place)
    z = np.full([len(own) - 1 for own in tiles], np.nan)
    z[tuple(places)] = [each.local_z for each in verdicts]
    figure.colorbar(axes.pcolormesh(*tiles, z.T, **_PULLS), label="Local Z", extend="both")
    axes.plot(*middles[[each.score_z is None for each in verdicts]].T, ".", ms=2, color="0.3", label="_spectrum alone")
    for peak in scan.peaks[:_MOST_LABELS]:
        if peak.verdict:
            _outline(axes, window := peak.verdict.window)
            axes.annotate(f"{peak.local_z:.1f}σ", (window.high[0], window.high[1]), (2, 2), textcoords="offset points")
    _plane(axes, scan.search, labels)
    return figure


def _row(
    row: Sequence[Axes], edges: Edges, table: np.ndarray, shape: MassPeak, labels: Sequence[str], title: str
) -> None:
    """Draw the residuals, and a band along each mass.

    `table` has the counts, the background, the total and the weight scale.
    """
    first, *others = row
    table = table.reshape(4, *(len(own) - 1 for own in edges))
    shades = first.pcolormesh(*edges, residuals(table[0], table[1], table[3]).T, **_PULLS)
    first.figure.colorbar(shades, label="Residual", extend="both")
    first.set(xlabel=labels[0], ylabel=labels[1], facecolor="0.8")
    first.set_title(title, loc="left")
    for axis, axes in enumerate(others):
        across, mass, width = edges[1 - axis], shape.mass[1 - axis], _BAND * shape.width[1 - axis]
        band = np.compress((across[1:] > mass - width) & (across[:-1] < mass + width), table, 2 - axis)
        counts, background, total, variances = (
            np.where(np.isnan(own).all(1 - axis), np.nan, np.nansum(own, 1 - axis))
            for own in (*band[:3], band[0] * band[3])
        )
        axes.stairs(total, edges[axis], baseline=None, color=PEAK, label="with the peak")
        axes.stairs(background, edges[axis], baseline=None, color=BACKGROUND, label="background")
        axes.errorbar(
            (edges[axis][1:] + edges[axis][:-1]) / 2,
            counts,
            np.sqrt(variances),
            fmt=".",
            lw=0.7,
            color="black",
            label="_data",
        )
        axes.set(xlabel=labels[axis], ylabel="Events in a bin", ylim=(0, None))


def draw_cut(row: Sequence[Axes], region: Region, cut: Cut, shape: MassPeak, labels: Sequence[str]) -> None:
    own = cut.passing
    assert own is not None
    table = np.array([own.counts, own.background, own.total, own.weight_scale])
    _row(row, region.edges, table, shape, labels, f"After the cut that keeps {cut.efficiency:g}")
    _outline(row[0], region.window)


def fits(scan: ScanResult, peak: ScanPeak, shown: tuple[Verdict, Cut] | None, labels: Sequence[str]) -> Figure:
    """The spectrum about an excess, and its window after any cut that is `shown`."""
    spectrum, shape = scan.search.spectrum, peak.shape
    figure = Figure(figsize=(12, 7.2 if shown else 3.7))
    rows, near = figure.subplots(1 + bool(shown), 3, squeeze=False), []
    for edges, mass, width in zip(spectrum.edges, shape.mass, shape.width, strict=True):
        first, stop = edges.searchsorted([mass - _AROUND * width, mass + _AROUND * width])
        near.append(np.arange(max(first - 3, 0), min(stop + 2, len(edges) - 1)))
    table = np.array([spectrum.counts, *background_and_total(scan.search, shape, peak.events), spectrum.weight_scale])
    table = np.where(spectrum.fitted, table * spectrum.exposed, np.nan).reshape(4, *spectrum.shape)
    bins = [edges[own[0] : own[-1] + 2] for edges, own in zip(spectrum.edges, near, strict=True)]
    _row(rows[0], bins, table[:, near[0]][:, :, near[1]], shape, labels, "No cut on the score" * bool(shown))
    if shown:
        draw_cut(rows[1], shown[0].region, shown[1], shape, labels)
    rows[0, -1].legend()
    return figure
