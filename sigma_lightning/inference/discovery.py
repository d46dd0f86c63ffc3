"""The search of a spectrum: its peaks, their significance, and what the background took."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri_exp

from sigma_lightning.data.window import Window
from sigma_lightning.inference import settings
from sigma_lightning.inference.backgrounds import Background
from sigma_lightning.inference.binning import Gap, Spectrum
from sigma_lightning.inference.bumps import Bump, Hump, Peak, Probe
from sigma_lightning.inference.checks import misfit
from sigma_lightning.inference.field import Field, log_p_anywhere
from sigma_lightning.inference.fit import Fit, first_model, fit
from sigma_lightning.inference.proposals import Proposer
from sigma_lightning.inference.selection import Selector
from sigma_lightning.inference.shapes import Gaussian, PeakShape
from sigma_lightning.inference.structures import Structure, Veto
from sigma_lightning.inference.terms import Term

NO_MODEL = "No background with peaks describes the counts."
NO_FIT = "The fit has not converged."
VETOED = "A veto has removed nearly all events."
_MOST_RANGES = 4  # that are left out one by one, before the whole spectrum is
_SAME_PEAK = 2.0  # two peaks are one within so many of their joint widths
_EMPTIED = 0.1  # of the background is left in a range that counts as vetoed


@dataclass(frozen=True)
class Request:
    """What is sought: the peaks' `shape`, the `background` family or the spline, the masses of `known` peaks, and
    the `window` in which peaks count. The fit takes the whole spectrum in any case."""

    shape: PeakShape = field(default_factory=Gaussian)
    background: Background | None = None
    known: tuple[tuple[float, ...], ...] = ()
    window: Window | None = None


@dataclass(frozen=True)
class Excess:
    """A peak: its `mass` and its σ in each mass, its events within the spectrum, and its significance."""

    mass: tuple[float, ...]
    width: tuple[float, ...]
    events: float
    events_error: float
    local_z: float
    log_global_p: float = 0.0

    @property
    def global_z(self) -> float:
        return max(0.0, float(-ndtri_exp(self.log_global_p)))


@dataclass(frozen=True)
class Feature:
    """A structure or a hump that the background took. It lies at `mass` along one `axis`, and acts from `low` to `high`."""

    kind: str
    mass: float
    low: float
    high: float
    axis: int = 0


def _measured(found: Fit, bump: Bump, z: float) -> Excess:
    spectrum = found.model.spectrum
    mass = [float(each.mass(place)) for each, place in zip(spectrum.dimensions, bump.places, strict=True)]
    width = bump.spreads(spectrum) * bump.broadening() * np.exp(bump.places)
    return Excess(tuple(mass), tuple(width.tolist()), bump.events, found.error(bump), z)


def _z(with_peak: Fit, without: Fit, peak: Bump) -> float | None:
    """The signed root of the likelihood ratio. A peak's cost only decides whether it stays in the model."""
    if not (with_peak.converged and without.converged):
        return None
    return math.copysign(math.sqrt(max(0.0, without.criterion - with_peak.criterion + peak.cost)), peak.events)


