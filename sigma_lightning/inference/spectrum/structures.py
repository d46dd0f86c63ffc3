"""What a selection or a further continuum does to a spectrum: factors of the background along one mass.

Each has a place x₀ and a width w, and is written in u = (x - x₀) / w. None of them rises and then falls.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, ndtr, ndtri

from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.spectrum.terms import STEP, ParameterRange, Term
from sigma_lightning.thresholds import THRESHOLDS

_WARPS = np.linspace(-3, 3, 11)
_LOGISTIC = 1.7  # with this slope, a logistic function is nearest to Φ
_NEAR, _FAR = 8.0, 30.0  # widths. Beyond the first Φ is 0 or 1 for any count, and beyond the second it underflows


def _ramp(u: np.ndarray) -> np.ndarray:
    """The integral of Φ."""
    found, near = u.clip(1e-200), np.abs(u) < _FAR
    found[near] = u[near] * ndtr(u[near]) + np.exp(-(u[near] ** 2) / 2) / np.sqrt(2 * np.pi)
    return found


def _over_cell(u: np.ndarray, half: np.ndarray) -> np.ndarray:
    """The u at which Φ has its mean from u - half to u + half. A sharp step may so lie anywhere within a cell."""
    found, near = u.copy(), np.abs(u[:, 0]) - half[:, 0] < _NEAR
    below, half = -np.abs(u[near]), half[near]
    found[near] = -np.sign(u[near]) * ndtri((_ramp(below + half) - _ramp(below - half)) / (2 * half))
    return found


def _below(u: np.ndarray, half: np.ndarray, width: np.ndarray) -> np.ndarray:
    return ndtr(-_over_cell(u, half))


def _height(rising: bool) -> ParameterRange:
    limits = THRESHOLDS.structures
    return ParameterRange(
        -limits.deepest, limits.deepest, 4.0, prior=limits.turn_on_prior if rising else limits.edge_prior
    )


def _with_slopes(
    function: Callable[..., np.ndarray], dimension: MassBins, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate a function like `Structure._log_factor` in each cell, with its Jacobian by finite differences."""
    steps = STEP * np.r_[np.exp(values[1]), np.ones(len(values) - 1)]
    place, log_width, *own = (values + np.vstack([0 * steps, np.diag(steps)])).T[:, None]
    width = np.exp(log_width)
    u, half = (dimension.centres[:, None] - place) / width, np.diff(dimension.bounds)[:, None] / 2 / width
    found = function(u, half, width, *own)
    return found[:, 0], (found[:, 1:] - found[:, :1]) / steps


