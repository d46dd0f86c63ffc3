"""The spectrum: events in any number of masses, as counts in bins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import binary_dilation

from sigma_lightning.data.mass_outliers import inlier_range
from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.grids import bins_between, outer
from sigma_lightning.inference.spectrum import plane
from sigma_lightning.inference.spectrum.mass_bins import MassBins, Resolution
from sigma_lightning.inference.spectrum.rounding import Rounding
from sigma_lightning.inference.variances import bin_weight_scales, collision_weights, without_negatives
from sigma_lightning.thresholds import THRESHOLDS

REPEATED = "These events share one exact mass, as if it were a code."
STRAYS = "These masses lie far from all others, as codes or faults do."


@dataclass(frozen=True)
class UnsearchedRange:
    """A range of the masses that was not searched, its events unless they are hidden, and why."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    events: float | None
    reason: str


def _without_strays(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """The range of the masses without those far from all others. A long tail stays if it is near in the logarithm."""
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
        weight_scale: What one independent event adds to each. A count has the variance mean × weight_scale.
        used: The bins that are fitted.
        left_out: The events that no bin holds, and the ranges of the bins that are not used.
        exposure: In two masses, the share of each bin that events can fill. `counts` are scaled to the whole bin.
        outside: The events in bins that have none.
        order: 1 if the first of two masses is always the lighter, -1 if the second is, and else 0.
    """

    dimensions: tuple[MassBins, ...]
    counts: np.ndarray
    weight_scale: np.ndarray
    used: np.ndarray
    left_out: tuple[UnsearchedRange, ...] = ()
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
        fineness: float = 1.0,
    ) -> Self:
        """Bin the masses (n, k), with their weights, each row's collision, and any stated `resolution` in each mass.

        Each mass gets `fineness` times the usual number of bins.
        """
        kept, lines, left_out = np.ones(len(mass), bool), [], []
        for a, column in enumerate(mass.T):
            own = column if collision is None else np.unique(column + 1j * collision).real  # copies are no rounding
            values, counts = np.unique(own, return_counts=True)
            _require_enough(len(own), len(values))
            low, high = _without_strays(values, counts)
            sound = (values >= low) & (values <= high)
            rounding = Rounding.of(values[sound], counts[sound], THRESHOLDS.rounding.code_precision)
            reasons = [(column == code, REPEATED) for code in rounding.codes]
            reasons += [(column < low, STRAYS), (column > high, STRAYS)]
            for rows, reason in reasons:
                if (rows := rows & kept).any():
                    events = int(rows.sum()) if weight is None else float(weight[rows].sum())
                    first, last = (tuple(end.tolist()) for end in (mass[rows].min(0), mass[rows].max(0)))
                    left_out.append(
                        UnsearchedRange(first, last, events, REPEATED if first == last and rows.sum() > 1 else reason)
                    )
                    kept &= ~rows
            sound &= ~np.isin(values, rounding.codes)
            _require_enough(counts[sound].sum(), sound.sum())
            lines.append((values[sound], counts[sound], rounding, resolution[a] if resolution else None))
        if not kept.all():
            mass, weight, collision = mass[kept], picked(weight, kept), picked(collision, kept)
        if order := plane.order_of(mass):
            values, counts = np.unique(mass, return_counts=True)
            lines = [
                (values, counts, Rounding.of(values, counts, THRESHOLDS.rounding.code_precision), lines[0][-1])
            ] * 2
        dimensions = tuple(MassBins.of(*line, len(lines), fineness) for line in lines)
        shape = [len(each.starts) for each in dimensions]
        bins = bins_between([each.edges for each in dimensions], mass)
        counts = without_negatives(np.bincount(bins, weight, math.prod(shape)).astype(float).reshape(shape)).ravel()
        weight_scale = np.ones(len(counts))
        if weight is not None or collision is not None:
            together = np.abs(weight := np.ones(len(mass)) if weight is None else weight)
            if collision is not None:
                apart = [each.position(m) / each.smooth_scale for each, m in zip(dimensions, mass.T, strict=True)]
                together = collision_weights(np.column_stack(apart), together, collision)
            weight_scale = bin_weight_scales(bins, shape, weight, together)
        if len(dimensions) == 1:
            return cls(dimensions, counts, weight_scale, np.ones(len(counts), bool), tuple(left_out))
        exposure = plane.exposure(mass, [each.edges for each in dimensions], order)
        share, used = np.where(exposure, exposure, 1), exposure > 0
        if (
            counts[used].sum() < THRESHOLDS.plane.least_share_fitted * counts.sum()
            or used.sum() < THRESHOLDS.bins.least_values
        ):
            raise SigmaError(plane.ON_A_LINE)
        return cls(
            dimensions,
            counts / share,
            weight_scale / share,
            used,
            tuple(left_out),
            exposure,
            counts[~used].sum(),
            order,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each.starts) for each in self.dimensions)

    @property
    def edges(self) -> list[np.ndarray]:
        return [each.edges for each in self.dimensions]

    @property
    def cells(self) -> list[np.ndarray]:
        """The cells' edges in each mass."""
        return [each.cells for each in self.dimensions]

    @property
    def exposed(self) -> np.ndarray:
        """The share of each bin that events can fill, which is 1 in one mass."""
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
        """Each bin's weight in the likelihood: 1 / weight_scale if it is used, and else 0."""
        return self.used / self.weight_scale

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
        """The logarithm of each cell's width in mass, or of its area in two."""
        return np.log(outer([np.diff(each.cells) for each in self.dimensions]))

    @cached_property
    def strays(self) -> np.ndarray:
        """The mismeasured events that each bin expects."""
        shares = outer([np.diff(each.position(each.edges)) / each.length for each in self.dimensions])
        return THRESHOLDS.strays.anywhere * shares * self.weight_scale

    @cached_property
    def seams(self) -> np.ndarray:
        """The design of `RoundingSeams`: a column for each bin whose filling is open, with twice its open share."""
        columns = [np.empty((len(self.log_volume), 0))]
        for axis, each in enumerate(self.dimensions):
            if each.seams is not None:
                bins = np.repeat(np.arange(len(each.starts)), np.diff(each.starts, append=len(each.centres)))
                own = np.flatnonzero(each.seams)
                columns.append(self.along(axis, 2 * each.seams[own] * (bins[:, None] == own)))
        return np.hstack(columns)

    @cached_property
    def outward(self) -> np.ndarray:
        """The matrix that takes a function in each cell to its mean rise towards each end, in units of the prior."""
        rows = []
        for axis, each in enumerate(self.dimensions):
            last, own = each.cells_of(0, each.filled).stop - 1, np.zeros((len(each.centres), 2))
            for column, pair in enumerate(([0, 1], [last, last - 1])):
                unit = np.ptp(each.centres[pair]) / each.smooth_scale * THRESHOLDS.curve.outward_rise[column]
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
        return THRESHOLDS.strays.at_each_end * shares / shares.sum(0) * self.spread(self.weight_scale)[:, None]

    def without(self, bins: np.ndarray, reason: str) -> "Spectrum":
        """The spectrum with these bins, a mask, left out of the fit."""
        return replace(self, used=self.used & ~bins, left_out=(*self.left_out, self.unsearched(bins, reason)))

    def unsearched(self, bins: np.ndarray, reason: str) -> UnsearchedRange:
        """The range that these bins span, with their events."""
        places = np.unravel_index(np.flatnonzero(bins), self.shape)
        low, high = zip(
            *(each.edges[[at.min(), at.max() + 1]].tolist() for each, at in zip(self.dimensions, places, strict=True)),
            strict=True,
        )
        return UnsearchedRange(low, high, float(self.counts[bins].sum()), reason)


def _require_enough(events: float, values: int) -> None:
    if events < THRESHOLDS.bins.least_events or values < THRESHOLDS.bins.least_values:
        raise SigmaError(
            f"The mass has {events:,.0f} events with {values:,} different values, and a spectrum needs "
            f"{THRESHOLDS.bins.least_events} events and {THRESHOLDS.bins.least_values} values. "
            "Check --data.mass and --data.cut."
        )
