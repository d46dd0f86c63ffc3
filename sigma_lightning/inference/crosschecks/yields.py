"""The yields of many peaks at once, and toys to measure them in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from sigma_lightning.inference.spectrum.bump_grid import bump_scores
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.inference.spectrum.model import SpectrumModel

_FAINT = 1e-7  # of a peak, in one bin


def without_peaks(found: SpectrumFit) -> SpectrumFit:
    """A fit's background, with its known peaks. It is not fitted again."""
    model = found.model.without(t for t in found.model.terms if isinstance(t, Peak) and not t.known)
    return SpectrumFit(model := replace(model, fences=()), model.expand(model.values), found.converged)


def background_of(found: SpectrumFit) -> np.ndarray:
    """What each bin expects without a signal. Where a cut ends the data, the bins beyond expect nothing."""
    spectrum = found.model.spectrum
    return without_peaks(found).at.mean * (spectrum.populated | (found.at.precision > spectrum.precision / 2))


def on_counts(model: SpectrumModel, counts: np.ndarray) -> SpectrumModel:
    return replace(model, spectrum=replace(model.spectrum, counts=counts))


def toy_counts(model: SpectrumModel, mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Counts that vary as those of the model's spectrum do."""
    return model.spectrum.weight_scale * rng.poisson(mean / model.spectrum.weight_scale)


@dataclass(frozen=True, eq=False)
class PeakYields:
    """Peaks with these `shares` (peaks, bins), each fitted alone on the `background`."""

    background: SpectrumFit
    shares: sparse.csr_array

    @classmethod
    def of(cls, search: SpectrumSearch, background: SpectrumFit, mass: np.ndarray, width: np.ndarray) -> Self:
        """For peaks of the search's shape, with these masses and widths (peaks, k)."""
        spectrum, rows = search.spectrum, []
        for probe in map(search.probe, mass, width):
            own = probe.counts(spectrum)
            rows.append(sparse.csr_array((own * (own > _FAINT))[None]))
        return cls(background, sparse.csr_array(sparse.vstack(rows)))

    @property
    def errors(self) -> np.ndarray:
        """The statistical error of each yield. None is below one event, as no measurement is."""
        return np.maximum(self._errors, self.shares @ self.background.model.spectrum.weight_scale)

    @cached_property
    def _errors(self) -> np.ndarray:
        return bump_scores(self.background, self.shares)[3, :, 0]

    @property
    def prior_errors(self) -> np.ndarray:
        """The part of each error that stands for the background's priors. A bias of that size is already allowed for.

        A penalised spline follows no truth exactly, and widens the errors by what it may miss.
        """
        found = self.background
        taken = (self.shares @ found.weighted_jacobian) @ found.covariance
        return np.linalg.norm(taken / found.model.ranges[4], axis=1) * self._errors**2

    def response(self, changes: np.ndarray) -> np.ndarray:
        """What `changes` of the counts (bins, n) add to the yields, to first order: (peaks, n)."""
        found = self.background
        alone = self.shares @ (changes * (found.at.precision / found.at.mean)[:, None])
        taken = (self.shares @ found.weighted_jacobian) @ (found.covariance @ (found.weighted_jacobian.T @ changes))
        return (alone - taken) * self._errors[:, None] ** 2


def toy_mean(fitted: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of yields (..., toys) and its error.

    Each toy's `noise` is the first-order response to its own fluctuation. That has a mean of exactly zero, and taking
    it off leaves far less scatter.
    """
    return (fitted - noise).mean(-1), (fitted - noise).std(-1, ddof=1) / np.sqrt(fitted.shape[-1])
