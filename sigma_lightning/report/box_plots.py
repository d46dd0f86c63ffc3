"""The plots of a bump hunt in two masses."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from sigma_lightning.data.window import Window
from sigma_lightning.inference.boxes.cells import BINS, BINS_BESIDE, Scale
from sigma_lightning.inference.boxes.hunt import BoxFindings
from sigma_lightning.inference.boxes.verdict import BoxCut, BoxVerdict
from sigma_lightning.report.spectrum_plots import BACKGROUND, PEAK, residuals

_MOST_Z, _DENSITY_BINS, _MOST_LABELS = 5, 80, 5
_WITHIN = slice(BINS_BESIDE, -BINS_BESIDE)


def _scale(axes: Axes, along: str, scale: Scale, ends: Sequence[float] | np.ndarray, label: str) -> None:
    """A logarithmic axis is labelled with plain numbers, also within a decade."""
    axes.set(**{f"{along}label": label, f"{along}lim": (ends[0], ends[-1])})
    if scale.logarithmic and (ratio := ends[-1] / ends[0]) > 2:
        axes.set(**{f"{along}scale": "log"})
        axis = getattr(axes, f"{along}axis")
        axis.set_major_locator(
            LogLocator(subs=(1,) if ratio > 100 else (1, 2, 5) if ratio > 6 else (1, 1.5, 2, 3, 5, 7))
        )
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def _plane(axes: Axes, scales: Sequence[Scale], edges: Sequence[np.ndarray], labels: Sequence[str]) -> None:
    for i, along in enumerate("xy"):
        _scale(axes, along, scales[i], edges[i], labels[i])


def _outline(axes: Axes, box: Window) -> None:
    width, height = np.subtract(box.high, box.low)
    axes.add_patch(Rectangle((box.low[0], box.low[1]), width, height, fill=False, color="black", lw=1.2))


def maps(findings: BoxFindings, labels: Sequence[str]) -> Figure:
    """The events, and each box's local Z."""
    plane, verdicts = findings.plane, findings.hunt.verdicts
    tiles = [scale.mass(own) for scale, own in zip(plane.scales, plane.tiles, strict=True)]
    figure = Figure(figsize=(11, 4.6))
    left, right = figure.subplots(1, 2)
    pairs, bins = zip(plane.scales, tiles, strict=True), _DENSITY_BINS
    fine = [scale.mass(np.linspace(scale.position(own[0]), scale.position(own[-1]), bins)) for scale, own in pairs]
    density = np.histogram2d(plane.mass[:, 0], plane.mass[:, 1], fine)[0]
    shades = left.pcolormesh(*fine, density.T, norm=LogNorm(1, max(density.max(), 10)), rasterized=True)
    figure.colorbar(shades, label="Events in a bin")

    def grid(values: Mapping[Window, float]) -> np.ndarray:
        return np.reshape([values.get(box, np.nan) for box in plane.boxes()], (len(tiles[0]) - 1, -1)).T

    right.set_facecolor("0.8")
    z = grid({box: verdict.local_z for box, verdict in verdicts.items()})
    shades = right.pcolormesh(*tiles, z, vmin=-_MOST_Z, vmax=_MOST_Z, cmap="RdBu_r")
    figure.colorbar(shades, label="Local Z", extend="both")
    plain = [own.cells.in_masses(own.cells.central)[0] for own in verdicts.values() if own.score_z is None]
    right.plot(*np.reshape(plain, (-1, 2)).T, ".", ms=2, color="0.3")
    for peak in findings.hunt.peaks[:_MOST_LABELS]:
        _outline(right, box := peak.verdict.cells.box)
        right.annotate(f"{peak.verdict.local_z:.1f}σ", (box.high[0], box.high[1]), (2, 2), textcoords="offset points")
    for axes in (left, right):
        _plane(axes, plane.scales, tiles, labels)
    return figure


def _band(axes: Axes, verdict: BoxVerdict, cut: BoxCut, axis: int, label: str) -> None:
    """Along one mass, the events within the box in the other."""
    edges = verdict.cells.mass_edges[axis]
    tables = (
        np.moveaxis(own.reshape(BINS, BINS), axis, 0)[:, _WITHIN] for own in (cut.counts, cut.background, cut.total)
    )
    counts, background, total = (np.where(np.isnan(own).all(1), np.nan, np.nansum(own, 1)) for own in tables)
    axes.axvspan(*edges[[BINS_BESIDE, -1 - BINS_BESIDE]], color="0.95", zorder=0)
    axes.stairs(total, edges, baseline=None, color=PEAK, label="with the peak")
    axes.stairs(background, edges, baseline=None, color=BACKGROUND, label="background")
    axes.errorbar((edges[1:] + edges[:-1]) / 2, counts, np.sqrt(counts), fmt=".", lw=0.7, color="black")
    axes.set(ylabel="Tested events in a bin", ylim=(0, None))
    _scale(axes, "x", verdict.cells.scales[axis], edges, label)


def excess(verdict: BoxVerdict, labels: Sequence[str]) -> Figure:
    """The residuals of the best cut's cells, and a band along each mass."""
    cells, cut = verdict.cells, verdict.best_cut
    figure = Figure(figsize=(12, 3.7))
    first, *others = figure.subplots(1, 3)
    pulls = residuals(cut.counts, cut.background, np.ones(1)).reshape(BINS, BINS)
    first.set_facecolor("0.8")
    shades = first.pcolormesh(*cells.mass_edges, pulls.T, vmin=-_MOST_Z, vmax=_MOST_Z, cmap="RdBu_r")
    figure.colorbar(shades, label="Residual", extend="both")
    _outline(first, cells.box)
    _plane(first, cells.scales, list(cells.mass_edges), labels)
    for axis, axes in enumerate(others):
        _band(axes, verdict, cut, axis, labels[axis])
    others[-1].legend()
    return figure
