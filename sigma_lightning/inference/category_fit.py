"""The joint fit of data and template in bins of mass and categories of score.

Given the events in a mass bin, their categories are multinomial. That is a product of binomials, one for each category
against all looser ones, and it is independent of the spectrum. In each category the log odds are

    template: a polynomial in the mass, for the cut's efficiency;
    data:     the same, plus a parabola or more for the template's mismatch, and then the peak.

The sidebands therefore measure the mismatch, which is assumed to be smooth and to bend by less than a factor of two.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import chi2

from sigma_lightning.inference.bins import SHAPE_ERROR, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.checks import Goodness
from sigma_lightning.inference.likelihood import PARAMETER_COST, Counts, Fit, signed_root
from sigma_lightning.inference.settings import CHECK_LEVEL

# The lowest degree of each. A classifier seeks out what the interpolation misses, so the mismatch always may bend.
_EFFICIENCY_DEGREE, _MISMATCH_DEGREE = 2, 2
SMOOTH_DEGREE, _HIGHEST_DEGREE = 4, 6
WORST_FACTOR = 2.0  # a template that is off by more, or a cut that sculpts more, fails the check
# The prior width of each term beyond a line, so that this factor is 2σ. A log-parabola without one is a Gaussian peak.
_BEND_PRIOR = np.log(WORST_FACTOR) / 2
_BULK_CUTS = 0.1  # the flow learns a signal, which then fills the tighter categories of its events in the window
_LOOSE_CUTS = 1e-2  # tighter cuts are not checked in the sidebands, since a real signal's tails fill them
_CHECK_SIGMAS = 3  # a count fails a check only if it misses its limit by this many σ


def smooth_curve(
    region: Region, rows: np.ndarray, known: Sequence[Shape], degree: int
) -> tuple[np.ndarray, np.ndarray]:
    """The design of a smooth curve with the tails of the `known` peaks, and the precision of each term's prior."""
    tails = region.tails(known, rows)
    precision = np.r_[np.where(np.arange(degree + 1) > 1, _BEND_PRIOR**-2, 0), np.zeros(tails.shape[1])]
    return np.column_stack([region.polynomials(degree)[rows], tails]), precision


