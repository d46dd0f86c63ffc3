"""The spectrum's fit at one given mass and width. A scan always adds the trials of a range."""

import numpy as np

from benchmarks.samples.spectra.cases import RandomSpectrum
from sigma_lightning.data.copies import find_collisions
from sigma_lightning.inference.limits.signals import peak_of_events
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.spectrum.discovery import SearchRequest, search_spectrum
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.spectrum.histogram import Spectrum


def z_at(spectrum: RandomSpectrum) -> list[float]:
    """The Z at the spectrum's probe. The list is empty if that lies in a range that is not searched."""
    mass, collision = spectrum.mass[:, None], spectrum.collision
    if collision is None and spectrum.features.shape[1]:
        collision = find_collisions(mass, spectrum.features)
    found = search_spectrum(Spectrum.of(mass, spectrum.weight, collision)).test(
        [spectrum.probe[0]], [spectrum.probe[1]]
    )
    return [] if found is None else [found.local_z]


def z_of_signal(mass: np.ndarray, signal: np.ndarray, background: Background | None = None) -> float:
    """The Z of a Gaussian with the median and the quartiles of the `signal`'s masses. It is 0 if that is not tested."""
    peak = peak_of_events(signal[:, None])
    found = search_spectrum(Spectrum.of(mass[:, None]), SearchRequest(background=background)).test(
        peak.mass, peak.width
    )
    return 0.0 if found is None else found.local_z


def log_density(mass: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The logarithm of the background that the scan fits to these masses, in events for each unit of mass."""
    found = search_spectrum(Spectrum.of(mass[:, None]))
    (dimension,) = found.spectrum.dimensions
    density = Expectation.of(found).between([dimension.cells]) / np.diff(dimension.cells)
    return np.interp(np.log(at), dimension.centres, np.log(density.clip(1e-9)))
