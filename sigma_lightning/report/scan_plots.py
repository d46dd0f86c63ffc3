"""The plots of a scan in one mass."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import SymmetricalLogLocator
from scipy.special import ndtr

from sigma_lightning.inference.significance.cuts import Cut
from sigma_lightning.inference.significance.local_curve import LocalCurve, log10_p
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.report.appearance import events_per
from sigma_lightning.report.spectrum_plots import BACKGROUND, FAILED, PEAK, draw_peak, mass_axis, residuals
from sigma_lightning.report.style import single

_DEEPEST_PLAIN_Z = 13.0  # beyond it a logarithmic axis would squeeze all else
_SIGMAS = 1, 2, 3, 4, 5, 6, 7, 8, 10, 12
_FAR_SIGMAS = 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000


def p_values(scan: ScanResult, curve: LocalCurve, mass_label: str, has_run: bool) -> Figure:
    """The local p-values. If one is very small, the axis is that of their logarithms, and is itself logarithmic."""
    reach = max(3.0, np.nanmax([curve.spectrum_z, curve.score_z]), *(peak.local_z for peak in scan.peaks))
    is_plain = reach <= _DEEPEST_PLAIN_Z

    def height(z: Any) -> np.ndarray:
        return ndtr(-np.asarray(z)) if is_plain else log10_p(z)

    figure, axes = single(mass_label, "Local p-value" if is_plain else r"$\log_{10}$ of the local p-value")
    figure.set_size_inches(10, 4.4)
    axes.plot(curve.mass, height(curve.spectrum_z), color=BACKGROUND, lw=1.2, label="spectrum")
    if np.isfinite(curve.score_z).any():
        axes.plot(curve.mass, height(curve.score_z), color=PEAK, lw=1.2, label="score and spectrum")
    if peaks := scan.peaks:
        places, z = [peak.shape.mass[0] for peak in peaks], [peak.local_z for peak in peaks]
        axes.plot(places, height(z), "o", ms=7, mfc="none", color="black", label="listed peaks")
    failed = [verdict.region.middle[0] for verdict in scan.verdicts.values() if verdict.failure and has_run]
    if failed:
        axes.plot(failed, height(np.full(len(failed), -6)), "x", color=FAILED, label="no claim from the score")
    sigmas = [z for z in (_SIGMAS if is_plain else _FAR_SIGMAS) if z <= reach + 0.2]
    for sigma in sigmas[1:] if is_plain and reach > 8 else sigmas:
        axes.axhline(level := float(height(sigma)), color="0.8", lw=0.6, zorder=0, label=f"_{sigma}σ")
        axes.text(1.005, level, f"{sigma}σ", transform=axes.get_yaxis_transform(), va="center", color="0.4")
    lowest = height(1.03 * reach + 0.2) if is_plain else 1.3 * height(reach)
    axes.set(yscale="log" if is_plain else "symlog", ylim=(lowest, lowest**-0.03 if is_plain else 0.2))
    if not is_plain:
        axes.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=1, base=10, subs=(1, 3)))
        axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper center", ncols=4)
    mass_axis(axes, scan.search)
    return figure


def draw_cut(top: Axes, bottom: Axes, region: Region, cut: Cut) -> None:
    own = cut.passing
    assert own is not None
    centres, step = region.centres[:, 0], np.diff(region.edges[0]).min()
    errors = np.sqrt(own.counts * own.weight_scale)
    top.errorbar(centres, own.counts, errors, fmt=".", lw=0.7, color="black", label="_data")
    for values, colour, name in ((own.total, PEAK, "_with the peak"), (own.background, BACKGROUND, "_background")):
        top.plot(centres, values, color=colour, label=name)
    top.set(ylabel=events_per(bottom.get_xlabel(), step), ylim=(0, None))
    top.set_title(f"After the cut that keeps {cut.efficiency:g}", loc="left")
    bottom.axhspan(-2, 2, color="0.92", label="_within 2σ")
    bottom.bar(centres, residuals(own.counts, own.background, own.weight_scale), step, color="0.35", label="_data")
    of_peak = residuals(own.total, own.background, own.weight_scale)
    bottom.plot(centres, of_peak, color=PEAK, label="_with the peak")
    bottom.set_ylabel("Residual")
    top.axvspan(*region.window.edges, color="0.95", zorder=0, label="_window")


def shown_cut(peak: ScanPeak) -> tuple[Verdict, Cut] | None:
    """The best cut on the score, where that may speak and has tested this peak."""
    if (verdict := peak.verdict) is None or verdict.score_z is None or not verdict.shape.covers(peak.shape.mass):
        return None
    return (verdict, max(verdict.cuts[1:], key=lambda cut: cut.z)) if verdict.cuts[1:] else None


def fits(scan: ScanResult, peak: ScanPeak, mass_label: str) -> Figure:
    """The spectrum about an excess, and its window after any `shown_cut`."""
    cut = shown_cut(peak)
    figure = Figure(figsize=(10.4 if cut else 6.2, 4.6))
    panels = figure.subplots(2, 1 + bool(cut), sharex="col", height_ratios=[3, 1.2], squeeze=False)
    for bottom in panels[1]:
        bottom.set_xlabel(mass_label)
    draw_peak(panels[0, 0], panels[1, 0], scan.search, peak.shape, peak.events)
    if cut:
        draw_cut(panels[0, 1], panels[1, 1], cut[0].region, cut[1])
    panels[0, 0].legend()
    return figure
