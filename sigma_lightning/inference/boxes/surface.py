"""The background of one histogram in two masses: the spectrum, or a category of the score against all looser ones.

The log rate of the cell (i, j) is a_i + b_j + Σ_kl c_kl P_k(m₁) P_l(m₂), with Legendre polynomials P. Every row and
column has its own term, so a turn-on, a rounding or a resonance in one mass alone is background. Only the way in which
the masses depend on each other must be smooth.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import minimize
from scipy.special import expit, ndtri
from scipy.stats import chi2

from sigma_lightning.inference.bins import SHAPE_ERROR
from sigma_lightning.inference.boxes.cells import BINS, BINS_IN_BOX, Cells, Spot
from sigma_lightning.inference.likelihood import PARAMETER_COST, Counts, Fit
from sigma_lightning.inference.settings import CHECK_LEVEL

DEGREES = 2, 3, 4  # of the products, in each mass
# Prior widths of the terms. They hold a sparse histogram together, and leave a full one free.
_SPECTRUM_PRIOR, _CATEGORY_PRIOR, _PLANE_PRIOR = 3.0, 0.5, 5.0
_PROBE_SPACING, _PROBE_QUANTILE = 0.5, 0.75  # in sizes of the box; and the quantile of |Z| that measures their spread
_LEAST_PROBES, _LEAST_SHARE = 8, 0.5  # a probe counts if this share of it lies in the fitted cells
_NARROWEST, _WIDEST = 1 / (8 * BINS_IN_BOX), 1 / 2  # of a measured peak, in sizes of the box
TALL = 4.5  # the Z of one cell that is no fluctuation
_TOWERING = 10.0  # the Z of one cell from which a fit starts from the background outside the box
_HALF_HEIGHT = 2.355  # a Gaussian's full width at half of its height, in σ
_FIRST_TAIL, _MOST_TAIL = 0.01, 0.5  # the share of a tall peak in its tails at the start of a fit, and at most
_POLISHES = 3
_ROUNDS, _EVALUATIONS = 2, 90  # of a measurement


def _design(cells: Cells, rows: np.ndarray, degree: int, prior: float) -> tuple[np.ndarray, np.ndarray]:
    """A plane, the terms of the rows and columns, and the products; and the precision of each term's prior."""
    indices = cells.indices[rows]
    first, second = (legendre.legvander((2 * own + 1) / BINS - 1, degree) for own in indices.T)
    margins = [own[:, None] == np.unique(own) for own in indices.T]
    orders = sorted(product(range(1, degree + 1), repeat=2), key=max)  # so that a lower degree's terms come first
    design = np.column_stack([first[:, :2], second[:, 1], *margins, *(first[:, k] * second[:, n] for k, n in orders)])
    return design, np.r_[0.0, [_PLANE_PRIOR**-2] * 2, np.full(design.shape[1] - 3, prior**-2)]


def _part(counts: Counts, kept: np.ndarray) -> Counts:
    trials = None if counts.trials is None else counts.trials[kept]
    return replace(counts, observed=counts.observed[kept], design=counts.design[kept], trials=trials)


