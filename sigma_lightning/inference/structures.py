"""What a selection or a further continuum does to a spectrum: factors of the background along one mass.

Each has a place x₀ and a width w, and is written in u = (x - x₀) / w. None of them rises and then falls.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import expit, log_ndtr, ndtr

from sigma_lightning.inference import settings
from sigma_lightning.inference.binning import Dimension, Spectrum
from sigma_lightning.inference.terms import STEP, Range, Term

_SHARPEST, _SOFTEST = 0.08, 2.0  # a width, in cells and in the widest peaks
_DEEPEST = 16.0  # the logarithm of a factor that leaves no event
_WARP_SPACING, _WARPS = 0.6, np.linspace(-3, 3, 11)  # in asinh(u)
_ACTS, _SETTLED = 2.0, 0.03  # a structure acts over so many widths, and a step until its logarithm is so near its end
_SHARP, _LARGE = 0.7, 3.0  # a step is narrower than this in cells, and its factor has a smaller logarithm


@dataclass(frozen=True, eq=False)
class Structure(Term):
    """`values` start with x₀ and log w."""

    axis: int = 0
    softest: ClassVar[float] = _SOFTEST

    @property
    def cost(self) -> float:
        return settings.STRUCTURE_COST

    @property
    def place(self) -> float:
        return float(self.values[0])

    @property
    def width(self) -> float:
        return float(np.exp(self.values[1]))

    def kind(self, dimension: Dimension) -> str:
        """Its name in a report."""
        raise NotImplementedError

    def middle(self, dimension: Dimension) -> float:
        return self.place

    def extent(self, dimension: Dimension) -> np.ndarray:
        """The positions between which it acts."""
        return self.place + np.array([-1, 1]) * _ACTS * self.width

    def _own_ranges(self, dimension: Dimension) -> list[Range]:
        raise NotImplementedError

    def _log_factor(self, u: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        """For several sets of values at once, (cells, sets)."""
        raise NotImplementedError

    def ranges(self, spectrum: Spectrum) -> list[Range]:
        dimension = spectrum.dimensions[self.axis]
        low, high = dimension.span + np.array([-1, 1]) * _SOFTEST * dimension.reach
        widths = np.log([_SHARPEST * dimension.cell, self.softest * dimension.reach])
        return [Range(low, high, max(self.width, dimension.cell)), Range(*widths, 1.0), *self._own_ranges(dimension)]

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log, jacobian = self._evaluate(spectrum.dimensions[self.axis], values)
        return spectrum.along(self.axis, log), spectrum.along(self.axis, jacobian)

    def _evaluate(self, dimension: Dimension, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps = STEP * np.r_[np.exp(values[1]), np.ones(len(values) - 1)]
        place, log_width, *own = (values + np.vstack([0 * steps, np.diag(steps)])).T[:, None]
        width = np.exp(log_width)
        found = self._log_factor((dimension.centres[:, None] - place) / width, width, *own)
        return found[:, 0], (found[:, 1:] - found[:, :1]) / steps


@dataclass(frozen=True, eq=False)
class Step(Structure):
    """Φ(-v) + eᵃ Φ(v), with the values x₀, log w and a. A large a makes it a turn-on, and a large -a an edge.

    In the plain form v = u. The `free` form has v = sinh(t + Σ b_k B_k(t)) for t = asinh u, and the further values b.
    """

    free: bool = False

    def set_free(self) -> Self:
        return self if self.free else replace(self, values=np.r_[self.values, 0, 0 * _WARPS], free=True)

    def kind(self, dimension: Dimension) -> str:
        if self.width < _SHARP * dimension.cell and abs(self.values[2]) < _LARGE:
            return "step"
        return "turn-on" if self.values[2] > 0 else "edge"

    def _log_factors(self, dimension: Dimension) -> np.ndarray:
        return self._evaluate(dimension, self.values)[0]

    def middle(self, dimension: Dimension) -> float:
        """Where the factor is half way."""
        factor = np.exp(self._log_factors(dimension))[:: 1 if self.values[2] > 0 else -1]
        places = dimension.centres[:: 1 if self.values[2] > 0 else -1]
        return float(np.interp((1 + np.exp(-abs(self.values[2]))) / 2, np.maximum.accumulate(factor), places))

    def extent(self, dimension: Dimension) -> np.ndarray:
        log, size = self._log_factors(dimension), abs(self.values[2])
        changing = dimension.centres[np.minimum(-log, log + size) > _SETTLED * min(1, size)]
        places = np.r_[changing, self.middle(dimension)]
        return np.array([places.min(), places.max()])

    def _own_ranges(self, dimension: Dimension) -> list[Range]:
        warps = [Range(-0.7, 2, prior=3 * settings.WARP), *[Range(prior=settings.WARP)] * len(_WARPS)]
        return [Range(-_DEEPEST, _DEEPEST, 4.0), *warps * self.free]

    def _evaluate(self, dimension: Dimension, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        width, size, warp = np.exp(values[1]), values[2], values[3:] if self.free else np.zeros(1 + len(_WARPS))
        u = (dimension.centres - values[0]) / width
        t = np.arcsinh(u)
        apart = (t[:, None] - _WARPS) / _WARP_SPACING
        waves = np.exp(-(apart**2) / 2)
        basis = np.column_stack([t, waves])
        warped = (t + basis @ warp).clip(-5, 5)
        v = np.sinh(warped)
        above = size + log_ndtr(v)
        log = np.logaddexp(log_ndtr(-v), above)
        by_warp = np.expm1(size) * np.exp(-(v**2) / 2 - log) / np.sqrt(2 * np.pi) * np.cosh(warped)
        by_u = by_warp * (1 + warp[0] - (apart * waves) @ warp[1:] / _WARP_SPACING) / np.cosh(t)
        slopes = [-by_u / width, -by_u * u, np.exp(above - log) - expit(size), by_warp[:, None] * basis]
        return log - np.logaddexp(0, size), np.column_stack(slopes)[:, : len(values)]


@dataclass(frozen=True, eq=False)
class Threshold(Structure):
    """1 + eᵃ dᵖ, for the smeared distance d = w (u Φ(u) + φ(u)) in units of `scale`, with the values x₀, log w, a and p.

    A continuum opens here. With a negative `scale` it ends here.
    """

    scale: float = 1.0

    def kind(self, dimension: Dimension) -> str:
        return "turn-on" if self.scale > 0 else "edge"

    def _own_ranges(self, dimension: Dimension) -> list[Range]:
        return [Range(-_DEEPEST, _DEEPEST, 4.0), Range(0.4, 6.0, 1.0, 1.0, 1.5)]

    def _log_factor(self, u: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        size, power = own
        u = (u * np.sign(self.scale)).clip(-20)
        log_distance = np.log((u * ndtr(u) + np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)) * width / abs(self.scale))
        return np.logaddexp(0, size + power * log_distance) - np.logaddexp(0, size)


@dataclass(frozen=True, eq=False)
class Bend(Structure):
    """exp(a w softplus(u)), with the values x₀, log w and a. The slope changes by a."""

    def kind(self, dimension: Dimension) -> str:
        return "bend"

    def _own_ranges(self, dimension: Dimension) -> list[Range]:
        return [Range(prior=settings.BEND / dimension.reach)]

    def _log_factor(self, u: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        return own[0] * width * (np.logaddexp(0, u) - u / 2)


@dataclass(frozen=True, eq=False)
class Veto(Structure):
    """A factor eᵃ < 1 from x₀ - h to x₀ + h, with Gaussian edges of the width w. The values are x₀, log w, a and h."""

    def kind(self, dimension: Dimension) -> str:
        return "veto"

    softest = 0.3

    def extent(self, dimension: Dimension) -> np.ndarray:
        return super().extent(dimension) + np.array([-1, 1]) * self.values[3]

    def _own_ranges(self, dimension: Dimension) -> list[Range]:
        half = Range(dimension.cell / 4, dimension.length / 3, max(self.width, dimension.cell))
        return [Range(-_DEEPEST, 0.0, 4.0), half]

    def _log_factor(self, u: np.ndarray, width: np.ndarray, *own: np.ndarray) -> np.ndarray:
        depth, half = own
        outside = ndtr(-u - half / width) + ndtr(u - half / width)
        return np.log(outside + np.exp(depth) * (1 - outside))
