"""Counts with their fitted background and signal: all that a plot of the scan's fits needs."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sigma_lightning.inference.grids import Edges, rebinned
from sigma_lightning.inference.score.binomial import BinomialFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.cuts import Cut, Passing
from sigma_lightning.inference.spectrum.bumps import Bump, Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.regions import Region

_ROUNDING = 1e-6  # of a bin's width
_STEP = 1e-4  # of the finite differences, in σ


def _left_out(search: SpectrumSearch) -> np.ndarray:
    """The bins that events can fill, and that have no fit."""
    return np.any([~search.spectrum.used, *search.unconverged], axis=0) & (search.spectrum.exposed > 0)


def _background_slopes(search: SpectrumSearch, peaks: Collection[Peak]) -> np.ndarray:
    """How each bin's events without these peaks change with the fit's parameters, (parameters, bins)."""
    slopes = search.fit.at.jacobian.T * search.fit.at.mean * search.spectrum.exposed
    for peak in peaks:
        slopes[search.fit.model.slices[peak]] = 0
    return slopes


def _variances(slopes: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sum(slopes * (covariance @ slopes), 0).clip(0)


@dataclass(frozen=True)
class FittedCounts:
    """Events, or sums of weights, in the bins between the `edges`, flat in C order.

    Attributes:
        edges: In each mass.
        data: The counts.
        data_variance: As the counts themselves give it.
        background: The fit without the signal. Where nothing was `fitted` it is free, so the data are its estimate.
        background_variance: The fit's. It is correlated between the bins.
        signal: What the fit adds to it.
        fitted: Whether the fit has taken the bin.
    """

    edges: Edges
    data: np.ndarray
    data_variance: np.ndarray
    background: np.ndarray
    background_variance: np.ndarray
    signal: np.ndarray
    fitted: np.ndarray

    @classmethod
    def _of(cls, edges: Edges, data: np.ndarray, weight_scale: np.ndarray, fit: np.ndarray, fitted: np.ndarray) -> Self:
        """The `fit` has the rows background, variance and signal."""
        variance = data * weight_scale
        background, background_variance, signal = np.where(fitted, fit, [data, variance, 0 * data])
        return cls(edges, data, variance, background, background_variance, signal, fitted)

    @classmethod
    def of_spectrum(cls, search: SpectrumSearch) -> Self:
        """The whole spectrum up to its last event. The signal is all peaks that the search has found."""
        spectrum, peaks = search.spectrum, list(search.fitted_peaks)
        signal = sum((peak.counts(spectrum) for peak in peaks), 0 * spectrum.counts)
        variance = _variances(_background_slopes(search, peaks), search.fit.covariance)
        fit = np.array([(search.fit.at.mean - signal) * spectrum.exposed, variance, signal * spectrum.exposed])
        share, filled = np.where(spectrum.exposed > 0, spectrum.exposed, 1), spectrum.beyond < 0
        return cls._of(
            [each.edges[: each.filled + 1] for each in spectrum.dimensions],
            (spectrum.counts * share)[filled],
            (spectrum.weight_scale * share)[filled],
            fit[:, filled],
            (spectrum.used & ~_left_out(search))[filled],
        )

    @classmethod
    def of_region(cls, search: SpectrumSearch, region: Region, counts: np.ndarray, peak: Bump, events: float) -> Self:
        """A region's `counts` before any cut. The signal is a `peak` of the model, or so many `events` of another."""
        spectrum, own = search.spectrum, [each for each in search.fitted_peaks if each is peak]
        exposed = spectrum.spread(spectrum.exposed)
        signal = peak.evaluate(spectrum, peak.values)[0] * exposed
        if not own:
            signal = signal * events / signal.sum()
        cells = search.fit.model.without(own).events() * exposed
        background, signal = (rebinned(spectrum.cells, each, region.bounds) for each in (cells, signal))
        slopes = np.array([rebinned(spectrum.edges, each, region.bounds) for each in _background_slopes(search, own)])
        fit = np.array([background, _variances(slopes, search.fit.covariance), signal])
        fitted = rebinned(spectrum.edges, _left_out(search).astype(float), region.bounds) <= _ROUNDING
        return cls._of(region.edges, region.unit * counts, region.unit * region.weight_scale, fit, fitted)

    @classmethod
    def after_cut(cls, layout: CategoryLayout, fit: BinomialFit, number: int) -> Self:
        """The tested events that pass the cut with this `number`, with the curves that the report draws."""

        def passing(change: np.ndarray) -> Passing:
            moved = replace(fit, parameters=fit.parameters + change, log_odds=fit.log_odds + fit.jacobian @ change)
            found = Cut.of_score(layout, moved, number).passing
            assert found is not None
            return found

        variances, modes = np.linalg.eigh(fit.covariance)
        here, *beside = map(passing, [0 * fit.parameters, *(_STEP * modes * np.sqrt(variances.clip(0))).T])
        variance = sum(((each.background - here.background) / _STEP) ** 2 for each in beside)
        categories, unit, tight = layout.categories, layout.region.unit, slice(number + 1, None)
        return cls._of(
            layout.region.edges,
            unit * categories.data[tight].sum(0),
            unit * categories.weight_scale(tight),
            np.array([here.background, variance, here.total - here.background]),
            layout.fitted_bins,
        )
