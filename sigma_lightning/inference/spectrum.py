"""The bump hunt in the mass alone: the category with no cut.

The background is the exponential of a polynomial over the window and its sidebands. The data choose its degree, and
how much sideband it can describe.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from sigma_lightning.inference.bins import BINS_IN_WINDOW, SHAPE_ERROR, Region, Shape
from sigma_lightning.inference.likelihood import Counts, Fit, Goodness, signed_root
from sigma_lightning.inference.lineshape import free_peak

CHECK_LEVEL = 1e-3  # a fit fails its check below this p-value
PARAMETER_COST = 4.0  # a further parameter must lower the deviance by this much, which is a 2σ effect
SMOOTH_DEGREE, HIGHEST_DEGREE = 4, 6
LEAST_SIDEBAND = BINS_IN_WINDOW // 2  # bins on each side
_TRIM = BINS_IN_WINDOW // 4  # bins that a sideband loses in one step
_BINS_FOR_A_DEGREE = 4  # a polynomial has at most one degree for this many bins
_SLOPE_REACH = 1.5  # the background's slope is followed this far on each side of a peak, in widths of the window
# A spectrum has a shoulder where its logarithmic slope, for each window's width, changes by this much.
SHOULDER = 0.3
_BEYOND_DOUBT = 25.0  # in deviance
_KINK_PLACES, _KINK_ROUNDINGS = (-0.5, -0.25, 0.0, 0.25), (0.05, 0.15)  # in widths of the window
_PROMINENCE = 1.3  # of a curve over its values a window's width away on both sides, at which it is a peak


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
        rivals: The background alone, with the degrees near the chosen one.
    """

    region: Region
    observed: np.ndarray
    rows: np.ndarray
    known: tuple[Shape, ...]
    degree: int
    null: Fit
    best: Fit
    shape: Shape
    rivals: tuple[Fit, ...] = ()

    def signals(self, shapes: Sequence[Shape]) -> np.ndarray:
        return np.array([shape.shares(self.region.edges)[self.rows] for shape in shapes])

    @property
    def goodness(self) -> Goodness:
        return self.best.goodness(SHAPE_ERROR)

    @property
    def passes(self) -> bool:
        return self.goodness.p >= CHECK_LEVEL

    def _slopes(self) -> np.ndarray:
        """The background's logarithmic slope in four steps across the peak, in units of 1 / the window's width."""
        position = (self.region.centres[self.rows] - self.shape.mass) / self.region.width
        smooth = self.region.polynomials(self.degree)[self.rows] @ self.best.parameters[: self.degree + 1]
        low, high = np.clip([-_SLOPE_REACH, _SLOPE_REACH], position[0], position[-1])
        points, spacing = np.linspace(low, high, 5, retstep=True)
        return np.diff(np.interp(points, position, smooth)) / max(spacing, 1e-9)

    @property
    def bend(self) -> float:
        """How much that slope changes."""
        return float(np.ptp(self._slopes()))

    @cached_property
    def has_shoulder(self) -> bool:
        """Whether the background bends abruptly, as at a trigger's turn-on, and beyond doubt. A broad hump does not."""
        if np.ptp(np.diff(self._slopes())) <= SHOULDER:
            return False
        shapes = [] if self.best is self.null else [self.shape]
        parabola = fit_with_degree(self.region, self.observed, self.rows, self.known, 2, shapes)
        return parabola.best.deviance - self.best.deviance > _BEYOND_DOUBT

    def _is_a_peak(self, fit: Fit) -> bool:
        """Whether a background has bent itself into a peak. A shoulder has one side far below the other."""
        mass = self.shape.mass + np.array([-1, 0, 1]) * self.region.width
        below, middle, above = np.interp(mass, self.region.centres[self.rows], fit.log_background)
        return bool(middle - max(below, above) > max(np.log(_PROMINENCE), abs(below - above)))

    def _shoulders(self) -> Iterator[Fit]:
        """Backgrounds with a rounded kink near the peak.

        The log rate gains a free multiple of r log(1 + exp((x₀ - x) / r)), for a kink at x₀ that is rounded over r.
        """
        position = (self.region.centres[self.rows] - self.shape.mass) / self.region.width
        smooth = spectrum_counts(
            self.region, self.observed, self.rows, self.known, SMOOTH_DEGREE - (self.degree < SMOOTH_DEGREE)
        )
        for place, rounding in product(_KINK_PLACES, _KINK_ROUNDINGS):
            kink = rounding * np.logaddexp(0, (place - position) / rounding)
            yield replace(smooth, design=np.column_stack([smooth.design, kink])).fit()

    @cached_property
    def _null_gain(self) -> float:
        """What the background alone would gain in another form, after the cost of its parameters."""

        def cost(fit: Fit) -> float:
            return fit.deviance + PARAMETER_COST * len(fit.parameters)

        others = [*self.rivals, *(self._shoulders() if self.bend > SHOULDER else ())]
        return cost(self.null) - min(cost(fit) for fit in [self.null, *(f for f in others if not self._is_a_peak(f))])

    def significance(self, shape: Shape) -> float:
        """The Z of one peak, less what the background's own shape could account for.

        The degree was chosen with a peak in the fit, so the peak may stand in for a term that is missing. The Z is
        therefore the smallest of three: with that degree; with each hypothesis free to choose its own background at a
        cost (discrete profiling, arXiv:1408.6865); and, for a stiff background, with the next even degree.

        On a shoulder, Z is then multiplied by max(0, 1 - spurious signal / |μ|). If the fit fails its check, Z is
        divided by √(1 + χ² - degrees of freedom).
        """
        signal = self.signal(shape)
        fitted = self.null.counts.fit(signal, self.null)
        z = signed_root(self.null, fitted)
        if z > 0:
            z = np.sqrt(max(0.0, z**2 - self._null_gain))
        if self.degree < SMOOTH_DEGREE:
            looser = spectrum_counts(
                self.region, self.observed, self.rows, self.known, self.degree + 2 - self.degree % 2
            )
            z = min(z, signed_root(null := looser.fit(), looser.fit(signal, null)))
        if self.bend > SHOULDER:
            z *= max(0.0, 1 - self._spurious(shape, fitted) / max(abs(fitted.strength), 1e-9))
        if not self.passes:  # the whole misfit counts as one error that could look like the peak
            z /= np.sqrt(1 + self.goodness.chi2 - self.goodness.freedom)
        return float(z)

    def _spurious(self, shape: Shape, fitted: Fit) -> float:
        """The signal that a shoulder could fake, if the background did all its bending at once under the peak.

        A kink that changes the slope by Δ stands Δ σ above the chord from -2σ to +2σ.
        """
        signal = self.signal(shape)
        height = self.bend * shape.width / self.region.width
        return float(height * fitted.background[signal.argmax()] / signal.max())

    def signal(self, shape: Shape) -> np.ndarray:
        return self.signals([shape])[0]

    def measure(self, widths: tuple[float, float]) -> "SpectrumFit":
        """The fit with the peak's shape free.

        A flexible background may only have made up for a wrong shape, so a line and a parabola are tried too.
        """
        fits = []
        for degree in sorted({1, min(2, self.degree), self.degree}):
            fit = fit_with_degree(self.region, self.observed, self.rows, self.known, degree, [self.shape])
            shape, best = free_peak(fit.best, self.shape, self.signal, self.region.window, widths)
            fits.append(replace(fit, shape=shape, best=best, rivals=self.rivals))
        return min(fits, key=lambda fit: fit.best.deviance + PARAMETER_COST * fit.degree)


