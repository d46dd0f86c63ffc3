"""The shapes of a peak."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr, voigt_profile

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import Part


class PeakShape(Part):
    """The shape of the peaks that a scan seeks. Derive from it, and write `cumulative`.

    Example:
        >>> class Logistic(sl.PeakShape):
        ...     def cumulative(self, pull):
        ...         return 0.5 + 0.5 * np.tanh(0.8 * pull)
        >>> Logistic().cumulative(np.zeros(1)).tolist()
        [0.5]
    """

    def cumulative(self, pull: np.ndarray) -> np.ndarray:
        """The share of the peak below each pull = (m - mass) / σ, for an array of any shape."""
        raise NotImplementedError


@dataclass(frozen=True)
class Gaussian(PeakShape):
    """A normal distribution.

    Example:
        >>> sl.Gaussian().cumulative(np.array([0.0, 1.0])).round(3).tolist()
        [0.5, 0.841]
    """

    def cumulative(self, pull: np.ndarray) -> np.ndarray:
        return ndtr(pull)


@dataclass(frozen=True)
class CrystalBall(PeakShape):
    """A Gaussian core, which goes over into a power law at `alpha_low` σ below the peak and `alpha_high` σ above it.

    Example:
        >>> sl.CrystalBall(alpha_low=2.0, alpha_high=2.0).cumulative(np.zeros(1)).round(3).tolist()
        [0.5]
    """

    alpha_low: float = 1.5
    power_low: float = 5.0
    alpha_high: float = 2.0
    power_high: float = 5.0

    def __post_init__(self) -> None:
        if not (min(self.alpha_low, self.alpha_high) > 0 and min(self.power_low, self.power_high) > 1):
            raise SigmaError("A Crystal Ball needs each alpha above 0 and each power above 1. Correct --shape.")

    def cumulative(self, pull: np.ndarray) -> np.ndarray:
        def beyond(distance: np.ndarray | float, alpha: float, power: float) -> np.ndarray:
            """The integral of one tail from this distance outward, and all of it within the core."""
            whole = power / alpha / (power - 1) * np.exp(-(alpha**2) / 2)
            return whole * (1 + alpha / power * np.maximum(distance - alpha, 0)) ** (1 - power)

        def below(pull: np.ndarray | float) -> np.ndarray:
            core = ndtr(np.clip(pull, -self.alpha_low, self.alpha_high)) - ndtr(-self.alpha_low)
            high = beyond(0.0, self.alpha_high, self.power_high) - beyond(pull, self.alpha_high, self.power_high)
            return beyond(-pull, self.alpha_low, self.power_low) + np.sqrt(2 * np.pi) * core + high

        return below(pull) / below(np.inf)


@dataclass(frozen=True)
class BreitWigner(PeakShape):
    """A Breit-Wigner of the full width Γ = `gamma` σ, convolved with a Gaussian resolution σ.

    Example:
        >>> sl.BreitWigner(gamma=2.0).cumulative(np.zeros(1)).round(3).tolist()
        [0.5]
    """

    gamma: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.gamma <= 100:
            raise SigmaError("A Breit-Wigner's gamma is in units of the resolution, from 0 to 100. Correct --shape.")

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        steps = np.linspace(-16, 16, 200_001)
        shares = cumulative_trapezoid(voigt_profile(np.sinh(steps), 1, self.gamma / 2) * np.cosh(steps), initial=0)
        return steps, shares / shares[-1]

    def cumulative(self, pull: np.ndarray) -> np.ndarray:
        return np.interp(np.arcsinh(pull), *self._table)


SHAPES: dict[str, type[PeakShape]] = {"gaussian": Gaussian, "crystal-ball": CrystalBall, "breit-wigner": BreitWigner}
