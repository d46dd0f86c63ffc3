"""Weights in the mass that subtract a peak's background (Dembinski, Kenzie, Langenbruch and Schmelling, 2112.04574)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.inference.grids import middles, monomials
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.thresholds import THRESHOLDS


def _term_of(search: SpectrumSearch, peak: ScanPeak) -> Peak | None:
    return search.same_as(search.probe(peak.shape.mass, peak.shape.width))


def _counts_of_term(spectrum: Spectrum, term: Peak) -> np.ndarray:
    return term.counts(spectrum) * spectrum.exposed


def _counts(search: SpectrumSearch, peak: ScanPeak) -> np.ndarray:
    """A peak's events in each bin, in the shape of whichever fit has measured it."""
    spectrum = search.spectrum
    if term := search.term_at(peak.shape.mass):
        return _counts_of_term(spectrum, term)
    return peak.events * spectrum.folded(peak.shape.shares(spectrum.edges)) * spectrum.exposed


def _near(spectrum: Spectrum, peak: ScanPeak) -> np.ndarray:
    """The fitted bins about a peak."""
    mass, reach = np.array(peak.shape.mass), THRESHOLDS.excess.reach * np.array(peak.shape.width)
    steps = [np.interp(own, edges[1:], np.diff(edges)) for own, edges in zip(mass, spectrum.edges, strict=True)]
    near = spectrum.within(mass, np.maximum(reach, THRESHOLDS.excess.least_reach * np.array(steps)))
    return near & spectrum.fitted & spectrum.populated


def _drifts(spectrum: Spectrum, bins: np.ndarray) -> np.ndarray:
    """The powers of the masses in these bins, (terms, bins)."""
    places = middles(spectrum.edges)[bins]
    return monomials((places - places.mean(0)) / np.ptp(places, axis=0).clip(1e-300), THRESHOLDS.excess.drift_degree)


@dataclass(frozen=True)
class Subtraction:
    """What the mass says of the events about one peak.

    Attributes:
        rows: Those events.
        weights: The weight u of each. Its mean is 1 over the peak, and 0 over any other peak and over the background,
            even if that is multiplied by a polynomial in the mass.
        background: Weights that leave the peak out, and give all else as it is at the peak's own masses.
        log_odds: The logarithm of the peak over all else, at each one's mass.
        log_odds_of_all: The same for the whole range of the mass.
    """

    rows: np.ndarray
    weights: np.ndarray
    background: np.ndarray
    log_odds: np.ndarray
    log_odds_of_all: float

    @classmethod
    def of(cls, scan: ScanResult, peak: ScanPeak, event_bins: np.ndarray) -> Self | None:
        """`event_bins` has each event's bin in the spectrum, or -1. None if the peak has no events to describe."""
        search, spectrum = scan.search, scan.search.spectrum
        bins, same = _near(spectrum, peak), _term_of(search, peak)
        if not (signal := _counts(search, peak)[bins]).sum() > 0:
            return None
        terms = {t: _counts_of_term(spectrum, t)[bins] for t in search.fit.model.terms if isinstance(t, Peak)}
        others = [own for term, own in terms.items() if term is not same]
        smooth = ((search.fit.at.mean * spectrum.exposed)[bins] - sum(terms.values())).clip(1e-12 * signal.max())
        others += [
            _counts(search, each)[bins] for each in scan.peaks if each is not peak and not _term_of(search, each)
        ]
        rest = smooth + sum(others)
        apart = [own for own in others if own.sum() > THRESHOLDS.excess.neighbour_share * signal.sum()]
        parts = np.vstack([signal, *apart, (rest - sum(apart)) * _drifts(spectrum, bins)])
        parts /= np.abs(parts).sum(1, keepdims=True).clip(1e-300)
        weighted = parts / ((signal + rest) * (spectrum.weight_scale * spectrum.exposed)[bins])
        each = np.linalg.pinv(weighted @ parts.T, hermitian=True) @ weighted  # the weights that count one part alone
        under = parts[1:] @ (parts[0] / rest) @ each[1:]
        rows = np.flatnonzero(np.append(bins, False)[event_bins])
        if not len(rows):
            return None
        places = (bins.cumsum() - 1)[event_bins[rows]]
        log_odds = np.log((signal / rest).clip(1e-300))
        return cls(rows, each[0, places], under[places], log_odds[places], float(np.log(signal.sum() / rest.sum())))


def bins_of_events(spectrum: Spectrum, mass: np.ndarray) -> np.ndarray:
    """The bin of each of the masses (n, k), or -1 if the spectrum leaves it out."""
    bins = spectrum.bins_of(mass)
    for gap in spectrum.left_out:
        bins[((mass >= gap.low) & (mass <= gap.high)).all(1)] = -1
    return bins
