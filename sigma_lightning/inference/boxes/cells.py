"""The cells in and around a box, and the peaks that are fitted in them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import MASKED_WIDTHS, USUAL_TAIL, Shape

BINS_IN_BOX, BINS_BESIDE = 6, 9  # along each mass, and on each side of the box
BINS = BINS_IN_BOX + 2 * BINS_BESIDE
_PLACES = {1 / 4: 4, 1 / 8: 6}  # for each tested width, as a share of the box's, its places along a whole box
_LEAST_INSIDE, _LEAST_BESIDE = 1 / 3, 1 / 4  # the shares of the cells in and beside a box that a fit needs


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
    """Boxes have one size along a mass's position: the mass itself, or its logarithm.

    A rounded mass has `borders`, which lie halfway between its values.
    """

    logarithmic: bool
    borders: np.ndarray | None = None

    def position(self, mass: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(mass, 1e-300)) if self.logarithmic else mass

    def mass(self, position: np.ndarray) -> np.ndarray:
        return np.exp(position) if self.logarithmic else position

    def before_rounding(self, edges: np.ndarray) -> np.ndarray:
        """The positions between which the events of bins with these edges in mass truly lie."""
        if self.borders is None:
            return self.position(edges)
        values = (self.borders[1:] + self.borders[:-1]) / 2
        return self.position(self.borders[np.searchsorted(values.round(12), edges.round(12))])


@dataclass(frozen=True)
class Cells:
    """A box and its surroundings, in `BINS` × `BINS` cells that are even in position. The second mass runs fastest.

    With an `order`, the masses rise (1) or fall (-1) in the data, and the cells have them in a random order. Half
    of a peak then lies at its mirror image.
    """

    box: Window
    scales: tuple[Scale, ...]
    order: int = 0

    @property
    def mirrored(self) -> bool:
        return bool(self.order)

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

    @cached_property
    def true_edges(self) -> list[np.ndarray]:
        return [scale.before_rounding(edges) for scale, edges in zip(self.scales, self.mass_edges, strict=True)]

    def shares(self, spot: Spot) -> np.ndarray:
        orders = (spot.shapes, spot.shapes[::-1])[: 1 + self.mirrored]
        first, second = self.true_edges
        return np.mean([np.outer(a.shares(first), b.shares(second)).ravel() for a, b in orders], axis=0)

    def covered(self, spot: Spot) -> np.ndarray:
        return spot.covers(self.centres) | (self.mirrored & spot.covers(self.centres[:, ::-1]))

    def shows(self, spot: Spot) -> bool:
        """Whether the box shows this peak, rather than having it in its surroundings."""
        middles = (self.middle, self.middle[::-1])[: 1 + self.mirrored]
        return any((np.abs(spot.centre - own) <= self.size / 2).all() or spot.covers(own) for own in middles)

    def has_room(self, rows: np.ndarray) -> bool:
        """Whether these cells are enough for a fit. Those that hold no rounded value do not count."""
        whole = np.outer(*(np.diff(edges) > 0 for edges in self.true_edges)).ravel()
        parts = (whole & self.inside, _LEAST_INSIDE), (whole & ~self.inside, _LEAST_BESIDE)
        return all(part.any() and rows[part].mean() >= least for part, least in parts)

    def without(self, rows: np.ndarray, spot: Spot) -> np.ndarray:
        """These cells less a peak's in the surroundings, if that leaves room."""
        fewer = rows & ~self.covered(spot)
        return fewer if not self.shows(spot) and self.has_room(fewer) else rows

    @property
    def central(self) -> Spot:
        return Spot.at(self.middle, max(_PLACES) * self.size)

    def in_order(self, spot: Spot) -> Spot:
        """Of a peak and its mirror image, the one that the data can have."""
        first, second = spot.shapes
        return Spot((second, first)) if self.order * (second.mass - first.mass) < 0 else spot

    def in_masses(self, spot: Spot) -> tuple[list[float], list[float]]:
        """A peak's place and its widths, in units of mass."""
        masses = [float(scale.mass(position)) for scale, position in zip(self.scales, spot.centre, strict=True)]
        stretch = [mass if scale.logarithmic else 1.0 for scale, mass in zip(self.scales, masses, strict=True)]
        return masses, (spot.widths * stretch).tolist()

    def spots(self, reach: np.ndarray) -> list[Spot]:
        """The peaks that the box tests: wide or narrow in each mass, and within the `reach`.

        That has LOW and HIGH for each mass, from the box's middle and in its sizes.
        """

        def shapes(axis: int) -> Iterator[Shape]:
            for width, places in _PLACES.items():
                (low, high), size = reach[axis], float(self.size[axis])
                count = max(1, math.ceil((high - low) * places - 0.05))
                for place in low + (high - low) * (np.arange(count) + 0.5) / count:
                    yield Shape(float(self.middle[axis] + size * place), width * size)

        return [Spot(pair) for pair in product(shapes(0), shapes(1))]
