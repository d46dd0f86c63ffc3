"""The generic peaks that limits and crosschecks test: one width at each mass, on a grid finer than that width."""

from itertools import product

import numpy as np

from sigma_lightning.inference.spectrum.bump_grid import spaced_positions
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins


def _spread(dimension: MassBins, position: np.ndarray) -> np.ndarray:
    return np.sqrt(dimension.narrowest) * dimension.widest(position)


def generic_widths(spectrum: Spectrum, mass: np.ndarray) -> np.ndarray:
    """A generic peak's σ at masses (n, k): the stated resolution, or else the geometric middle of the widths sought."""
    positions = [each.position(own) for each, own in zip(spectrum.dimensions, mass.T, strict=True)]
    return np.column_stack(
        [_spread(each, x) * np.exp(x) for each, x in zip(spectrum.dimensions, positions, strict=True)]
    )


def generic_masses(search: SpectrumSearch, step: float) -> np.ndarray:
    """The searched masses (n, k) of a grid whose points are at most `step` generic widths apart."""
    lines = [
        each.mass(spaced_positions(each, step * _spread(each, each.centres))) for each in search.spectrum.dimensions
    ]
    mass = np.array(list(product(*lines)))
    return mass[search.is_searched(mass)]
