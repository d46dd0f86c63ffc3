"""The spurious signal: the yield that the scan's fit finds at each mass, where the truth has none."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from sigma_lightning.inference.crosschecks.outcomes import Status, critical_z
from sigma_lightning.inference.crosschecks.refits import Refit
from sigma_lightning.inference.crosschecks.yields import (
    PeakYields,
    background_of,
    on_counts,
    toy_counts,
    toy_mean,
    without_peaks,
)
from sigma_lightning.inference.grids import rebinned
from sigma_lightning.inference.spectrum.bump_grid import bump_scores
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SearchRequest, SpectrumSearch, search_spectrum
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.spectrum.fit import SpectrumFit, fit
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.peak_grid import generic_masses, generic_widths
from sigma_lightning.thresholds import THRESHOLDS

TOO_SMALL = "It is too uncertain to show a bias that matters."
NO_TOYS = "Too few of the toys' fits converge."
NOT_COVERED = "No model describes it at any mass that the scan has searched."


@dataclass(frozen=True, eq=False)
class CheckedPeaks:
    """The peaks whose yields are checked: the first `generic` ones, and then any widest that the `search` seeks."""

    search: SpectrumSearch
    mass: np.ndarray
    width: np.ndarray
    generic: int

    @classmethod
    def of(cls, search: SpectrumSearch) -> Self:
        mass = generic_masses(search, THRESHOLDS.crosschecks.mass_step)
        width = generic_widths(search.spectrum, mass)
        factors = np.array([each.narrowest for each in search.spectrum.dimensions]) ** -0.5
        if (factors == 1).all():
            return cls(search, mass, width, len(mass))
        return cls(search, np.vstack([mass, mass]), np.vstack([width, width * factors]), len(mass))

    @cached_property
    def yields(self) -> PeakYields:
        return PeakYields.of(self.search, Expectation.of(self.search).fit, self.mass, self.width)

    def envelope(self, events: np.ndarray) -> np.ndarray:
        """For each generic peak, the largest of these `events` near it, measured in the errors of the yield."""
        own, dimensions = slice(self.generic), self.search.spectrum.dimensions
        places = np.column_stack([each.position(m) for each, m in zip(dimensions, self.mass[own].T, strict=True)])
        spreads, errors = self.width[own] / np.exp(places), self.yields.errors[own]
        tree, relative = KDTree(places := places / np.median(spreads, 0)), events[own] / errors
        reaches = THRESHOLDS.crosschecks.envelope * (spreads / np.median(spreads, 0)).min(1)
        return errors * [relative[near].max() for near in tree.query_ball_point(places, reaches)]


@dataclass(frozen=True)
class Spurious:
    """What one truth fakes.

    Attributes:
        verdict: Under the criterion.
        reason: Why the check was not made, if so.
        rows: The tested peaks that the truth covers.
        events: Their mean yield.
        uncertainty: Its error, as the truth is known only from a sample. It grows under a real peak, so a blind result
            has none, and no `allowed` either.
        allowed: The largest yield that is tolerated.
        excused: Whether a function passes only because the data do not prefer it to the scan's.
    """

    verdict: Status
    reason: str | None
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    events: np.ndarray = field(default_factory=lambda: np.empty(0))
    uncertainty: np.ndarray | None = None
    allowed: np.ndarray | None = None
    excused: bool = False

    @classmethod
    def judged(
        cls,
        peaks: CheckedPeaks,
        rows: np.ndarray,
        events: np.ndarray,
        uncertainty: np.ndarray,
        critical: float,
        may_fail: bool = True,
    ) -> Self:
        """With the verdict, where a yield may be off by `critical` times its `uncertainty`."""
        limits, errors = THRESHOLDS.crosschecks, peaks.yields.errors[rows]
        allowed = np.hypot(limits.bias * errors, critical * uncertainty)
        if (is_beyond := bool((np.abs(events) > allowed).any())) and may_fail:
            return cls("fail", None, rows, events, uncertainty, allowed)
        if np.median(uncertainty / errors) > limits.noisiest_truth:
            return cls("not made", TOO_SMALL, rows, events, uncertainty, allowed)
        return cls("pass", None, rows, events, uncertainty, allowed, is_beyond)

    def blinded(self) -> Self:
        return replace(self, uncertainty=None, allowed=None)


def uncertainty_to_take(
    peaks: CheckedPeaks, functions: Iterable[Spurious], sample: Spurious | None
) -> np.ndarray | None:
    """The events that a limit should allow for at each generic peak. None if nothing was measured.

    Any fair function may be the truth. Of a sample's yield, only what exceeds its own noise counts, and
    where it passes, no more than the tolerated bias.
    """
    found = [(each.rows, np.abs(each.events)) for each in functions if each.verdict != "not made"]
    if sample and sample.verdict != "not made" and sample.uncertainty is not None:
        size, limits = np.abs(sample.events), THRESHOLDS.crosschecks
        most = np.where(size > sample.allowed, np.inf, limits.bias * peaks.yields.errors[sample.rows])
        found.append((sample.rows, np.minimum(size - limits.truth_errors * sample.uncertainty, most)))
    if not found:
        return None
    largest = np.full(len(peaks.mass), np.nan)
    for rows, events in found:
        largest[rows] = np.fmax(largest[rows], events.clip(0))
    return np.where(np.isnan(largest[: peaks.generic]), np.nan, peaks.envelope(np.nan_to_num(largest)))


def _variations(truth: SpectrumFit) -> np.ndarray:
    """The changes of a fit's background by one σ in each of its independent directions, (bins, directions)."""
    own = np.ones(len(truth.model.values), bool)
    for term, place in truth.model.slices.items():
        own[place] = not isinstance(term, Peak) or bool(term.known)
    own &= truth.covariance.diagonal() > 0
    covariance = truth.covariance[np.ix_(own, own)]
    unit = np.sqrt(covariance.diagonal())  # the parameters' scales may differ by many decades
    values, vectors = np.linalg.eigh(covariance / unit / unit[:, None])
    return (truth.at.mean[:, None] * truth.at.jacobian[:, own] * unit) @ (vectors * np.sqrt(values.clip(0)))


