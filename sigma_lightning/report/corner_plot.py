"""The corner plot of an excess: each column alone, and each pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from sigma_lightning.data.plot_bins import plot_edges
from sigma_lightning.inference.excess.columns import ExcessColumn
from sigma_lightning.inference.excess.signal_weights import SignalWeights
from sigma_lightning.report.appearance import axis_label
from sigma_lightning.report.spectrum_plots import PEAK

_BINS = 15, 40  # for few events and for many
_TAIL, _ROOM = 0.02, 1.0  # the background's share beyond each end; the room beside the excess's 68%, over that range
_LEAST_FOR_CONTOURS = 5  # bins
_BELOW_THE_HEADER = 0.6  # inches, for the legend
_SMOOTHING = 0.045  # of an axis, for the contours
_HELD = 0.95, 0.68  # by the contours


@dataclass(frozen=True)
class _Binned:
    """A column's `edges`, and each event's bin. One without a value is in a further bin."""

    edges: np.ndarray
    bins: np.ndarray

    @classmethod
    def of(cls, column: np.ndarray, described: ExcessColumn, weights: SignalWeights) -> Self:
        values, (low, _, high) = np.sort(column[has := np.isfinite(column)]), described.quantiles
        typical = described.typical_background
        about = values.searchsorted(np.linspace(low - _ROOM * (high - low), high + _ROOM * (high - low), len(typical)))
        equal_events = weights.signal.sum() ** 2 / (weights.signal @ weights.signal)
        count = round(np.clip(2 * np.sqrt(equal_events), *_BINS))
        edges = plot_edges([typical, values[about.clip(max=len(values) - 1)]], count, _TAIL)
        bins = np.zeros(len(column), np.int8)
        for edge in edges[1:-1]:  # with so few edges, this is faster than a search
            bins += column >= edge
        return cls(edges, np.where(has, bins, len(edges) - 1).astype(np.intp))

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def sums(self, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self.bins, weights, len(self.edges))[:-1]


def _alone(axes: Axes, column: _Binned, weights: SignalWeights) -> None:
    signal, background = column.sums(weights.signal), column.sums(weights.background)
    errors = np.sqrt(column.sums(weights.signal**2)) / signal.sum()
    axes.stairs(background / background.sum(), column.edges, fill=True, color="0.85", label="background")
    axes.errorbar(column.centres, signal / signal.sum(), errors, fmt=".", ms=4, lw=0.7, color=PEAK, label="excess")


def _pair(axes: Axes, x: _Binned, y: _Binned, weights: SignalWeights) -> None:
    shape = len(y.edges), len(x.edges)
    cells = y.bins * shape[1] + x.bins
    signal, background = (
        np.bincount(cells, own, shape[0] * shape[1]).reshape(shape)[:-1, :-1]
        for own in (weights.signal, weights.background)
    )
    signal = signal / (signal.sum() or 1)
    axes.pcolormesh(
        x.edges, y.edges, signal, cmap="gist_heat_r", vmin=0, vmax=1.5 * max(signal.max(), 1e-9), label="_excess"
    )
    smooth = gaussian_filter(background.clip(0), _SMOOTHING * np.array(shape))
    falling = np.sort(smooth, None)[::-1]
    levels = np.unique(
        falling[falling.cumsum().searchsorted(np.multiply(_HELD, falling.sum())).clip(max=falling.size - 1)]
    )
    if min(smooth.shape) >= _LEAST_FOR_CONTOURS and smooth.min() < smooth.max():
        axes.contour(x.centres, y.centres, smooth, levels, colors="0.45", linewidths=0.7).set_label("_background")


def corner(described: Sequence[ExcessColumn], columns: Sequence[np.ndarray], weights: SignalWeights) -> Figure:
    """The `columns` are those `described`, and have a value for each event of the `weights`."""
    names, count = [each.name for each in described], len(described)
    binned = [_Binned.of(*each, weights) for each in zip(columns, described, strict=True)]
    figure = Figure(figsize=(max(6, 1 + 1.65 * count), max(4, 1 + 1.55 * count)))
    grid = figure.add_gridspec(count, count)
    for row, place in np.transpose(np.tril_indices(count)).tolist():
        axes = figure.add_subplot(grid[row, place], xlim=binned[place].edges[[0, -1]])
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3 if count > 2 else 5, integer=True))
        if row == place:
            _alone(axes, binned[row], weights)
        else:
            _pair(axes, binned[place], binned[row], weights)
        is_lowest = row == count - 1
        axes.set(xlabel=axis_label(names[place]) if is_lowest else "")
        axes.set(ylabel="" if place else axis_label(names[row]) if row else "Share of the events")
        axes.tick_params(labelbottom=is_lowest, labelleft=not place)
    where: dict[str, Any] = (
        {"loc": "upper right", "bbox_to_anchor": (0.99, 1 - _BELOW_THE_HEADER / figure.get_figheight())}
        if count > 1
        else {"loc": "outside upper center"}
    )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), ncols=1 if count > 1 else 2, **where)
    return figure
