"""The bump hunt in the mass alone: the category with no cut.

The background is the exponential of a polynomial over the window and its sidebands. The data choose its degree, and
how much sideband it can describe.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from sigma_lightning.inference.bins import BINS_IN_WINDOW, SHAPE_ERROR, Region, Shape
from sigma_lightning.inference.likelihood import Counts, Fit, Goodness, signed_root

CHECK_LEVEL = 1e-3  # a fit fails its check below this p-value
PARAMETER_COST = 4.0  # a further parameter must lower the deviance by this much, which is a 2σ effect
SMOOTH_DEGREE, HIGHEST_DEGREE = 4, 6
LEAST_SIDEBAND = BINS_IN_WINDOW // 2  # bins on each side
_TRIM = BINS_IN_WINDOW // 4
# A spectrum has a shoulder where its logarithmic slope, for each window's width, drops by this much across the region.
SHOULDER = 0.5


@dataclass(frozen=True)
class SpectrumFit:
    """The best of a window's peaks in the spectrum.

    Attributes:
        region: The window and its sidebands.
        observed: The counts in all of its bins.
        rows: The bins that were fitted.
        known: The peaks that were left out.
        degree: The background's degree.
        null: The fit of the background alone.
        best: The fit with the peak `shape`.
        shape: The peak that stands out most.
    """

    region: Region
    observed: np.ndarray
    rows: np.ndarray
    known: tuple[Shape, ...]
    degree: int
    null: Fit
    best: Fit
    shape: Shape

    def signals(self, shapes: Sequence[Shape]) -> np.ndarray:
        return np.array([shape.shares(self.region.edges)[self.rows] for shape in shapes])

    @property
    def goodness(self) -> Goodness:
        return self.best.goodness(SHAPE_ERROR)

    @property
    def passes(self) -> bool:
        return self.goodness.p >= CHECK_LEVEL

    @property
    def bend(self) -> float:
        """By how much the background's logarithmic slope drops from the lower to the upper side of the peak."""
        position = (self.region.centres - self.shape.mass) / self.region.width
        smooth = self.region.polynomials(self.degree) @ self.best.parameters[: self.degree + 1]
        low, high = np.clip([-1.5, 1.5], position[self.rows][0], position[self.rows][-1])
        if not low < 0 < high:
            return 0.0
        below, middle, above = np.interp([low, 0, high], position, smooth)
        return float((below - middle) / low - (above - middle) / high)

    def significance(self, shape: Shape) -> float:
        """The Z of one peak, less what the background's own shape could account for.

        A degree that the data chose is too low about as often as they fail to notice the next one. The Z is therefore
        the smaller of two: with the chosen degree, and with the next even one, which is the next to resemble a peak.
        """
        signal = self.signals([shape])[0]
        fitted = self.null.counts.fit(signal, self.null)
        looser = _counts(self.region, self.observed, self.rows, self.known, self.degree + 2 - self.degree % 2)
        z = min(signed_root(self.null, fitted), signed_root(null := looser.fit(), looser.fit(signal, null)))
        if abs(self.bend) > SHOULDER:
            z *= max(0.0, 1 - self._spurious(shape, fitted) / max(abs(fitted.strength), 1e-9))
        if not self.passes:  # the whole misfit counts as one error that could look like the peak
            z /= np.sqrt(1 + self.goodness.chi2 - self.goodness.freedom)
        return float(z)

    def _spurious(self, shape: Shape, fitted: Fit) -> float:
        """The signal that the fit would find if the background did all its bending in one kink under the peak."""
        distance = np.abs(self.region.centres[self.rows] - shape.mass) / self.region.width
        kink = np.exp(-abs(self.bend) / 2 * distance)
        design, weight = fitted.counts.design, np.sqrt(fitted.background)
        smooth = design @ np.linalg.lstsq(design * weight[:, None], np.log(kink) * weight, rcond=None)[0]
        kinked = replace(fitted.counts, observed=fitted.background * kink / np.exp(smooth))
        return abs(kinked.fit(self.signals([shape])[0]).strength)

    def measure(self, narrowest: float, widest: float) -> "SpectrumFit":
        """The same fit with the peak's position, within the window, and its width free."""
        counts, unit = self.best.counts, self.shape.width

        def shape_at(point: np.ndarray) -> Shape:
            return Shape(self.shape.mass + unit * point[0], unit * float(np.exp(point[1])))

        def fit_at(point: np.ndarray) -> Fit:
            return counts.fit(self.signals([shape_at(point)])[0], self.best)

        def deviance(point: np.ndarray) -> float:
            fit = fit_at(point)
            return fit.deviance if fit.strength > 0 else self.null.deviance

        bounds = [(np.array(self.region.window.edges) - self.shape.mass) / unit, np.log([narrowest / unit, widest / unit])]
        first = np.clip([0.0, 0.0], *np.transpose(bounds))
        options = {"initial_simplex": first + np.array([[0, 0], [0.4, 0], [0, -0.3]]), "xatol": 0.02, "fatol": 0.05}
        found = minimize(deviance, first, method="Nelder-Mead", bounds=bounds, options={**options, "maxfev": 80})
        return replace(self, best=fit_at(found.x), shape=shape_at(found.x))


