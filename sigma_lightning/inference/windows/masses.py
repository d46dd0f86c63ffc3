"""The events' masses, from which each window gets its region and its counts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.inference.grids import rebinned
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.variances import without_negatives
from sigma_lightning.inference.windows.axis import WindowAxis
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class EventMasses:
    """A `spectrum`, its `axes`, and its events' `mass` (n, k) and any `weights`, by their rising first mass."""

    spectrum: Spectrum
    axes: tuple[WindowAxis, ...]
    mass: np.ndarray
    weights: np.ndarray | None

    @classmethod
    def of(cls, spectrum: Spectrum, mass: np.ndarray, weights: np.ndarray | None = None) -> Self:
        """Sort the events that a spectrum was made of."""
        axes = tuple(WindowAxis.of(spectrum, mass, axis) for axis in range(mass.shape[1]))
        rows = np.flatnonzero(np.all([axis.holds(own) for axis, own in zip(axes, mass.T, strict=True)], axis=0))
        rows = rows[np.argsort(mass[rows, 0])]
        return cls(spectrum, axes, np.asfortranarray(mass[rows]), picked(weights, rows))

    def _within(self, window: Window) -> np.ndarray:
        first, stop = self.mass[:, 0].searchsorted([window.low[0], window.high[0]])
        return first + np.flatnonzero(window.contains(self.mass[first:stop]))

    def events_in(self, window: Window) -> int:
        return len(self._within(window))

    def region(self, window: Window) -> Region | None:
        """A window's region, with the spectrum's weight scales. None if the window lies beyond the data."""
        data = Window(*(end for axis in self.axes for end in (axis.ordered[0], np.nextafter(axis.ordered[-1], np.inf))))
        if not np.less([*window.low, *data.low], [*data.high, *window.high]).all():
            return None
        region, spectrum = Region.around(window, data), self.spectrum
        bounds = tuple(
            axis.snapped(own).clip(*axis.dimension.edges[[0, axis.dimension.filled]])
            for axis, own in zip(self.axes, region.edges, strict=True)
        )
        own = spectrum.weight_scale * np.where(spectrum.exposed, spectrum.exposed, 1)
        if (own == 1).all():
            return replace(region, bounds=bounds)
        weight_scale = np.divide(*(rebinned(spectrum.edges, each, region.edges) + 1e-300 for each in (own**0, 1 / own)))
        return replace(
            region,
            bounds=bounds,
            unit=float(np.median(weight_scale)),
            weight_scale=weight_scale / np.median(weight_scale),
        )

    def counts(self, region: Region) -> np.ndarray:
        """The events in each bin, or their weights in the region's unit."""
        rows = self._within(region.extent)
        sums = np.bincount(region.bins_of(self.mass[rows]), picked(self.weights, rows), len(region.centres))
        return without_negatives(sums.reshape(region.sizes)).ravel() / region.unit

    def refusal(self, window: Window, blind: bool = False) -> str | None:
        """Why this window can have no verdict of its own, if so. A `blind` one names no count."""
        if (region := self.region(window)) is None or not region.has_room():
            return f"The window {window} lies too far beyond an end of the spectrum, or leaves no sideband."
        events, least = round(np.sum(self.counts(region) / region.weight_scale)), THRESHOLDS.windows.least_events
        if events < least:
            held = "too few" if blind else events
            return f"The window {window} and its sidebands hold {held} events, and {least} are needed."
        return None

    def region_of(self, window: Window) -> Region:
        """The region of a window that has no `refusal`."""
        region = self.region(window)
        assert region is not None
        return region
