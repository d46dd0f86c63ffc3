"""A spectrum as a whole: its events in order, its range, and the default width of a window at each mass."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import BINS_IN_WINDOW, WIDTHS_IN_WINDOW, Holes, Region, Shape
from sigma_lightning.inference.grains import Weighted
from sigma_lightning.inference.spectrum import has_sidebands

RELATIVE_WIDTH = 0.12  # ±2σ at a resolution of 3%
LEAST_EVENTS = 30  # in a window and its sidebands together
_WINDOWS_IN_RANGE = 6  # at least, side by side
_STRAY_EVENTS, _STRAY_SHARE = 5, 1e-3  # at each end: the events outside the span, and the share outside the bulk
_STRAY_REACH = 1.0  # a tail is followed at most this many times the bulk's range beyond it
_SPIKE_EVENTS, _SPIKE_FACTOR = 20, 10  # a value is a spike from this count on, and this many times its neighbours'
_GAP_SPACINGS, _GAP_NEIGHBOURS = 40, 20  # a smooth spectrum leaves so wide a gap with a chance of about 1e-9
_TIGHTEST_WINDOW = 2.4  # in a peak's widths, where the end of the spectrum leaves no more
_ROOM = 0.95  # such a window's width, over the distance from the peak to that end


def spikes_of(ordered: np.ndarray) -> dict[float, int]:
    """Masses that are repeated far more often than rounding explains, such as a code for a missing value."""
    values, repeats = np.unique(ordered, return_counts=True)
    padded = np.pad(repeats, 1)
    spiked = (repeats >= _SPIKE_EVENTS) & (repeats > _SPIKE_FACTOR * np.maximum(padded[:-2], padded[2:]))
    return dict(zip(values[spiked].tolist(), repeats[spiked].tolist(), strict=True))


def _gaps(ordered: np.ndarray) -> Holes:
    """Ranges without an event, as a veto leaves them."""
    k = _GAP_NEIGHBOURS
    before = np.arange(k, len(ordered) - k - 1)
    spacing = np.maximum(ordered[before] - ordered[before - k], ordered[before + k + 1] - ordered[before + 1]) / k
    found = before[ordered[before + 1] - ordered[before] > _GAP_SPACINGS * spacing]
    return tuple(zip(ordered[found].tolist(), ordered[found + 1].tolist(), strict=True))


def _dithered(ordered: np.ndarray) -> np.ndarray:
    """Rounded masses, spread over their rounding. Otherwise bins that hold one more step of it would be peaks."""
    values, inverse, repeats = np.unique(ordered, return_inverse=True, return_counts=True)
    gaps = np.diff(values)
    step = np.where(repeats > 1, np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps]), 0.0)
    step = np.minimum(step, 2 * np.median(step[inverse]))  # one repeated value among unrounded ones stays in place
    return ordered + step[inverse] * np.random.default_rng(0).uniform(-0.5, 0.5, len(ordered))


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
        spikes: Repeated masses that are left out, and their counts.
        gaps: Empty ranges, which are left out too.
        weighted: The same events with their weights and collisions, if they have any.
    """

    ordered: np.ndarray
    logarithmic: bool
    span: tuple[float, float]
    width: float
    spikes: dict[float, int]
    gaps: Holes
    weighted: Weighted | None = None

    @classmethod
    def of(cls, mass: np.ndarray, weights: np.ndarray | None = None, collision: np.ndarray | None = None) -> "Axis":
        spikes = spikes_of(mass)
        kept = ~np.isin(mass, list(spikes))
        ordered, weighted = np.sort(spread := _dithered(np.sort(mass[kept]))), None
        if weights is not None or collision is not None:
            rows = np.flatnonzero(kept)[np.argsort(mass[kept], kind="stable")][np.argsort(spread)]
            weighted = Weighted.of(ordered, picked(weights, rows), picked(collision, rows))
        bulk = np.quantile(ordered, [_STRAY_SHARE, 1 - _STRAY_SHARE])
        logarithmic = bool(bulk[0] > 0)
        positions, bulk = (np.log(ordered[ordered > 0]), np.log(bulk)) if logarithmic else (ordered, bulk)
        size, stray = bulk[1] - bulk[0], min(_STRAY_EVENTS, len(positions) // 100)
        low, high = np.clip(
            positions[[stray, -1 - stray]], bulk[0] - _STRAY_REACH * size, bulk[1] + _STRAY_REACH * size
        )
        width = min(size / _WINDOWS_IN_RANGE, RELATIVE_WIDTH if logarithmic else math.inf)
        return cls(ordered, logarithmic, (float(low), float(high)), float(width), spikes, _gaps(ordered), weighted)

    @classmethod
    def of_events(cls, events: Events) -> "Axis":
        return cls.of(events.mass[:, 0], events.weight, events.collision)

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

    def region(self, window: Window) -> Region:
        region = Region.around(window, self.ordered[0], self.ordered[-1], (*self.gaps, *((m, m) for m in self.spikes)))
        if self.weighted is None or len(edges := region.edges) < 2:
            return region
        own = self.weighted.between(edges[0], edges[-1])
        grains = own.grains(edges, (own if len(own.mass) else self.weighted).typical(edges), own.scatter)
        return replace(region, unit=float(np.median(grains)), grain=grains / np.median(grains))

    def counts(self, region: Region) -> np.ndarray:
        """The events in each bin, or their weights in the region's unit."""
        return (
            region.histogram(self.ordered) if self.weighted is None else self.weighted.sums(region.edges) / region.unit
        )

    def refusal(self, window: Window, blind: bool = False) -> str | None:
        """Why not even the spectrum can be fitted around this window, if it cannot. A `blind` one names no count."""
        region = self.region(window)
        if len(region.edges) < 2 or not has_sidebands(region):
            return f"The window {window} is too near an end or a gap of the spectrum to have its sidebands."
        if (region.inside & region.clear_of([])).sum() < BINS_IN_WINDOW / 2 or not region.free_shapes(0.0, []):
            return f"The window {window} lies in a gap of the spectrum."
        if (events := round(np.sum(self.counts(region) / region.grain))) < LEAST_EVENTS:
            held = "too few" if blind else events
            return f"The window {window} and its sidebands hold {held} events, and {LEAST_EVENTS} are needed."
        return None
