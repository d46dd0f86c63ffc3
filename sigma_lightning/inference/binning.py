"""Events in any number of masses, as counts in bins.

The model is evaluated in fine *cells*. A *bin* is one cell or, where the masses are rounded more coarsely, several.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import binary_dilation

from sigma_lightning.data.mass_outliers import inlier_range
from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference import plane, settings
from sigma_lightning.inference.rounding import Rounding
from sigma_lightning.inference.variances import bin_grains, company, levelled

Resolution = Callable[[np.ndarray], np.ndarray]  # a peak's σ at each mass
REPEATED = "These events share one exact mass, as if it were a code."
STRAYS = "These masses lie far from all others, as codes or faults do."
LEAST_EVENTS, _LEAST_BINS, _BEYOND_BINS = 20, 8, 8
_LAST_EVENTS = 5  # the events' range ends one mean spacing of these beyond the last
_FAINT_SEAM = 0.3  # in σ of its bin
_CODE_PRECISION = 1e-3  # in masses that are written more finely than this, no peak fits into one value


def outer(factors: Sequence[np.ndarray]) -> np.ndarray:
    """The product of one factor for each mass, over all cells or bins in their flat order."""
    return reduce(np.kron, factors)


@dataclass(frozen=True)
class Gap:
    """A range of the masses that was not searched, its events unless they are hidden, and why."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    events: float | None
    reason: str