@dataclass(frozen=True, eq=False)
class Discovery:
    """The chosen `fit`, and for each of its terms the best fit `without` it. `proposer` has the spectrum."""

    request: Request
    proposer: Proposer
    fit: Fit
    without: dict[Term, Fit]

    @property
    def spectrum(self) -> Spectrum:
        return self.proposer.spectrum

    @cached_property
    def field(self) -> Field:
        return Field.of(self.fit, self.proposer)

    def is_searched(self, mass: np.ndarray) -> np.ndarray:
        """For masses (n, k): whether they lie in bins that were fitted, and in the requested window."""
        inside = self.spectrum.used[self.spectrum.bins_of(mass)]
        return inside if self.request.window is None else inside & self.request.window.contains(mass)

    def _in_the_search(self, excess: Excess) -> Excess:
        return replace(excess, log_global_p=log_p_anywhere(excess.local_z, self.field.sizes(self.request.window)))

    @cached_property
    def _tested(self) -> list[tuple[Excess, bool]]:
        """Every peak of the model that is not known, and whether it has a Z."""
        peaks = [term for term in self.without if isinstance(term, Peak)]
        numbers = [_z(self.fit, self.without[peak], peak) for peak in peaks]
        return [(_measured(self.fit, peak, z or 0.0), z is not None) for peak, z in zip(peaks, numbers, strict=True)]

    @cached_property
    def modelled(self) -> tuple[Excess, ...]:
        """The peaks of `LISTED_Z` or more, within the requested window or not, the most significant first."""
        found = [excess for excess, _ in self._tested if excess.local_z >= settings.LISTED_Z]
        return tuple(self._in_the_search(each) for each in sorted(found, key=lambda excess: -excess.local_z))

    @cached_property
    def peaks(self) -> tuple[Excess, ...]:
        return tuple(excess for excess in self.modelled if self.is_searched(np.array([excess.mass]))[0])

    @cached_property
    def known(self) -> tuple[Excess, ...]:
        """The known peaks as they were fitted. They are not tested."""
        known = (term for term in self.fit.model.terms if isinstance(term, Peak) and term.known)
        return tuple(_measured(self.fit, peak, math.nan) for peak in known)

    @cached_property
    def sought(self) -> tuple[np.ndarray, np.ndarray]:
        """The masses (n, k) of the peaks on the search's grid, and whether each is searched."""
        mass = np.column_stack([each.mass(x) for each, x in zip(self.spectrum.dimensions, self.proposer.peaks.places.T, strict=True)])
        return mass, self.is_searched(mass)

    def best_in(self, window: Window | None) -> Excess | None:
        """The most significant excess in a window, listed or not, with the trials of that window alone.

        None if nothing could be searched there.
        """
        mass, allowed = self.sought
        listed = [peak for peak in self.peaks if window is None or window.contains(np.array([peak.mass]))[0]]
        if listed:
            found: Excess | None = listed[0]
        elif (allowed := allowed & (window is None or window.contains(mass))).any():
            found = self._unlisted(allowed)
        else:
            return None
        return found and replace(found, log_global_p=log_p_anywhere(found.local_z, self.field.sizes(window)))

    def _unlisted(self, allowed: np.ndarray) -> Excess | None:
        (start,) = self.proposer.peak(self.fit, allowed).starts
        best = fit(start.fenced())
        peak = best.model.terms[-1]
        assert isinstance(peak, Peak)
        z = _z(best, self.fit, peak)
        return None if z is None else _measured(best, peak, z)

    @cached_property
    def highest(self) -> Excess | None:
        return self.best_in(self.request.window)

    @property
    def global_p(self) -> float | None:
        return None if self.highest is None else math.exp(self.highest.log_global_p)

    @property
    def global_z(self) -> float | None:
        return None if self.highest is None else self.highest.global_z

    def probe(self, mass: Sequence[float], width: Sequence[float]) -> Probe:
        """A peak of no events with this mass and σ."""
        places = [float(each.position(m)) for each, m in zip(self.spectrum.dimensions, mass, strict=True)]
        widest = [each.widest(x) * np.exp(x) for each, x in zip(self.spectrum.dimensions, places, strict=True)]
        return Probe(np.r_[0, np.column_stack([places, np.log(np.divide(width, widest))]).ravel()], self.request.shape)

    def overlapping(self, probe: Probe) -> list[Peak]:
        """The peaks of the model that are the same as this one. A known peak is never taken for a signal."""
        return [
            term
            for term in self.fit.model.terms
            if isinstance(term, Peak)
            and not term.known
            and (np.abs(term.places - probe.places) < _SAME_PEAK * np.hypot(term.spreads(self.spectrum), probe.spreads(self.spectrum))).all()
        ]

    def fit_with(self, probe: Probe) -> Fit:
        """With this peak in place of any that is the same."""
        same = self.overlapping(probe)
        start = probe.at(np.r_[sum(peak.events for peak in same), probe.values[1:]])
        return fit(self.fit.model.without(same).fenced().with_term(start))

    def test(self, mass: Sequence[float], width: Sequence[float]) -> Excess | None:
        """A peak of a given mass and σ, whose size may be negative. None if a fit does not converge."""
        best = self.fit_with(probe := self.probe(mass, width))
        peak = best.model.terms[-1]
        assert isinstance(peak, Probe)
        other = Selector(self.proposer).without(best, peak) if self.overlapping(probe) else self.fit
        z = _z(best, other, peak)
        return None if z is None else _measured(best, peak, z)

    def z_at(self, mass: Sequence[float], width: Sequence[float]) -> float | None:
        found = self.test(mass, width)
        return None if found is None else found.local_z

    @cached_property
    def background(self) -> np.ndarray:
        """In each cell: all of the model but its peaks and the strays."""
        humps = (term for term in self.fit.model.terms if isinstance(term, Hump))
        return np.exp(self.fit.at.log_smooth) + sum(hump.evaluate(self.spectrum, hump.values)[0] for hump in humps)

    @cached_property
    def structures(self) -> tuple[Feature, ...]:
        """By rising mass."""
        found = []
        for term in self.fit.model.terms:
            if isinstance(term, Structure):
                dimension = self.spectrum.dimensions[term.axis]
                places = np.clip([term.middle(dimension), *term.extent(dimension)], *dimension.span)
                found.append(Feature(term.kind(dimension), *dimension.mass(places).tolist(), term.axis))  # type: ignore[call-arg]
            elif isinstance(term, Hump):
                hump = _measured(self.fit, term, 0.0)
                found.append(Feature("hump", hump.mass[0], *(hump.mass[0] + np.array([-1, 1]) * hump.width[0]).tolist()))
        return tuple(sorted(found, key=lambda feature: feature.mass))

    @cached_property
    def not_searched(self) -> tuple[Gap, ...]:
        spectrum, gaps = self.spectrum, list(self.spectrum.left_out)
        for term in self.fit.model.terms:
            if isinstance(term, Veto):
                kept = spectrum.binned(np.exp(term.evaluate(spectrum, term.values)[0])) / spectrum.binned(0 * spectrum.log_volume + 1)
                if (bins := (kept < _EMPTIED) & spectrum.used & (spectrum.beyond < 0)).any():
                    gaps.append(spectrum.gap(bins, VETOED))
        for excess, has_z in self._tested:
            if not has_z:
                gaps.append(spectrum.gap(spectrum.within(np.array(excess.mass), _SAME_PEAK * np.array(excess.width)), NO_FIT))
        return tuple(sorted(gaps, key=lambda gap: gap.low))


