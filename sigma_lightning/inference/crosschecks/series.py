"""Further background functions, flexible enough for spectra that no usual family describes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import BSpline

from sigma_lightning.inference.spectrum.curves import Curve, Spline
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.thresholds import THRESHOLDS

_WIDE = 30.0  # the prior on a coefficient of the log density. It only keeps those of empty ranges finite


@dataclass(frozen=True, eq=False)
class Series:
    """A log density that is a polynomial in the position, or a cubic spline with even knots and no penalty.

    In two masses a polynomial in both takes the place of the automatic background's penalised surface.
    """

    spectrum: Spectrum
    kind: Literal["log-poly", "knots"]
    place: int = 0
    penalised, prior = 0, 1.0

    def _scaled(self, axis: int) -> np.ndarray:
        """Each cell's position, from 0 to 1."""
        own = self.spectrum.dimensions[axis]
        return self.spectrum.along(axis, (own.centres - own.bounds[0]) / (own.bounds[-1] - own.bounds[0]))

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns that every order has, and those of this one."""
        order, x = self.place + 1, self._scaled(0)
        if len(self.spectrum.dimensions) > 1:
            spline = Spline(self.spectrum)
            first, second = (legendre.legvander(2 * each - 1, order) for each in (x, self._scaled(1)))
            products = [first[:, a] * second[:, b] for a in range(1, order + 1) for b in range(1, order + 2 - a)]
            return spline.evaluate(spline.start)[1][:, : -spline.penalised], np.column_stack(products)
        if self.kind == "log-poly":
            return np.ones((len(x), 1)), legendre.legvander(2 * x - 1, order)[:, 1:]
        splines = BSpline.design_matrix(x, np.arange(-3, order + 4) / order, 3).toarray()
        return np.ones((len(x), 1)), splines[:, 1:]

    @cached_property
    def _design(self) -> np.ndarray:
        return np.hstack([self._parts[0], _WIDE * self._parts[1]])

    @property
    def start(self) -> np.ndarray:
        return np.zeros(self._design.shape[1])

    @property
    def cost(self) -> float:
        return THRESHOLDS.curve.order_cost * self._parts[1].shape[1]

    def evaluate(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._design @ parameters, self._design

    def neighbours(self) -> list[Curve]:
        return []

    def orders(self) -> list[Curve]:
        most = THRESHOLDS.crosschecks.most_orders[len(self.spectrum.dimensions) - 1]
        return [replace(self, place=place) for place in range(most)]