@dataclass(frozen=True, eq=False)
class Structure(Term):
    """A factor of the background along the first mass. Its `values` start with x₀ and log w."""

    softest: ClassVar[float] = THRESHOLDS.structures.softest

    @property
    def cost(self) -> float:
        return THRESHOLDS.structures.cost

    @property
    def place(self) -> float:
        return float(self.values[0])

    @property
    def width(self) -> float:
        return float(np.exp(self.values[1]))

    def kind(self, dimension: MassBins) -> str:
        """Its name in a report."""
        raise NotImplementedError

    def middle(self, dimension: MassBins) -> float:
        """The position at which a report puts it."""
        return self.place

    def extent(self, dimension: MassBins) -> np.ndarray:
        """The positions between which it acts."""
        return self.place + np.array([-1, 1]) * THRESHOLDS.structures.extent * self.width

    def _own_ranges(self, dimension: MassBins) -> list[ParameterRange]:
        raise NotImplementedError

    def _log_factor(self, u: np.ndarray, half: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        """The factor's logarithm for several sets of values, (cells, sets). `half` is half of each cell, in widths."""
        raise NotImplementedError

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        dimension = spectrum.dimensions[0]
        low, high = dimension.span + np.array([-1, 1]) * THRESHOLDS.structures.softest * dimension.smooth_scale
        widths = np.log([THRESHOLDS.structures.sharpest * dimension.cell, self.softest * dimension.smooth_scale])
        return [
            ParameterRange(low, high, max(self.width, dimension.cell)),
            ParameterRange(widths[0], widths[1], 1.0),
            *self._own_ranges(dimension),
        ]

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log, jacobian = self._evaluate(spectrum.dimensions[0], values)
        return spectrum.along(0, log), spectrum.along(0, jacobian)

    def _evaluate(self, dimension: MassBins, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _with_slopes(self._log_factor, dimension, values)


@dataclass(frozen=True, eq=False)
class Step(Structure):
    """F(-v) + eᵃ F(v), with the values x₀, log w and a. A large a makes it a turn-on, and a large -a an edge.

    F is Φ, or the `logistic` function. In the plain form v = u. The `free` form has v = sinh(t + Σ b_k B_k(t)) for
    t = asinh u, and the further values b.
    """

    logistic: bool = False
    free: bool = False

    def set_free(self) -> Self:
        return self if self.free else replace(self, values=np.r_[self.values, 0, 0 * _WARPS], free=True)

    def kind(self, dimension: MassBins) -> str:
        limits = THRESHOLDS.structures
        is_sharp = self.width < limits.sharp_cells * dimension.cell
        if abs(self.values[2]) < (limits.large_step if is_sharp else limits.small_step):
            return "step"
        return "turn-on" if self.values[2] > 0 else "edge"

    def _log_factors(self, dimension: MassBins) -> np.ndarray:
        """The factor's logarithm in each cell, shifted to run from -|a| to 0."""
        return self._evaluate(dimension, self.values)[0] + np.logaddexp(0, -abs(self.values[2]))

    def middle(self, dimension: MassBins) -> float:
        """Where the factor is half way."""
        rising = slice(None, None, 1 if self.values[2] > 0 else -1)
        factor = np.maximum.accumulate(np.exp(self._log_factors(dimension))[rising])
        return float(np.interp((1 + np.exp(-abs(self.values[2]))) / 2, factor, dimension.centres[rising]))

    def extent(self, dimension: MassBins) -> np.ndarray:
        log, size = self._log_factors(dimension), abs(self.values[2])
        changing = dimension.centres[np.minimum(-log, log + size) > THRESHOLDS.structures.settled * min(1, size)]
        places = np.r_[changing, self.middle(dimension)]
        return np.array([places.min(), places.max()])

    def _own_ranges(self, dimension: MassBins) -> list[ParameterRange]:
        most, prior = THRESHOLDS.structures.most_warp, THRESHOLDS.structures.warp_prior
        warps = [ParameterRange(0, 1, prior=3 * prior), *[ParameterRange(-most, most, prior=prior)] * len(_WARPS)]
        return [_height(self.values[2] > 0), *warps * self.free]

    def _evaluate(self, dimension: MassBins, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (v, slopes), size = _with_slopes(lambda u, half, _: _over_cell(u, half), dimension, values[:2]), values[2]
        if self.free:
            t, warp = np.arcsinh(v), values[3:]
            apart = (t[:, None] - _WARPS) / THRESHOLDS.structures.warp_spacing
            basis = np.column_stack([t, waves := np.exp(-(apart**2) / 2)])
            warped = (t + basis @ warp).clip(-5, 5)
            by_v = (1 + warp[0] - (apart * waves) @ warp[1:] / THRESHOLDS.structures.warp_spacing) / np.cosh(t)
            v, slopes = np.sinh(warped), np.hstack([by_v[:, None] * slopes, basis]) * np.cosh(warped)[:, None]
        if self.logistic:
            below, above = log_expit(-_LOGISTIC * v), log_expit(_LOGISTIC * v)
            density = below + above + np.log(_LOGISTIC)
        else:
            below, above, density = log_ndtr(-v), log_ndtr(v), -(v**2 + np.log(2 * np.pi)) / 2
        log = np.logaddexp(below, size + above)
        slopes = slopes * (np.expm1(size) * np.exp(density - log))[:, None]
        by_size = np.exp(size + above - log) - expit(size)
        return log - np.logaddexp(0, size), np.column_stack([slopes[:, :2], by_size, slopes[:, 2:]])


@dataclass(frozen=True, eq=False)
class Jump(Step):
    """A small step that is sharp, as where a prescale or an efficiency changes."""

    @property
    def cost(self) -> float:
        return THRESHOLDS.structures.step_cost

    def set_free(self) -> Self:
        return self

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        place, width, height = super().ranges(spectrum)
        return [place, width._replace(high=width.low), height._replace(prior=THRESHOLDS.structures.step_prior)]


@dataclass(frozen=True, eq=False)
class Threshold(Structure):
    """1 + eᵃ dᵖ with the values x₀, log w, a and p. d = w (u Φ(u) + φ(u)) is a smeared distance, in units of `scale`.

    A continuum opens here. With a negative `scale` it ends here.
    """

    scale: float = 1.0

    def kind(self, dimension: MassBins) -> str:
        return "turn-on" if self.scale > 0 else "edge"

    def _own_ranges(self, dimension: MassBins) -> list[ParameterRange]:
        return [
            _height(self.scale > 0),
            ParameterRange(*THRESHOLDS.structures.power_bounds, 1.0, *THRESHOLDS.structures.power_prior),
        ]

    def _log_factor(self, u: np.ndarray, half: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        size, power = own
        log_distance = np.log(_ramp(u * np.sign(self.scale)) * width / abs(self.scale))
        return np.logaddexp(0, size + power * log_distance) - np.logaddexp(0, size)


@dataclass(frozen=True, eq=False)
class Bend(Structure):
    """exp(a w softplus(u)), with the values x₀, log w and a. The slope changes by a."""

    def kind(self, dimension: MassBins) -> str:
        return "bend"

    def _own_ranges(self, dimension: MassBins) -> list[ParameterRange]:
        return [ParameterRange(prior=THRESHOLDS.structures.bend_prior / dimension.smooth_scale)]

    def _log_factor(self, u: np.ndarray, half: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        return own[0] * width * (np.logaddexp(0, u) - u / 2)


@dataclass(frozen=True, eq=False)
class Veto(Structure):
    """A factor eᵃ < 1 from x₀ - h to x₀ + h, with Gaussian edges of the width w. The values are x₀, log w, a and h."""

    softest = THRESHOLDS.structures.softest_veto

    def kind(self, dimension: MassBins) -> str:
        """A veto that reaches beyond an end of the spectrum has a single side, and is named for that."""
        low, high = self.extent(dimension)
        return "turn-on" if low < dimension.span[0] else "edge" if high > dimension.span[1] else "veto"

    def middle(self, dimension: MassBins) -> float:
        return self.place + {"turn-on": 1, "edge": -1, "veto": 0}[self.kind(dimension)] * float(self.values[3])

    def extent(self, dimension: MassBins) -> np.ndarray:
        return super().extent(dimension) + np.array([-1, 1]) * self.values[3]

    def _own_ranges(self, dimension: MassBins) -> list[ParameterRange]:
        half = ParameterRange(dimension.cell / 4, dimension.length / 3, max(self.width, dimension.cell))
        return [ParameterRange(-THRESHOLDS.structures.deepest, 0.0, 4.0), half]

    def _log_factor(self, u: np.ndarray, half: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        depth, length = own
        outside = sum(ndtr(_over_cell(sign * u - length / width, half)) for sign in (-1, 1))
        return np.log(outside + np.exp(depth) * (1 - outside))


@dataclass(frozen=True, eq=False)
class Corner(Structure):
    """A factor eᵃ where both of two masses are below theirs, as under a trigger on either: x₀, log w, a and y₀."""

    softest = THRESHOLDS.structures.softest_corner

    def kind(self, dimension: MassBins) -> str:
        return "corner"

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        low, high = (second := spectrum.dimensions[1]).span
        return [*super().ranges(spectrum), ParameterRange(low, high, max(self.width, second.cell))]

    def _own_ranges(self, dimension: MassBins) -> list[ParameterRange]:
        return [_height(False)]

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (first, by_first), (second, by_second) = (
            [
                spectrum.along(axis, each)
                for each in _with_slopes(_below, spectrum.dimensions[axis], values[[3 * axis, 1]])
            ]
            for axis in (0, 1)
        )
        factor = 1 + (change := np.expm1(values[2])) * first * second
        (by_x, by_width), (by_y, by_other) = by_first.T * second, by_second.T * first
        slopes = change * by_x, change * (by_width + by_other), (change + 1) * first * second, change * by_y
        return np.log(factor), np.column_stack(slopes) / factor[:, None]
