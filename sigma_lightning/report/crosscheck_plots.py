"""The figures of a crosscheck."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sigma_lightning.inference.crosschecks.findings import CheckedPeak, Findings
from sigma_lightning.inference.crosschecks.spurious import Spurious
from sigma_lightning.inference.crosschecks.stability import least_z
from sigma_lightning.report.appearance import axis_label
from sigma_lightning.report.crosscheck_verdicts import halves_name, place
from sigma_lightning.report.spectrum_plots import mass_axis
from sigma_lightning.report.style import plain
from sigma_lightning.thresholds import THRESHOLDS

_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
_RELATIVE = "Spurious signal / error"
_LONGEST_NAME = 44


def _with_gaps(found: Findings, rows: np.ndarray, *values: np.ndarray) -> np.ndarray:
    """The masses and the values of these rows, with a break wherever a range was not searched."""
    mass, width = found.grid.mass[rows, 0], found.grid.width[rows, 0]
    breaks = np.flatnonzero(np.diff(mass) > 2 * THRESHOLDS.crosschecks.mass_step * width[1:])
    return np.insert(np.array([mass, *values]), breaks + 1, np.nan, axis=1)


def _curves(axes: Axes, found: Findings, truths: Mapping[str, Spurious], widest: bool) -> None:
    grid, bias = found.grid, THRESHOLDS.crosschecks.bias
    axes.axhspan(-bias, bias, color="0.88", label=f"±{bias:g}")
    for colour, (name, own) in zip(_COLOURS, truths.items(), strict=False):
        shown = (own.rows >= grid.generic) == widest
        rows = own.rows[shown]
        axes.plot(*_with_gaps(found, rows, own.events[shown] / grid.yields.errors[rows]), color=colour, label=name)
        if own.allowed is not None:
            mass, allowed = _with_gaps(found, rows, own.allowed[shown] / grid.yields.errors[rows])
            axes.plot(mass, allowed, ":", color=colour, lw=0.9, label=f"_{name} fails above")
            axes.plot(mass, -allowed, ":", color=colour, lw=0.9, label=f"_{name} fails below")
    reach = max(np.abs(own.events / grid.yields.errors[own.rows]).max() for own in truths.values())
    axes.set(ylabel=_RELATIVE, ylim=np.array([-1, 1]) * max(1.0, 1.5 * reach))
    mass_axis(axes, grid.search)


def _map(axes: Axes, found: Findings, rows: np.ndarray, values: np.ndarray, label: str) -> None:
    """Values at the checked peaks of a plane, in tiles about them."""
    lines, places = zip(*(np.unique(own, return_inverse=True) for own in found.grid.mass.T), strict=True)
    table = np.full([len(own) for own in lines], np.nan)
    table[tuple(own[rows] for own in places)] = values
    edges = [np.r_[own[0], (own[1:] + own[:-1]) / 2, own[-1]] for own in lines]
    axes.figure.colorbar(axes.pcolormesh(*edges, table.T, vmin=0, label="_" + label), label=label)
    axes.set(xlabel=axis_label(found.mass_names[0]), ylabel=axis_label(found.mass_names[1]), facecolor="0.8")
    for axis in (0, 1):
        mass_axis(axes, found.grid.search, axis)


def spurious(found: Findings, truths: Mapping[str, Spurious]) -> Figure:
    """What each truth fakes, in errors of the yield: for the generic peak, and for any wider one that is sought."""
    grid = found.grid
    kinds = [False, True][: 1 + (grid.generic < len(grid.mass))]
    if len(found.mass_names) == 1:
        figure = Figure(figsize=(9, 1.2 + 2.8 * len(kinds)))
        panels = figure.subplots(len(kinds), 1, sharex=True, squeeze=False)[:, 0]
        for axes, widest in zip(panels, kinds, strict=True):
            _curves(axes, found, truths, widest)
        panels[-1].set_xlabel(axis_label(found.mass_names[0]))
        panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        figure, (own,) = Figure(figsize=(5.6 * len(kinds), 4.6)), truths.values()
        panels = figure.subplots(1, len(kinds), squeeze=False)[0]
        for axes, widest in zip(panels, kinds, strict=True):
            rows = own.rows[shown := (own.rows >= grid.generic) == widest]
            _map(axes, found, rows, np.abs(own.events[shown]) / grid.yields.errors[rows], f"|{_RELATIVE}|")
    for axes, title in zip(panels, ["The generic peak", "The widest peak"] * (len(kinds) > 1), strict=False):
        axes.set_title(title, loc="left")
    return figure


def to_take(found: Findings, events: np.ndarray) -> Figure:
    """The uncertainty that a limit can take, beside the statistical error."""
    figure, rows = Figure(figsize=(7, 4.2)), np.arange(found.grid.generic)
    axes, errors = figure.subplots(), found.grid.yields.errors[rows]
    if len(found.mass_names) > 1:
        _map(axes, found, rows, events, "Spurious signal, in events")
        return figure
    axes.plot(*_with_gaps(found, rows, errors), color="black", label="statistical error")
    axes.plot(
        *_with_gaps(found, rows, np.where(events > 0, events, np.nan)), color=_COLOURS[1], label="spurious signal"
    )
    axes.set(xlabel=axis_label(found.mass_names[0]), ylabel="Events", yscale="log")
    mass_axis(axes, found.grid.search)
    axes.legend()
    return figure


def injections(found: Findings) -> Figure:
    """For each mass, the fitted yield against the injected one, over the band that passes."""
    made = [each for each in found.injections if each]
    masses = list(dict.fromkeys(tuple(each.mass) for each in made))
    figure = Figure(figsize=(0.6 + 3.4 * len(masses), 3.6))
    for axes, mass in zip(figure.subplots(1, len(masses), squeeze=False)[0], masses, strict=True):
        own = [each for each in made if tuple(each.mass) == mass]
        injected, fitted, error, allowed = np.transpose(
            [[each.injected, each.fitted, each.uncertainty, each.allowed(len(found.injections))] for each in own]
        )
        axes.fill_between(injected, injected - allowed, injected + allowed, color="0.88", label="passes")
        axes.plot([0, injected.max()], [0, injected.max()], color="0.4", lw=0.8, label="_equal")
        axes.errorbar(injected, fitted, error, fmt="o", color="black", label="toys")
        axes.set(xlabel=f"Injected at {plain(place(found, mass, own[0].width))}", xlim=(0, None), ylim=(0, None))
    figure.axes[0].set_ylabel("Fitted events")
    figure.axes[0].legend()
    return figure


def _named_rows(axes: Axes, names: list[str]) -> None:
    short = [name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…" for name in names]
    axes.set_yticks(range(len(names)), list(map(plain, short)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", which="both", left=False, right=False)


def _variants(axes: Axes, peak: CheckedPeak) -> None:
    shown = [each for each in peak.variants if each.z is not None]
    axes.axvline(peak.local_z, color="black", lw=1, label="the scan")
    axes.axvline(least_z(peak.local_z), color=_COLOURS[1], ls=":", label="needed")
    for is_judged, label, face in ((True, "_judged", _COLOURS[0]), (False, "not judged", "white")):
        if own := [(each.z, row) for row, each in enumerate(shown) if (not each.remark) == is_judged]:
            axes.plot(*np.array(own, float).T, "o", color=_COLOURS[0], mfc=face, label=label)
    axes.set(xlabel="Local Z", xlim=(min(0, axes.get_xlim()[0]), 1.08 * axes.get_xlim()[1]))
    _named_rows(axes, [each.name for each in shown])


def _halves(axes: Axes, peak: CheckedPeak) -> None:
    shown = [each for each in peak.halves if each.verdict != "not made"]
    table = np.array([[each.events, each.errors, each.background] for each in shown], float)
    whole = table[:, 0].sum(1) / table[:, 2].sum(1)
    relative, error = (table[:, part] / table[:, 2].clip(1e-3 * table[:, 2].max()) / whole[:, None] for part in (0, 1))
    axes.axvline(1, color="black", lw=1, label="_alike")
    for half, label in enumerate(("first half", "second half")):
        rows = np.arange(len(shown)) + 0.24 * (half - 0.5)
        axes.errorbar(
            relative[:, half], rows, xerr=error[:, half], fmt="os"[half], color=_COLOURS[2 + half], label=label
        )
    axes.set(xlabel="Signal / background, relative to all")
    _named_rows(axes, list(map(halves_name, shown)))


def peak(own: CheckedPeak) -> Figure | None:
    """A peak's Z under each variant, and its size in each half. None if it has neither."""
    rows = sum(each.z is not None for each in own.variants), sum(each.verdict != "not made" for each in own.halves)
    if not (drawn := [(draw, count) for draw, count in zip((_variants, _halves), rows, strict=True) if count]):
        return None
    figure = Figure(figsize=(9, sum(1.0 + 0.3 * count for _, count in drawn)))
    panels = figure.subplots(len(drawn), 1, squeeze=False, height_ratios=[count + 1 for _, count in drawn])[:, 0]
    for axes, (draw, _) in zip(panels, drawn, strict=True):
        draw(axes, own)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
