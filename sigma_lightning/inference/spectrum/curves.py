"""The smooth part of the background as the fit takes it: the automatic spline, or one function of a family."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import BSpline

from sigma_lightning.inference.grids import outer
from sigma_lightning.inference.spectrum import plane
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.thresholds import THRESHOLDS

_STEP = 1e-5  # of the finite differences


class Curve(Protocol):
    """The smooth log density in each cell, as a function of its parameters.

    The first parameter is the normalisation. The last `penalised` ones share one prior, whose width the fit chooses.
    The others have the prior width `prior`.
    """

    @property
    def prior(self) -> float: ...

    @property
    def start(self) -> np.ndarray: ...

    @property
    def penalised(self) -> int: ...

    @property
    def cost(self) -> float: ...

    def evaluate(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values (cells,) and their Jacobian."""

    def neighbours(self) -> list["Curve"]:
        """The other curves that a fit should try from here."""


def _waves(dimension: MassBins) -> tuple[np.ndarray, np.ndarray]:
    """The spline's design in one mass: its free columns and its penalised ones, each in units of its prior."""
    t = dimension.centres - dimension.centres.mean()
    cubic = (np.expm1(t) - t - t**2 / 2) / np.exp(t).mean()  # with 1, x and x², this spans the mass itself
    unit, sizes = np.linalg.qr(np.column_stack([t**0, t, t**2 / 2, cubic]))
    free = (
        unit * sizes.diagonal() * np.r_[1, THRESHOLDS.curve.derivative_priors] / dimension.smooth_scale ** np.arange(4)
    )
    pieces = int(dimension.length / (THRESHOLDS.curve.knot_spacing * dimension.smooth_scale))
    pieces = min(max(pieces, THRESHOLDS.curve.least_pieces), THRESHOLDS.curve.most_pieces)
    place = (dimension.centres - dimension.bounds[0]) / (dimension.bounds[-1] - dimension.bounds[0])
    splines = BSpline.design_matrix(place, np.arange(-5, pieces + 6) / pieces, 5).toarray()
    _, roughness, directions = np.linalg.svd(
        np.diff(np.eye(pieces + 5), THRESHOLDS.curve.penalised_derivative, axis=0), full_matrices=False
    )
    spacing = (dimension.bounds[-1] - dimension.bounds[0]) / pieces / dimension.smooth_scale
    power = (
        2 * THRESHOLDS.curve.penalised_derivative - 1
    )  # with this scale, the variance at wavenumbers above 1 / smooth_scale is 1 / λ
    waves = splines @ directions.T / roughness * np.sqrt(power * np.pi * spacing**power)
    waves = np.column_stack(
        [waves, THRESHOLDS.curve.cubic_prior * waves[:, -1].std() * legendre.legval(2 * place - 1, [0, 0, 0, 7**0.5])]
    )
    return free, waves - unit @ (unit.T @ waves)


def _surface(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """The same design in two masses."""
    dimensions, events = spectrum.dimensions, spectrum.spread(spectrum.counts * spectrum.used + 1e-9 * spectrum.used)
    free = outer([_waves(each)[0][:, :3] for each in dimensions])
    lines = [
        np.repeat(np.eye(len(own.starts)), np.diff(own.starts, append=len(own.centres)), axis=0) for own in dimensions
    ]
    margins = [THRESHOLDS.plane.margin_prior * spectrum.along(axis, own) for axis, own in enumerate(lines)]
    x, y = (spectrum.along(axis, own.centres) for axis, own in enumerate(dimensions))
    first, second = dimensions[0].mass(x), dimensions[1].mass(y)
    slants = [plane.slanted(along, events) for along in (first + second, second - first, y - x)]
    waves = plane.interaction([own.centres for own in dimensions], [own.smooth_scale for own in dimensions])
    return np.hstack([free, *margins, *slants]), waves


@dataclass(frozen=True, eq=False)
class Spline:
    """The automatic background: 1, log m, log² m and m, and a spline in log m whose roughness is penalised.

    Two masses have a free term for each row and each column of bins, so whatever happens in one mass alone is
    background. They have splines along their sum, their gap and their ratio, and penalised waves in both.
    """

    spectrum: Spectrum
    cost, prior = 0.0, 1.0

    @cached_property
    def _design(self) -> tuple[np.ndarray, int]:
        first, *others = self.spectrum.dimensions
        free, waves = _surface(self.spectrum) if others else _waves(first)
        return np.hstack([free, waves]), waves.shape[1]

    @property
    def start(self) -> np.ndarray:
        return np.zeros(self._design[0].shape[1])

    @property
    def penalised(self) -> int:
        return self._design[1]

    def evaluate(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._design[0] @ parameters, self._design[0]

    def neighbours(self) -> list[Curve]:
        return []


@dataclass(frozen=True, eq=False)
class FamilyCurve:
    """One function of a `family`, which has this `place` among its orders."""

    family: Background
    dimension: MassBins
    place: int = 0
    penalised, prior = 0, np.inf

    @property
    def start(self) -> np.ndarray:
        return np.r_[0, self.family.start(self.family.orders[self.place])]

    @property
    def cost(self) -> float:
        return THRESHOLDS.curve.order_cost * len(self.start)

    def evaluate(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mass, ends = self.dimension.mass(self.dimension.centres), self.dimension.cells[[0, -1]].tolist()
        here, *beside = (
            self.family.log_density(mass, parameters[1:] + step, *ends)
            for step in _STEP * np.eye(len(parameters))[:, 1:]
        )
        return parameters[0] + here, np.column_stack([np.ones(len(mass)), *((each - here) / _STEP for each in beside)])

    def neighbours(self) -> list[Curve]:
        """The next orders to try. Two up is among them, since a symmetric spectrum gains nothing from an odd one."""
        places = [self.place + step for step in (-1, 1, 2)]
        return [FamilyCurve(self.family, self.dimension, at) for at in places if 0 <= at < len(self.family.orders)]