class Surface:
    """The fits of one histogram.

    Args:
        cells: The box and its surroundings.
        rows: The cells to fit.
        observed: The counts in all cells.
        trials: For a category, the events in it and in all looser ones.
        events: For a category, all the events in each cell, of which a peak's are a share.
    """

    def __init__(
        self,
        cells: Cells,
        rows: np.ndarray,
        observed: np.ndarray,
        trials: np.ndarray | None = None,
        events: np.ndarray | None = None,
    ) -> None:
        self.cells, self.rows = cells, rows
        self._per_event = 1.0 if events is None else 1 / np.maximum(events[rows], 1)
        self.nulls: list[Fit] = []
        for degree in DEGREES:
            design, precision = _design(cells, rows, degree, _SPECTRUM_PRIOR if trials is None else _CATEGORY_PRIOR)
            self.nulls.append(Counts(observed[rows], design, None if trials is None else trials[rows], precision).fit())

    @staticmethod
    def _cost(fit: Fit) -> float:
        return fit.deviance + PARAMETER_COST * fit.counts.design.shape[1]

    @cached_property
    def null(self) -> Fit:
        return min(self.nulls, key=self._cost)

    def signals(self, spots: Sequence[Spot]) -> np.ndarray:
        return np.array([self.cells.shares(spot)[self.rows] * self._per_event for spot in spots])

    @cached_property
    def _around(self) -> Fit:
        """The stiffest background, fitted without the box."""
        return _part(self.nulls[0].counts, ~self.cells.inside[self.rows]).fit()

    def _summit(self, among: np.ndarray, log_rate: np.ndarray) -> tuple[float, Spot]:
        """Of these cells, the largest excess over this background, in σ, and a peak there."""
        counts, centres = self.nulls[0].counts, self.cells.centres[self.rows]
        excess = (counts.observed - counts.moments(log_rate)[0]).clip(0)
        deviances = counts.deviances(log_rate).clip(0) * (excess > 0) * among[self.rows]
        place = centres[best := np.argmax(deviances)]
        # The cells above half of its height, near it and in line with it, give the widths.
        high = (excess >= excess[best] / 2) & (np.abs(centres - place) < self.cells.size * 0.6).all(1)
        widths = self.cells.size / BINS_IN_BOX * (high[:, None] & (centres == place)[:, ::-1]).sum(0) / _HALF_HEIGHT
        return float(np.sqrt(deviances[best])), Spot.at(place, widths, _FIRST_TAIL)

    @cached_property
    def tallest(self) -> tuple[float, Spot]:
        """In the box, over what its surroundings predict."""
        return self._summit(self.cells.inside, self.nulls[0].counts.design @ self._around.parameters)

    def neighbour(self) -> Spot | None:
        """A plain peak in the spectrum's surroundings, with generous widths to leave it out by.

        A fit bends to it, so the medians of the rows and columns say where it is (Tukey's median polish).
        """
        counts = self.nulls[0].counts
        if self._summit(~self.cells.inside, counts.design @ self._around.parameters)[0] < TALL:
            return None
        left = (logarithms := np.log(counts.observed + 0.5)).copy()
        for lines in [*self.cells.indices[self.rows].T] * _POLISHES:
            for line in np.unique(lines):
                left[lines == line] -= np.median(left[lines == line])
        height, own = self._summit(self.cells.inside, logarithms - left)
        flanks = self.cells.covered(own) & (height >= TALL)
        spot = self._summit(~self.cells.inside & ~flanks, logarithms - left)[1]
        return Spot.at(spot.centre, np.maximum(spot.widths, self.cells.size / BINS_IN_BOX))

    def _starts(self, signal: np.ndarray) -> list[Fit]:
        """A tall peak bends a background so far that no fit finds its way from there. That starts from outside."""
        if self.tallest[0] < _TOWERING:
            return self.nulls
        counts, smooth = self.nulls[0].counts, self._around.parameters
        rate = counts.observed / (1 if counts.trials is None else counts.trials - counts.observed + 0.5)
        strength = max(1.0, (rate - np.exp(counts.design @ smooth)) @ signal / (signal @ signal))
        spare = [len(null.parameters) - len(smooth) for null in self.nulls]
        starts = [np.r_[smooth, np.zeros(more), strength] for more in spare]
        return [replace(null, parameters=start) for null, start in zip(self.nulls, starts, strict=True)]

    def fit(self, spot: Spot) -> Fit:
        """With the peak, and with the degree that is then best."""
        signal = self.signals([spot])[0]
        return min((start.counts.fit(signal, start) for start in self._starts(signal)), key=self._cost)

    def events_for_strength(self, fit: Fit, spot: Spot) -> float:
        """The peak's events in the fitted cells, over μ. A cut's μ adds to the odds, so only what fails can pass."""
        failing = 1.0 if fit.counts.trials is None else expit(-fit.log_rate)
        return float(np.sum(failing * self.cells.shares(spot)[self.rows]))

    def root(self, fit: Fit) -> float:
        """The signed root of the likelihood ratio, in which each hypothesis chooses its degree (arXiv:1408.6865)."""
        return float(np.copysign(np.sqrt(max(0.0, self._cost(self.null) - self._cost(fit))), fit.strength))

    def roughness(self, fit: Fit, spot: Spot) -> float:
        """What a Z is divided by where the surface does not describe the background.

        Any χ² beyond the level of the check counts as one error that could look like the peak, as at an edge.
        """
        goodness = fit.goodness(SHAPE_ERROR)
        misfit = goodness.chi2 - chi2.isf(CHECK_LEVEL, goodness.freedom) if goodness.p < CHECK_LEVEL else 0.0
        return max(float(np.sqrt(1 + max(0.0, misfit))), self._spread(fit, spot))

    def _spread(self, fit: Fit, spot: Spot) -> float:
        """The spread of Z for peaks like `spot` all around the box, in what `fit` leaves, and at least 1.

        Where the surface describes the background, it is 1. A quantile measures it, so a second peak adds little.
        """
        reach = int((BINS / BINS_IN_BOX - _PROBE_SPACING) / 2 / _PROBE_SPACING)
        places = _PROBE_SPACING * np.array(list(product(range(-reach, reach + 1), repeat=2)))
        beside = self.cells.middle + self.cells.size * places[np.abs(places).max(1) > _PROBE_SPACING]
        probes = [Spot.at(centre, spot.widths) for centre in beside if not spot.covers(centre)]
        # Where the peak is larger than the noise, the residuals are those of its shape.
        towering = self.tallest[0] >= _TOWERING
        clear = np.square(towering * SHAPE_ERROR * (fit.total - fit.background).clip(0)) <= fit.background + 1
        probes = [probe for probe in probes if self.cells.shares(probe)[self.rows][clear].sum() > _LEAST_SHARE]
        if len(probes) < _LEAST_PROBES:
            return 1.0
        signals = self.signals(probes)[:, clear]
        if towering:
            fit = _part(fit.counts, clear).fit(self.signals([spot])[0][clear], fit)
        sizes = np.abs(fit.directions(signals)[0])
        return max(1.0, float(np.quantile(sizes, _PROBE_QUANTILE) / ndtri((1 + _PROBE_QUANTILE) / 2)))

    def measure(self, spot: Spot) -> tuple[Spot, Fit]:
        """The peak with its place in the box, its widths and its tails free. It takes turns with the degree."""
        middle, size, fit = self.cells.middle, self.cells.size, self.fit(spot)
        bounds = [(-0.5, 0.5)] * 2 + [tuple(np.log([_NARROWEST, _WIDEST]))] * 2 + [(0, _MOST_TAIL**0.5)]

        def spot_at(point: np.ndarray) -> Spot:
            return Spot.at(middle + size * point[:2], size * np.exp(point[2:4]), float(point[4] ** 2))

        def loss(point: np.ndarray, fit: Fit) -> float:
            return fit.counts.fit(self.signals([spot_at(point)])[0], fit).deviance

        for _ in range(_ROUNDS):
            point = np.r_[(spot.centre - middle) / size, np.log(spot.widths / size), spot.shapes[0].tail ** 0.5]
            point = point.clip(*np.transpose(bounds))
            simplex = point + np.vstack([np.zeros(5), np.diag([0.05, 0.05, -0.2, -0.2, 0.15])])
            options = {"maxfev": _EVALUATIONS, "initial_simplex": simplex, "xatol": 5e-3, "fatol": 0.05}
            moved = spot_at(minimize(loss, point, (fit,), "Nelder-Mead", bounds=bounds, options=options).x)
            better, before = self.fit(moved), fit
            if better.strength > 0 and self._cost(better) < self._cost(fit):
                spot, fit = moved, better
            if len(fit.parameters) == len(before.parameters):
                break
        return spot, fit
