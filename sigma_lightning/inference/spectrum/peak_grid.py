"""The generic peaks that limits and crosschecks test: one width at each mass, on a grid finer than that width."""

import math
from itertools import product

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.spectrum.description import vetoed
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.thresholds import THRESHOLDS


def widest_sought(spectrum: Spectrum, mass: np.ndarray) -> np.ndarray:
    """The σ of the widest peak that a search seeks at masses (n, k)."""
    positions = [each.position(own) for each, own in zip(spectrum.dimensions, mass.T, strict=True)]
    return np.column_stack([each.widest(x) * np.exp(x) for each, x in zip(spectrum.dimensions, positions, strict=True)])


def generic_widths(spectrum: Spectrum, mass: np.ndarray) -> np.ndarray:
    """A generic peak's σ at masses (n, k): the stated resolution, or else the geometric middle of the widths sought."""
    return widest_sought(spectrum, mass) * np.sqrt([each.narrowest for each in spectrum.dimensions])


def _line(dimension: MassBins, step: float, low: float, high: float) -> np.ndarray:
    """Masses from `low` to `high`, or to the ends of the events, and at most `step` generic widths apart."""
    spacing = step * np.sqrt(dimension.narrowest) * dimension.widest(dimension.centres)
    passed = np.r_[0, np.cumsum(np.diff(dimension.bounds) / spacing)]
    ends = np.interp(np.clip(dimension.position(np.array([low, high])), *dimension.span), dimension.bounds, passed)
    inside = np.linspace(ends[0] + 1e-9, ends[1] - 1e-9, int(np.ptp(ends)) + 2)
    return dimension.mass(np.interp(inside, passed, dimension.bounds))


def empty_beyond(search: SpectrumSearch) -> float:
    """The mass above which there is no event, if the spectrum has only run out. It is infinite if a cut may end it."""
    spectrum, (first, *others) = search.spectrum, search.spectrum.dimensions
    end, beyond = float(first.edges[first.filled]), spectrum.beyond >= 0
    is_cut = search.fit.at.precision[beyond].sum() <= spectrum.precision[beyond].sum() / 2
    has_events = any(gap.high[0] >= end for gap in spectrum.left_out)
    return math.inf if others or is_cut or has_events else end


def is_testable(search: SpectrumSearch, mass: np.ndarray) -> np.ndarray:
    """For masses (n, k): whether they were searched, and lie in no veto and beyond no cut."""
    ends = [each.mass(each.span) for each in search.spectrum.dimensions]
    vetoes = [Window.between(gap.low, gap.high).contains(mass) for gap in vetoed(search.fit.model)]
    reached = Window(*np.ravel(ends)).contains(mass) | ((mass[:, 0] >= empty_beyond(search)) & (mass[:, 0] < math.inf))
    return search.is_searched(mass) & reached & ~np.any(vetoes, axis=0)


def generic_masses(search: SpectrumSearch, step: float) -> np.ndarray:
    """The searched masses (n, k) of a grid whose points are at most `step` generic widths apart."""
    dimensions, window = search.spectrum.dimensions, search.request.window
    ends = np.reshape(window.edges if window else [-np.inf, np.inf] * len(dimensions), (-1, 2))
    mass = np.array(list(product(*(_line(each, step, *own) for each, own in zip(dimensions, ends, strict=True)))))
    return mass[is_testable(search, mass)]


def limit_masses(search: SpectrumSearch, width: float = 1.0) -> np.ndarray:
    """The masses at which limits are set, on peaks of so many generic widths. A plane has fewer."""
    mass = generic_masses(search, step := THRESHOLDS.peak_limits.step * width)
    if mass.shape[1] == 1 or (excess := len(mass) / THRESHOLDS.peak_limits.most_in_a_plane) <= 1:
        return mass
    return generic_masses(search, step * np.sqrt(excess))
