"""What may be shown of a real spectrum while its search is blind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.goodness import residuals
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.spectrum.fit import SpectrumFit, fit
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.peak_grid import widest_sought
from sigma_lightning.inference.spectrum.proposals import Proposer
from sigma_lightning.inference.spectrum.terms import Term
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class SidebandFit:
    """The real model, fitted again to the events beside the `hidden` range, and without its peaks there.

    Its terms are not chosen anew, since they are what is to be approved. The sidebands alone often allow other ones.
    """

    search: SpectrumSearch
    hidden: Window

    @classmethod
    def of(cls, real: SpectrumSearch) -> Self | None:
        """None if too few events lie beside the searched range."""
        spectrum, request = real.spectrum, real.request
        if request.window is None:
            return None
        ends = np.array([request.window.low, request.window.high])
        hidden = Window.between(
            *ends + THRESHOLDS.peak_limits.blind_margin * widest_sought(spectrum, ends) * [[-1], [1]]
        )
        shown = spectrum.used & ~spectrum.reaching(hidden)
        events = (shown * spectrum.counts / spectrum.weight_scale).sum()
        if events < THRESHOLDS.bins.least_events or (shown & spectrum.fitted).sum() < THRESHOLDS.bins.least_values:
            return None
        gaps = tuple(replace(gap, events=None) for gap in spectrum.left_out)
        beside = replace(spectrum, counts=shown * spectrum.counts, used=shown, left_out=gaps, outside=0.0)
        found = [peak for peak in real.fitted_peaks if hidden.contains(peak.measured(spectrum)[0][None])[0]]
        best = fit(replace(real.fit.model.without(found), spectrum=beside).fenced())
        peaks: dict[Term, SpectrumFit] = {
            term: best for term in best.model.terms if isinstance(term, Peak) and not term.known
        }
        return cls(SpectrumSearch(replace(request, window=None), Proposer(beside, request.shape), best, peaks), hidden)


def without_outposts(spectrum: Spectrum, mass: np.ndarray, known: Sequence[float]) -> np.ndarray:
    """Which of the events' masses (n, k) are not cut off from the bulk by a wide and empty stretch in a tail.

    A spectrum ends with its last event. So such events would show where a signal lies, whatever replaces the counts.
    Those up to a `known` peak stay.
    """
    kept, settings = np.ones(len(mass), bool), THRESHOLDS.peak_limits
    named = np.reshape(known, (-1, mass.shape[1])).T
    for dimension, own, peaks in zip(spectrum.dimensions, mass.T, named, strict=True):
        ordered, tail = np.sort(own), int(settings.outpost_share * len(own))
        gaps = np.flatnonzero(np.diff(dimension.position(ordered)) > settings.outpost_gap * dimension.smooth_scale)
        below = gaps[(gaps < tail) & (ordered[gaps + 1] < peaks.min(initial=np.inf))] + 1
        above = gaps[(gaps >= len(own) - 1 - tail) & (ordered[gaps] > peaks.max(initial=-np.inf))]
        low, high = below.max(initial=0), above.min(initial=len(own) - 1)
        kept &= (own >= ordered[low]) & (own <= ordered[high])
    return kept


def unplaced_residuals(real: SpectrumSearch) -> np.ndarray:
    """The real bins' residuals, sorted, so that none has a mass. They are from the model with all of its peaks.

    Bins with few events are left out, since theirs are no unit normals.
    """
    spectrum, background = real.spectrum, Expectation.of(real).fit.at.mean
    full = spectrum.fitted & (background / spectrum.weight_scale >= THRESHOLDS.peak_limits.least_for_a_residual)
    return np.sort(residuals(spectrum.counts, real.fit.at.mean, spectrum.weight_scale)[full])
