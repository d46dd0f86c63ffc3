"""One limit on a generic peak, as `limit --scan` sets it, but without the files and the page."""

import numpy as np

from benchmarks.samples.spectra.cases import RandomSpectrum
from sigma_lightning.inference.limits.generic_peak import GenericPeaks, PeakLimit
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum


def peak_limits(events: np.ndarray, resolution: float, masses: list[float], seed: int) -> list[PeakLimit | None]:
    """Search a spectrum from the start, and set the limits. A mass that could not be searched has None."""
    search = search_spectrum(Spectrum.of(events[:, None], resolution=[lambda mass: resolution * mass]))
    peaks, tested = GenericPeaks(search), np.array(masses, float)[:, None]
    return [
        peaks.limit(own, resolution * own, seed=seed) if search.is_searched(own[None])[0] else None for own in tested
    ]


def limit_with_signal(spectrum: RandomSpectrum, times: float, seed: int) -> tuple[float, float] | None:
    """Add so many `times` the expected limit at the spectrum's probe. Returns that size, and the limit that follows.

    The result is None if either search leaves that mass out.
    """
    (mass, width), rng = np.reshape(spectrum.probe, (2, 1)), np.random.default_rng(seed)

    def limit(events: np.ndarray, weight: np.ndarray | None) -> PeakLimit | None:
        search = search_spectrum(Spectrum.of(events[:, None], weight))
        return GenericPeaks(search).limit(mass, width, seed=seed) if search.is_searched(mass[None])[0] else None

    if (first := limit(spectrum.mass, weight := spectrum.weight)) is None:
        return None
    each = 1.0 if weight is None else weight[np.argsort(np.abs(spectrum.mass - mass))[:100]].mean()
    added = rng.normal(mass, width, rng.poisson((size := times * first.expected[2]) / each))
    added = added[(added > spectrum.mass.min()) & (added < spectrum.mass.max())]
    second = limit(np.r_[spectrum.mass, added], None if weight is None else np.r_[weight, np.full(len(added), each)])
    return None if second is None else (size, second.observed or 0)
