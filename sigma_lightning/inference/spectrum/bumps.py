"""What the model adds to its background: peaks, and humps that are too wide to be one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr

from sigma_lightning.inference.grids import outer
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.spectrum.shapes import Gaussian, PeakShape
from sigma_lightning.inference.spectrum.terms import STEP, ParameterRange, Term
from sigma_lightning.thresholds import THRESHOLDS

_TAILS = np.array(THRESHOLDS.peaks.tail_widths)
_BELOW, _ABOVE = np.r_[_TAILS, _TAILS**0], np.r_[_TAILS**0, _TAILS]
_RIPPLES = np.linspace(*THRESHOLDS.peaks.ripples)
_RIPPLE_SIZES, _MOST_PULL = THRESHOLDS.peaks.ripple_prior * np.minimum(4, np.cosh(_RIPPLES) ** 2), 5.0
_FREE = 2 + 2 * len(_TAILS) + len(_RIPPLES)
_PULLS = np.linspace(-8, 8, 1601)


def _tails(pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cumulative share of each tail and its density, each (pulls, tails).

    A tail is a Gaussian that is wide on one side only, so no sum of them has a second maximum.
    """
    side = np.where(pull[:, None] < 0, _BELOW, _ABOVE)
    scaled, whole = pull[:, None] / side, _BELOW + _ABOVE
    return (_BELOW + side * (2 * ndtr(scaled) - 1)) / whole, np.exp(-(scaled**2) / 2) * np.sqrt(2 / np.pi) / whole


