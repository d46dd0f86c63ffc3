"""The smooth part of the background: the automatic spline, or a family of functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.special import comb

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import Part


class Background(Part):
    """A family of smooth functions of one mass. Derive from it, and write `log_density`.

    The fit tries the `orders`, and takes a higher one where an F-test asks for it. It adds the normalisation.

    Example:
        >>> class PowerLaw(sl.Background):
        ...     orders = (1,)
        ...     def log_density(self, mass, parameters, low, high):
        ...         return -parameters[0] * np.log(mass / low)
        >>> PowerLaw().start(1).tolist()
        [0.0]
    """

    orders: Sequence[int] = (1,)

    def start(self, order: int) -> np.ndarray:
        """The first values of the parameters. By default there are `order` of them, all zero."""
        return np.zeros(order)

    def log_density(self, mass: np.ndarray, parameters: np.ndarray, low: float, high: float) -> np.ndarray:
        """log dN/dm at these masses (n,), up to a constant. The fit reaches from `low` to `high`."""
        raise NotImplementedError


@dataclass(frozen=True)
class ExponentialPolynomial(Background):
    """exp(Σ p_k m^k), of degree 1 to 8.

    Example:
        >>> sl.ExponentialPolynomial().log_density(np.array([1.0, 3.0]), np.array([-1.0]), 1.0, 3.0).tolist()
        [1.0, -1.0]
    """

    orders = range(1, 9)

    def log_density(self, mass: np.ndarray, parameters: np.ndarray, low: float, high: float) -> np.ndarray:
        return legendre.legval(2 * (mass - low) / (high - low) - 1, np.r_[0, parameters])


@dataclass(frozen=True)
class Bernstein(Background):
    """A Bernstein polynomial with positive coefficients, of degree 1 to 10.

    Example:
        >>> sl.Bernstein().log_density(np.array([2.0]), np.zeros(3), 1.0, 3.0).round(9).tolist() == [0.0]
        True
    """

    orders = range(1, 11)

    def log_density(self, mass: np.ndarray, parameters: np.ndarray, low: float, high: float) -> np.ndarray:
        degree, share = len(parameters), ((mass - low) / (high - low))
        weights = comb(degree, np.arange(degree + 1)) * np.exp(np.r_[0, parameters])
        return np.log(np.polyval(weights[::-1], share / (1 - share))) + degree * np.log1p(-share)


@dataclass(frozen=True)
class Dijet(Background):
    """(1 - z)^p₁ / z^(p₂ + p₃ log z + p₄ log² z + p₅ log³ z) with z = m / `energy`, and 2 to 5 of the p.

    `energy` is √s in the unit of the mass. By default it is twice the highest mass; the fit hardly depends on it.

    Example:
        >>> sl.Dijet(energy=13.0).log_density(np.array([6.5]), np.array([1.0, 1.0]), 2.0, 8.0).round(9).tolist() == [0]
        True
    """

    energy: float | None = None
    orders = range(2, 6)

    def log_density(self, mass: np.ndarray, parameters: np.ndarray, low: float, high: float) -> np.ndarray:
        if not 0 < low < high <= (energy := self.energy or 2 * high):
            raise SigmaError(
                f"The dijet function needs masses between 0 and its energy, and they run from {low:g} to {high:g}. "
                "Choose another --background, or cut on the mass."
            )
        z = mass / energy
        return parameters[0] * np.log1p(-z) - np.polynomial.polynomial.polyval(np.log(z), np.r_[0, parameters[1:]])


BACKGROUNDS: dict[str, type[Background]] = {"dijet": Dijet, "bernstein": Bernstein, "exp-poly": ExponentialPolynomial}
