"""The plots of a scan in one mass."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from sigma_lightning.inference.significance.cuts import Cut
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.report.appearance import axis_label
from sigma_lightning.report.excess_features import ExcessFeature
from sigma_lightning.report.spectrum_plots import BACKGROUND, FAILED, PEAK, draw_peak, mass_axis, residuals
from sigma_lightning.report.style import single

_HIGHEST_Z = 8.0


def p_values(scan: ScanResult, mass_label: str, has_run: bool) -> Figure:
    figure, axes = single(mass_label, "Local p-value")
    figure.set_size_inches(10, 4.4)
    verdicts = list(scan.verdicts.values())
    middles = np.array([verdict.region.middle[0] for verdict in verdicts])
    z = np.array([[v.spectrum_z, np.nan if v.score_z is None else v.score_z, v.local_z] for v in verdicts])
    of_spectrum, of_score, local = ndtr(-z.clip(None, _HIGHEST_Z)).T
    if has_run:
        axes.plot(middles, of_spectrum, ".--", ms=4, lw=0.8, color=BACKGROUND, label="spectrum alone")
        axes.plot(middles, of_score, ".--", ms=4, lw=0.8, color=PEAK, label="score alone")
    axes.plot(middles, local, ".-", color="black", lw=1.2, label="all tests" if has_run else "spectrum")
    if has_run and (failed := np.array([verdict.failure is not None for verdict in verdicts])).any():
        axes.plot(middles[failed], local[failed], "o", ms=9, mfc="none", color=FAILED, label="no claim from the score")
    reach = int(np.clip(np.ceil(np.nanmax(z)), 3, _HIGHEST_Z))
    for sigma in range(1, reach + 1):
        axes.axhline(ndtr(-sigma), color="0.8", lw=0.6, zorder=0)
        axes.text(1.005, ndtr(-sigma), f"{sigma}σ", transform=axes.get_yaxis_transform(), va="center", color="0.4")
    axes.set(yscale="log", ylim=(ndtr(-reach - 0.2), 1.5))
    figure.legend(loc="outside upper center", ncols=4)
    mass_axis(axes, scan.search)
    return figure


def _draw_cut(top: Axes, bottom: Axes, verdict: Verdict, cut: Cut) -> None:
    own = cut.passing
    assert own is not None
    centres, step = verdict.region.centres[:, 0], np.diff(verdict.region.edges[0]).min()
    errors = np.sqrt(own.counts * own.weight_scale)
    top.errorbar(centres, own.counts, errors, fmt=".", lw=0.7, color="black", label="_data")
    for values, colour, name in ((own.total, PEAK, "_with the peak"), (own.background, BACKGROUND, "_background")):
        top.plot(centres, values, color=colour, label=name)
    top.set(ylabel=f"Events / {step:.2g}", ylim=(0, None))
    top.set_title(f"After the cut that keeps {cut.efficiency:g}", loc="left")
    bottom.axhspan(-2, 2, color="0.92")
    bottom.bar(centres, residuals(own.counts, own.background, own.weight_scale), step, color="0.35", label="_data")
    of_peak = residuals(own.total, own.background, own.weight_scale)
    bottom.plot(centres, of_peak, color=PEAK, label="_peak")
    bottom.set_ylabel("Residual")
    top.axvspan(*verdict.window.edges, color="0.95", zorder=0)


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
    draw_peak(panels[0, 0], panels[1, 0], scan.search, peak.shape, peak.events)
    if cut:
        _draw_cut(panels[0, 1], panels[1, 1], *cut)
    for bottom in panels[1]:
        bottom.set_xlabel(mass_label)
    panels[0, 0].legend()
    return figure


def features(peak_features: Sequence[ExcessFeature], name: str, background: str) -> Figure:
    """The first six profiles."""
    peak_features = peak_features[:6]
    columns = min(3, len(peak_features))
    figure = Figure(figsize=(max(6, 3.5 * columns), 0.4 + 2.7 * -(-len(peak_features) // columns)))
    for i, profile in enumerate(peak_features):
        axes = figure.add_subplot(-(-len(peak_features) // columns), columns, i + 1, xlabel=axis_label(profile.name))
        axes.stairs(profile.background_shares, profile.edges, fill=True, color="0.85", label=background)
        centres = (profile.edges[1:] + profile.edges[:-1]) / 2
        axes.errorbar(centres, profile.shares, profile.errors, fmt=".", color=PEAK, label=name)
        axes.set_ylabel("" if i % columns else "Share of the events")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
