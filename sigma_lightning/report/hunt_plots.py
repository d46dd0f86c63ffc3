"""The plots of a bump hunt."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.special import ndtr, xlogy

from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.cuts import Cut
from sigma_lightning.inference.peaks import Hunt
from sigma_lightning.inference.profile import Profile
from sigma_lightning.inference.verdict import Verdict
from sigma_lightning.report.plots import COLOURS, plain, single

BACKGROUND, PEAK, _FAILED = COLOURS["template"], COLOURS["context"], "#d49a00"
_HIGHEST_Z, _LARGEST_RESIDUAL = 8.0, 6.0
_WIDE = 5.0  # a spectrum whose ends differ by this factor gets a logarithmic axis


def residuals(observed: np.ndarray, expected: np.ndarray, grain: np.ndarray) -> np.ndarray:
    """The signed root of the Poisson deviance, which is a fair σ at small counts too."""
    observed, expected = observed / grain, np.maximum(expected / grain, 1e-9)
    deviance = 2 * (xlogy(observed, observed / expected) - observed + expected)
    return np.sign(observed - expected) * np.sqrt(deviance.clip(0, None))


def mass_axis(axes: Axes, axis: Axis, found: Hunt[Verdict]) -> None:
    low, high = min(w.low[0] for w in found.verdicts), max(w.high[0] for w in found.verdicts)
    if axis.logarithmic and low > 0 and high > _WIDE * low:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _stitched(found: Hunt[Verdict]) -> np.ndarray:
    """Rows of mass, bin width, count, background and grain, each from the window whose middle is nearest."""
    verdicts = list(found.verdicts.values())
    middles = np.array([sum(verdict.window.edges) / 2 for verdict in verdicts])
    pieces = []
    for i, verdict in enumerate(verdicts):
        cut = verdict.cuts[0]
        nearest = np.abs(cut.centres[:, None] - middles).argmin(1) == i
        width = np.full(len(cut.centres), np.diff(cut.centres).min())
        pieces.append(np.column_stack([cut.centres, width, cut.counts, cut.background, cut.grain])[nearest])
    table = np.concatenate(pieces)
    return table[np.argsort(table[:, 0])]


def spectrum(axis: Axis, found: Hunt[Verdict], mass_label: str, name: str = "data") -> Figure:
    figure = Figure(figsize=(10, 5.4))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    mass, width, counts, background, grain = _stitched(found).T
    for peak in found.peaks:  # under a peak, the fit that was made for it
        cut, shape = peak.verdict.cuts[0], peak.verdict.shape
        near = (np.abs(mass - shape.mass) < 6 * shape.width) & (mass >= cut.centres[0]) & (mass <= cut.centres[-1])
        background[near] = np.interp(mass[near], cut.centres, cut.background) / np.diff(cut.centres).min() * width[near]
        top.axvline(peak.verdict.shape.mass, color=PEAK, lw=0.7, ls=":")
    errors = np.sqrt(counts * grain) / width
    top.errorbar(mass, counts / width, errors, fmt=".", ms=3, lw=0.5, color="black", label=name)
    top.plot(mass, background / width, color=BACKGROUND, lw=1.3, label="background", zorder=3)
    top.set(yscale="log", ylabel="Events per unit of mass")
    top.legend()
    bottom.axhspan(-2, 2, color="0.92")
    bottom.vlines(mass, 0, residuals(counts, background, grain), color="black", lw=0.8)
    bottom.set(xlabel=mass_label, ylabel="Residual", ylim=(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL))
    mass_axis(bottom, axis, found)
    return figure


def p_values(axis: Axis, found: Hunt[Verdict], mass_label: str) -> Figure:
    figure, axes = single(mass_label, "Local p-value")
    figure.set_size_inches(10, 4.4)
    verdicts = list(found.verdicts.values())
    middles = np.array([sum(verdict.window.edges) / 2 for verdict in verdicts])
    z = np.array([[v.spectrum_z, np.nan if v.score_z is None else v.score_z, v.local_z] for v in verdicts])
    of_spectrum, of_score, local = ndtr(-z.clip(None, _HIGHEST_Z)).T
    axes.plot(middles, of_spectrum, ".--", ms=4, lw=0.8, color=BACKGROUND, label="spectrum alone")
    axes.plot(middles, of_score, ".--", ms=4, lw=0.8, color=PEAK, label="score alone")
    axes.plot(middles, local, ".-", color="black", lw=1.2, label="all tests")
    if (failed := np.array([verdict.failure is not None for verdict in verdicts])).any():
        axes.plot(middles[failed], local[failed], "o", ms=9, mfc="none", color=_FAILED, label="a check failed")
    reach = int(np.clip(np.ceil(np.nanmax(z)), 3, _HIGHEST_Z))
    for sigma in range(1, reach + 1):
        axes.axhline(ndtr(-sigma), color="0.8", lw=0.6, zorder=0)
        axes.text(1.005, ndtr(-sigma), f"{sigma}σ", transform=axes.get_yaxis_transform(), va="center", color="0.4")
    axes.set(yscale="log", ylim=(ndtr(-reach - 0.2), 1.5))
    figure.legend(loc="outside upper center", ncols=4)
    mass_axis(axes, axis, found)
    return figure


def _fit_panel(top: Axes, bottom: Axes, verdict: Verdict, cut: Cut) -> None:
    step = np.diff(cut.centres).min()
    gaps = np.flatnonzero(np.diff(cut.centres) > 1.5 * step) + 1  # where another peak is left out
    errors = cut.scale * np.sqrt(cut.counts * cut.grain)
    top.errorbar(cut.centres, cut.scale * cut.counts, errors, fmt=".", lw=0.7, color="black")
    for values, colour, name in ((cut.total, PEAK, "with the peak"), (cut.background, BACKGROUND, "background")):
        top.plot(*(np.insert(v, gaps, np.nan) for v in (cut.centres, cut.scale * values)), color=colour, label=name)
    top.set(ylabel=f"Events / {step:.2g}", ylim=(0, None))
    top.set_title("No cut" if cut.efficiency == 1 else f"After the cut that keeps {cut.efficiency:g}", loc="left")
    bottom.axhspan(-2, 2, color="0.92")
    bottom.bar(cut.centres, residuals(cut.counts, cut.background, cut.grain), step, color="0.35")
    of_peak = residuals(cut.total, cut.background, cut.grain)
    bottom.plot(*(np.insert(v, gaps, np.nan) for v in (cut.centres, of_peak)), color=PEAK)
    bottom.set_ylabel("Residual")
    top.axvspan(*verdict.window.edges, color="0.95", zorder=0)


def fits(verdict: Verdict, mass_label: str) -> Figure:
    """The window's fit before the cut and, where the score may speak, after its best one."""
    cuts = [verdict.cuts[0], *([] if verdict.score_z is None else [max(verdict.cuts[1:], key=lambda cut: cut.z)])]
    figure = Figure(figsize=(5.2 * len(cuts), 4.6))
    panels = figure.subplots(2, len(cuts), sharex=True, height_ratios=[3, 1.2], squeeze=False)
    for (top, bottom), cut in zip(panels.T, cuts, strict=True):
        _fit_panel(top, bottom, verdict, cut)
        bottom.set_xlabel(mass_label)
    panels[0, 0].legend()
    return figure


def features(profiles: Sequence[Profile], name: str, background: str) -> Figure:
    """The first six profiles."""
    profiles = profiles[:6]
    columns = min(3, len(profiles))
    figure = Figure(figsize=(max(6, 3.5 * columns), 0.4 + 2.7 * -(-len(profiles) // columns)))
    for i, profile in enumerate(profiles):
        axes = figure.add_subplot(-(-len(profiles) // columns), columns, i + 1, xlabel=plain(profile.name))
        axes.stairs(profile.background_shares, profile.edges, fill=True, color="0.85", label=background)
        centres = (profile.edges[1:] + profile.edges[:-1]) / 2
        axes.errorbar(centres, profile.shares, profile.errors, fmt=".", color=PEAK, label=name)
        axes.set_ylabel("" if i % columns else "Share of the events")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
