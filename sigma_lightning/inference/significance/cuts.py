"""The counts after each cut on the score. They illustrate a verdict, and do not enter its Z."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import xlogy

from sigma_lightning.inference.score.binomial import BinomialFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.spectrum.discovery import SpectrumPeak
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

REPORTED_CUTS = THRESHOLDS.evaluation.efficiencies


@dataclass(frozen=True)
class Passing:
    """The tested events that pass a cut, in a region's bins. With weights, all are sums of them.

    Attributes:
        counts: The events in each bin, or NaN if it was not fitted.
        background: The fitted background.
        total: The same with the peak.
        weight_scale: What one independent event weighs.
    """

    counts: np.ndarray
    background: np.ndarray
    total: np.ndarray
    weight_scale: np.ndarray


def _counting_z(observed: float, expected: float, error: float) -> float:
    """The Z of a Poisson count over a background that another count has measured (Li and Ma, ApJ 272, 317)."""
    if not (expected > 0 and error > 0):
        return 0.0
    ratio = expected / error**2
    pooled = (observed + (other := ratio * expected)) / (1 + ratio)
    half = xlogy(observed, observed / pooled) + xlogy(other, expected / pooled)
    return float(np.copysign(np.sqrt(2 * max(half, 0)), observed - expected))


@dataclass(frozen=True)
class Cut:
    """The window's events after one cut on the score, or with none if `efficiency` is 1.

    Attributes:
        efficiency: The share of the background that passes.
        z: Before any trials. With no cut it is that of the window's peak, and else that of the count.
        observed: The tested events that pass in the window.
        expected: The fitted background among them.
        expected_error: Its error.
        nominal: What the template alone predicts for it.
        passing: The histogram after a cut.
        number: Which of the classifier's cuts it is.
    """

    efficiency: float
    z: float
    observed: float
    expected: float
    expected_error: float
    nominal: float
    passing: Passing | None = None
    number: int | None = None

    @classmethod
    def of_spectrum(cls, excess: SpectrumPeak, expectation: Expectation, region: Region, counts: np.ndarray) -> Self:
        """The window's events without a cut. `counts` are the region's, in its unit."""
        ends = [
            bounds[edges.searchsorted([low, high]).clip(max=len(edges) - 1)]
            for edges, bounds, low, high in zip(
                region.edges, region.bounds, region.window.low, region.window.high, strict=True
            )
        ]
        expected, error = float(expectation.between(ends)[0]), expectation.error_between(ends)
        return cls(1.0, excess.local_z, _amount(region, counts[region.inside].sum()), expected, error, expected)

    @classmethod
    def of_score(cls, layout: CategoryLayout, fit: BinomialFit, number: int) -> Self:
        """The sum over the categories that pass this cut, with the curves of the `fit` that has tested them."""
        region, categories, fitted = layout.region, layout.categories, layout.fitted_bins
        inside, tested, tight = fitted & region.inside, categories.data.sum(0), slice(number + 1, None)
        odds, without = (np.exp(layout.of_data(each, -np.inf)) for each in (fit.log_odds, fit.log_background))
        failing = tested / (1 + odds).prod(0)  # each category then adds its odds times all looser ones
        total, background = (
            failing * (1 + each[:number]).prod(0) * ((1 + each[number:]).prod(0) - 1) for each in (odds, without)
        )
        counts, weight_scale = categories.data[tight].sum(0), categories.weight_scale(tight)
        slopes = np.zeros_like(without)
        slopes[number:] = (failing * (1 + without).cumprod(0) * without / (1 + without))[number:] * inside
        gradient = np.hstack([slopes, 0 * slopes])[layout.used] @ fit.counts.design
        error = np.sqrt(gradient @ fit.covariance[:-1, :-1] @ gradient)
        figures = np.array([counts[inside].sum(), background[inside].sum(), error])
        sampled = categories.template[:, inside].sum(1)
        return cls(
            efficiency=float(f"{categories.efficiencies[number]:.2g}"),
            z=_counting_z(*figures / weight_scale[region.inside].mean()),
            observed=_amount(region, figures[0]),
            expected=region.unit * float(figures[1]),
            expected_error=region.unit * float(error),
            nominal=region.unit * float(tested[inside].sum() * sampled[tight].sum() / max(sampled.sum(), 1)),
            passing=Passing(
                *(region.unit * np.where(fitted, each, np.nan) for each in (counts, background, total, weight_scale))
            ),
            number=number,
        )


def _amount(region: Region, count: float) -> float:
    """A count in the unit of the weights. Unweighted counts stay whole numbers."""
    return (
        round(count)
        if region.unit == 1 and (region.weight_scale == 1).all() and count % 1 == 0
        else region.unit * float(count)
    )