def _first_fit(proposer: Proposer, request: Request) -> Fit:
    """With the known peaks. Each starts as the best of the grid's peaks near it."""
    found = fit(first_model(proposer.spectrum, request.background))
    dimensions, grid = proposer.spectrum.dimensions, proposer.peaks
    for mass in request.known:
        place = tuple(float(each.position(m)) for each, m in zip(dimensions, mass, strict=True))
        distance = np.square((grid.places - place) / [each.cell for each in dimensions]).sum(1)
        (start,) = proposer.peak(found, distance <= distance.min() + 4).starts
        peak = start.terms[-1]
        found = fit(start.without([peak]).with_term(replace(peak, known=place).set_free()))  # type: ignore[call-arg]
    return found


def discover(spectrum: Spectrum, request: Request | None = None) -> Discovery:
    """Choose the model. A range that it fails to describe is left out, and the choice starts again."""
    request = request or Request()
    for attempt in range(_MOST_RANGES + 1):
        proposer = Proposer(spectrum, request.shape)
        best, without = Selector(proposer).select(_first_fit(proposer, request))
        failed = misfit(best)
        if failed is None and best.converged:
            return Discovery(request, proposer, best, without)
        rest = spectrum.used & (spectrum.beyond < 0)
        if failed is None or attempt == _MOST_RANGES or (rest & ~failed).sum() < rest.sum() / 4:
            break
        spectrum = spectrum.without(failed, NO_MODEL)
    spectrum = spectrum.without(rest, NO_FIT if failed is None else NO_MODEL)
    return Discovery(request, Proposer(spectrum, request.shape), best, {})
