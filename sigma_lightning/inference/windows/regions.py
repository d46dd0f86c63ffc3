"""A *region* is a window with its sidebands, in even bins. Bins are flat in C order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.grids import bins_between, middles, outer
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

_GRIDS = dict(enumerate(THRESHOLDS.sidebands.bins, 1))
_LADDERS = dict(enumerate(THRESHOLDS.signal.grid, 1))


@dataclass(frozen=True)
class Region:
    """A window and its sidebands in even bins. Bins that lie beyond the data are left off.

    Attributes:
        window: The window.
        edges: Of the bins.
        bounds: The edges between which the bins' masses lay before any rounding.
        usable: The bins that a fit may take.
        weight_scale: What one independent event weighs in each bin, in the `unit`.
        unit: A weight that is typical of the events. All counts are in this unit.
        near_structure: Whether the spectrum has a structure in or beside the window, at which any feature may change.
        bends: The slope and the curvature of the smooth spectrum's logarithm in each bin, in windows, (bins, 2).
    """

    window: Window
    edges: tuple[np.ndarray, ...]
    bounds: tuple[np.ndarray, ...]
    usable: np.ndarray
    weight_scale: np.ndarray
    unit: float = 1.0
    near_structure: bool = False
    bends: np.ndarray | None = None

    @classmethod
    def around(cls, window: Window, data: Window | None = None) -> Self:
        """The region of a window, with those bins that reach into the range of the `data`."""
        inside, beside = _GRIDS[len(window.low)]
        edges = []
        for axis, (low, high) in enumerate(zip(window.low, window.high, strict=True)):
            own = low + (high - low) * np.arange(-beside, inside + beside + 1) / inside
            own[beside + inside] = high
            first, last = (-np.inf, np.inf) if data is None else (data.low[axis], data.high[axis])
            edges.append(own[max(0, own.searchsorted(first, "right") - 1) : own.searchsorted(last) + 1])
        bins = int(np.prod([len(own) - 1 for own in edges]))
        return cls(window, tuple(edges), tuple(edges), np.ones(bins, bool), np.ones(bins))

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of bins along each mass."""
        return tuple(len(own) - 1 for own in self.edges)

    @cached_property
    def extent(self) -> Window:
        """The window with its sidebands."""
        return Window(*(end for own in self.edges for end in own[[0, -1]]))

    @cached_property
    def centres(self) -> np.ndarray:
        return middles(self.edges)

    @cached_property
    def width(self) -> np.ndarray:
        return np.subtract(self.window.high, self.window.low)

    @cached_property
    def middle(self) -> np.ndarray:
        return np.add(self.window.high, self.window.low) / 2

    @cached_property
    def places(self) -> np.ndarray:
        """The bins' distances from the middle, in widths of the window."""
        return (self.centres - self.middle) / self.width

    @cached_property
    def inside(self) -> np.ndarray:
        """Which bins lie in the window."""
        return self.window.contains(self.centres)

    @property
    def central_shape(self) -> MassPeak:
        """The peak that fills the window."""
        return MassPeak.at(self.middle, self.width / THRESHOLDS.windows.peak_widths)

    def bins_of(self, mass: np.ndarray) -> np.ndarray:
        """The bin of each of the masses (n, k), or the nearest one."""
        return bins_between(self.edges, mass)

    def has_room(self) -> bool:
        """Whether enough bins are clear for a fit. The sidebands may lie on one side. Empty bounds are no bin."""
        whole = outer([np.diff(own) > 0 for own in self.bounds])
        bins, needed = self.usable | ~whole, _GRIDS[len(self.edges)][0] ** len(self.edges)
        inside, beside = bins[self.inside].sum(), bins[~self.inside].sum()
        return bool(
            (bins & whole).any()
            and inside >= THRESHOLDS.sidebands.least_inside * needed
            and beside >= THRESHOLDS.sidebands.least_beside * needed
        )

    def is_enclosed(self, bins: np.ndarray) -> bool:
        """Whether these bins reach half a window beyond each of its sides."""
        places, least = self.places[bins], THRESHOLDS.sidebands.enclosed
        return bool(np.hstack([places < -least, places > least]).any(0).all())

    def clear_of(self, peaks: Sequence[MassPeak]) -> np.ndarray:
        """Which of the usable bins no peak covers."""
        clear, half = self.usable.copy(), self.width / _GRIDS[len(self.edges)][0] / 2
        for peak in peaks:
            clear &= ~peak.covers(np.clip(peak.mass, self.centres - half, self.centres + half))
        return clear

    def tails(self, peaks: Sequence[MassPeak]) -> np.ndarray:
        """A column for each flank of these peaks that reaches into the region, falling as 1 / distance³."""
        columns = [np.empty((len(self.centres), 0))]
        for peak in peaks:
            pulls = peak.pulls(self.centres) / THRESHOLDS.sidebands.masked_widths
            distance, leading = np.linalg.norm(pulls, axis=1), np.abs(pulls).max(1, keepdims=True)
            falling = np.where(distance > 1, np.maximum(distance, 1) ** -3.0, 0.0)
            flanks = falling[:, None] * (np.hstack([-pulls, pulls]) == leading)
            columns.append(flanks[:, flanks.max(0) > THRESHOLDS.sidebands.faintest_flank])
        return np.hstack(columns)

    def feels(self, peak: MassPeak) -> bool:
        """Whether a peak or its tail reaches into the region."""
        return bool((self.clear_of([peak]) != self.usable).any() or self.tails([peak]).size)

    def shapes(self, step: Sequence[float] | None = None, masked: Sequence[MassPeak] = ()) -> list[MassPeak]:
        """The peaks that the window tests, in a scan with this `step`: wide and narrow ones, at several masses.

        None lies under a `masked` peak, or in a bin that is not usable.
        """
        lines, (ladder, spacing) = [], _LADDERS[len(self.edges)]
        for middle, size, span in zip(
            self.middle, self.width, np.clip(step or 0, self.width / 2, self.width), strict=True
        ):
            lines.append(list[tuple[float, float]]())
            for width in size / THRESHOLDS.windows.peak_widths * np.array(ladder):
                count = int(np.ceil(span / (spacing * width))) // 2 * 2 + 1  # odd, so one is central
                lines[-1] += [(middle + span * ((i + 0.5) / count - 0.5), width) for i in range(count)]
        shapes = [MassPeak.at(*np.transpose(each)) for each in product(*lines)]
        masses = np.array([shape.mass for shape in shapes])
        free = self.usable[self.bins_of(masses)] & self.extent.contains(masses)
        free &= ~np.any([0 * free, *(peak.covers(masses) for peak in masked)], axis=0)
        return [shape for shape, is_free in zip(shapes, free, strict=True) if is_free]
