"""The base class of the model's terms, and the two terms that every model has."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.thresholds import THRESHOLDS

STEP = 1e-6  # of the finite differences, in units of a parameter's stride


class ParameterRange(NamedTuple):
    """A parameter's bounds, its `stride` (a change over which the term is far from linear), and any Gaussian prior."""

    low: float = -np.inf
    high: float = np.inf
    stride: float = np.inf
    centre: float = 0.0
    prior: float = np.inf


@dataclass(frozen=True, eq=False)
class Term:
    """A factor of the background or, if it is `additive`, a bump on it. It adds its `cost` to the criterion."""

    values: np.ndarray
    additive: ClassVar[bool] = False

    @property
    def cost(self) -> float:
        return 0.0

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        """The bounds, stride and prior of each parameter."""
        raise NotImplementedError

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In each cell, the factor's logarithm or the bump's events, and their Jacobian (cells, parameters)."""
        raise NotImplementedError

    def shared_priors(self) -> list[np.ndarray]:
        """Groups of parameters that are usually small together, and at times large together."""
        return []

    def set_free(self) -> Self:
        """The term with a free shape, if it has one. A term enters the model in its plain shape."""
        return self

    def at(self, values: np.ndarray) -> Self:
        """The same term with other values of its parameters."""
        return replace(self, values=values)


@dataclass(frozen=True, eq=False)
class RoundingSeams(Term):
    """The unknown filling of the bins at which a rounding starts, ends or changes its step."""

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        return [ParameterRange(prior=1.0)] * len(self.values)

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return spectrum.seams @ values, spectrum.seams


@dataclass(frozen=True, eq=False)
class StrayFloors(Term):
    """Mismeasured events, which outlast a steep spectrum at either end of each mass. The values are log factors."""

    additive: ClassVar[bool] = True

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        return [ParameterRange(stride=1.0, prior=THRESHOLDS.strays.end_prior)] * len(self.values)

    def evaluate(self, spectrum: Spectrum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = spectrum.floors * np.exp(values)
        return parts.sum(1), parts
