"""The errors of a peak's mass and width, from whichever fit has measured it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigma_lightning.inference.score.free_peak import at_bounds, shape_errors
from sigma_lightning.inference.significance.scan import ScanPeak
from sigma_lightning.inference.significance.score_tests import ScoreTest
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch

Status = Literal["fitted", "fixed", "bound", "unresolved"]
_STEP = 0.3  # of a parameter's error, for the derivatives. A free shape's width is measured on a grid
_TOUCHING = 1e-6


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
    for axis, index in enumerate(peak.width_indices[np.argsort(spectrum.order * np.array(places), kind="stable")]):
        if mass[axis] in places:
            masses.append(Estimate.of(mass[axis], errors[0, axis], status(index - 1)))
            widths.append(Estimate.of(width[axis], errors[1, axis], status(index)))
        else:  # it lies anywhere in one bin, and its width is that of the bin
            masses.append(Estimate(float(mass[axis]), float(width[axis])))
            widths.append(Estimate(float(width[axis]), None, "unresolved"))
    return PeakEstimates(tuple(masses), tuple(widths))


def _of_score(test: ScoreTest) -> PeakEstimates:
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
    return _of_score(peak.verdict.test)
