"""The mass bins around a window, and the shapes that are fitted in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr, stdtr

from sigma_lightning.data.window import Window

BINS_IN_WINDOW = 12
SIDEBAND = 1.5  # on each side, in widths of the window
LEAST_SIDEBAND = BINS_IN_WINDOW // 2  # bins on each side
WIDTHS_IN_WINDOW = 4  # a window that follows a peak spans ±2 of its widths
MASKED_WIDTHS = 3.5  # a known peak is left out of other fits this far from its centre
SHAPE_ERROR = 0.3  # how far a real line shape may be from `Shape` in a bin before a fit counts as bad
Holes = tuple[tuple[float, float], ...]
USUAL_TAIL = 0.2  # the share of a peak's events in its Student t, until that is measured
_TAIL_WIDTH, _TAIL_FREEDOM = 1.5, 3  # the t's scale, in the peak's widths, and its degrees of freedom
_FAINTEST_FLANK = 2.0**-3  # a flank has fallen to this at twice the masked distance, and is then ignored
_NARROWER = 2.5  # a window's wide peak over its narrow one
_SHAPE_SPACING = 1.7  # the most that neighbouring peaks of a window's tests lie apart, in their widths


@dataclass(frozen=True)
class Shape:
    """A peak: a Gaussian of this mean and width, with the share `tail` of its events in a wider Student t."""

    mass: float
    width: float
    tail: float = USUAL_TAIL

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """The share of the peak in each bin, from F(m) = (1 - tail) Φ(u) + tail T(u / c), with u = (m - mass) / width.

        T is the distribution function of the Student t, and c its scale.
        """
        pull = (edges - self.mass) / self.width
        return np.diff((1 - self.tail) * ndtr(pull) + self.tail * stdtr(_TAIL_FREEDOM, pull / _TAIL_WIDTH))

    def covers(self, mass: np.ndarray | float) -> np.ndarray:
        return np.abs(np.asarray(mass) - self.mass) < MASKED_WIDTHS * self.width

    def same_peak(self, other: "Shape") -> bool:
        """Whether either of the two covers the other's centre."""
        return bool(self.covers(other.mass) or other.covers(self.mass))


@dataclass(frozen=True)
class Region:
    """A window and its sidebands in even bins. Bins that reach beyond the data are left off.

    `holes` are ranges of mass, as LOW and HIGH, whose bins no fit may use. Weighted events are counted in a `unit`
    that is typical of them, in which one independent event has the weight `grain` in each bin. `snapped` are the edges
    between which the bins' masses lay before any rounding.
    """

    window: Window
    edges: np.ndarray
    holes: Holes = ()
    unit: float = 1.0
    grain: np.ndarray | float = 1.0
    snapped: np.ndarray | None = None

    @classmethod
    def around(cls, window: Window, lowest: float, highest: float, holes: Holes = ()) -> "Region":
        side = round(SIDEBAND * BINS_IN_WINDOW)
        low, high = window.edges
        edges = low + (high - low) * np.arange(-side, BINS_IN_WINDOW + side + 1) / BINS_IN_WINDOW
        return cls(window, edges[(edges >= lowest) & (edges <= highest)], holes)

    @property
    def bounds(self) -> np.ndarray:
        return self.edges if self.snapped is None else self.snapped

    @cached_property
    def centres(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def width(self) -> float:
        return self.window.high[0] - self.window.low[0]

    @property
    def middle(self) -> float:
        return (self.window.high[0] + self.window.low[0]) / 2

    @property
    def central_shape(self) -> Shape:
        """The peak that fills the window."""
        return Shape(self.middle, self.width / WIDTHS_IN_WINDOW)

    @cached_property
    def inside(self) -> np.ndarray:
        """Which bins lie in the window."""
        return self.window.contains(self.centres[:, None])

    def sides(self, known: Sequence[Shape] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The clear bins below the window, and those above it."""
        rows, below = self.clear_of(known) & ~self.inside, self.centres < self.middle
        return rows & below, rows & ~below

    def has_sidebands(self, known: Sequence[Shape] = (), least: int = LEAST_SIDEBAND) -> bool:
        return all(side.sum() >= least for side in self.sides(known))

    def grains(self, rows: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.grain, self.centres.shape)[rows]

    def histogram(self, ordered_mass: np.ndarray) -> np.ndarray:
        return np.diff(np.searchsorted(ordered_mass, self.edges))

    def clear_of(self, peaks: Sequence[Shape]) -> np.ndarray:
        """Which bins no peak covers and no hole touches."""
        clear = np.ones(len(self.centres), bool)
        for low, high in self.holes:
            clear &= (self.edges[1:] <= low) | (self.edges[:-1] > high)
        for peak in peaks:
            clear &= ~peak.covers(np.clip(peak.mass, self.edges[:-1], self.edges[1:]))
        return clear

    def polynomials(self, degree: int) -> np.ndarray:
        """Legendre polynomials over the region, (bins, degree + 1)."""
        return legendre.legvander(np.interp(self.centres, self.edges[[0, -1]], [-1, 1]), degree)

    def tails(self, peaks: Sequence[Shape], rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A column for each flank of a known peak that reaches into the bins `rows`, falling as 1 / distance³."""
        columns = []
        for peak in peaks:
            distance = (self.centres - peak.mass) / (MASKED_WIDTHS * peak.width)
            for side in (-1, 1):
                flank = np.where(side * distance > 1, np.maximum(side * distance, 1) ** -3.0, 0.0)
                if flank.max() > _FAINTEST_FLANK:
                    columns.append(flank)
        tails = np.reshape(columns, (len(columns), len(self.centres))).T[rows]
        return tails[:, tails.any(0)]

    def feels(self, peak: Shape) -> bool:
        """Whether a peak or its tail reaches into the region."""
        return not self.clear_of([peak]).all() or bool(self.tails([peak]).size)

    def span(self, step: float) -> float:
        """The range of masses that is this window's to test, in a scan with this step."""
        return min(max(step, self.width / 2), self.width)

    def shapes(self, step: float) -> list[Shape]:
        """The peaks that the window tests: a wide and a narrow one, at several masses in its `span`."""
        span, shapes = self.span(step), []
        for width in (self.width / WIDTHS_IN_WINDOW, self.width / WIDTHS_IN_WINDOW / _NARROWER):
            count = int(np.ceil(span / (_SHAPE_SPACING * width))) // 2 * 2 + 1  # odd, so one is central
            shapes += [Shape(self.middle + span * ((i + 0.5) / count - 0.5), width) for i in range(count)]
        return shapes

    def free_shapes(self, step: float, known: Sequence[Shape]) -> list[Shape]:
        """The `shapes` that no known peak covers, and that lie in no hole."""
        free = [shape for shape in self.shapes(step) if not any(peak.covers(shape.mass) for peak in known)]
        return [shape for shape in free if not any(low < shape.mass < high for low, high in self.holes)]
