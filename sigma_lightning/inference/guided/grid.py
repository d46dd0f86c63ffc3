"""Simulated signals at points in their parameters, the signals between them, and those that a search tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import Delaunay
from scipy.special import ndtr

from sigma_lightning.data.events import Events
from sigma_lightning.inference.limits.morphing import SCORES, Marginals, moved
from sigma_lightning.thresholds import THRESHOLDS

_ROUNDING, _HALVINGS = 1e-9, 12


@dataclass(frozen=True)
class SimulatedSignal:
    """The `events` of one signal, with a `weight` that is not negative and sums to 1, and its parameters' `values`."""

    name: str
    values: tuple[float, ...]
    events: Events
    weight: np.ndarray


@dataclass(frozen=True)
class Place:
    """A signal that has these `shares` of the simulated ones with the numbers `corners`. It may be an array of them."""

    corners: np.ndarray
    shares: np.ndarray

    def __getitem__(self, rows: np.ndarray | int) -> "Place":
        return Place(self.corners[rows], self.shares[rows])

    def __len__(self) -> int:
        return len(self.corners)

    def of(self, table: np.ndarray) -> np.ndarray:
        """Interpolate a table that has a row for each simulated signal."""
        return np.einsum("...k,...kc->...c", self.shares, table[self.corners])


@dataclass(frozen=True)
class Hypotheses:
    """The `places` that a search may test, and which of them it tries `first`. No signal lies beyond `spacing`."""

    places: Place
    first: np.ndarray
    spacing: float

    def __getitem__(self, rows: np.ndarray) -> "Hypotheses":
        return Hypotheses(self.places[rows], self.first[rows], self.spacing)

    def __len__(self) -> int:
        return len(self.first)


