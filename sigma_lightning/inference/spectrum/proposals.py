"""Where a further term would help a fit most, to second order. Only such terms are then fitted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from sigma_lightning.inference.spectrum.bump_grid import (
    BumpGrid,
    BumpLine,
    bump_scores,
    spaced_positions,
    sparse_band,
    term_scores,
)
from sigma_lightning.inference.spectrum.bumps import Bump, Hump, Peak
from sigma_lightning.inference.spectrum.fit import SpectrumFit, aligned
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.shapes import Gaussian, PeakShape
from sigma_lightning.inference.spectrum.structures import Bend, Corner, Jump, Step, Structure, Threshold, Veto
from sigma_lightning.thresholds import THRESHOLDS

_FACTORS = 10.0 ** np.array([0, -2, -1, 1, 2, 3, 4.5, 6, 8])  # of the stiffness. A term may let the curve be stiffer
_WHOLE = 6.0  # the logarithm of a factor that leaves next to nothing


@dataclass(frozen=True)
class Proposal:
    """The `gain` in C that is expected before the cost, and the models from which to start a fit."""

    gain: float
    starts: list[SpectrumModel]


@dataclass(frozen=True)
class Zone:
    """The range of positions in which a term is sought, from `low` to `high` in each mass."""

    low: np.ndarray
    high: np.ndarray

    def holds(self, places: np.ndarray, axis: int | slice = slice(None)) -> np.ndarray:
        inside = (places > self.low[axis]) & (places < self.high[axis])
        return inside if isinstance(axis, int) else np.asarray(inside.all(-1))

    def meets(self, other: "Zone") -> bool:
        """Whether the two share a third of the shorter one, in each mass."""
        shared = np.minimum(self.high, other.high) - np.maximum(self.low, other.low)
        return bool((shared >= np.minimum(self.high - self.low, other.high - other.low) / 3).all())


@dataclass(frozen=True)
class _Factors:
    """Log factors along one mass, in its bins: a `table` with a row for each of the `places` and `widths`."""

    places: np.ndarray
    widths: np.ndarray
    table: Any

    @cached_property
    def squares(self) -> Any:
        return self.table * self.table


def _factors(dimension: MassBins) -> dict[type[Structure], _Factors]:
    """The grid of each kind of structure. Sharp steps lie at every edge of a bin. A veto's width is half its length."""
    edges = dimension.position(dimension.edges)
    middles, ones = (edges[1:] + edges[:-1]) / 2, np.ones(len(dimension.centres))

    def ladder(widths: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
        rows = [spaced_positions(dimension, spacing * width * ones)[1:-1] for width in widths]
        return np.concatenate(rows), np.repeat(widths, [len(row) for row in rows])

    places, widths = ladder(dimension.smooth_scale * np.array(THRESHOLDS.selection.step_widths), 0.8)
    u = (middles - places[:, None]) / widths[:, None]
    sharp, fine = edges[1 : dimension.filled], np.full(dimension.filled - 1, dimension.cell / 3)
    steps = _Factors(np.r_[sharp, places], np.r_[fine, widths], np.vstack([middles > sharp[:, None], ndtr(u)]))
    jumps = _Factors(sharp, fine, steps.table[: len(sharp)])
    bends = _Factors(places, widths / 2, widths[:, None] / 2 * (np.logaddexp(0, 2 * u) - u))
    places, halves = ladder(np.geomspace(dimension.cell, dimension.length / 6, 9), 0.5)
    rows, bins = sparse_band(dimension, dimension.mass(places - halves), dimension.mass(places + halves))
    boxes = sparse.csr_array((np.ones(len(rows)), (rows, bins)), (len(places), len(middles)))
    return {Jump: jumps, Step: steps, Bend: bends, Veto: _Factors(places, halves, boxes)}


def _structures(kind: type[Structure], dimension: MassBins, *found: float) -> list[Structure]:
    """The terms that could stand behind a factor that was found at a place, with a width and a size."""
    place, width, size = found

    def steps(size: float, place: float = place, width: float = width) -> list[Structure]:
        forms = (False, True) if width > dimension.cell else (False,)
        return [Step(np.array([place, np.log(width), size]), logistic) for logistic in forms]

    def threshold(size: float, sign: float, place: float = place) -> Threshold:
        values = np.array([place, np.log(max(width / 2, dimension.cell / 2)), size, 0.7])
        return Threshold(values, float(np.copysign(dimension.smooth_scale, sign)))

    if kind is Veto:
        return [Veto(np.array([place, np.log(max(width / 8, dimension.cell / 3)), max(size, -3), width]))]
    if kind is Jump:
        return (
            [Jump(np.array([place, np.log(width), size]))] if abs(size) < 2 * THRESHOLDS.structures.step_prior else []
        )
    if kind is Step:
        size = float(np.clip(size, -_WHOLE, _WHOLE))
        return [*steps(size), threshold(np.log(np.expm1(abs(size))), size, place - np.sign(size) * width)]
    bend = Bend(
        np.array([place, np.log(width), np.clip(size, -1 / dimension.smooth_scale, 1 / dimension.smooth_scale)])
    )
    return [bend, *(threshold(np.log(size * dimension.smooth_scale), sign) for sign in (1, -1) if size > 0)]


def whole_steps_for_bend(found: SpectrumFit) -> list[SpectrumModel]:
    """If the last term bends the spectrum down: the models in which it is a whole turn-on, or a whole edge."""
    bend = found.model.terms[-1]
    if not (isinstance(bend, Bend) and bend.values[2] < 0):
        return []
    dimension = found.model.spectrum.dimensions[0]
    width = float(np.clip(-1 / bend.values[2], dimension.cell, 2 * dimension.smooth_scale))
    beside = np.interp(
        bend.place + np.array([-3, 3]) * width,
        dimension.centres,
        np.log(np.exp(found.at.log_smooth) + 1e-300),
    )
    sign = 1.0 if beside[1] - beside[0] > -THRESHOLDS.selection.edge_fall else -1.0
    terms = [
        *(Step(np.array([bend.place, np.log(1.7 * width), sign * 2 * _WHOLE]), each) for each in (False, True)),
        Threshold(
            np.array([bend.place - sign * width, np.log(width / 2), _WHOLE, 0.7]),
            sign * dimension.smooth_scale,
        ),
    ]
    return [aligned(found.model.without([bend]).with_term(term), *found.working) for term in terms]


@dataclass(frozen=True, eq=False)
class Proposer:
    """Proposes the terms that a `spectrum` may get, with peaks of this `shape`."""

    spectrum: Spectrum
    shape: PeakShape

    @property
    def everywhere(self) -> Zone:
        return Zone(*np.outer([-np.inf, np.inf], np.ones(len(self.spectrum.shape))))

    @cached_property
    def peaks(self) -> BumpGrid:
        dimensions = self.spectrum.dimensions
        return BumpGrid(
            self.spectrum.order,
            [BumpLine.of(each, self.shape, each.narrowest, 1.0, len(dimensions)) for each in dimensions],
        )

    @cached_property
    def _humps(self) -> BumpGrid:
        dimensions = self.spectrum.dimensions
        least = [(each, each.hump(each.span)) for each in dimensions]
        return BumpGrid(
            self.spectrum.order,
            [BumpLine.of(each, Gaussian(), own.min(), 2 * own.max(), len(dimensions)) for each, own in least],
        )

    @cached_property
    def _factors(self) -> dict[type[Structure], _Factors]:
        return _factors(self.spectrum.dimensions[0])

    def peak(self, fit: SpectrumFit, allowed: np.ndarray | bool = True) -> Proposal:
        """The best of the `peaks` that are `allowed`."""
        return self._bump(fit, self.peaks, Peak(np.empty(0), self.shape), allowed)

    def _bump(self, fit: SpectrumFit, bumps: BumpGrid, term: Bump, allowed: np.ndarray | bool) -> Proposal:
        z, events, change, _ = bump_scores(fit, bumps.shares, _FACTORS)
        crowding = fit.model.crowding(type(term), bumps.places, bumps.spreads, events[:, 0])
        if isinstance(term, Peak):
            crowding += fit.model.unlike(bumps.places, np.log(bumps.widths), events[:, 0])
        gains = np.where(np.reshape(allowed, (-1, 1)), z.clip(0) ** 2 - change - crowding[:, None], -np.inf)
        row, column = np.unravel_index(np.argmax(np.nan_to_num(gains, nan=-np.inf)), gains.shape)
        size = np.clip(events[row, column], 0, self.spectrum.counts @ (bumps.shares[[row]].toarray()[0] > 1e-6))
        model = replace(fit.model, stiffness=fit.model.stiffness * _FACTORS[column])
        return Proposal(gains[row, column], [model.with_term(term.at(bumps.values(int(row), size)))])

    def _corner(self, fit: SpectrumFit, zone: Zone, columns: np.ndarray) -> Proposal:
        """The best corner, at the upper edges of any bin. `columns` has each bin's score, information and overlap."""
        first, second = self.spectrum.dimensions
        places = np.array(list(product(first.position(first.edges[1:]), second.position(second.edges[1:]))))
        sums = columns.reshape(*self.spectrum.shape, -1).cumsum(0).cumsum(1).reshape(len(places), -1)
        score, information, change = term_scores(fit, sums[:, 0], sums[:, 1], sums[:, 2:], _FACTORS)
        gains = np.where(
            zone.holds(places)[:, None],
            score**2 / (information + THRESHOLDS.structures.edge_prior**-2) - change,
            -np.inf,
        )
        row, column = np.unravel_index(np.argmax(np.nan_to_num(gains, nan=-np.inf)), gains.shape)
        size = np.clip(score[row, column] / (information[row, column] + THRESHOLDS.structures.edge_prior**-2), -2, 2)
        term = Corner(np.array([places[row, 0], np.log(first.cell / 3), size, places[row, 1]]))
        model = replace(fit.model, stiffness=fit.model.stiffness * _FACTORS[column])
        return Proposal(min(gains[row, column], fit.at.value), [aligned(model.with_term(term), *fit.working)])

    def structures(self, fit: SpectrumFit, zone: Zone) -> Iterator[Proposal]:
        """The best structure of each kind. In two masses, the curve takes whatever happens along one of them."""
        spectrum, at = self.spectrum, fit.at
        yield self._bump(fit, self._humps, Hump(np.empty(0)), zone.holds(self._humps.places))
        weight = at.precision * at.smooth
        columns = np.column_stack([spectrum.counts / at.mean - 1, at.smooth / at.mean, at.jacobian]) * weight[:, None]
        if len(spectrum.dimensions) > 1:
            if not spectrum.order:  # else a trigger on either mass is one on the heavier
                yield self._corner(fit, zone, columns)
            return
        table = spectrum.summed(0, columns)
        for kind, factors in self._factors.items():
            rows = np.flatnonzero(zone.holds(factors.places, 0))
            if not len(rows):
                continue
            own, squares = (
                each if len(rows) == len(factors.places) else each[rows] for each in (factors.table, factors.squares)
            )
            sums = own @ table
            score, information, change = term_scores(fit, sums[:, 0], squares @ table[:, 1], sums[:, 2:], _FACTORS)
            gains = (score.clip(max=0) if kind is Veto else score) ** 2 / information - change
            row, column = np.unravel_index(np.argmax(np.nan_to_num(gains, nan=-np.inf)), gains.shape)
            if not (size := score[row, column] / information[row, column]) or not gains[row, column] > 0:
                continue
            model = replace(fit.model, stiffness=fit.model.stiffness * _FACTORS[column])
            terms = _structures(
                kind, spectrum.dimensions[0], factors.places[rows[row]], factors.widths[rows[row]], size
            )
            starts = [aligned(model.with_term(term), *fit.working) for term in terms]
            yield Proposal(min(gains[row, column], fit.at.value), starts)
