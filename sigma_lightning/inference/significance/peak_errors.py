"""The errors of a peak's mass and width, from whichever fit has measured it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from sigma_lightning.inference.score.free_peak import at_bounds, shape_errors
from sigma_lightning.inference.significance.scan import ScanPeak
from sigma_lightning.inference.significance.score_tests import ScoreTest
from sigma_lightning.inference.spectrum.bump_grid import BumpGrid, BumpLine, bump_scores, bump_shares
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.thresholds import THRESHOLDS

Status = Literal["fitted", "fixed", "bound", "unresolved"]
_STEP = 0.3  # of a parameter's error, for the derivatives. A free shape's width is measured on a grid
_TOUCHING = 1e-6
_ALONG, _WIDER = np.linspace(-8, 8, 129), np.linspace(-2, 2, 41)  # the grid about a weak peak, in widths and in logs


@dataclass(frozen=True)
class Estimate:
    """A `value`. It has no `error` if it was fixed, lies at a bound, or is finer than the bins resolve."""

    value: float
    error: float | None
    status: Status = "fitted"

    @classmethod
    def of(cls, value: float, error: float, status: Status) -> "Estimate":
        return cls(float(value), float(error) if status == "fitted" else None, status)


@dataclass(frozen=True)
class PeakEstimates:
    """A peak's position and its σ, in each mass."""

    mass: tuple[Estimate, ...]
    width: tuple[Estimate, ...]


def _likely_ranges(search: SpectrumSearch, peak: Peak, axis: int) -> np.ndarray:
    """How far one mass and its width can move before Z² falls by 4, to second order in the size, halved.

    That is the error if the likelihood is a parabola. A weak peak's is none: it may be a spike within a wide excess.
    """
    spectrum, lines, spreads = search.spectrum, [], peak.spreads(search.spectrum)
    for own, (each, index) in enumerate(zip(spectrum.dimensions, peak.width_indices, strict=True)):
        along, wider = np.meshgrid(_ALONG, _WIDER, indexing="ij") if own == axis else np.zeros((2, 1))
        places = (peak.places[own] + spreads[own] * along.ravel()).clip(*each.span)
        widths = np.exp((peak.values[index] + wider.ravel()).clip(*peak.ranges(spectrum)[index][:2]))
        shares = bump_shares(each, peak.shape, places, widths)
        lines.append(BumpLine(places, widths, widths * each.widest(places), shares))
    rest = search.fit.model.without([peak])
    z = (
        bump_scores(SpectrumFit(rest, rest.expand(rest.values), True), BumpGrid(spectrum.order, lines).shares)[0]
        .reshape(len(_ALONG), -1)
        .clip(0)
    )
    parts = ndimage.label(z**2 > z[middle := (len(_ALONG) // 2, len(_WIDER) // 2)] ** 2 - 4)[0]
    likely, line = (parts == parts[middle]).ravel(), lines[axis]
    moves = np.array([line.places - peak.places[axis], line.spreads - spreads[axis]])[:, likely]
    return np.abs(moves).max(1) * np.exp(peak.places[axis]) / 2


def of_spectrum(search: SpectrumSearch, at: Sequence[float]) -> PeakEstimates:
    """Those of the model's peak `at` a mass. The fit's covariance is carried to them along its principal axes."""
    peak = search.term_at(at)
    assert peak is not None
    spectrum, own = search.spectrum, search.fit.model.slices[peak]
    covariance, (low, high) = search.fit.covariance[own, own][1:, 1:], np.array(peak.ranges(spectrum)).T[:2]
    variances, axes = np.linalg.eigh(covariance)
    steps = np.pad(_STEP * axes * np.sqrt(variances.clip(0)), [(1, 0), (0, 0)]).T
    up, down = np.array([[peak.at(peak.values + sign * step).measured(spectrum) for step in steps] for sign in (1, -1)])
    (mass, width), errors = peak.measured(spectrum), np.linalg.norm(up - down, axis=0) / (2 * _STEP)

    def status(index: int) -> Status:
        if high[index] - low[index] < _TOUCHING:
            return "fixed"
        room = min(peak.values[index] - low[index], high[index] - peak.values[index])
        return "bound" if room < _TOUCHING else "fitted"

    places = [each.mass(place) for each, place in zip(spectrum.dimensions, peak.places, strict=True)]
    masses, widths = [], []
    tested = search.fitted_peaks.get(peak)
    for axis, own_axis in enumerate(np.argsort(spectrum.order * np.array(places), kind="stable").tolist()):
        index = peak.width_indices[own_axis]
        if tested and tested.local_z < THRESHOLDS.excess.parabolic_z:
            errors[:, axis] = np.maximum(errors[:, axis], _likely_ranges(search, peak, own_axis))
        if mass[axis] in places:
            masses.append(Estimate.of(mass[axis], errors[0, axis], status(index - 1)))
            widths.append(Estimate.of(width[axis], errors[1, axis], status(index)))
        else:  # it lies anywhere in one bin, and its width is that of the bin
            masses.append(Estimate(float(mass[axis]), float(width[axis])))
            widths.append(Estimate(float(width[axis]), None, "unresolved"))
    return PeakEstimates(tuple(masses), tuple(widths))


def of_score(test: ScoreTest) -> PeakEstimates:
    shape, errors = test.pattern.shape, shape_errors(test.model, test.pattern)
    status = np.where(at_bounds(test.model.layout.region, shape), "bound", "fitted").tolist()
    if not test.is_free:
        status = [["fitted"] * len(shape.mass), ["fixed"] * len(shape.mass)]
    mass, width = (tuple(map(Estimate.of, *own)) for own in zip((shape.mass, shape.width), errors, status, strict=True))
    return PeakEstimates(mass, width)


def estimates_of(search: SpectrumSearch, peak: ScanPeak) -> PeakEstimates:
    """Those of a listed peak."""
    if search.term_at(peak.shape.mass):
        return of_spectrum(search, peak.shape.mass)
    assert peak.verdict and peak.verdict.test
    return of_score(peak.verdict.test)
