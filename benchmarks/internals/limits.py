"""One limit on a generic peak, as `limit --scan` sets it, but without the files and the page."""

import numpy as np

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
