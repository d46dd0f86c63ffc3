"""A scan's model, fitted again with another background function or in other bins. Its peaks stay."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.crosschecks.series import Series
from sigma_lightning.inference.grids import rebinned
from sigma_lightning.inference.spectrum.backgrounds import BACKGROUNDS
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.checks import goodness, misfit
from sigma_lightning.inference.spectrum.curves import Curve, FamilyCurve, Spline
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.fit import SpectrumFit, aligned, fit
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.proposals import Proposer
from sigma_lightning.inference.spectrum.selection import Selector
from sigma_lightning.inference.spectrum.terms import RoundingSeams, Term
from sigma_lightning.thresholds import THRESHOLDS

AUTOMATIC = "auto"
NOT_CONVERGED = "Its fit does not converge."
MISFIT = "It does not describe the data."
_FITTED_ORDERS = 3  # of a series. The others are judged from their start


class _OneOrder(FamilyCurve):
    def neighbours(self) -> list[Curve]:
        return []


def other_functions(search: SpectrumSearch) -> list[str]:
    """The names of the background functions that the search has not used."""
    own = search.request.background
    if len(search.spectrum.dimensions) > 1:
        return ["log-poly"]
    families = [name for name, family in BACKGROUNDS.items() if type(own) is not family]
    return [*[AUTOMATIC] * (own is not None), *families, "log-poly", "knots"]


def free_parameters(found: SpectrumFit) -> float:
    """How many parameters the counts have set. One that a prior holds counts in part."""
    bins = found.model.spectrum.fitted
    return float(bins.sum() - goodness(found, bins).freedom)


def _deviance(found: SpectrumFit) -> float:
    """-2 log likelihood with the terms' priors, and without that of a spline's roughness."""
    model = found.model
    return float(found.at.value - model.stiffness * np.square(model.coefficients[model.penalised]).sum())


def _rejects(rival: SpectrumFit, found: SpectrumFit, level: float, saved: float = 0.0) -> bool:
    """Whether the rival fits better than its further parameters explain, with any costs that it has `saved`."""
    freedom = max(1.0, free_parameters(rival) - free_parameters(found))
    return bool(chdtrc(freedom, max(0.0, _deviance(found) + saved - _deviance(rival))) < level)


def _structures_cost(found: SpectrumFit) -> float:
    return sum(term.cost for term in found.model.terms if not isinstance(term, Peak))


def _with_curve(found: SpectrumFit, curve: Curve) -> SpectrumModel:
    stiffness = THRESHOLDS.curve.roughest**-2
    model = replace(found.model, curve=curve, coefficients=curve.start, stiffness=stiffness, fences=())
    return aligned(model, *found.working).fenced()


def _best_of(found: SpectrumFit, curves: list[Curve]) -> SpectrumFit:
    """The fit with the best of these curves. A stepwise search would stop at an order that two more do not improve."""
    with np.errstate(all="ignore"):
        starts = [_with_curve(found, curve) for curve in curves]
        starts.sort(key=lambda each: np.nan_to_num(each.expand(each.values).value + each.curve.cost, nan=np.inf))
    return min(map(fit, starts[:_FITTED_ORDERS]), key=lambda each: (not each.converged, each.criterion))


@dataclass(frozen=True, eq=False)
class Refit:
    """The `fit` of a `search`'s terms under other conditions, and the `fault` for which it does not count, if any."""

    search: SpectrumSearch
    fit: SpectrumFit
    fault: str | None

    @cached_property
    def _terms(self) -> dict[Peak, Peak]:
        """For each peak of the search, the same in this fit."""
        old, new = (
            [term for term in each.model.terms if isinstance(term, Peak) and not term.known]
            for each in (self.search.fit, self.fit)
        )
        return dict(zip(old, new, strict=True))

    @cached_property
    def tested(self) -> SpectrumSearch:
        """The search that this fit stands for.

        Another function keeps the order that the background asks for. A higher one would only imitate the peak.
        """
        model = replace(self.fit.model, fences=())
        if isinstance(curve := model.curve, FamilyCurve) and curve.family is not self.search.request.background:
            model = replace(model, curve=_OneOrder(curve.family, curve.dimension, curve.place))
        found, selector = replace(self.fit, model=model), Selector(Proposer(model.spectrum, self.search.request.shape))
        with np.errstate(all="ignore"):  # another curve may overflow beyond the last event
            without: dict[Term, SpectrumFit] = {peak: selector.without(found, peak) for peak in self._terms.values()}
        return SpectrumSearch(self.search.request, selector.proposer, found, without)

    def z_of(self, peak: Peak) -> float | None:
        """The local Z of one of the search's peaks, by the scan's own statistic. None if a fit does not converge."""
        found = self.tested.fitted_peaks[self._terms[peak]]
        return found.local_z if found else None

    @cached_property
    def _faint(self) -> list[Peak]:
        """The search's peaks that a scan would not list under these conditions."""
        return [old for old in self._terms if (z := self.z_of(old)) is not None and z < THRESHOLDS.claims.listed_z]

    @cached_property
    def pruned(self) -> SpectrumFit:
        """The fit without those."""
        return fit(self.fit.model.without(map(self._terms.__getitem__, self._faint))) if self._faint else self.fit

    @property
    def is_preferred(self) -> bool:
        """Whether the data reject the search's function for this one.

        Both have the same peaks. The search's pays for each structure that this one does without.
        """
        own = fit(self.search.fit.model.without(self._faint).fenced()) if self._faint else self.search.fit
        level = THRESHOLDS.crosschecks.level / len(other_functions(self.search))
        return _rejects(self.pruned, own, level, _structures_cost(own) - _structures_cost(self.pruned))


