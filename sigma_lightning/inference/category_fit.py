"""The likelihood of a window's categories, whichever classifier has made them.

Given the events in a bin, their categories are multinomial. That is a product of binomials, one for each category
against all looser ones, and it is independent of the spectrum. The log odds are a free constant plus the terms of
`drift`, and a peak adds to the data's odds. The terms' scale, and whether there is a step, are chosen with a free peak
in the fit. They are so measured by what no peak explains, and both hypotheses then have the same background.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sigma_lightning.inference import drift, settings
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.checks import Goodness
from sigma_lightning.inference.likelihood import Counts, Fit

_SCALES = settings.USUAL_SCALE * 2.0 ** np.arange(-4, 6.1, 0.25)
_ROUNDS, _SETTLED = 3, 1.5  # fits at ever better scales, until it changes by less than this factor
_ANCHORS = 1.25  # the farthest, in windows from the middle
_WORTH_A_FIT = 9.0  # what a step must promise, to second order


@dataclass(frozen=True)
class Pattern:
    """A peak, and the `shares` of its events in the categories."""

    shape: Shape
    shares: np.ndarray


@dataclass(frozen=True)
class Layout:
    """The counts that a fit takes: these `rows` of a region, which leave out the `known` peaks."""

    region: Region
    categories: Categories
    rows: np.ndarray
    known: tuple[Shape, ...] = ()

    @cached_property
    def _table(self) -> np.ndarray:
        return np.hstack([self.categories.data, self.categories.template])

    @cached_property
    def used(self) -> np.ndarray:
        """Which counts have trials, (cuts, the data's bins and then the template's)."""
        return np.tile(self.rows, 2) & (self._table.cumsum(0)[1:] > 0)

    @cached_property
    def profiles(self) -> np.ndarray:
        return drift.profiles(self.categories.efficiencies)

    def design(self, terms: np.ndarray) -> np.ndarray:
        """Each of the `terms` (..., rows, k) with each profile."""
        cuts, rows = np.nonzero(self.used)
        return (terms[..., rows, :, None] * self.profiles[cuts, None]).reshape(*terms.shape[:-2], len(rows), -1)

    def counts(self, shape: Shape, *further: np.ndarray) -> tuple[Counts, slice]:
        """With any `further` terms, and which of the parameters are scaled."""
        cuts, scaled = len(self.used), self.design(drift.scaled_terms(self.region, shape))
        fixed = self.design(np.hstack([drift.fixed_terms(self.region, shape, self.known), *further]))
        design = np.hstack([np.eye(cuts)[np.nonzero(self.used)[0]], scaled, fixed])
        own, precision = slice(cuts, cuts + scaled.shape[1]), 1.0 * (np.arange(design.shape[1]) >= cuts)
        precision[own] = settings.USUAL_SCALE**-2
        grains = self.categories.binomial_grains
        passing, trials, grain = (
            each[self.used] for each in (self._table[1:], self._table.cumsum(0)[1:], np.hstack([grains, grains**0]))
        )
        return Counts(passing, design, trials, precision, grain), own

    @cached_property
    def _leak(self) -> np.ndarray:
        """What a template holds of a peak: the plane through its tails, at the anchors beside the window."""
        places = self.region.places
        anchors, plane = ~self.region.inside & (np.abs(places) < _ANCHORS).all(1), np.c_[np.ones(len(places)), places]
        plane = plane if self.region.is_enclosed(anchors) else plane[:, :1]
        return np.linalg.pinv(plane * anchors[:, None]).T @ plane.T * self.region.inside

    def odds(self, shares: np.ndarray) -> np.ndarray:
        """What one event adds, in the region's unit, if it has these `shares` (categories, bins)."""
        added = self.categories.odds(shares) / np.maximum(self.categories.events, self.region.grain)
        return np.hstack([added, added @ self._leak])[self.used]

    def signal(self, pattern: Pattern) -> np.ndarray:
        return self.odds(np.outer(pattern.shares, pattern.shape.shares(self.region.bounds)))

    def of_data(self, values: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
        """From values (counts, ...), those of the data as (cuts, bins, ...)."""
        table = np.full((*self.used.shape, *values.shape[1:]), otherwise)
        table[self.used] = values
        return table[:, : len(self.rows)]


@dataclass(frozen=True)
class _Choice:
    """A `fit` at the `scale` with the least `criterion`, which is -2 log of the evidence."""

    fit: Fit
    scale: float
    criterion: float


def _at_scale(counts: Counts, scaled: slice, scale: float) -> Counts:
    precision = counts.precision.copy()
    precision[scaled] = scale**-2
    return replace(counts, precision=precision)


def _criteria(fit: Fit, scaled: slice, scale: float) -> np.ndarray:
    """At each of the scales, to second order about a fit at this one."""
    variances, modes = np.linalg.eigh(fit.covariance[scaled, scaled])
    change = (_SCALES**-2 - scale**-2)[:, None]
    shrinking = np.maximum(1 + change * variances, 1e-12)
    pulls = (change / shrinking) @ (fit.parameters[scaled] @ modes) ** 2
    occam = (np.log(shrinking / variances.clip(1e-300)) + 2 * np.log(_SCALES)[:, None]).sum(1)
    return fit.deviance + pulls + occam + (np.log(_SCALES / settings.USUAL_SCALE) / settings.SCALE_DOUBT) ** 2


def _choose(counts: Counts, scaled: slice, signal: np.ndarray | None) -> _Choice:
    scale, fit = settings.USUAL_SCALE, counts.fit()
    for _ in range(_ROUNDS):
        fit = _at_scale(counts, scaled, scale).fit(signal, fit)
        criteria, before = _criteria(fit, scaled, scale), scale
        scale = float(_SCALES[criteria.argmin()])
        if abs(np.log(scale / before)) < np.log(_SETTLED):
            break
    return _Choice(fit, scale, float(criteria.min()))


def _best_step(layout: Layout, fit: Fit) -> list[np.ndarray]:
    """The step that would help a fit most, unless none is worth trying. It is sought in the data's leading profile."""
    steps, (cuts, rows) = drift.step_terms(layout.region), np.nonzero(layout.used)
    slopes, information = fit.scores(steps[:, rows, 0] * layout.profiles[cuts, -1] * np.exp(fit.log_background))
    gains = slopes**2 / (information.diagonal() + 1)
    return [steps[gains.argmax()]] if gains.max() > _WORTH_A_FIT else []


@dataclass(frozen=True)
class CategoryFit:
    """The background of a window's categories.

    Attributes:
        layout: The counts.
        scale: That of the drift.
        has_step: Whether the counts have asked for a step.
        null: The fit without a peak.
        goodness: That of the fit with a free peak.
    """

    layout: Layout
    scale: float
    has_step: bool
    null: Fit
    goodness: Goodness

    @classmethod
    def for_peak(cls, layout: Layout, pattern: Pattern) -> Self:
        return cls.of(layout, pattern.shape, layout.signal(pattern))

    @classmethod
    def of(cls, layout: Layout, shape: Shape, added: np.ndarray | None) -> Self:
        """For a peak of about this `shape`, whose odds are `added`.

        A step enters if it does better than the peak, or pays its cost beside it.
        """
        free = drift.shape_terms(layout.region, shape)
        best, step = _choose(*layout.counts(shape, free), added), list[np.ndarray]()
        if beside := _best_step(layout, best.fit):
            both = _choose(*layout.counts(shape, free, *beside), added)
            if both.criterion + settings.JUMP_COST < best.criterion:
                best, step = both, beside
        counts, scaled = layout.counts(shape, *step)
        null = _at_scale(counts, scaled, best.scale).fit()
        if not step and (instead := _best_step(layout, null)):
            counts, scaled = layout.counts(shape, *instead)
            if (other := _choose(counts, scaled, None)).criterion < best.criterion:
                best, step, null = other, instead, _at_scale(counts, scaled, other.scale).fit(None, other.fit)
        return cls(layout, best.scale, bool(step), null, best.fit.goodness(settings.SHAPE_ERROR))

    def fit(self, pattern: Pattern, measured: tuple[float, float] = (0.0, np.inf)) -> Fit:
        """With a peak, whose size may have been `measured` elsewhere, with an error."""
        return self.null.counts.fit(self.layout.signal(pattern), self.null, measured)
