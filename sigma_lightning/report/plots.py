"""Plots that several reports share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sigma_lightning.report.appearance import axis_label
from sigma_lightning.report.style import COLOURS, label, plain, single
from sigma_lightning.scoring.metrics import REJECTIONS, pulls

_MOST_PANELS = 11  # and one for the legend


def in_figures(features: Sequence[int]) -> list[Sequence[int]]:
    """The features in groups that each fill a figure of `feature_panels`."""
    return [features[start : start + _MOST_PANELS] for start in range(0, len(features), _MOST_PANELS)]


def feature_panels(
    names: Sequence[str],
    edges: Sequence[Sequence[float]],
    reference: tuple[str, list[list[float]]],
    samples: Mapping[str, tuple[list[list[float]], float]],
    shown: Sequence[int] | None = None,
    *,
    log: bool = True,
    title: str = "",
    contains_reference: str = "",
    weight_scale: float = 1.0,
) -> Figure:
    """A histogram of each feature that is `shown`, above its pulls. `samples` has counts and the factor on them.

    The sample named by `contains_reference` shares its events with the reference, and has no error of its own. One
    independent event of the reference weighs `weight_scale`.
    """
    shown = range(len(names)) if shown is None else shown
    columns = min(3, len(shown) + 1)
    rows = -(-(len(shown) + 1) // columns)
    figure = Figure(figsize=(3.7 * columns, 3.4 * rows))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1.2] * rows)
    for i, feature in enumerate(shown):
        top = figure.add_subplot(grid[2 * (i // columns), i % columns], ylabel="Events")
        bottom = figure.add_subplot(grid[2 * (i // columns) + 1, i % columns], sharex=top, ylabel="Pull")
        base, bins = np.array(reference[1][feature]), np.array(edges[feature])
        top.stairs(base, bins, fill=True, color="0.85", label=reference[0])
        bottom.axhspan(-2, 2, color="0.92", label="_within 2σ")
        for key, (counts, scale) in samples.items():
            values = np.array(counts[feature])
            top.stairs(scale * values, bins, baseline=None, color=COLOURS[key], label=label(key), lw=1.1)
            pull = pulls(values, scale, base, key != contains_reference, weight_scale)
            bottom.stairs(pull, bins, baseline=None, color=COLOURS[key], label=f"_{label(key)}")
        top.set_yscale("log" if log and base.any() else "linear")
        top.tick_params(labelbottom=False)
        bottom.set(xlabel=axis_label(names[feature]), xlim=(bins[0], bins[-1]))
    corner = figure.add_subplot(grid[-2:, len(shown) % columns])
    corner.axis("off")
    corner.legend(*figure.axes[0].get_legend_handles_labels(), loc="center", title=plain(title))
    return figure


def band(axes: Axes, x: Any, runs: Any, **style: Any) -> None:
    """The median of `runs` (one row each) and, for several, their central 68%."""
    low, median, high = np.percentile(runs, [16, 50, 84], axis=0)
    (line,) = axes.plot(x, median, **style)
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.18, lw=0, label=f"_{line.get_label()}, 68%")


def sic_curves(curves: Sequence[tuple[Sequence[Sequence[float]], dict[str, Any]]], title: str = "") -> Figure:
    """SIC against background rejection, for groups of runs with their line styles."""
    figure, axes = single(r"Background rejection $1/\epsilon_B$", r"SIC $=\epsilon_S/\sqrt{\epsilon_B}$", title)
    for runs, style in curves:
        length = min(map(len, runs))
        band(axes, REJECTIONS[:length], [run[:length] for run in runs], **style)
    axes.set(xscale="log", ylim=(0, None), xlim=(1, None))
    axes.legend()
    return figure
