"""Limits against the mass: the plot with the expected bands, and the map in two masses."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.report.style import single

_BANDS = ((0, 4), "#ffd940", "expected ± 2σ"), ((1, 3), "#3fb950", "expected ± 1σ")


class _PlainLog(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:,.7g}"


def plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis with 20 and 30, and not with powers of ten."""
    for setter in (axis.set_major_formatter, axis.set_minor_formatter):
        setter(_PlainLog(labelOnlyBase=False, minor_thresholds=(2, 0.5)))


def draw_limits(axes: Axes, mass: np.ndarray, limits: Sequence[Limit], joined: np.ndarray) -> None:
    """Draw limits at rising masses. `joined` says of each pair of neighbours whether a line may run between them."""
    table = np.array(
        [[own, limit.observed or np.nan, *limit.expected] for own, limit in zip(mass, limits, strict=True)]
    )
    alone = table[~(np.r_[joined, False] | np.r_[False, joined])].T
    mass, observed, *bands = np.insert(table, np.flatnonzero(~joined) + 1, np.nan, axis=0).T
    for (low, high), colour, name in _BANDS:
        axes.fill_between(mass, bands[low], bands[high], color=colour, lw=0, label=name)
        if alone.size:
            axes.vlines(alone[0], alone[2 + low], alone[2 + high], color=colour, lw=8, label=f"_{name}, single masses")
    marked = (np.isin(mass, alone[0])).tolist()
    axes.plot(
        mass, bands[2], "--", marker="_" if alone.size else "", markevery=marked, color="black", lw=1, label="expected"
    )
    if np.isfinite(observed).any():
        axes.plot(
            mass,
            observed,
            marker="o" if alone.size else "",
            markevery=marked,
            ms=4,
            color="black",
            lw=1.2,
            label="observed",
        )
    axes.set_yscale("log")
    plain_numbers(axes.yaxis)


def _map(mass: np.ndarray, limits: Sequence[Limit], mass_labels: Sequence[str], quantity: str) -> Figure:
    shown = {"expected": [limit.expected[2] for limit in limits]}
    if limits[0].observed is not None:
        shown["observed"] = [limit.observed or np.nan for limit in limits]
    figure = Figure(figsize=(1.4 + 4.4 * len(shown), 4.4))
    panels, scale = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0], LogNorm()
    scale.autoscale(np.array([*shown.values()]))
    for axes, (name, values) in zip(panels, shown.items(), strict=True):
        dots = axes.scatter(*mass.T, c=values, norm=scale, marker="s", label=name)
        axes.set_xlabel(mass_labels[0])
        axes.set_title(name.capitalize(), loc="left")
    panels[0].set_ylabel(mass_labels[1])
    plain_numbers(figure.colorbar(dots, ax=panels, label=quantity).ax.yaxis)
    return figure


def limits_figure(
    mass: np.ndarray, reach: np.ndarray, limits: Sequence[Limit], mass_labels: Sequence[str], quantity: str
) -> Figure:
    """The limits on peaks (n, k). A line could hide an excess, so it joins only those within `reach`."""
    if mass.shape[1] > 1:
        return _map(mass, limits, mass_labels, quantity)
    figure, axes = single(mass_labels[0], quantity)
    figure.set_size_inches(10, 4.8)
    draw_limits(axes, mass[:, 0], limits, np.diff(mass[:, 0]) <= np.maximum(reach[1:, 0], reach[:-1, 0]))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
