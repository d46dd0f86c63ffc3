"""The plane of two masses: its boxes, the cells about a box, and the peaks that are fitted in them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.bins import MASKED_WIDTHS, USUAL_TAIL, Shape
from sigma_lightning.inference.planner import MAX_WINDOWS, window_at

BINS_IN_BOX, BINS_BESIDE = 6, 9  # along each mass, and on each side of the box
BINS = BINS_IN_BOX + 2 * BINS_BESIDE
RELATIVE_WIDTH = 0.3  # of a default box, in the logarithm of a mass
_BOXES_IN_RANGE = 6  # a default box is at most this part of a mass's bulk
_BULK = 0.002, 0.9999  # quantiles. A logarithm stretches the low end, where little is to be found
_STRAY_REACH = 0.5  # an event further beyond the bulk than this share of its size does not shape the plane's edge
_PLACES = {1 / 4: 4, 1 / 8: 6}  # for each tested width, as a share of the box's, its places along a whole box
_LEAST_EVENTS = 100  # in the cells that are fitted
_LEAST_INSIDE, _LEAST_BESIDE = 1 / 3, 1 / 4  # the shares of the cells in and beside a box that must be usable
_DIGITS = 3  # an edge is rounded to so many digits of its box's width


@dataclass(frozen=True)
class Spot:
    """A peak in both masses: the product of a shape in each, along that mass's `Scale`."""

    shapes: tuple[Shape, Shape]

    @classmethod
    def at(
        cls, centre: Sequence[float] | np.ndarray, widths: Sequence[float] | np.ndarray, tail: float = USUAL_TAIL
    ) -> "Spot":
        first, second = (Shape(float(mass), float(width), tail) for mass, width in zip(centre, widths, strict=True))
        return cls((first, second))

    @property
    def centre(self) -> np.ndarray:
        return np.array([shape.mass for shape in self.shapes])

    @property
    def widths(self) -> np.ndarray:
        return np.array([shape.width for shape in self.shapes])

    def covers(self, positions: np.ndarray) -> np.ndarray:
        """For positions (..., 2)."""
        return np.linalg.norm((positions - self.centre) / self.widths, axis=-1) < MASKED_WIDTHS

    def same_peak(self, other: "Spot") -> bool:
        return bool(self.covers(other.centre) or other.covers(self.centre))


@dataclass(frozen=True)
class Scale:
    """Boxes have one size along a mass's position: the mass itself, or its logarithm."""

    logarithmic: bool

    def position(self, mass: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(mass, 1e-300)) if self.logarithmic else mass

    def mass(self, position: np.ndarray) -> np.ndarray:
        return np.exp(position) if self.logarithmic else position


@dataclass(frozen=True)
class Cells:
    """A box and its surroundings, in `BINS` × `BINS` cells that are even in position. The second mass runs fastest."""

    box: Window
    scales: tuple[Scale, ...]

    @cached_property
    def _ends(self) -> np.ndarray:
        ends = zip(self.scales, self.box.low, self.box.high, strict=True)
        return np.array([scale.position(np.array(pair)) for scale, *pair in ends])

    @property
    def middle(self) -> np.ndarray:
        return self._ends.mean(1)

    @property
    def size(self) -> np.ndarray:
        return self._ends[:, 1] - self._ends[:, 0]

    @cached_property
    def edges(self) -> np.ndarray:
        """As positions, (2, bins + 1)."""
        return self.middle[:, None] + self.size[:, None] * (np.arange(BINS + 1) - BINS / 2) / BINS_IN_BOX

    @cached_property
    def mass_edges(self) -> np.ndarray:
        """The box's own are exact, so that an event is in the box just if it is in one of its cells."""
        edges = np.array([scale.mass(own) for scale, own in zip(self.scales, self.edges, strict=True)])
        edges[:, BINS_BESIDE], edges[:, -1 - BINS_BESIDE] = self.box.low, self.box.high
        return edges

    @property
    def span(self) -> Window:
        return Window(*self.mass_edges[:, [0, -1]].ravel())

    @cached_property
    def indices(self) -> np.ndarray:
        """Each cell's bin in both masses, (cells, 2)."""
        return np.indices((BINS, BINS)).reshape(2, -1).T

    @cached_property
    def centres(self) -> np.ndarray:
        return self.edges[:, 0] + (self.indices + 0.5) * self.size / BINS_IN_BOX

    @cached_property
    def inside(self) -> np.ndarray:
        return (np.abs(self.centres - self.middle) < self.size / 2).all(1)

    def histogram(self, mass: np.ndarray) -> np.ndarray:
        """Of masses (n, 2) within the `span`."""
        first, second = (np.searchsorted(self.mass_edges[i, 1:-1], mass[:, i], "right") for i in (0, 1))
        return np.bincount(first * BINS + second, minlength=BINS**2)

    def shares(self, spot: Spot) -> np.ndarray:
        first, second = (shape.shares(edges) for shape, edges in zip(spot.shapes, self.edges, strict=True))
        return np.outer(first, second).ravel()

    @property
    def central(self) -> Spot:
        return Spot.at(self.middle, max(_PLACES) * self.size)

    def in_masses(self, spot: Spot) -> tuple[list[float], list[float]]:
        """A peak's place and its widths, in units of mass."""
        masses = [float(scale.mass(position)) for scale, position in zip(self.scales, spot.centre, strict=True)]
        stretch = [mass if scale.logarithmic else 1.0 for scale, mass in zip(self.scales, masses, strict=True)]
        return masses, (spot.widths * stretch).tolist()

    def spots(self, reach: np.ndarray) -> list[Spot]:
        """The peaks that the box tests: wide or narrow in each mass, over the middle `reach` (2,) of its size."""

        def shapes(axis: int) -> Iterator[Shape]:
            for width, places in _PLACES.items():
                count, size = math.ceil(reach[axis] * places - 1e-6), float(self.size[axis])
                for place in reach[axis] * ((np.arange(count) + 0.5) / count - 0.5):
                    yield Shape(float(self.middle[axis] + size * place), width * size)

        return [Spot(pair) for pair in product(shapes(0), shapes(1))]