@dataclass(frozen=True, eq=False)
class Bump(Term):
    """Events that are added to the background. The first value is their number within the spectrum's range.

    Each mass then has the position, and the log width in units of the widest peak. A `free` shape also has the
    weight of each tail, and the sizes of smooth ripples that multiply it.
    """

    shape: PeakShape = Gaussian()
    free: bool = False
    additive: ClassVar[bool] = True

    @property
    def events(self) -> float:
        return float(self.values[0])

    @cached_property
    def _by_mass(self) -> np.ndarray:
        return self.values[1:].reshape(-1, _FREE if self.free else 2)

    @property
    def places(self) -> np.ndarray:
        return self._by_mass[:, 0]

    @property
    def width_indices(self) -> np.ndarray:
        return 2 + self._by_mass.shape[1] * np.arange(len(self._by_mass))

    def spreads(self, spectrum: Spectrum) -> np.ndarray:
        """The core's σ in each mass, as a difference of positions."""
        widest = [each.widest(place) for each, place in zip(spectrum.dimensions, self.places, strict=True)]
        return np.exp(self._by_mass[:, 1]) * widest

    def measured(self, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
        """Its position and its σ in the unit of each mass. A free shape's σ is that of a core with the same FWHM."""
        mass, width = np.empty(len(self.places)), self.spreads(spectrum) * self._broadening() * np.exp(self.places)
        for axis, (each, own) in enumerate(zip(spectrum.dimensions, self._by_mass, strict=True)):
            shares = np.add.reduceat(self._profile(each, own)[0], each.starts)
            mass[axis], (low, high) = each.mass(own[0]), each.edges[np.argmax(shares) :][:2]
            if shares.max() > THRESHOLDS.peaks.in_one_bin:  # it may lie anywhere in that bin
                mass[axis], width[axis] = (low + high) / 2, (high - low) / np.sqrt(12)
        own_order = np.argsort(spectrum.order * mass, kind="stable")
        return mass[own_order], width[own_order]

    def _broadening(self) -> np.ndarray:
        """What the tails of a free shape do to its full width at half maximum, in each mass."""
        if not self.free:
            return np.ones(len(self.places))
        weights = self._by_mass[:, 2 : 2 + 2 * len(_TAILS)]
        plain = np.diff(self.shape.cumulative(_PULLS))[:, None]
        curves = np.hstack([plain, plain + np.diff(_tails(_PULLS)[0], axis=0) @ weights.T])
        core, *whole = (curves > curves.max(0) / 2).sum(0)
        return np.array(whole) / core

    def _widths(self, dimension: MassBins, place: float) -> tuple[float, float]:
        """The bounds of the width, in units of the widest peak."""
        raise NotImplementedError

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        found = [ParameterRange(0.0)]
        for each, place, spread in zip(spectrum.dimensions, self.places, self.spreads(spectrum), strict=True):
            (first, last), (narrowest, widest) = each.span, np.log(self._widths(each, place))
            found += [ParameterRange(first, last, max(spread, each.cell)), ParameterRange(narrowest, widest, 1)]
            if self.free:
                peaks = THRESHOLDS.peaks
                found += [ParameterRange(0, peaks.heaviest_tail, np.inf, peaks.tail_share, peaks.tail_prior)] * len(
                    _BELOW
                )
                found += [ParameterRange(-_MOST_PULL * size, _MOST_PULL * size, prior=size) for size in _RIPPLE_SIZES]
        return found

    def shared_priors(self) -> list[np.ndarray]:
        return [index + 1 + np.arange(2 * len(_TAILS)) for index in self.width_indices] if self.free else []

    def _profile(self, dimension: MassBins, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share in each cell of one mass, and its Jacobian."""
        scale, (place, log_width) = np.exp(own[0]), own[:2]
        here, beside = dimension.widest(place + np.array([0, STEP]))
        sigma = np.exp(log_width) * scale * here
        pull = (dimension.cells - dimension.mass(place)) / sigma
        moves = -np.column_stack([scale / sigma + pull * (1 + np.log(beside / here) / STEP), pull])
        below, further = self.shape.cumulative(pull + np.array([[0], [STEP]]))
        shares, slopes = np.diff(below), np.zeros((len(pull) - 1, len(own)))
        slopes[:, :2] = np.diff((further - below)[:, None] / STEP * moves, axis=0)
        if self.free:
            first, last = np.searchsorted(pull, [-THRESHOLDS.peaks.tail_reach, THRESHOLDS.peaks.tail_reach])
            near, moves = pull[(first := max(0, first - 1)) : last + 1], moves[first : last + 1]
            cells, (weights, sizes) = slice(first, first + len(near) - 1), np.split(own[2:], [2 * len(_TAILS)])
            tails, density = _tails(near)
            tails, middle = np.diff(tails, axis=0), (near[1:] + near[:-1]) / 2
            apart = (np.arcsinh(middle)[:, None] - _RIPPLES) / THRESHOLDS.peaks.ripple_spacing
            waves = np.exp(-np.minimum(apart**2, 100))
            ripple = np.exp(waves @ sizes)
            rise = -2 / THRESHOLDS.peaks.ripple_spacing * (apart * waves) @ sizes / np.hypot(1, middle)
            shares[cells] = whole = (shares[cells] + tails @ weights) * ripple
            moved = (slopes[cells, :2] + np.diff((density @ weights)[:, None] * moves, axis=0)) * ripple[:, None]
            moved += (whole * rise)[:, None] * (moves[1:] + moves[:-1]) / 2
            slopes[cells] = np.hstack([moved, tails * ripple[:, None], whole[:, None] * waves])
        inside = dimension.cells_of(0, dimension.filled)
        total = shares[inside].sum()
        return shares / total, (slopes - np.outer(shares, slopes[inside].sum(0) / total)) / total

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_mass = values[1:].reshape(len(spectrum.dimensions), -1)
        profiles = [self._profile(*pair) for pair in zip(spectrum.dimensions, by_mass, strict=True)]
        shares = [share[:, None] for share, _ in profiles]
        slopes = [outer([*shares[:a], values[0] * own, *shares[a + 1 :]]) for a, (_, own) in enumerate(profiles)]
        jacobian = spectrum.folded(np.hstack([outer(shares), *slopes]))
        return values[0] * jacobian[:, 0], jacobian

    def counts(self, spectrum: Spectrum) -> np.ndarray:
        """Its events in each bin."""
        return spectrum.binned(self.evaluate(spectrum, self.values)[0])


@dataclass(frozen=True, eq=False)
class Peak(Bump):
    """A peak that the search has found, or one that is `known` to lie near this position."""

    known: tuple[float, ...] | None = None

    @property
    def cost(self) -> float:
        return 0.0 if self.known else THRESHOLDS.claims.listed_z**2 * len(self.places)

    def set_free(self) -> Self:
        if self.free:
            return self
        further = np.r_[np.full(2 * len(_TAILS), THRESHOLDS.peaks.tail_share), 0 * _RIPPLES]
        values = np.r_[self.events, np.concatenate([np.r_[own, further] for own in self._by_mass])]
        return replace(self, values=values, free=True)

    def halves(self, spectrum: Spectrum) -> list[Self]:
        """Two plain peaks that together are about as wide."""
        sides = np.outer([-1, 1], np.sqrt(3) / 2 * self.spreads(spectrum))
        own = (np.column_stack([self.places + side, self._by_mass[:, 1] - np.log(2)]).ravel() for side in sides)
        return [replace(self, values=np.r_[self.events / 2, each], free=False) for each in own]

    def _widths(self, dimension: MassBins, place: float) -> tuple[float, float]:
        if self.free or self.known:
            widest = float(dimension.hump(place)) * (2 if self.known else 1)
            return THRESHOLDS.peaks.thinnest * dimension.cell / float(dimension.widest(place)), widest
        return dimension.narrowest, 1.0

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        found = super().ranges(spectrum)
        for index, each, place in zip(self.width_indices, spectrum.dimensions, self.known or (), strict=False):
            leeway = min(THRESHOLDS.peaks.known_mass_prior, float(each.widest(place)))
            found[index - 1] = found[index - 1]._replace(centre=place, prior=leeway)
        return found


@dataclass(frozen=True, eq=False)
class Probe(Bump):
    """A peak of a fixed place and width, whose size may be negative. It tests one hypothesis."""

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        return [ParameterRange(), *(ParameterRange(value, value) for value in self.values[1:])]


@dataclass(frozen=True, eq=False)
class Hump(Bump):
    """A bump that is too wide to be a peak, and so belongs to the background."""

    @property
    def cost(self) -> float:
        return THRESHOLDS.structures.cost

    def _widths(self, dimension: MassBins, place: float) -> tuple[float, float]:
        least = float(dimension.hump(place))
        return least, max(least, THRESHOLDS.structures.widest_hump * dimension.length / float(dimension.widest(place)))
