"""What the windows need of a spectrum: its events in order, its range, and their default width at each mass."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.inference.binning import REPEATED, Dimension, Spectrum
from sigma_lightning.inference.bins import WIDTHS_IN_WINDOW, Region, Shape
from sigma_lightning.inference.grains import Weighted

RELATIVE_WIDTH = 0.12  # ±2σ at a resolution of 3%
LEAST_EVENTS = 30  # in a window and its sidebands together
_WINDOWS_IN_RANGE = 6  # at least, side by side
_STRAY_EVENTS, _STRAY_SHARE = 5, 1e-3  # at each end: the events outside the span, and the share outside the bulk
_STRAY_REACH = 1.0  # a tail is followed at most this many times the bulk's range beyond it
_TIGHTEST_WINDOW = 2.4  # in a peak's widths, where the end of the spectrum leaves no more
_ROOM = 0.95  # such a window's width, over the distance from the peak to that end


def _kept(mass: np.ndarray, dimension: Dimension, codes: tuple[float, ...]) -> np.ndarray:
    return (mass >= dimension.edges[0]) & (mass <= dimension.edges[dimension.filled]) & ~np.isin(mass, codes)


def _rounded(low: float, high: float) -> Window:
    """Edges to between a thousandth and a hundredth of the window's width."""
    digits = 2 - math.floor(math.log10(high - low))
    return Window(round(low, digits) + 0.0, round(high, digits) + 0.0)


@dataclass(frozen=True)
class Axis:
    """Positions along the spectrum are log m, so that widths scale with the mass, or m where it is not positive.

    Attributes:
        ordered: The masses, rising.
        logarithmic: Which of the two it is.
        span: The positions between which windows are laid.
        width: The default width of a window, as a difference of positions.
        dimension: The spectrum's bins.
        codes: Repeated masses that are left out.
        weighted: The same events with their weights and collisions, if they have any.
    """

    ordered: np.ndarray
    logarithmic: bool
    span: tuple[float, float]
    width: float
    dimension: Dimension
    codes: tuple[float, ...]
    weighted: Weighted | None = None

    @classmethod
    def of(
        cls,
        spectrum: Spectrum,
        mass: np.ndarray,
        weights: np.ndarray | None = None,
        collision: np.ndarray | None = None,
    ) -> "Axis":
        """For the events that a spectrum was made of."""
        (dimension,), weighted = spectrum.dimensions, None
        codes = tuple(gap.low[0] for gap in spectrum.left_out if gap.reason == REPEATED)
        ordered = np.sort(mass[kept := _kept(mass, dimension, codes)])
        if weights is not None or collision is not None:
            rows = np.flatnonzero(kept)[np.argsort(mass[kept], kind="stable")]
            weighted = Weighted.of(ordered, picked(weights, rows), picked(collision, rows))
        bulk = np.quantile(ordered, [_STRAY_SHARE, 1 - _STRAY_SHARE])
        logarithmic = bool(bulk[0] > 0)
        positions, bulk = (np.log(ordered[ordered > 0]), np.log(bulk)) if logarithmic else (ordered, bulk)
        size, stray = bulk[1] - bulk[0], min(_STRAY_EVENTS, len(positions) // 100)
        low, high = np.clip(
            positions[[stray, -1 - stray]], bulk[0] - _STRAY_REACH * size, bulk[1] + _STRAY_REACH * size
        )
        width = min(size / _WINDOWS_IN_RANGE, RELATIVE_WIDTH if logarithmic else math.inf)
        return cls(ordered, logarithmic, (float(low), float(high)), float(width), dimension, codes, weighted)

    def holds(self, mass: np.ndarray) -> np.ndarray:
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

    def window_for(self, peak: Shape) -> Window:
        """A peak's own window. Near an end of the spectrum it narrows, to leave room for a sideband."""
        room = _ROOM * min(peak.mass - self.ordered[0], self.ordered[-1] - peak.mass)
        half = np.clip(room, _TIGHTEST_WINDOW * peak.width, WIDTHS_IN_WINDOW * peak.width) / 2
        return _rounded(peak.mass - float(half), peak.mass + float(half))

    def _snapped(self, edges: np.ndarray) -> np.ndarray:
        """An edge between two repeated masses moves to their middle, where the rounding has parted them."""
        near = self.ordered[
            (np.searchsorted(self.ordered, edges)[:, None] + np.arange(-2, 2)).clip(0, len(self.ordered) - 1)
        ]
        return np.where((near[:, 0] == near[:, 1]) & (near[:, 2] == near[:, 3]), near.mean(1), edges)

    def region(self, window: Window) -> Region:
        region = Region.around(window, self.ordered[0], self.ordered[-1], tuple((code, code) for code in self.codes))
        region = replace(region, snapped=self._snapped(region.edges))
        if self.weighted is None or len(edges := region.edges) < 2:
            return region
        own = self.weighted.between(edges[0], edges[-1])
        grains = own.grains(edges, (own if len(own.mass) else self.weighted).typical(edges), own.scatter) / own.net(
            edges
        )
        return replace(region, unit=float(np.median(grains)), grain=grains / np.median(grains))

    def counts(self, region: Region) -> np.ndarray:
        """The events in each bin, or their weights in the region's unit."""
        if self.weighted is None:
            return region.histogram(self.ordered)
        return self.weighted.counts(region.edges) / region.unit

    def refusal(self, window: Window, blind: bool = False) -> str | None:
        """Why this window can have no verdict of its own, if so. A `blind` one names no count."""
        region = self.region(window)
        if len(region.edges) < 2 or not region.has_sidebands():
            return f"The window {window} is too near an end of the spectrum to have its sidebands."
        if (events := round(np.sum(self.counts(region) / region.grain))) < LEAST_EVENTS:
            held = "too few" if blind else events
            return f"The window {window} and its sidebands hold {held} events, and {LEAST_EVENTS} are needed."
        return None
