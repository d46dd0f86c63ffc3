"""What the windows need of one mass: its events in order, its range, and their default width at each place."""

import math
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.spectrum.histogram import REPEATED, Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

_RELATIVE_WIDTH = dict(enumerate(THRESHOLDS.windows.relative_widths, 1))


def _kept(mass: np.ndarray, dimension: MassBins, codes: tuple[float, ...]) -> np.ndarray:
    return (mass >= dimension.edges[0]) & (mass <= dimension.edges[dimension.filled]) & ~np.isin(mass, codes)


def _rounded(low: float, high: float) -> Window:
    """A window with its edges rounded to between a thousandth and a hundredth of its width."""
    digits = 2 - math.floor(math.log10(high - low))
    return Window(round(low, digits) + 0.0, round(high, digits) + 0.0)


@dataclass(frozen=True)
class WindowAxis:
    """One mass, as windows are laid along it. A position is log m, or m itself if the masses are not positive.

    Attributes:
        ordered: The masses, rising.
        logarithmic: Which of the two it is.
        span: The positions between which windows are laid.
        width: The default width of a window, as a difference of positions.
        dimension: The spectrum's bins.
        codes: Repeated masses that are left out.
    """

    ordered: np.ndarray
    logarithmic: bool
    span: tuple[float, float]
    width: float
    dimension: MassBins
    codes: tuple[float, ...]

    @classmethod
    def of(cls, spectrum: Spectrum, mass: np.ndarray, axis: int = 0) -> "WindowAxis":
        """The axis of one of the masses (n, k) that a spectrum was made of."""
        dimension, repeated = (
            spectrum.dimensions[axis],
            (unsearched for unsearched in spectrum.left_out if unsearched.reason == REPEATED),
        )
        codes = tuple(unsearched.low[axis] for unsearched in repeated if unsearched.low[axis] == unsearched.high[axis])
        ordered = np.sort(mass[_kept(mass[:, axis], dimension, codes), axis])
        bulk = np.quantile(ordered, [THRESHOLDS.windows.tail_share, 1 - THRESHOLDS.windows.tail_share])
        logarithmic = bool(bulk[0] > 0)
        positions, bulk = (np.log(ordered[ordered > 0]), np.log(bulk)) if logarithmic else (ordered, bulk)
        size, stray = bulk[1] - bulk[0], min(THRESHOLDS.windows.stray_events, len(positions) // 100)
        reach = THRESHOLDS.windows.tail_reach * size
        low, high = np.clip(positions[[stray, -1 - stray]], bulk[0] - reach, bulk[1] + reach)
        width = min(size / THRESHOLDS.windows.in_range, _RELATIVE_WIDTH[mass.shape[1]] if logarithmic else math.inf)
        return cls(ordered, logarithmic, (float(low), float(high)), float(width), dimension, codes)

    def holds(self, mass: np.ndarray) -> np.ndarray:
        """Which of these masses the spectrum has counted."""
        return _kept(mass, self.dimension, self.codes)

    def position(self, mass: float) -> float:
        return math.log(max(mass, 1e-300)) if self.logarithmic else mass

    def mass(self, position: float) -> float:
        return math.exp(position) if self.logarithmic else position

    def stretch(self, mass: float) -> float:
        """dm / d position."""
        return mass if self.logarithmic else 1.0

    def window(self, position: float, width: float) -> Window:
        """The window about a position."""
        return _rounded(self.mass(position - width / 2), self.mass(position + width / 2))

    def window_for(self, peak: MassPeak) -> Window:
        """A peak's own window. Near an end of the spectrum it narrows, to leave room for a sideband."""
        (mass,), (width,) = peak.mass, peak.width
        room = THRESHOLDS.windows.room * min(mass - self.ordered[0], self.ordered[-1] - mass)
        half = float(np.clip(room, THRESHOLDS.windows.tightest * width, THRESHOLDS.windows.peak_widths * width)) / 2
        return _rounded(mass - half, mass + half)

    def snapped(self, edges: np.ndarray) -> np.ndarray:
        """Move an edge between two repeated masses to their middle, where the rounding has parted them."""
        near = self.ordered[
            (np.searchsorted(self.ordered, edges)[:, None] + np.arange(-2, 2)).clip(0, len(self.ordered) - 1)
        ]
        return np.where((near[:, 0] == near[:, 1]) & (near[:, 2] == near[:, 3]), near.mean(1), edges)
