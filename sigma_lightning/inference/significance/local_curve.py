"""The local significance against one mass, finely. It illustrates the scan, and agrees with each listed Z."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.interpolate import PchipInterpolator
from scipy.special import log_ndtr

from sigma_lightning.inference.newton import solve
from sigma_lightning.inference.score.binomial import signed_root
from sigma_lightning.inference.significance.scan import ScanResult
from sigma_lightning.inference.significance.score_tests import SpectrumYields, better_of_two
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.inference.spectrum.bump_grid import bump_scores, bump_shares, spaced_positions
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.trials import LOG_RARE, correlation_of, log_at_least_one, z_of
from sigma_lightning.thresholds import THRESHOLDS

_AROUND = np.linspace(-4, 4, 33)  # further points about each peak, in its widths
_MOST_IN_A_WINDOW = 25


@dataclass(frozen=True)
class LocalCurve:
    """Z at each `mass`, or NaN where nothing is searched.

    Attributes:
        mass: The rising masses.
        spectrum_z: That of a peak in the spectrum, with the best of the widths and no trials.
        score_z: That of the score together with the spectrum, after the trials of the best window there.
    """

    mass: np.ndarray
    spectrum_z: np.ndarray
    score_z: np.ndarray


def log10_p(z: np.ndarray | float) -> np.ndarray:
    """The logarithm of the p-value, also where that underflows."""
    return log_ndtr(-np.asarray(z)) / np.log(10)


def _masses(scan: ScanResult) -> np.ndarray:
    (dimension,), window = scan.search.spectrum.dimensions, scan.search.request.window
    narrowest = np.maximum(dimension.narrowest * dimension.widest(dimension.centres), np.diff(dimension.bounds) / 2)
    grid = dimension.mass(spaced_positions(dimension, THRESHOLDS.excess.curve_step * narrowest))
    about = (peak.shape.mass[0] + peak.shape.width[0] * _AROUND for peak in scan.peaks)
    tested = [each.best_test.pattern.shape.mass[0] for each in scan.verdicts.values() if each.best_test]
    mass = np.unique(np.concatenate([grid, *about, tested]))
    mass = mass[(mass >= grid[0]) & (mass <= grid[-1])]
    return mass if window is None else mass[window.contains(mass[:, None])]


def _moved_peak(search: SpectrumSearch, peak: Peak, z: float, places: np.ndarray) -> np.ndarray:
    """The Z of a fitted peak at other `places`, to second order: ρ Z + √(1 - ρ²) Z' for a further peak's Z'.

    ρ is the correlation of the two sizes when the background and all other peaks are free.
    """
    spectrum, fit = search.spectrum, search.fit
    moved = (np.r_[1, place, peak.values[2:]] for place in (peak.places[0], *places))
    shares = np.array([spectrum.binned(peak.evaluate(spectrum, values)[0]) for values in moved])
    free = fit.covariance.diagonal() > 0
    free[fit.model.slices[peak]] = False
    matrix = (fit.at.information + np.diag(fit.model.ranges[2] ** -2.0))[np.ix_(free, free)]
    overlap = shares @ fit.weighted_jacobian[:, free]
    information = (shares * fit.at.precision / fit.at.mean) @ shares.T - overlap @ solve(matrix, overlap.T)
    correlation = correlation_of(information)[0, 1:]
    further = bump_scores(fit, sparse.csr_array(shares[1:]))[0, :, 0]
    return np.minimum(correlation * z + np.sqrt(1 - correlation**2) * further, z)


def _of_spectrum(search: SpectrumSearch, mass: np.ndarray) -> np.ndarray:
    """A further peak beside those of the model, or one of those moved here, whichever is better."""
    (dimension,), (line,) = search.spectrum.dimensions, search.proposer.peaks.grids
    places = dimension.position(mass)
    shares = (bump_shares(dimension, search.request.shape, places, 0 * places + own) for own in np.unique(line.widths))
    z = np.max([bump_scores(search.fit, each)[0, :, 0] for each in shares], axis=0)
    for peak, tested in search.fitted_peaks.items():
        if tested and (near := np.abs(mass - tested.mass[0]) <= _AROUND[-1] * tested.width[0]).any():
            moved = peak.places[0] + places[near] - dimension.position(tested.mass[0])
            z[near] = np.fmax(z[near], _moved_peak(search, peak, tested.local_z, moved))
    return z


def _after_trials(roots: np.ndarray, z: float) -> list[float]:
    """The signed `roots` with the one trials factor n / p that gives the highest of them this `z`."""
    log_p = float(log_ndtr(-z))
    log_mean = log_p if log_p < LOG_RARE else np.log(-log_ndtr(z))
    return [z_of(log_at_least_one(each)) for each in log_ndtr(-roots) + log_mean - log_ndtr(-roots.max())]


def _of_window(search: SpectrumSearch, verdict: Verdict, mass: np.ndarray) -> Sequence[float]:
    """The window's best test, with its peak moved to each of these masses."""
    assert verdict.best_test and verdict.joint_z is not None
    model, pattern = verdict.best_test.model, verdict.best_test.pattern
    (centre,), (width,), (low, high) = pattern.shape.mass, pattern.shape.width, verdict.window.edges
    step = max(width * 2 * THRESHOLDS.excess.curve_step, (high - low) / _MOST_IN_A_WINDOW)
    places = centre + step * np.arange(min(0, (low - centre) // step), max(0, (high - centre) // step + 1) + 1)
    (dimension,) = search.spectrum.dimensions
    places = np.unique(places.clip(*dimension.mass(dimension.span)))
    shapes = [replace(pattern.shape, mass=(place,)) for place in places.tolist()]
    measured = SpectrumYields.of(search, shapes, model.layout.region.unit)
    fits = (model.fit(replace(pattern, shape=shape), measured[i]) for i, shape in enumerate(shapes))
    roots = PchipInterpolator(places, np.nan_to_num([signed_root(model.null, fit) for fit in fits]))(
        np.r_[centre, mass]
    )
    return _after_trials(roots, better_of_two(verdict.joint_z))[1:]


def _speaks_for(scan: ScanResult, verdict: Verdict, mass: np.ndarray) -> np.ndarray:
    """A window's masses, but for a peak that it leaves out, or that is listed for another. It sees only a flank."""
    assert verdict.best_test
    others = [peak.shape for peak in scan.peaks if peak.verdict and peak.verdict is not verdict]
    flanks = [peak.covers(mass) for peak in (*others, *verdict.best_test.model.layout.masked)]
    listed = [peak.shape.covers(mass) for peak in scan.peaks if peak.verdict is verdict]
    none = np.zeros(len(mass), bool)
    return verdict.window.contains(mass) & (np.any([none, *listed], 0) | ~np.any([none, *flanks], 0))


def local_curve(scan: ScanResult) -> LocalCurve | None:
    """None in two masses, or if nothing could be searched."""
    search = scan.search
    if (
        len(search.spectrum.dimensions) > 1
        or not (searched := search.is_searched((mass := _masses(scan))[:, None])).any()
    ):
        return None
    spectrum_z, score_z = np.full((2, len(mass)), np.nan)
    spectrum_z[searched] = _of_spectrum(search, mass[searched])
    for verdict in (each for each in scan.verdicts.values() if each.best_test):
        own = searched & _speaks_for(scan, verdict, mass[:, None])
        score_z[own] = np.fmax(score_z[own], _of_window(search, verdict, mass[own]))
    return LocalCurve(mass, spectrum_z, score_z)