def _distances(shapes: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How far these signals lie from another, in their widths. A shape has each column's median, and then each σ."""
    (medians, widths), (median, width) = np.split(shapes, 2, -1), np.split(other, 2)
    return np.sqrt((((medians - median) ** 2 + 2 * (widths - width) ** 2) / (widths * width)).sum(-1))


@dataclass(frozen=True)
class SignalGrid:
    """The `signals` at distinct points that span the named `parameters`. Without any, it is a single signal."""

    parameters: tuple[str, ...]
    signals: Sequence[SimulatedSignal]

    @cached_property
    def points(self) -> np.ndarray:
        return np.array([each.values for each in self.signals], float)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Parameters in the unit cube that holds the grid."""
        return (values - self.points.min(0)) / np.ptp(self.points, axis=0)

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners of each simplex, and the matrix that takes (scaled values, 1) to their shares."""
        points = self.scaled(self.points)
        cells = np.array([*pairwise(points[:, 0].argsort())]) if points.shape[1] == 1 else Delaunay(points).simplices
        matrices = np.c_[points, np.ones(len(points))][cells]
        is_solid = np.linalg.cond(matrices) < 1 / _ROUNDING
        return cells[is_solid], np.linalg.inv(matrices[is_solid])

    def nearest(self, values: np.ndarray) -> Place:
        """The signal with these parameters or, beyond the grid, one on its edge near them."""
        (cells, inverses), point = self._cells, self.scaled(values).clip(0, 1)
        shares = (np.r_[point, 1] @ inverses).clip(0)
        places = Place(cells, shares / shares.sum(1, keepdims=True))
        return places[int(np.square(self.scaled(places.of(self.points)) - point).sum(1).argmin())]

    def holds(self, values: np.ndarray) -> bool:
        """Whether these parameters lie within the grid."""
        return bool((np.r_[self.scaled(values), 1] @ self._cells[1]).min(1).max() > -_ROUNDING)

    @cached_property
    def marginals(self) -> list[Marginals]:
        return [Marginals.of(each.events, each.weight) for each in self.signals]

    @cached_property
    def shapes(self) -> np.ndarray:
        """The median of each mass and each continuous feature, and then their widths, for each simulated signal.

        A width is that of the Gaussian that is as dense as the signal's core, which tails do not change.
        """
        moves = ~np.any([each.stays for each in self.marginals], axis=0)
        table, shares = np.array([each.quantiles[moves] for each in self.marginals]), ndtr(SCORES)
        ends = shares.searchsorted(shares + THRESHOLDS.guided.core_share)
        starts = np.flatnonzero(ends < len(shares))
        spans = (table[..., ends[starts]] - table[..., starts]) / (shares[ends[starts]] - shares[starts])
        medians = table[..., len(shares) // 2]
        least = _ROUNDING * (np.abs(medians).max(0) + _ROUNDING)
        return np.hstack([medians, np.maximum(spans.min(-1) / np.sqrt(2 * np.pi), least)])

    def peaks(self, place: Place) -> list[np.ndarray]:
        """Where a signal peaks in each mass, and how wide it is there."""
        return [own[..., : len(self.signals[0].events.mass_names)] for own in np.split(place.of(self.shapes), 2, -1)]

    def near(self, places: Place, other: Place) -> np.ndarray:
        """The numbers of those `places` that lie within a climb's reach of the other."""
        return np.flatnonzero(_distances(places.of(self.shapes), other.of(self.shapes)) < THRESHOLDS.guided.reach)

    def beside(self, place: Place) -> Iterator[Place]:
        """Signals a small step from this one towards each corner of its cell, for derivatives."""
        place = self.nearest(place.of(self.points))
        apart = _distances(self.shapes[place.corners], place.of(self.shapes))
        for corner, share in zip(
            np.eye(len(apart)), 1 / np.maximum(apart / THRESHOLDS.guided.difference, 1), strict=True
        ):
            yield Place(place.corners, place.shares + share * (corner - place.shares))

    def towards(self, place: Place, step: np.ndarray) -> Place:
        """The place after this step in the parameters. The step is halved until it is within a climb's reach."""
        for share in 0.5 ** np.arange(_HALVINGS):
            if self.near(end := self.nearest(place.of(self.points) + share * step), place).size:
                return end
        return place

    def morphed(self, place: Place) -> Iterator[tuple[int, float, Events]]:
        """The number, the share and the moved events of each simulated signal that has a part in this one."""
        corners, shares = place.corners[place.shares > 0].tolist(), place.shares[place.shares > 0]
        target = Marginals.between([self.marginals[corner] for corner in corners], shares)
        for corner, share in zip(corners, shares.tolist(), strict=True):
            yield corner, share, moved(self.signals[corner].events, self.marginals[corner].moves_to(target))

    def _candidates(self) -> Place:
        """The simulated signals, and then random places in each cell."""
        count, size = len(self.signals), len(self.parameters) + 1
        corners, shares = np.tile(np.arange(count)[:, None], size), np.tile(np.eye(size)[0], (count, 1))
        if not self.parameters:
            return Place(corners, shares)
        cells = np.repeat(self._cells[0], -(-THRESHOLDS.guided.candidates // len(self._cells[0])), axis=0)
        drawn = np.random.default_rng(0).dirichlet(np.ones(size), len(cells))
        return Place(np.vstack([corners, cells]), np.vstack([shares, drawn]))

    def hypotheses(self) -> Hypotheses:
        """The simulated signals, and then again and again the one that is farthest from all so far."""
        settings, candidates = THRESHOLDS.guided, self._candidates()
        shapes, count = candidates.of(self.shapes), len(self.signals)
        nearest, chosen, first = np.full(len(shapes), np.inf), list[int](), list[bool]()
        while len(chosen) < count or (
            nearest.max() > settings.spacing and len(chosen) < count + settings.most_hypotheses
        ):
            chosen.append(row := len(chosen) if len(chosen) < count else int(nearest.argmax()))
            first.append(nearest[row] > settings.first_spacing)
            nearest = np.minimum(nearest, _distances(shapes, shapes[row]))
        return Hypotheses(candidates[np.array(chosen)], np.array(first), float(nearest.max()))
