"""The likelihood of a window's categories, whichever classifier has made them.

Given the events in a bin, their categories are multinomial. That is a product of binomials, one for each category
against all looser ones, and it is independent of the spectrum. The log odds are a free constant plus the terms of
`drift`, and a peak adds to the data's odds. The terms' scales, and any step, are chosen with a free peak in the fit.
They are so measured by what no peak explains, and both hypotheses then have the same background.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sigma_lightning.inference.goodness import Goodness
from sigma_lightning.inference.score import drift
from sigma_lightning.inference.score.binomial import BinomialCounts, BinomialFit
from sigma_lightning.inference.score.design import CategoryLayout, SignalPattern
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

_SCALES = THRESHOLDS.drift.usual_scale * 2.0 ** np.arange(*THRESHOLDS.drift.log_scales)


@dataclass(frozen=True)
class _Choice:
    """A `fit` at the `scales` with the least `criterion`, which is -2 log of the evidence for them.

    The terms that have no scale add what they would gain on average from noise.
    """

    fit: BinomialFit
    scales: np.ndarray
    criterion: float


def _at_scales(counts: BinomialCounts, groups: list[slice], scales: np.ndarray) -> BinomialCounts:
    precision = counts.precision.copy()
    for group, scale in zip(groups, scales, strict=True):
        precision[group] = scale**-2
    return replace(counts, precision=precision)


def _criteria(fit: BinomialFit, scaled: slice, scale: float) -> np.ndarray:
    """What each scale of one group adds to the deviance, to second order about a fit at this one."""
    variances, modes = np.linalg.eigh(fit.covariance[scaled, scaled])
    change = (_SCALES**-2 - scale**-2)[:, None]
    shrinking = np.maximum(1 + change * variances, 1e-12)
    pulls = (change / shrinking) @ (fit.parameters[scaled] @ modes) ** 2
    occam = (np.log(shrinking / variances.clip(1e-300)) + 2 * np.log(_SCALES)[:, None]).sum(1)
    return pulls + occam + (np.log(_SCALES / THRESHOLDS.drift.usual_scale) / THRESHOLDS.drift.scale_prior) ** 2


def _choose(
    counts: BinomialCounts, groups: list[slice], signal: np.ndarray | None, held: np.ndarray | None = None
) -> _Choice:
    """Fit the counts at the scales with the best evidence, unless the scales are `held`."""
    scales, fit = np.full(len(groups), THRESHOLDS.drift.usual_scale) if held is None else held, None
    for _ in range(THRESHOLDS.drift.scale_rounds):
        fit, before = (own := _at_scales(counts, groups, scales)).fit(signal, fit), scales
        if signal is not None and fit.strength < 0:  # a dip is no peak, and has no prior that would keep it small
            fit, signal = own.fit(), None
        criteria = np.array([_criteria(fit, *pair) for pair in zip(groups, scales, strict=True)])
        if held is not None:
            criteria = np.where(held[:, None] == _SCALES, criteria, np.inf)
        scales = _SCALES[criteria.argmin(1)]
        if np.abs(np.log(scales / before)).max() < np.log(THRESHOLDS.drift.settled_scale):
            break
    assert fit is not None
    luck = np.sum(1 - fit.covariance.diagonal()[groups[-1].stop : len(counts.precision)])
    return _Choice(fit, scales, fit.deviance + float(criteria.min(1).sum() + luck))


def _best_step(layout: CategoryLayout, fit: BinomialFit) -> list[np.ndarray]:
    """The step that would help a fit most, unless none is worth trying. It is sought in the data's leading mode."""
    steps, (cuts, rows) = drift.step_terms(layout.region), np.nonzero(layout.used)
    slopes, information = fit.slopes_and_information(
        steps[:, rows, 0] * layout.cut_modes[cuts, -1] * np.exp(fit.log_background)
    )
    gains = slopes**2 / (information.diagonal() + 1)
    return [steps[gains.argmax()]] if gains.max() > THRESHOLDS.drift.worth_a_fit else []


def _cubic_drift(layout: CategoryLayout, fit: BinomialFit) -> list[np.ndarray]:
    """The terms of a cubic drift, if they are worth a fit."""
    terms = drift.cubic_terms(layout.region)
    slopes, information = fit.slopes_and_information(layout.design(terms).T * np.exp(fit.log_background))
    return (
        [terms]
        if slopes @ np.linalg.solve(information + np.eye(len(slopes)), slopes) > THRESHOLDS.drift.worth_a_fit
        else []
    )


@dataclass(frozen=True)
class CategoryFit:
    """The background of a window's categories.

    Attributes:
        layout: The counts.
        scale: That of the drift.
        is_uneven: Whether the counts have asked for a step or a cubic.
        null: The fit without a peak.
        goodness: That of the fit with a free peak.
    """

    layout: CategoryLayout
    scale: float
    is_uneven: bool
    null: BinomialFit
    goodness: Goodness

    @classmethod
    def for_peak(cls, layout: CategoryLayout, pattern: SignalPattern) -> Self:
        return cls.of(layout, pattern.shape, layout.signal(pattern))

    @classmethod
    def of(cls, layout: CategoryLayout, shape: MassPeak, added: np.ndarray | None) -> Self:
        """Choose the background beside a peak of about this `shape`, whose odds are `added`.

        A step enters if it pays its cost beside the peak. A step or a cubic enters if the peak does not beat it by 3σ.
        Such a rival would take a part of a true signal. So a limit, which is `trained_on_signal`, has none, and takes a
        cubic only beside the peak.
        """
        free = drift.shape_terms(layout.region, shape)
        best, further = _choose(*layout.counts(shape, free), added), list[np.ndarray]()
        if beside := _best_step(layout, best.fit):
            both = _choose(*layout.counts(shape, free, *beside), added)
            if (criterion := both.criterion + THRESHOLDS.structures.step_cost) < best.criterion:
                best, further = replace(both, criterion=criterion), beside
        if layout.trained_on_signal and (cubic := _cubic_drift(layout, best.fit)):
            best, further = _choose(*layout.counts(shape, free, *further, *cubic), added), further + cubic
        null = _at_scales(*layout.counts(shape), best.scales).fit()
        bar, scales = best.criterion + THRESHOLDS.claims.listed_z**2, best.scales
        for rival in () if layout.trained_on_signal else (*_best_step(layout, null), *_cubic_drift(layout, null)):
            if (other := _choose(*layout.counts(shape, rival), None, scales)).criterion < bar:
                best, further, bar = other, [rival], other.criterion
        if further:
            null = _at_scales(*layout.counts(shape, *further), best.scales).fit()
        goodness = best.fit.goodness(THRESHOLDS.checks.peak_shape_error, THRESHOLDS.checks.background_error)
        return cls(layout, float(best.scales[0]), bool(further), null, goodness)

    @classmethod
    def usual(cls, layout: CategoryLayout, shape: MassPeak) -> Self:
        """The background with the usual drift and no step, whatever the counts ask for."""
        null = layout.usual_fit(shape)
        return cls(layout, THRESHOLDS.drift.usual_scale, False, null, null.goodness(0.0))

    @property
    def is_usual(self) -> bool:
        return not self.is_uneven and self.scale < THRESHOLDS.drift.usual_below * THRESHOLDS.drift.usual_scale

    def fit(self, pattern: SignalPattern, measured: tuple[float, float] = (0.0, np.inf)) -> BinomialFit:
        """Fit a peak on this background. Its size may have been `measured` elsewhere, as a value and an error."""
        return self.null.with_peak(self.layout.signal(pattern), measured)