def from_toys(peaks: CheckedPeaks, refit: Refit, toys: int, rng: np.random.Generator) -> Spurious:
    """Fit the scan's background to toys of another function.

    Each fit chooses its own stiffness or order, and keeps the scan's structures and known peaks. A function
    fails only if the data prefer it. Otherwise the scan's function, which fakes nothing, is as good a truth.
    """
    truth = refit.pruned
    yields, mean, fitted, noise = peaks.yields, background_of(truth), [], []
    start = fit(on_counts(yields.background.model, mean).fenced()).model
    for _ in range(toys):
        if (found := fit(on_counts(start, counts := toy_counts(start, mean, rng)))).converged:
            fitted.append(bump_scores(found, yields.shares)[1, :, 0])
            noise.append(counts - mean)
    if len(fitted) < max(THRESHOLDS.crosschecks.least_toys, toys / 2):
        return Spurious("not made", NO_TOYS)
    events, error = toy_mean(np.transpose(fitted), yields.response(np.transpose(noise)))
    of_truth = np.linalg.norm(yields.response(_variations(truth)), axis=1)
    uncertainty, critical = (
        np.linalg.norm([error, of_truth, yields.prior_errors], axis=0),
        THRESHOLDS.crosschecks.truth_errors,
    )
    return Spurious.judged(peaks, np.arange(len(events)), events, uncertainty, critical, refit.is_preferred)


def from_sample(peaks: CheckedPeaks, sample: Spectrum, request: SearchRequest) -> Spurious:
    """Search a sample that has no signal, and scale its yields to the data.

    A large sample is fitted with the data's errors, since it is their fit that is under test. At each mass the yield
    is scaled by the ratio of the two backgrounds there.
    """
    data, expected = peaks.search.spectrum, peaks.yields.background.at.mean
    scale = rebinned(data.edges, expected * data.fitted, sample.edges) @ sample.fitted / sample.counts.sum()
    worth = rebinned(data.edges, expected / data.weight_scale, sample.edges) + 1e-300
    own = scale * sample.weight_scale
    taken = np.maximum(own, rebinned(data.edges, expected, sample.edges) / worth)
    search = search_spectrum(replace(sample, counts=scale * sample.counts, weight_scale=taken), request)
    ends = np.array([each.mass(each.span) for each in sample.dimensions]).T
    covered = search.is_searched(peaks.mass) & ((peaks.mass >= ends[0]) & (peaks.mass <= ends[1])).all(1)
    if not len(rows := np.flatnonzero(covered)):
        return Spurious("not made", NOT_COVERED)
    background = without_peaks(search.fit)
    shares = PeakYields.of(search, background, peaks.mass[rows], peaks.width[rows]).shares
    z, events, _, error = bump_scores(background, shares)[..., 0]
    error = np.maximum(error, np.abs(events) / np.abs(z).clip(1e-3)) * np.sqrt((shares @ own) / (shares @ taken))
    ratio = _height(peaks.yields, rows) / _height(PeakYields(background, shares), slice(None))
    return Spurious.judged(peaks, rows, ratio * events, ratio * error, critical_z(len(rows)))


def _height(yields: PeakYields, rows: np.ndarray | slice) -> np.ndarray:
    """The background under each peak, for a unit of mass."""
    spectrum, shares = yields.background.model.spectrum, yields.shares[rows]
    density = yields.background.at.mean / spectrum.binned(np.exp(spectrum.log_volume))
    return (shares @ (density * spectrum.fitted)).clip(1e-300) / (shares @ spectrum.fitted).clip(1e-300)
