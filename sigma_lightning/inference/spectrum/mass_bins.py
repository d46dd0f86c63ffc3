"""The bins along one mass, and the widths of the peaks that are sought in them.

The model is evaluated in fine *cells*. A *bin* is one cell or, where the masses are rounded more coarsely, several.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid

from sigma_lightning.inference.spectrum.rounding import Rounding
from sigma_lightning.thresholds import THRESHOLDS

Resolution = Callable[[np.ndarray], np.ndarray]  # a peak's σ at each mass


@dataclass(frozen=True)
class MassBins:
    """The bins along one mass m. The model works in the *position* x = log(m + shift).

    Attributes:
        shift: It is 0 unless the spectrum reaches down to zero or nearly so.
        cells: The cells' edges in mass.
        starts: The index of each bin's first cell.
        filled: The number of bins up to the last event. The empty range beyond it follows.
        resolution: A peak's stated σ at the cells' edges, or None.
        seams: For each bin, the share of it whose filling the rounding leaves open, or None. A cut may have emptied a
            part of the first and the last step. Where the step changes, masses that were rounded down fill more.
        masses: How many the spectrum has. Two have coarser bins, and seek wider peaks.
    """

    shift: float
    cells: np.ndarray
    starts: np.ndarray
    filled: int
    resolution: np.ndarray | None = None
    seams: np.ndarray | None = None
    masses: int = 1

    def position(self, mass: np.ndarray | float) -> np.ndarray:
        return np.log(np.maximum(mass + self.shift, 1e-300))

    def mass(self, position: np.ndarray | float) -> np.ndarray:
        return np.exp(position) - self.shift

    @cached_property
    def edges(self) -> np.ndarray:
        """The bins' edges in mass."""
        return np.r_[self.cells[self.starts], self.cells[-1]]

    def cells_of(self, first: int, stop: int) -> slice:
        """The cells of the bins from `first` to before `stop`."""
        return slice(self.starts[first], self.starts[stop] if stop < len(self.starts) else len(self.cells) - 1)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The cells' edges as positions."""
        return self.position(self.cells)

    @cached_property
    def centres(self) -> np.ndarray:
        """The cells' middles as positions."""
        return self.position((self.cells[1:] + self.cells[:-1]) / 2)

    @cached_property
    def span(self) -> np.ndarray:
        """The positions between which the events lie."""
        return self.position(self.edges[[0, self.filled]])

    @cached_property
    def length(self) -> float:
        """The extent of the events, as a difference of positions."""
        return float(self.span[1] - self.span[0])

    @cached_property
    def cell(self) -> float:
        """A typical cell's length."""
        return float(np.quantile(np.diff(self.bounds), 0.75))

    @cached_property
    def usual_widest(self) -> float:
        """The σ of the widest peak without a stated resolution, as a difference of positions.

        It is halved for values of both signs. These have no scale of their own, and often form one hump.
        """
        return _usual_widest(self.length, self.masses) / (2 if self.cells[0] < 0 and self.length < 1 else 1)

    def widest(self, position: np.ndarray | float) -> np.ndarray:
        """The σ of the widest peak that is sought, as a difference of positions."""
        if self.resolution is None:
            return np.full(np.shape(position), self.usual_widest)
        return np.interp(position, self.bounds, self._stated)

    @cached_property
    def _stated(self) -> np.ndarray:
        """The stated resolution at the cells' edges, but no finer than a fit in these cells could tell."""
        lengths = np.diff(self.bounds[: self.cells_of(0, self.filled).stop + 1])
        least = np.pad(lengths, (0, len(self.bounds) - len(lengths)), "edge") / 8
        return np.maximum(self.resolution / (self.cells + self.shift), least)

    @cached_property
    def narrowest(self) -> float:
        """The narrowest peak that is sought, as a share of the widest."""
        least = max(_usual_narrowest(self.length), self.cell / 2 * (self.masses - 1))
        return 1.0 if self.resolution is not None else min(1.0, least / self.usual_widest)

    def hump(self, position: np.ndarray | float) -> np.ndarray:
        """The narrowest hump, as a multiple of the widest peak there."""
        least = 0.0 if self.resolution is None else THRESHOLDS.structures.hump_over_stated
        return np.maximum(least, THRESHOLDS.structures.hump * self.usual_widest / self.widest(position))

    @cached_property
    def smooth_scale(self) -> float:
        """The scale on which the background may change without a structure."""
        return max(self.usual_widest, float(np.median(self.widest(self.bounds))))

    @classmethod
    def of(
        cls,
        values: np.ndarray,
        counts: np.ndarray,
        rounding: Rounding,
        stated: Resolution | None,
        masses: int,
        fineness: float = 1.0,
    ) -> Self:
        """Lay the bins for the rising distinct `values` with their `counts`. Several `masses` get fewer each.

        A crosscheck takes `fineness` times as many bins.
        """
        passed, steps = counts.cumsum(), rounding.steps(values[[0, -1]])
        bulk = values[np.searchsorted(passed, 0.01 * passed[-1])]
        low = values[0] - steps[-1, 0] / 2
        last = values[np.searchsorted(passed, passed[-1] - THRESHOLDS.bins.last_events)]
        high = values[-1] + max(steps[-1, 1] / 2, (values[-1] - last) / THRESHOLDS.bins.last_events)
        shift = max(0.0, bulk - 3 * low) if bulk > 0 else 10 * (high - low) - low
        grid = np.linspace(np.log(low + shift), np.log(high + shift), 4 * THRESHOLDS.bins.most)
        lengths = np.full(len(grid), _usual_narrowest(grid[-1] - grid[0]))
        if stated is not None:
            lengths = np.minimum(lengths, stated(np.exp(grid) - shift) / np.exp(grid) / 2)
        passed = cumulative_trapezoid(1 / lengths, grid, initial=0)
        most = (
            THRESHOLDS.bins.most
            if masses == 1
            else np.clip(math.isqrt(counts.sum()) // THRESHOLDS.plane.root_events_for_a_bin, *THRESHOLDS.plane.bins)
        )
        count = round(fineness * min(math.ceil(passed[-1]), int(most)))
        inner = np.exp(np.interp(np.linspace(0, passed[-1], count + 1)[1:-1], passed, grid)) - shift
        snapped = np.sort(rounding.snapped(inner))
        snapped = snapped[(snapped > values[0]) & (snapped < high - steps[-1, 1] / 2)]
        edges = np.r_[low, snapped[np.diff(snapped, prepend=low) > 1e-3 * np.diff(inner).min()], high]
        parts = (
            np.round(np.diff(np.interp(np.log(edges + shift), grid, passed)) * count / passed[-1]).clip(1).astype(int)
        )
        starts = np.r_[0, parts.cumsum()]
        cells = np.interp(np.arange(starts[-1] + 1), starts, edges)
        seams = _seams(edges, np.histogram(values, edges, weights=counts)[0], rounding)
        beyond = THRESHOLDS.bins.beyond_last_event * _usual_widest(grid[-1] - grid[0], masses)
        further = (
            np.exp(grid[-1] + np.linspace(0, beyond, (bins := THRESHOLDS.bins.bins_beyond // masses**3) + 1)[1:])
            - shift
        )
        cells, starts = np.r_[cells, further], np.r_[starts[:-1], starts[-1] + np.arange(bins)]
        return cls(float(shift), cells, starts, len(parts), None if stated is None else stated(cells), seams, masses)


def _seams(edges: np.ndarray, counts: np.ndarray, rounding: Rounding) -> np.ndarray | None:
    """For each bin, the share whose filling the rounding leaves open. None if the masses are not rounded."""
    if not rounding.lattices:
        return None
    steps, widths = rounding.steps(edges), np.diff(edges)
    shares = np.abs(np.diff(steps[-1])) / 2 / widths
    shares *= shares * np.sqrt(counts) > THRESHOLDS.rounding.faint_seam
    shares[[0, -1]] = steps[:, [0, -1]].max(0) / widths[[0, -1]]
    return shares.clip(max=1)


def _usual_widest(length: float, masses: int) -> float:
    return min(masses * THRESHOLDS.bins.widest, THRESHOLDS.bins.widest_in_range * length)


def _usual_narrowest(length: float) -> float:
    bins = THRESHOLDS.bins
    return max(min(bins.narrowest, bins.narrowest_in_range * length), length / bins.most)