def _faces(mass: np.ndarray) -> np.ndarray:
    """Rows (a, b, c) such that a m₁ + b m₂ + c ≤ 0 within the convex hull of the events."""
    low, high = np.quantile(mass, _BULK, axis=0)
    sound = (np.abs(mass - (low + high) / 2) <= (0.5 + _STRAY_REACH) * (high - low)).all(1)
    size = np.where(high > low, high - low, 1.0)
    try:
        faces = ConvexHull((mass[sound] - low) / size).equations
    except QhullError as error:
        raise SigmaError("The two masses lie on one line, so they span no plane. Fit with one of them.") from error
    return np.column_stack([faces[:, :2] / size, faces[:, 2] - faces[:, :2] @ (low / size)])


class Plane:
    """The events' two masses.

    A mass with a given width is linear, and so is one whose bulk is not positive. Cells that reach beyond the events'
    convex hull are never fitted. That takes out an edge such as m₁ < m₂, which no smooth surface could describe.

    Args:
        events: They have two masses.
        span: LOW and HIGH of each mass, within which all boxes lie.
        widths: Of a box, in each mass.
        steps: Between boxes, in each mass.
    """

    def __init__(
        self,
        events: Events,
        span: Sequence[float] | None = None,
        widths: Sequence[float] | None = None,
        steps: Sequence[float] | None = None,
    ) -> None:
        self.mass, self._faces = events.mass, _faces(events.mass)
        bulk = np.quantile(self.mass, _BULK, axis=0).T
        self._limits = bulk if span is None else np.reshape(span, (2, 2))
        self.scales = tuple(Scale(widths is None and min(pair) > 0) for pair in np.c_[bulk, self._limits])
        sizes = [np.ptp(scale.position(ends)) / _BOXES_IN_RANGE for scale, ends in zip(self.scales, bulk, strict=True)]
        most = [RELATIVE_WIDTH if scale.logarithmic else math.inf for scale in self.scales]
        self._widths = np.minimum(sizes, most) if widths is None else np.array(widths)
        self._steps = self._widths / 2 if steps is None else np.array(steps)

    @property
    def reach(self) -> np.ndarray:
        """The share of a box in which its peaks lie, so that the boxes' tests tile the plane."""
        return np.minimum(self._steps / self._widths, 1.0)

    def _starts(self, axis: int) -> tuple[int, float, float]:
        """The number of boxes along a mass, the first one's start, and their width. A narrow range is one box."""
        low, high = self.scales[axis].position(self._limits[axis])
        width = min(self._widths[axis], high - low)
        return math.floor((high - low - width) / self._steps[axis] + 1e-6) + 1, low, width

    def intervals(self, axis: int) -> list[list[float]]:
        count, low, width = self._starts(axis)
        found = []
        for start in low + self._steps[axis] * np.arange(count):
            first, last = self.scales[axis].mass(np.array([start, start + width])).tolist()
            digits = _DIGITS - 1 - math.floor(math.log10(last - first))
            exact = window_at(first, last - first).edges
            found.append([round(first, digits), round(last, digits)] if self.scales[axis].logarithmic else exact)
        return found

    def boxes(self) -> list[Window]:
        """The whole grid, also where there are no events."""
        counts = [self._starts(axis)[0] for axis in (0, 1)]
        if math.prod(counts) > 10 * MAX_WINDOWS:
            raise SigmaError(
                f"The scan would have {counts[0]:,} × {counts[1]:,} boxes, and at most {10 * MAX_WINDOWS:,} are "
                "allowed. Give a smaller --range, or a larger --width or --step."
            )
        return [Window(*first, *second) for first, second in product(self.intervals(0), self.intervals(1))]

    def cells(self, box: Window) -> Cells:
        return Cells(box, self.scales)

    def usable(self, cells: Cells) -> np.ndarray:
        """The cells whose corners all lie within the events' hull."""
        first, second = cells.mass_edges
        a, b, c = self._faces.T[..., None, None]
        within = (a * first[:, None] + b * second + c <= 0).all(0)
        return (within[1:, 1:] & within[1:, :-1] & within[:-1, 1:] & within[:-1, :-1]).ravel()

    def counts(self, cells: Cells) -> np.ndarray:
        first, second = self._ordered
        (low, high), (bottom, top) = cells.mass_edges[:, [0, -1]]
        rows = slice(*np.searchsorted(first, [low, high]))
        within = (second[rows] >= bottom) & (second[rows] < top)
        return cells.histogram(np.column_stack([first[rows][within], second[rows][within]]))

    @cached_property
    def _ordered(self) -> np.ndarray:
        return self.mass[np.argsort(self.mass[:, 0])].T.copy()

    def refusal(self, cells: Cells) -> str | None:
        """Why the box cannot be tested, if it cannot."""
        if not has_room(cells, usable := self.usable(cells)):
            return "The box lies on or beyond the edge of the data."
        if self.counts(cells)[usable].sum() < _LEAST_EVENTS:
            return f"The box and its surroundings hold fewer than {_LEAST_EVENTS} events."
        return None


def has_room(cells: Cells, rows: np.ndarray) -> bool:
    """Whether these cells are enough for a fit."""
    return bool(rows[cells.inside].mean() >= _LEAST_INSIDE and rows[~cells.inside].mean() >= _LEAST_BESIDE)