@dataclass(frozen=True)
class Dimension:
    """One mass m, with the position x = log(m + shift).

    Attributes:
        shift: It is 0 unless the spectrum reaches down to zero or below.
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
        """Of the bins, in mass."""
        return np.r_[self.cells[self.starts], self.cells[-1]]

    def cells_of(self, first: int, stop: int) -> slice:
        """Those of the bins from `first` to before `stop`."""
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
        return float(self.span[1] - self.span[0])

    @cached_property
    def cell(self) -> float:
        """A typical cell's length."""
        return float(np.quantile(np.diff(self.bounds), 0.75))

    @cached_property
    def usual_widest(self) -> float:
        """Values of both signs have no scale of their own, and often form one hump. That must not be a peak."""
        return _usual_widest(self.length, self.masses) / (2 if self.cells[0] < 0 and self.length < 1 else 1)

    def widest(self, position: np.ndarray | float) -> np.ndarray:
        """The σ of the widest peak that is sought, as a difference of positions."""
        if self.resolution is None:
            return np.full(np.shape(position), self.usual_widest)
        return np.interp(position, self.bounds, self._stated)

    @cached_property
    def _stated(self) -> np.ndarray:
        """No fit can tell a width that is far below that of its cell."""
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
        least = 0.0 if self.resolution is None else settings.HUMP_OVER_STATED
        return np.maximum(least, settings.HUMP * self.usual_widest / self.widest(position))

    @cached_property
    def reach(self) -> float:
        """The scale on which the background may change without a structure."""
        return max(self.usual_widest, float(np.median(self.widest(self.bounds))))

    @classmethod
    def of(
        cls, values: np.ndarray, counts: np.ndarray, rounding: Rounding, stated: Resolution | None, masses: int
    ) -> Self:
        """For the rising distinct `values` with their `counts`. Each of several `masses` gets fewer cells."""
        passed, steps = counts.cumsum(), rounding.steps(values[[0, -1]])
        bulk = values[np.searchsorted(passed, 0.01 * passed[-1])]
        low, last = values[0] - steps[-1, 0] / 2, values[np.searchsorted(passed, passed[-1] - _LAST_EVENTS)]
        high = values[-1] + max(steps[-1, 1] / 2, (values[-1] - last) / _LAST_EVENTS)
        shift = max(0.0, bulk - 3 * low) if bulk > 0 else 10 * (high - low) - low
        grid = np.linspace(np.log(low + shift), np.log(high + shift), 4 * settings.MOST_BINS)
        lengths = np.full(len(grid), _usual_narrowest(grid[-1] - grid[0]))
        if stated is not None:
            lengths = np.minimum(lengths, stated(np.exp(grid) - shift) / np.exp(grid) / 2)
        passed = cumulative_trapezoid(1 / lengths, grid, initial=0)
        most = settings.MOST_BINS if masses == 1 else np.clip(math.isqrt(counts.sum()) // 5, *settings.BINS_IN_A_PLANE)
        count = min(math.ceil(passed[-1]), int(most))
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
        beyond = settings.BEYOND * _usual_widest(grid[-1] - grid[0], masses)
        further = np.exp(grid[-1] + np.linspace(0, beyond, (bins := _BEYOND_BINS // masses**3) + 1)[1:]) - shift
        cells, starts = np.r_[cells, further], np.r_[starts[:-1], starts[-1] + np.arange(bins)]
        return cls(float(shift), cells, starts, len(parts), None if stated is None else stated(cells), seams, masses)


def _seams(edges: np.ndarray, counts: np.ndarray, rounding: Rounding) -> np.ndarray | None:
    if not rounding.lattices:
        return None
    steps, widths = rounding.steps(edges), np.diff(edges)
    shares = np.abs(np.diff(steps[-1])) / 2 / widths
    shares *= shares * np.sqrt(counts) > _FAINT_SEAM
    shares[[0, -1]] = steps[:, [0, -1]].max(0) / widths[[0, -1]]
    return shares.clip(max=1)


def _usual_widest(length: float, masses: int) -> float:
    return min(masses * settings.WIDEST, settings.WIDEST_IN_RANGE * length)


def _usual_narrowest(length: float) -> float:
    return max(min(settings.NARROWEST, settings.NARROWEST_IN_RANGE * length), length / settings.MOST_BINS)


def _sound(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """The range without strays. A long tail is none if it is near in the logarithm."""
    repeated = np.repeat(values, counts.clip(max=2))
    low, high = inlier_range(repeated)
    if low > 0 and high < values[-1]:
        high = max(high, float(np.exp(inlier_range(np.log(values[values >= low]))[1])) * (1 + 1e-12))
    return low, high


@dataclass(frozen=True)
class Spectrum:
    """Counts in bins of one or more masses, flat in C order.

    Attributes:
        dimensions: The masses.
        counts: The events in each bin, or the sums of their weights.
        grain: What one independent event adds to each. A count has the variance mean × grain.
        used: The bins that are fitted.
        left_out: The events that no bin holds, and the ranges of the bins that are not used.
        exposure: In two masses, the share of each bin that events can fill. `counts` are scaled to the whole bin.
        outside: The events in bins that have none.
        order: 1 if the first of two masses is always the lighter, -1 if the second is, and else 0.
    """

    dimensions: tuple[Dimension, ...]
    counts: np.ndarray
    grain: np.ndarray
    used: np.ndarray
    left_out: tuple[Gap, ...] = ()
    exposure: np.ndarray | None = None
    outside: float = 0.0
    order: int = 0

    @classmethod
    def of(
        cls,
        mass: np.ndarray,
        weight: np.ndarray | None = None,
        collision: np.ndarray | None = None,
        resolution: Sequence[Resolution | None] | None = None,
    ) -> Self:
        """From masses (n, k), their weights, the collision of each row, and any stated `resolution` in each mass."""
        kept, lines, left_out = np.ones(len(mass), bool), [], []
        for a, column in enumerate(mass.T):
            own = column if collision is None else np.unique(column + 1j * collision).real  # copies are no rounding
            values, counts = np.unique(own, return_counts=True)
            _require(len(own), len(values))
            low, high = _sound(values, counts)
            sound = (values >= low) & (values <= high)
            rounding = Rounding.of(values[sound], counts[sound], _CODE_PRECISION)
            reasons = [(column == code, REPEATED) for code in rounding.codes]
            reasons += [(column < low, STRAYS), (column > high, STRAYS)]
            for rows, reason in reasons:
                if (rows := rows & kept).any():
                    events = int(rows.sum()) if weight is None else float(weight[rows].sum())
                    first, last = (tuple(end.tolist()) for end in (mass[rows].min(0), mass[rows].max(0)))
                    left_out.append(Gap(first, last, events, REPEATED if first == last and rows.sum() > 1 else reason))
                    kept &= ~rows
            sound &= ~np.isin(values, rounding.codes)
            _require(counts[sound].sum(), sound.sum())
            lines.append((values[sound], counts[sound], rounding, resolution[a] if resolution else None))
        if not kept.all():
            mass, weight, collision = mass[kept], picked(weight, kept), picked(collision, kept)
        if order := plane.order_of(mass):
            values, counts = np.unique(mass, return_counts=True)
            lines = [(values, counts, Rounding.of(values, counts, _CODE_PRECISION), lines[0][-1])] * 2
        dimensions = tuple(Dimension.of(*line, len(lines)) for line in lines)
        shape = [len(each.starts) for each in dimensions]
        bins = bins_between([each.edges for each in dimensions], mass)
        counts = levelled(np.bincount(bins, weight, math.prod(shape)).astype(float).reshape(shape)).ravel()
        grain = np.ones(len(counts))
        if weight is not None or collision is not None:
            together = np.abs(weight := np.ones(len(mass)) if weight is None else weight)
            if collision is not None:
                apart = [each.position(m) / each.reach for each, m in zip(dimensions, mass.T, strict=True)]
                together = company(np.column_stack(apart), together, collision)
            grain = bin_grains(bins, shape, weight, together)
        if len(dimensions) == 1:
            return cls(dimensions, counts, grain, np.ones(len(counts), bool), tuple(left_out))
        exposure = plane.exposure(mass, [each.edges for each in dimensions], order)
        share, used = np.where(exposure, exposure, 1), exposure > 0
        if counts[used].sum() < counts.sum() / 4 or used.sum() < _LEAST_BINS:
            raise SigmaError(plane.ON_A_LINE)
        return cls(
            dimensions, counts / share, grain / share, used, tuple(left_out), exposure, counts[~used].sum(), order
        )

    @classmethod
    def of_histogram(cls, edges: np.ndarray, counts: np.ndarray, grain: np.ndarray, used: np.ndarray) -> Self:
        """A piece of a spectrum in one mass. Nothing is known beyond its last bin."""
        shift = 0.0 if edges[0] > 0 else float(10 * np.ptp(edges) - edges[0])
        dimension = Dimension(shift, edges, np.arange(len(counts)), len(counts))
        return cls((dimension,), counts.astype(float), grain, used)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each.starts) for each in self.dimensions)

    @property
    def edges(self) -> list[np.ndarray]:
        return [each.edges for each in self.dimensions]

    @property
    def cells(self) -> list[np.ndarray]:
        """Their edges."""
        return [each.cells for each in self.dimensions]

    @property
    def exposed(self) -> np.ndarray:
        return np.ones(len(self.counts)) if self.exposure is None else self.exposure

    @cached_property
    def bordering(self) -> np.ndarray:
        """The bins that events can fill, and those next to them."""
        return binary_dilation(self.folded(self.exposed).reshape(self.shape)).ravel()

    @property
    def populated(self) -> np.ndarray:
        """The bins that events can reach, up to the last one."""
        return (self.beyond < 0) & (self.exposed > 0)

    @cached_property
    def precision(self) -> np.ndarray:
        """1 / grain in the bins that are used, and 0 in the others."""
        return self.used / self.grain

    @cached_property
    def beyond(self) -> np.ndarray:
        """For each bin, a mass in which it lies beyond the last event, or -1."""
        found = np.full(self.shape, -1)
        for axis, each in enumerate(self.dimensions):
            np.moveaxis(found, axis, 0)[each.filled :] = axis
        return found.ravel()

    @property
    def fitted(self) -> np.ndarray:
        """The bins that are used, up to the last event."""
        return self.used & (self.beyond < 0)

    def bins_of(self, mass: np.ndarray) -> np.ndarray:
        """The bin of each of the masses (n, k), or the nearest one."""
        return bins_between(self.edges, mass)

    def within(self, mass: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Which bins reach to within a distance of this point, in each mass."""
        ranges = zip(self.dimensions, mass - distance, mass + distance, strict=True)
        return outer([(each.edges[1:] > low) & (each.edges[:-1] < high) for each, low, high in ranges])

    def reaching(self, window: Window) -> np.ndarray:
        """Which bins reach into a window."""
        return self.within(np.add(window.high, window.low) / 2, np.subtract(window.high, window.low) / 2)

    def folded(self, values: np.ndarray) -> np.ndarray:
        """Values (cells or bins, ...) with their mirror image added, if the masses are ordered."""
        if not self.order:
            return values
        table = values.reshape(size := math.isqrt(len(values)), size, -1)
        return (table + table.swapaxes(0, 1)).reshape(values.shape)

    def summed(self, axis: int, values: np.ndarray) -> np.ndarray:
        """Values (bins, columns), summed over all masses but one."""
        table = np.moveaxis(values.reshape(*self.shape, -1), axis, 0)
        return table.reshape(len(table), -1, values.shape[1]).sum(1)

    def along(self, axis: int, values: np.ndarray) -> np.ndarray:
        """Values (cells of one mass, ...) over all cells."""
        if len(self.dimensions) == 1:
            return values
        places = np.indices([len(each.centres) for each in self.dimensions])[axis]
        return values[places.ravel()]

    def binned(self, values: np.ndarray) -> np.ndarray:
        """Values (cells, ...) summed in each bin."""
        if len(values) == len(self.counts):
            return values
        table = values.reshape(*(len(each.centres) for each in self.dimensions), *values.shape[1:])
        for axis, each in enumerate(self.dimensions):
            table = np.add.reduceat(table, each.starts, axis)
        return table.reshape(-1, *values.shape[1:])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each bin's value in each of its cells."""
        table = values.reshape(self.shape)
        for axis, each in enumerate(self.dimensions):
            table = np.repeat(table, np.diff(each.starts, append=len(each.centres)), axis)
        return table.ravel()

    @cached_property
    def log_volume(self) -> np.ndarray:
        """Of each cell, in mass."""
        return np.log(outer([np.diff(each.cells) for each in self.dimensions]))

    @cached_property
    def strays(self) -> np.ndarray:
        """The mismeasured events that each bin expects."""
        shares = outer([np.diff(each.position(each.edges)) / each.length for each in self.dimensions])
        return settings.STRAY_EVENTS * shares * self.grain

    @cached_property
    def seams(self) -> np.ndarray:
        """A column for each of the masses' seams, with twice its share in its cells."""
        columns = [np.empty((len(self.log_volume), 0))]
        for axis, each in enumerate(self.dimensions):
            if each.seams is not None:
                bins = np.repeat(np.arange(len(each.starts)), np.diff(each.starts, append=len(each.centres)))
                own = np.flatnonzero(each.seams)
                columns.append(self.along(axis, 2 * each.seams[own] * (bins[:, None] == own)))
        return np.hstack(columns)

    @cached_property
    def outward(self) -> np.ndarray:
        """From a function in each cell, its mean rise towards each end of each mass, in units of the prior."""
        rows = []
        for axis, each in enumerate(self.dimensions):
            last, own = each.cells_of(0, each.filled).stop - 1, np.zeros((len(each.centres), 2))
            for column, pair in enumerate(([0, 1], [last, last - 1])):
                unit = np.ptp(each.centres[pair]) / each.reach * settings.OUTWARD_RISE[column]
                own[pair, column] = np.array([1, -1]) / unit
            rows.append(self.along(axis, own).T * len(own) / len(self.log_volume))
        return np.vstack(rows)

    @cached_property
    def floors(self) -> np.ndarray:
        """For each end of each mass, the usual mismeasured events in each cell. They fade towards the middle."""
        parts = []
        for axis, each in enumerate(self.dimensions):
            inward = np.abs(each.centres[:, None] - each.span) / each.length
            parts.append(self.along(axis, (1 - 2 * inward).clip(0) ** 2))
        shares = np.hstack(parts) * outer([np.diff(each.bounds) for each in self.dimensions])[:, None]
        return settings.FLOOR_EVENTS * shares / shares.sum(0) * self.spread(self.grain)[:, None]

    def without(self, bins: np.ndarray, reason: str) -> "Spectrum":
        """With these bins, a mask, left out of the fit."""
        return replace(self, used=self.used & ~bins, left_out=(*self.left_out, self.gap(bins, reason)))

    def gap(self, bins: np.ndarray, reason: str) -> Gap:
        places = np.unravel_index(np.flatnonzero(bins), self.shape)
        low, high = zip(
            *(each.edges[[at.min(), at.max() + 1]].tolist() for each, at in zip(self.dimensions, places, strict=True)),
            strict=True,
        )
        return Gap(low, high, float(self.counts[bins].sum()), reason)


def bins_between(edges: Sequence[np.ndarray], mass: np.ndarray) -> np.ndarray:
    """The bin of each of the masses (n, k), or the nearest one."""
    places = [np.searchsorted(own[1:-1], m, side="right") for own, m in zip(edges, mass.T, strict=True)]
    return np.ravel_multi_index(places, [len(own) - 1 for own in edges])


def _require(events: float, values: int) -> None:
    if events < LEAST_EVENTS or values < _LEAST_BINS:
        raise SigmaError(
            f"The mass has {events:,.0f} events with {values:,} different values, and a spectrum needs {LEAST_EVENTS} "
            f"events and {_LEAST_BINS} values. Check --data.mass and --data.cut."
        )
