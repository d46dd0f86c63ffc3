"""The search of a spectrum: its peaks and their significance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sigma_lightning.data.window import Window
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.spectrum.bump_grid import bump_correlations, bump_scores
from sigma_lightning.inference.spectrum.bumps import Bump, Peak, Probe
from sigma_lightning.inference.spectrum.checks import misfit
from sigma_lightning.inference.spectrum.description import NamedStructure, structures_of, vetoed
from sigma_lightning.inference.spectrum.fit import SpectrumFit, first_model, fit
from sigma_lightning.inference.spectrum.histogram import Spectrum, UnsearchedRange
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.proposals import Proposer
from sigma_lightning.inference.spectrum.selection import Selector
from sigma_lightning.inference.spectrum.shapes import Gaussian, PeakShape
from sigma_lightning.inference.spectrum.structures import Structure, Veto
from sigma_lightning.inference.spectrum.terms import Term
from sigma_lightning.inference.spectrum.trials_field import TrialsField, log_p_anywhere
from sigma_lightning.inference.trials import z_of
from sigma_lightning.thresholds import THRESHOLDS

NO_MODEL = "No background with peaks describes the counts."
NO_FIT = "The fit has not converged."
_FAINT = 1e-7  # of a peak, in one bin


@dataclass(frozen=True)
class SearchRequest:
    """What the user seeks in the spectrum. The fit takes all of it in any case.

    Attributes:
        shape: That of the peaks.
        background: The family of the curve, or None for the spline.
        known: The masses of peaks that belong to the background.
        window: Where peaks count.
    """

    shape: PeakShape = field(default_factory=Gaussian)
    background: Background | None = None
    known: tuple[tuple[float, ...], ...] = ()
    window: Window | None = None


@dataclass(frozen=True)
class SpectrumPeak:
    """A peak: its `mass` and its σ in each mass, its events within the spectrum, and its significance."""

    mass: tuple[float, ...]
    width: tuple[float, ...]
    events: float
    events_error: float
    local_z: float
    log_global_p: float = 0.0

    @property
    def global_z(self) -> float:
        return max(0.0, z_of(self.log_global_p))


def _measured_peak(spectrum: Spectrum, bump: Bump, error: float, z: float) -> SpectrumPeak:
    mass, width = bump.measured(spectrum)
    share = 1.0
    if spectrum.exposure is not None:
        share = float(spectrum.binned(bump.evaluate(spectrum, np.r_[1, bump.values[1:]])[0]) @ spectrum.exposure)
    return SpectrumPeak(tuple(mass.tolist()), tuple(width.tolist()), share * bump.events, share * error, z)


def _tested(with_peak: SpectrumFit, without: SpectrumFit, peak: Bump) -> SpectrumPeak | None:
    """A peak with its Z, the signed root of the likelihood ratio. None if either fit has not converged.

    The peak's own cost is given back, since that only decides whether it stays in the model.
    """
    if not (with_peak.converged and without.converged):
        return None
    z = math.sqrt(max(0.0, without.criterion - with_peak.criterion + peak.cost))
    return _measured_peak(with_peak.model.spectrum, peak, with_peak.error(peak), math.copysign(z, peak.events))


@dataclass(frozen=True, eq=False)
class SpectrumSearch:
    """The outcome of the search: the chosen `fit`, and for each of its terms the best fit `without` it."""

    request: SearchRequest
    proposer: Proposer
    fit: SpectrumFit
    without: dict[Term, SpectrumFit]

    @property
    def spectrum(self) -> Spectrum:
        return self.proposer.spectrum

    @cached_property
    def field(self) -> TrialsField:
        return TrialsField.of(self.fit, self.proposer)

    def _with_trials(self, excess: SpectrumPeak, window: Window | None) -> SpectrumPeak:
        return replace(excess, log_global_p=log_p_anywhere(excess.local_z, self.field.sizes(window)))

    @cached_property
    def fitted_peaks(self) -> dict[Peak, SpectrumPeak | None]:
        """Every peak of the model that is not known, with its figures if it has a Z."""
        peaks = ((term, other) for term, other in self.without.items() if isinstance(term, Peak))
        return {term: _tested(self.fit, other, term) if self._is_clear(term) else None for term, other in peaks}

    def _is_clear(self, peak: Peak) -> bool:
        """Whether a peak lies clear of any failed range. In two masses an edge runs on beyond such a range."""
        mass, width = peak.measured(self.spectrum)
        near = self.spectrum.within(mass, THRESHOLDS.plane.from_a_failed_range * width)
        return len(mass) == 1 or not (near & self.spectrum.populated & ~self.spectrum.used).any()

    @cached_property
    def modelled(self) -> tuple[SpectrumPeak, ...]:
        """The peaks that are listed, within the requested window or not, the most significant first."""
        listed = (each for each in self.fitted_peaks.values() if each and each.local_z >= THRESHOLDS.claims.listed_z)
        return tuple(self._with_trials(each, self.request.window) for each in sorted(listed, key=lambda e: -e.local_z))

    @cached_property
    def peaks(self) -> tuple[SpectrumPeak, ...]:
        """The listed peaks that lie where the search was asked for."""
        return tuple(excess for excess in self.modelled if self.is_searched(np.array([excess.mass]))[0])

    @cached_property
    def known(self) -> tuple[SpectrumPeak, ...]:
        """The known peaks as they were fitted, unless that has failed. They are not tested."""
        known = (term for term in self.fit.model.terms if isinstance(term, Peak) and term.known)
        figures = (_measured_peak(self.spectrum, peak, self.fit.error(peak), math.nan) for peak in known)
        return tuple(each for each in figures if self.spectrum.used[self.spectrum.bins_of(np.array([each.mass]))][0])

    @cached_property
    def structures(self) -> tuple[NamedStructure, ...]:
        return structures_of(self.fit.model) if self.spectrum.fitted.any() else ()

    @cached_property
    def certain(self) -> SpectrumModel:
        """The curve, with the structures that no faint signal can have made. It has no vetoes and no bumps."""
        selector, terms = Selector(self.proposer), [t for t in self.fit.model.terms if isinstance(t, Structure)]
        doubtful = [
            t
            for t in terms
            if selector.bare(self.fit, [t]).criterion < self.fit.criterion + THRESHOLDS.structures.certain_gain
        ]
        model = (selector.bare(self.fit, doubtful) if doubtful else self.fit).model
        return model.without(term for term in model.terms if term.additive or isinstance(term, Veto))

    @cached_property
    def unconverged(self) -> list[np.ndarray]:
        """The bins under each peak that has no Z."""
        places = (peak.measured(self.spectrum) for peak, excess in self.fitted_peaks.items() if excess is None)
        return [self.spectrum.within(mass, THRESHOLDS.peaks.same_within * width) for mass, width in places]

    @cached_property
    def not_searched(self) -> tuple[UnsearchedRange, ...]:
        gaps = *self.spectrum.left_out, *(self.spectrum.unsearched(bins, NO_FIT) for bins in self.unconverged)
        return tuple(sorted([*gaps, *vetoed(self.fit.model)], key=lambda unsearched: unsearched.low))

    @property
    def failed(self) -> list[UnsearchedRange]:
        """The ranges that hold ordinary events, and are not searched because the fit has failed there."""
        return [unsearched for unsearched in self.not_searched if unsearched.reason in (NO_MODEL, NO_FIT)]

    def fails_in(self, window: Window | None) -> list[UnsearchedRange]:
        """The failed ranges that reach into a window, or all of them without one."""
        return [g for g in self.failed if not window or np.less([*g.low, *window.low], [*window.high, *g.high]).all()]

    def is_searched(self, mass: np.ndarray) -> np.ndarray:
        """For masses (n, k): whether they lie in bins that were fitted, and in the requested window."""
        inside = np.all([self.spectrum.used, *np.logical_not(self.unconverged)], axis=0)[self.spectrum.bins_of(mass)]
        return inside if self.request.window is None else inside & self.request.window.contains(mass)

    @cached_property
    def _grid_masses(self) -> tuple[np.ndarray, np.ndarray]:
        """The masses (n, k) of the peaks on the search's grid, and whether each is searched."""
        places = zip(self.spectrum.dimensions, self.proposer.peaks.places.T, strict=True)
        mass = np.column_stack([each.mass(x) for each, x in places])
        return mass, self.is_searched(mass)

    @cached_property
    def highest(self) -> SpectrumPeak | None:
        """The most significant excess, listed or not. None if nothing could be searched."""
        if self.peaks or not self._grid_masses[1].any():
            return next(iter(self.peaks), None)
        (start,) = self.proposer.peak(self.fit, self._grid_masses[1]).starts
        for held in ((), start.terms[-1:]):  # it may not drift out of what is searched
            peak = (best := fit(start.fenced(held))).model.terms[-1]
            assert isinstance(peak, Peak)
            if (excess := _tested(best, self.fit, peak)) and self.is_searched(np.array([excess.mass]))[0]:
                break
        return excess and self._with_trials(excess, self.request.window)

    @property
    def global_p(self) -> float | None:
        return None if self.highest is None else math.exp(self.highest.log_global_p)

    @property
    def global_z(self) -> float | None:
        return None if self.highest is None else self.highest.global_z

    @cached_property
    def _grid_scores(self) -> np.ndarray:
        return bump_scores(self.fit, self.proposer.peaks.shares)[..., 0]

    def best_in(self, window: Window) -> SpectrumPeak | None:
        """The most significant excess in a window, with the trials of that window alone. None if none was sought.

        Below a listed Z it is the best of the grid, to second order.
        """
        if listed := [peak for peak in self.peaks if window.contains(np.array([peak.mass]))[0]]:
            return self._with_trials(listed[0], window)
        if not (near := window.contains(self._grid_masses[0])).any():  # it lies between the places of the grid
            near = self.spectrum.reaching(window)[self.spectrum.bins_of(self._grid_masses[0])]
        if not len(rows := np.flatnonzero(self._grid_masses[1] & near)):
            return None
        z, events, _, error = self._grid_scores[:, row := rows[np.argmax(self._grid_scores[0, rows])]].tolist()
        peak = Probe(self.proposer.peaks.values(int(row), events))
        return self._with_trials(_measured_peak(self.spectrum, peak, error, z), window)

    def probe(self, mass: Sequence[float], width: Sequence[float]) -> Probe:
        """A peak of one event with this mass and σ."""
        places = [float(each.position(m)) for each, m in zip(self.spectrum.dimensions, mass, strict=True)]
        widest = [each.widest(x) * np.exp(x) for each, x in zip(self.spectrum.dimensions, places, strict=True)]
        return Probe(np.r_[1, np.column_stack([places, np.log(np.divide(width, widest))]).ravel()], self.request.shape)

    def same_as(self, probe: Probe) -> Peak | None:
        """The nearest peak of the model, if it is the same as this one. A known peak is never taken for a signal."""
        apart = {
            peak: np.max(
                np.abs(peak.places - probe.places) / np.hypot(*(p.spreads(self.spectrum) for p in (peak, probe)))
            )
            for peak in self.fitted_peaks
        }
        return min(
            (peak for peak in apart if apart[peak] < THRESHOLDS.peaks.same_within), key=apart.__getitem__, default=None
        )

    def term_at(self, mass: Sequence[float]) -> Peak | None:
        """The peak of the model, known or not, that was measured at exactly this mass."""
        peaks = (term for term in self.fit.model.terms if isinstance(term, Peak))
        return next((peak for peak in peaks if np.array_equal(peak.measured(self.spectrum)[0], mass)), None)

    def shown_as(self, probe: Probe) -> tuple[SpectrumPeak | None, float]:
        """The peak of the model whose counts are nearly those of this one, if any, and the overlap of the two."""
        if (same := self.same_as(probe)) is None:
            return None, 0.0
        own, other = same.spreads(self.spectrum), probe.spreads(self.spectrum)
        joint = own**2 + other**2
        overlap = np.prod(np.sqrt(2 * own * other / joint) * np.exp(-((same.places - probe.places) ** 2) / joint / 2))
        return (self.fitted_peaks[same], float(overlap)) if overlap > THRESHOLDS.peaks.alike_overlap else (None, 0.0)

    def test(self, mass: Sequence[float], width: Sequence[float]) -> SpectrumPeak | None:
        """Test a peak of a given mass and σ, whose size may be negative. None if a fit does not converge."""
        same = self.same_as(probe := self.probe(mass, width))
        start = probe.at(np.r_[same.events if same else 0, probe.values[1:]])
        best = fit(self.fit.model.without([same] if same else []).fenced().with_term(start), self.fit)
        peak = best.model.terms[-1]
        assert isinstance(peak, Probe)
        return _tested(best, self.without[same] if same else self.fit, peak)

    def measure(self, probes: Sequence[Probe]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The events of each of these peaks, their errors and their correlations, to second order.

        Their ratio is the peak's Z. One that the model has already has its overlap times that one's own Z. Any other
        has less than a peak's cost against the best rival, or it would be in the model.
        """
        cells = (probe.evaluate(self.spectrum, probe.values)[0] for probe in probes)
        shares = sparse.csr_array(np.array([self.spectrum.binned(each) for each in cells]))
        shares = shares * (shares > _FAINT)
        z, _, _, errors = bump_scores(self.fit, shares)[..., 0]
        z = z.clip(max=THRESHOLDS.claims.listed_z * math.sqrt(len(self.spectrum.shape)))
        for row, probe in enumerate(probes):
            own, overlap = self.shown_as(probe)
            if own and own.local_z > 0:
                z[row], errors[row] = overlap * own.local_z, own.events / own.local_z
        return z * errors, errors, bump_correlations(self.fit, shares)


def _with_known(proposer: Proposer, request: SearchRequest, found: SpectrumFit) -> SpectrumFit:
    """Add the known peaks. Each replaces the largest bump that was found at its mass, or else starts empty."""
    spectrum, grid = proposer.spectrum, proposer.peaks
    for mass in request.known:
        place = tuple(float(each.position(m)) for each, m in zip(spectrum.dimensions, mass, strict=True))
        model, bumps = found.model, [term for term in found.model.terms if isinstance(term, Bump) and term.cost]
        near = [
            each
            for each in bumps
            if (np.abs(each.places - place) < each.spreads(spectrum) + 2 * THRESHOLDS.peaks.known_mass_prior).all()
        ]
        if near:
            own = max(near, key=lambda each: each.events)
        else:
            own = Bump(np.r_[0, np.column_stack([place, np.log(np.median(grid.widths, 0))]).ravel()])
        peak = Peak(own.values, request.shape, own.free, place).set_free()
        found = fit(model.without([own]).with_term(peak))
    return found


def search_spectrum(spectrum: Spectrum, request: SearchRequest | None = None) -> SpectrumSearch:
    """Choose the model of a spectrum. A range that it fails to describe is left out, and the choice starts again."""
    request = request or SearchRequest()
    for attempt in range(THRESHOLDS.checks.most_failed_ranges + 1):
        proposer = Proposer(spectrum, request.shape)
        best, without = Selector(proposer).select(fit(first_model(spectrum, request.background)))
        if request.known:
            best, without = Selector(proposer).select(_with_known(proposer, request, best))
        failed, rest = misfit(best), spectrum.fitted
        if failed is None and best.converged:
            return SpectrumSearch(request, proposer, best, without)
        if failed is None or attempt == THRESHOLDS.checks.most_failed_ranges:
            break
        if (rest & ~failed).sum() < THRESHOLDS.checks.least_described * rest.sum():
            break
        spectrum = spectrum.without(failed, NO_MODEL)
    spectrum = spectrum.without(rest, NO_FIT if failed is None else NO_MODEL)
    return SpectrumSearch(request, Proposer(replace(spectrum, used=spectrum.fitted), request.shape), best, {})
