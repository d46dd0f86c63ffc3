"""The plane of two masses: where its events are, and its boxes."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from sigma_lightning.data.events import Events
from sigma_lightning.data.strays import are_sound
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.boxes.cells import Cells, Scale
from sigma_lightning.inference.layout import window_at

RELATIVE_WIDTH = 0.3  # of a default box, in the logarithm of a mass
MOST_BOXES = 10_000
_BOXES_IN_RANGE = 6  # a default box is at most this part of a mass's bulk
_BULK = 0.002, 0.9999  # quantiles. A logarithm stretches the low end, where little is to be found
_MOST_LAYERS, _EVENTS_FOR_A_LAYER = 3, 5000  # of the hull that are peeled off, so that a few events cannot move it
_ORDERED = 0.999  # masses are ordered if the same one is the lighter in this share of the events
_MOST_VALUES, _REPEATS = 2000, 5  # a mass is rounded if it has at most so many values, which repeat so often
_LEAST_EVENTS = 100  # in the cells that are fitted
_DIGITS = 3  # an edge is rounded to so many digits of its box's width
_SPIKE_EVENTS, _SPIKE_FACTOR = 20, 10  # a value is a spike from this count on, and this many times its neighbours'


def _spikes_of(ordered: np.ndarray) -> dict[float, int]:
    """Masses that are repeated far more often than rounding explains, such as a code for a missing value."""
    values, repeats = np.unique(ordered, return_counts=True)
    padded = np.pad(repeats, 1)
    spiked = (repeats >= _SPIKE_EVENTS) & (repeats > _SPIKE_FACTOR * np.maximum(padded[:-2], padded[2:]))
    return dict(zip(values[spiked].tolist(), repeats[spiked].tolist(), strict=True))


def _borders(mass: np.ndarray) -> np.ndarray | None:
    values = np.unique(mass)
    if not 1 < len(values) <= min(_MOST_VALUES, len(mass) // _REPEATS):
        return None
    step = np.diff(values).min()
    count = round((values[-1] - values[0]) / step)
    if count > _REPEATS * _MOST_VALUES:  # no even grid, or one too fine to matter
        return None
    return values[0] + (values[-1] - values[0]) / count * (np.arange(count + 2) - 0.5)


class _Sheet:
    """Events that can be counted in cells, and their convex hull."""

    def __init__(self, mass: np.ndarray) -> None:
        self._first, self._second = mass[np.argsort(mass[:, 0])].T.copy()
        low, size = mass.min(0), np.ptp(mass, axis=0).clip(1e-300)
        points = (mass - low) / size
        try:
            hull = ConvexHull(points)
            for _ in range(min(_MOST_LAYERS, len(points) // _EVENTS_FOR_A_LAYER)):
                hull = ConvexHull(points := np.delete(points, hull.vertices, axis=0))
        except QhullError as error:
            raise SigmaError("The two masses lie on one line, so they span no plane. Fit with one of them.") from error
        normals = hull.equations[:, :2] / size
        self._faces = np.column_stack([normals, hull.equations[:, 2] - normals @ low])

    def within(self, cells: Cells) -> np.ndarray:
        """The cells whose corners all lie within the hull, where a m₁ + b m₂ + c ≤ 0 for each face."""
        first, second = cells.mass_edges
        a, b, c = self._faces.T[..., None, None]
        corners = (a * first[:, None] + b * second + c <= 0).all(0)
        return (corners[1:, 1:] & corners[1:, :-1] & corners[:-1, 1:] & corners[:-1, :-1]).ravel()

    def counts(self, cells: Cells) -> np.ndarray:
        (low, high), (bottom, top) = cells.mass_edges[:, [0, -1]]
        rows = slice(*np.searchsorted(self._first, [low, high]))
        first, second = self._first[rows], self._second[rows]
        within = (second >= bottom) & (second < top)
        return cells.histogram(np.column_stack([first[within], second[within]]))


class Plane:
    """The events' two masses.

    A mass with a given width is linear, and so is one whose bulk is not positive. Cells that reach beyond the events'
    convex hull are never fitted, since no smooth surface describes an edge. Ordered masses, m₁ < m₂, have one where
    a pair of equal particles would peak. A box on it therefore sees each event's masses in a random order.

    Args:
        events: They have two masses.
        span: LOW and HIGH of each mass, within which the peaks lie.
        widths: Of a box, in each mass.
        steps: Between boxes, in each mass.

    Attributes:
        mass: Those of the events that are fitted.
        left_out: The number of the others, which have a stray or a much repeated mass.
    """

    def __init__(
        self,
        events: Events,
        span: Sequence[float] | None = None,
        widths: Sequence[float] | None = None,
        steps: Sequence[float] | None = None,
    ) -> None:
        self._spikes = [list(_spikes_of(column)) for column in events.mass.T]
        spiked = np.isin(events.mass[:, 0], self._spikes[0]) | np.isin(events.mass[:, 1], self._spikes[1])
        self.mass = events.mass[are_sound(events.mass) & ~spiked]
        self.left_out = len(events) - len(self.mass)
        if len(self.mass) < _LEAST_EVENTS:
            raise SigmaError(f"All but {len(self.mass)} events share a few exact masses. Fit with continuous ones.")
        self._sheet = _Sheet(self.mass)
        bulk = np.quantile(self.mass, _BULK, axis=0).T
        self._limits = bulk if span is None else np.reshape(span, (2, 2))
        rising, falling = (np.mean(sign * np.diff(self.mass) >= 0) >= _ORDERED for sign in (1, -1))
        self._order = int(rising) - int(falling)
        positive = np.c_[bulk, self._limits].min(1) > 0
        logarithmic = (positive & (positive.all() or not self._order) & (widths is None)).tolist()
        self.scales = tuple(Scale(own, _borders(column)) for own, column in zip(logarithmic, self.mass.T, strict=True))
        sizes = [np.ptp(scale.position(ends)) / _BOXES_IN_RANGE for scale, ends in zip(self.scales, bulk, strict=True)]
        most = [RELATIVE_WIDTH if own else math.inf for own in logarithmic]
        self._widths = np.minimum(sizes, most) if widths is None else np.array(widths)
        self._steps = self._widths / 2 if steps is None else np.array(steps)

    @cached_property
    def _mirrored(self) -> _Sheet:
        swapped = np.random.default_rng(0).random(len(self.mass)) < 0.5
        return _Sheet(np.where(swapped[:, None], self.mass[:, ::-1], self.mass))

    def _ends(self, axis: int) -> np.ndarray:
        return self.scales[axis].position(self._limits[axis])

    def _count(self, axis: int) -> int:
        return max(0, math.ceil((np.ptp(self._ends(axis)) - self._widths[axis]) / self._steps[axis] - 0.05)) + 1

    def intervals(self, axis: int) -> list[list[float]]:
        """The boxes along a mass. The last one ends with the range, and a narrower range lies in one box's middle."""
        (low, high), width, scale = self._ends(axis), self._widths[axis], self.scales[axis]
        starts = np.minimum(low + self._steps[axis] * np.arange(self._count(axis)), high - width)
        found = []
        for start in starts if high - low > width else [(low + high - width) / 2]:
            first, last = scale.mass(np.array([start, start + width])).tolist()
            digits = _DIGITS - 1 - math.floor(math.log10(last - first))
            exact = window_at(first, last - first).edges
            found.append([round(first, digits), round(last, digits)] if scale.logarithmic else exact)
        return found

    def boxes(self) -> list[Window]:
        """The whole grid, also where there are no events."""
        if (first := self._count(0)) * (second := self._count(1)) > MOST_BOXES:
            raise SigmaError(
                f"The scan would have {first:,} × {second:,} boxes, and at most {MOST_BOXES:,} are allowed. "
                "Give a smaller --range, or a larger --width or --step."
            )
        return [Window(*first, *second) for first, second in product(self.intervals(0), self.intervals(1))]

    @cached_property
    def tiles(self) -> list[np.ndarray]:
        """For each mass, the positions that part its range among the boxes. Each gets what is nearest to its middle."""
        found = []
        for axis, scale in enumerate(self.scales):
            middles, (low, high) = scale.position(np.array(self.intervals(axis))).mean(1), self._ends(axis)
            found.append(np.r_[low, (middles[1:] + middles[:-1]) / 2, high])
        return found

    def reach(self, cells: Cells) -> np.ndarray:
        """The box's tile, in which its peaks lie, as `Cells.spots` takes it."""
        both = zip(self.tiles, cells.middle, strict=True)
        ends = [tiles[np.searchsorted(tiles[1:-1], middle) :][:2] - middle for tiles, middle in both]
        return (np.array(ends) / cells.size[:, None]).clip(-0.5, 0.5)

    def cells(self, box: Window) -> Cells:
        return Cells(box, self.scales, self._order * (max(box.low) < min(box.high)))

    def usable(self, cells: Cells) -> np.ndarray:
        """The cells within the hull, in rows and columns that can hold events and hold no much repeated mass."""
        lines = []
        for axis, edges in enumerate(cells.mass_edges):
            spikes = self._spikes[0] + self._spikes[1] if cells.mirrored else self._spikes[axis]
            lines.append((np.diff(cells.true_edges[axis]) > 0) & (np.histogram(spikes, edges)[0] == 0))
        return (self._mirrored if cells.mirrored else self._sheet).within(cells) & np.outer(*lines).ravel()

    def counts(self, cells: Cells) -> np.ndarray:
        return (self._mirrored if cells.mirrored else self._sheet).counts(cells)

    def refusal(self, cells: Cells) -> str | None:
        """Why the box cannot be tested, if it cannot."""
        (first, second), reach = cells.middle, self.reach(cells) * cells.size[:, None]
        beyond = self._order and (self._order * (second + reach[1] - first - reach[0, ::-1]) <= 0).all()
        if beyond or not cells.has_room(usable := self.usable(cells)):
            return "The box lies on or beyond the edge of the data."
        if self.counts(cells)[usable].sum() < _LEAST_EVENTS:
            return f"The box and its surroundings hold fewer than {_LEAST_EVENTS} events."
        return None