class CategoryFit:
    """The background model of a window's categories, with the flexibility that its data ask for.

    Args:
        region: The window and its sidebands.
        categories: The counts.
        rows: The mass bins to fit.
        known: The peaks that `rows` leaves out.
        shapes: The peaks to test. The one that stands out most is in the fits that choose the degrees.
    """

    def __init__(
        self, region: Region, categories: Categories, rows: np.ndarray, known: Sequence[Shape], shapes: Sequence[Shape]
    ) -> None:
        self.region, self.categories, self.rows = region, categories, rows
        self._curve = cache(partial(smooth_curve, region, rows, known))
        numbers = range(1, len(categories.data))
        self._degrees = {c: self._efficiency_degree(c) for c in numbers}
        self.null = self._joint(dict.fromkeys(numbers, _MISMATCH_DEGREE)).fit()
        tests = [(shape, scale) for shape in shapes for scale in categories.scales]
        self.shape = tests[int(np.argmax(self.null.directions(self.signals(tests))[0]))][0]
        chosen = {c: self._choose_mismatch(c) for c in numbers}
        self.mismatch_degrees = {c: degree for c, (degree, _) in chosen.items()}
        self.parts = [fit for _, fit in chosen.values()]
        if max(self.mismatch_degrees.values()) > _MISMATCH_DEGREE:
            self.null = self._joint(self.mismatch_degrees).fit()

    def _binomial(self, table: np.ndarray, c: int) -> tuple[np.ndarray, np.ndarray]:
        return table[c, self.rows], table[: c + 1, self.rows].sum(0)

    def _grain(self, c: int) -> np.ndarray:
        return self.categories.binomial_grain(c)[self.rows]

    def _template(self, c: int) -> tuple[np.ndarray, np.ndarray]:
        """The template's counts. Beyond the bulk, only those in the sidebands."""
        used = (self.categories.efficiencies[c - 1] >= _BULK_CUTS) | ~self.region.inside[self.rows]
        passing, trials = self._binomial(self.categories.template, c)
        return passing * used, trials * used

    def _efficiency_degree(self, c: int) -> int:
        """The even degree with the least deviance + cost × degree in the template.

        Beyond the bulk the curve spans the window unmeasured, so it stays too stiff to follow a peak.
        """
        highest = _HIGHEST_DEGREE if self.categories.efficiencies[c - 1] >= _BULK_CUTS else SMOOTH_DEGREE
        passing, trials = self._template(c)

        def cost(degree: int) -> float:
            design, precision = self._curve(degree)
            return Counts(passing, design, trials, precision).fit().deviance + PARAMETER_COST * degree

        return min(range(_EFFICIENCY_DEGREE, highest + 1, 2), key=cost)

    def _counts(self, c: int, mismatch_degree: int) -> Counts:
        """The data's bins, then the template's."""
        (mismatch, first), (efficiency, second) = self._curve(mismatch_degree), self._curve(self._degrees[c])
        design = np.block([[mismatch, efficiency], [0 * mismatch, efficiency]])
        passing, trials = np.hstack([self._binomial(self.categories.data, c), self._template(c)])
        grain = np.r_[self._grain(c), np.ones(self.rows.sum())]
        return Counts(passing, design, trials, np.r_[first, second], grain)

    def _joint(self, mismatch_degrees: dict[int, int]) -> Counts:
        parts = [self._counts(c, degree) for c, degree in mismatch_degrees.items()]
        observed, trials, grain = np.hstack([np.array([part.observed, part.trials, part.grain]) for part in parts])
        precision = np.hstack([part.precision for part in parts])
        return Counts(observed, block_diag(*(part.design for part in parts)), trials, precision, grain)

    def signal(self, shape: Shape) -> np.ndarray:
        """One signal event's share of each mass bin's events, for the data's bins and then the template's."""
        events = np.maximum(self.categories.events, self.region.grain)
        share = (shape.shares(self.region.bounds) / events)[self.rows]
        return np.r_[share, 0 * share]

    def _choose_mismatch(self, c: int) -> tuple[int, Fit]:
        """The degree with the least deviance + cost × degree, with the peak in the fit, and that fit."""
        fits = {}
        for degree in (_MISMATCH_DEGREE, SMOOTH_DEGREE):
            counts = self._counts(c, degree)
            fits[degree] = counts.fit(self.signal(self.shape), counts.fit())
        return min(fits.items(), key=lambda item: item[1].deviance + PARAMETER_COST * item[0])

    def signals(self, tests: Sequence[tuple[Shape, float]]) -> np.ndarray:
        return np.array([np.outer(self.categories.odds(scale), self.signal(shape)).ravel() for shape, scale in tests])

    def significance(self, shape: Shape, scale: float) -> float:
        """The Z of one signal: the smallest of three fits.

        They are the joint fit; the data alone over a straight line, so that a dip in the template or a bend of the fit
        is no peak; and the joint fit with the same peak in the efficiency, so that one which the cut sculpts is none.
        """
        signal = self.signals([(shape, scale)])[0]
        fits = [(self.null, signal), (self._alone, signal.reshape(-1, 2, self.rows.sum())[:, 0].ravel())]
        z = min(signed_root(null, null.counts.fit(signal, null)) for null, signal in fits)
        if z > 0:
            null = self._sculpted(shape)
            z = min(z, max(0.0, signed_root(null, null.counts.fit(signal, null))))
        return z

    def _sculpted(self, shape: Shape) -> Fit:
        """The background, with a peak that data and template share in each category of the bulk."""
        peak = self.signal(shape)[: self.rows.sum()]
        bulk = np.eye(len(self.categories.efficiencies))[:, np.array(self.categories.efficiencies) >= _BULK_CUTS]
        columns, counts = np.kron(bulk, np.tile(peak / peak.max(), 2)[:, None]), self.null.counts
        precision = np.r_[counts.precision, np.full(bulk.shape[1], _BEND_PRIOR**-2)]
        return replace(counts, design=np.column_stack([counts.design, columns]), precision=precision).fit()

    @cached_property
    def _alone(self) -> Fit:
        """The data's categories with a line in the mass for each, and no template."""
        numbers = range(1, len(self.categories.data))
        design = self._curve(1)[0]
        observed, trials = np.hstack([self._binomial(self.categories.data, c) for c in numbers])
        grain = np.hstack([self._grain(c) for c in numbers])
        return Counts(observed, block_diag(*(design for _ in numbers)), trials, grain=grain).fit()

    @property
    def goodness(self) -> Goodness:
        """Of data and template together, with a peak of any size in each category.

        The p-values of the k categories are joined by Fisher's method: -2 Σ log p is a χ² with 2k degrees of freedom.
        """
        parts = [part.goodness(SHAPE_ERROR) for part in self.parts]
        total, freedom = sum(part.chi2 for part in parts), sum(part.freedom for part in parts)
        combined = chi2.sf(-2 * np.log([max(part.p, 1e-300) for part in parts]).sum(), 2 * len(parts))
        return Goodness(total, freedom, float(combined))

    def failure(self) -> str | None:
        """Why the score can make no claim here, if it cannot."""
        if self.goodness.p < CHECK_LEVEL:
            return "The template fails its check: no smooth mismatch describes the events that pass the cuts."
        return self.mismatch(_LOOSE_CUTS)

    def mismatch(self, tightest: float = _BULK_CUTS) -> str | None:
        """How the template is far off at a cut down to the `tightest`, if it is. No compact signal fills the bulk."""
        inside = self.region.inside[self.rows]
        below = self.region.centres[self.rows] < self.region.middle
        for efficiency in (value for value in self.categories.efficiencies if value >= tightest):
            cut = self.categories.cut(efficiency)
            data, template = cut.data[:, self.rows], cut.template[:, self.rows]
            grain = cut.grain(slice(1, None))[self.rows]
            sides = ~inside & below, ~inside & ~below
            thinned = [
                _below(template[1, side].sum(), efficiency * template[:, side].sum() / WORST_FACTOR) for side in sides
            ]
            if all(thinned) and efficiency > _BULK_CUTS:
                return "The template fails its check: the cut favours this mass, so the sidebands cannot correct it."
            for side in (*sides, ~inside):
                observed = (data[1] / grain)[side].sum()
                expected = np.sum((template[1] * data.sum(0) / np.maximum(template.sum(0), 1) / grain)[side])
                if _below(observed, expected / WORST_FACTOR) or _below(WORST_FACTOR * expected, observed):
                    return "The template fails its check: in a sideband it is off by more than a factor of two."
        return None


def _below(count: float, limit: float) -> bool:
    """Whether a count lies below a limit by more than chance allows, with σ = √limit."""
    return bool(count < limit - _CHECK_SIGMAS * np.sqrt(limit))