def spectrum_counts(
    region: Region, observed: np.ndarray, rows: np.ndarray, known: Sequence[Shape], degree: int
) -> Counts:
    """Poisson counts with log λ = Σ_k β_k P_k(m) + Σ_j γ_j tail_j(m), for Legendre polynomials P up to `degree`."""
    design = np.column_stack([region.polynomials(degree)[rows], region.tails(known, rows)])
    return Counts(observed[rows], design, grain=region.grains(rows))


def fit_with_degree(
    region: Region, observed: np.ndarray, rows: np.ndarray, known: Sequence[Shape], degree: int, shapes: Sequence[Shape]
) -> SpectrumFit:
    """Without `shapes`, the best fit is that of the background alone."""
    null = spectrum_counts(region, observed, rows, known, degree).fit()
    if not shapes:
        return SpectrumFit(region, observed, rows, tuple(known), degree, null, null, region.central_shape)
    signals = np.array([shape.shares(region.edges)[rows] for shape in shapes])
    best = int(np.argmax(null.directions(signals)[0]))
    return SpectrumFit(
        region, observed, rows, tuple(known), degree, null, null.counts.fit(signals[best], null), shapes[best]
    )


def _choose_degree(
    region: Region, observed: np.ndarray, rows: np.ndarray, known: Sequence[Shape], shapes: Sequence[Shape]
) -> SpectrumFit:
    """The degree is chosen with a peak in the fit, so that a signal does not raise it.

    It minimises the deviance + `PARAMETER_COST` × degree.
    """
    degrees = range(1, min(HIGHEST_DEGREE, max(1, rows.sum() // _BINS_FOR_A_DEGREE)) + 1)
    fits = [fit_with_degree(region, observed, rows, known, degree, shapes) for degree in degrees]
    chosen = min(fits, key=lambda fit: fit.best.deviance + PARAMETER_COST * fit.degree)
    return replace(
        chosen, rivals=tuple(fit.null for fit in fits if fit.degree <= max(SMOOTH_DEGREE, chosen.degree + 2))
    )


def has_sidebands(region: Region) -> bool:
    return min(map(len, _sidebands(region, region.clear_of([])))) >= LEAST_SIDEBAND


def _sidebands(region: Region, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
        for side in _sidebands(region, rows):
            if len(side) >= LEAST_SIDEBAND + _TRIM:
                trimmed.append(rows.copy())
                trimmed[-1][side[:_TRIM]] = False
        if not trimmed:
            return next((fit for fit in tried if fit.passes), max(tried, key=lambda fit: fit.goodness.p))
        rows = min(
            trimmed,
            key=lambda rows: fit_with_degree(region, observed, rows, known, SMOOTH_DEGREE, shapes).best.deviance,
        )