def _judged(search: SpectrumSearch, found: SpectrumFit, *rivals: SpectrumFit) -> Refit:
    if not found.converged:
        return Refit(search, found, NOT_CONVERGED)
    level = THRESHOLDS.crosschecks.fair_level
    is_rejected = misfit(found) is not None or any(_rejects(rival, found, level) for rival in rivals if rival.converged)
    return Refit(search, found, MISFIT if is_rejected else None)


def _automatic(search: SpectrumSearch) -> SpectrumFit:
    """The fit with the automatic background, and without any structure that has only mended a stiffer function."""
    if search.request.background is None:
        return search.fit
    found, selector = _best_of(search.fit, [Spline(search.spectrum)]), Selector(search.proposer)
    for place in reversed(range(len(found.model.terms))):
        if (term := found.model.terms[place]).cost and not isinstance(term, Peak):
            bare = selector.bare(found, [term])
            found = bare if bare.converged and bare.criterion < found.criterion else found
    return found


def with_function(search: SpectrumSearch, name: str) -> Refit:
    """Fit with one of the `other_functions`. It must describe the data as well as the automatic background does."""
    own, spectrum, automatic = search.fit, search.spectrum, _automatic(search)
    if name == AUTOMATIC:
        return _judged(search, automatic)
    if name not in BACKGROUNDS:
        curves = Series(spectrum, "knots" if name == "knots" else "log-poly").orders()
    else:
        family = BACKGROUNDS[name]()
        curves = [FamilyCurve(family, spectrum.dimensions[0], place) for place in range(len(family.orders))]
    try:
        return _judged(search, _best_of(automatic, curves), automatic)
    except SigmaError:
        return Refit(search, own, "It is not defined for these masses.")


def with_bins(search: SpectrumSearch, spectrum: Spectrum) -> Refit:
    """Fit the same events in the bins of another `spectrum`. What the search has left out stays out."""
    old, failed = search.spectrum, search.spectrum.populated & ~search.spectrum.used
    spectrum = replace(spectrum, used=spectrum.used & ~(rebinned(old.edges, 1.0 * failed, spectrum.edges) > 1e-9))
    before = search.fit.model
    curve: Curve = Spline(spectrum)
    if isinstance(before.curve, FamilyCurve):
        curve = replace(before.curve, dimension=spectrum.dimensions[0])
    seams = RoundingSeams(np.zeros(spectrum.seams.shape[1]))
    terms = tuple(seams if isinstance(term, RoundingSeams) else term for term in before.terms)
    events = rebinned(old.cells, np.exp(search.fit.at.log_smooth.clip(-300, 300)), spectrum.cells) + 1e-300
    precision = events * spectrum.spread(spectrum.precision * spectrum.populated)
    model = aligned(SpectrumModel(spectrum, curve, curve.start, before.stiffness, terms), np.log(events), precision)
    return _judged(search, fit(model.fenced()))