def _counts(region: Region, observed: np.ndarray, rows: np.ndarray, known: Sequence[Shape], degree: int) -> Counts:
    tails = region.tails(known)[rows]
    design = np.column_stack([region.polynomials(degree)[rows], tails[:, tails.any(0)]])
    return Counts(observed[rows], design)


def fit_with_degree(
    region: Region, observed: np.ndarray, rows: np.ndarray, known: Sequence[Shape], degree: int, shapes: Sequence[Shape]
) -> SpectrumFit:
    null = _counts(region, observed, rows, known, degree).fit()
    signals = np.array([shape.shares(region.edges)[rows] for shape in shapes])
    best = int(np.argmax(null.directions(signals)[0]))
    return SpectrumFit(
        region, observed, rows, tuple(known), degree, null, null.counts.fit(signals[best], null), shapes[best]
    )


def _choose_degree(
    region: Region, observed: np.ndarray, rows: np.ndarray, known: Sequence[Shape], shapes: Sequence[Shape]
) -> SpectrumFit:
    """The degree is chosen with a peak in the fit, so that a signal does not raise it."""
    degrees = range(1, min(HIGHEST_DEGREE, max(1, rows.sum() // 4)) + 1)
    fits = [fit_with_degree(region, observed, rows, known, degree, shapes) for degree in degrees]
    return min(fits, key=lambda fit: fit.best.deviance + PARAMETER_COST * fit.degree)


def sidebands(region: Region, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the `rows` below the window and above it, each from the far end inward."""
    outside = rows & ~region.inside
    below = region.centres < region.middle
    return np.flatnonzero(outside & below), np.flatnonzero(outside & ~below)[::-1]


def fit_spectrum(
    region: Region, observed: np.ndarray, shapes: Sequence[Shape], known: Sequence[Shape] = ()
) -> SpectrumFit:
    """Fit the widest range that a smooth background describes, leaving out the `known` peaks.

    Where a turn-on or a dip in a sideband needs a high degree, that sideband is shortened step by step.
    """
    rows, tried = region.clear_of(known), []
    while True:
        tried.append(fit := _choose_degree(region, observed, rows, known, shapes))
        if fit.passes and fit.degree <= SMOOTH_DEGREE:
            return fit
        trimmed = []
        for side in sidebands(region, rows):
            if len(side) >= LEAST_SIDEBAND + _TRIM:
                trimmed.append(rows.copy())
                trimmed[-1][side[:_TRIM]] = False
        if not trimmed:
            return next((fit for fit in tried if fit.passes), max(tried, key=lambda fit: fit.goodness.p))
        rows = min(
            trimmed,
            key=lambda rows: fit_with_degree(region, observed, rows, known, SMOOTH_DEGREE, shapes).best.deviance,
        )
