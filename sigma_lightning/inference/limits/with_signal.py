"""The spectrum's fit with a signal in it, where a structure could have taken that signal for its own.

The search admits a peak on a turn-on or an edge only at a high cost, so a real one may have shifted the structure, or
have become a second one. A limit that started from that fit would exclude it.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.spectrum.bumps import Bump, Peak, Probe
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.fit import SpectrumFit, aligned, fit
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.structures import Structure
from sigma_lightning.inference.spectrum.terms import ParameterRange
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True, eq=False)
class SignalTerm(Probe):
    """A peak of a fixed place and width, with at `least` so many events."""

    least: float = 0.0

    def ranges(self, spectrum: Spectrum) -> list[ParameterRange]:
        return [ParameterRange(self.least), *super().ranges(spectrum)[1:]]


def structures_near(model: SpectrumModel, probe: Probe) -> list[Structure]:
    reach = THRESHOLDS.peak_limits.structure_within * probe.spreads(model.spectrum)[0]
    extents = {term: term.extent(model.spectrum.dimensions[0]) for term in model.terms if isinstance(term, Structure)}
    return [term for term, (low, high) in extents.items() if low - reach < probe.places[0] < high + reach]


def fits_with_signal(
    start: SpectrumFit, same: Peak | None, probe: Probe, limit_of: Callable[[SpectrumFit], float]
) -> list[SpectrumFit]:
    """The fits with this signal that the data allow. It is their last term, and replaces any `same` peak.

    One starts from the search's model, and one from that without each structure near the signal. A structure can also
    make way for a much larger signal by moving, so the best of them is fitted once more, from well above its
    limit.
    """

    def fitted(model: SpectrumModel, events: float = 0.0, least: float = 0.0) -> SpectrumFit:
        return fit(model.with_term(SignalTerm(np.r_[events, probe.values[1:]], probe.shape, least=least)))

    def background(found: SpectrumFit) -> SpectrumModel:
        return found.model.without(found.model.terms[-1:])

    rest, events = start.model.without([same] if same else []), same.events if same else 0.0
    fewer = (aligned(rest.without([each]), *start.working) for each in structures_near(rest, probe))
    best = min(fits := [fitted(model, events) for model in (rest, *fewer)], key=lambda each: each.criterion)
    pushed = fitted(background(best), large := THRESHOLDS.peak_limits.larger_signal * limit_of(best), large)
    fits += [pushed, fitted(background(pushed), large)]
    return [
        each for each in fits if each.criterion <= min(f.criterion for f in fits) + THRESHOLDS.peak_limits.allowed_rival
    ]


def faint_peaks(search: SpectrumSearch, window: Window) -> list[Peak]:
    """The peaks in a signal's window that are not prominent. They may be parts of a signal that is no Gaussian."""
    return [
        peak
        for peak, own in search.fitted_peaks.items()
        if own and own.local_z < THRESHOLDS.claims.prominent_z and window.contains(np.array([own.mass]))[0]
    ]


def under_signal(
    search: SpectrumSearch,
    probe: Probe,
    wanted: Edges,
    limit_of: Callable[[LinearisedSpectrum], float],
    parts: Collection[Bump] = (),
) -> LinearisedSpectrum:
    """The real spectrum about a signal like the `probe`, in groups of bins near the `wanted` edges.

    A peak that the search has found there is taken for the signal, and so are any further `parts`. A known one never
    is, and one that is only near the signal may as well be background. Where several backgrounds could lie under the
    signal, this is that with the weakest limit.
    """
    same = search.same_as(probe)
    found = [LinearisedSpectrum.of(search.fit, wanted, {*parts, *filter(None, [same])})]
    if same and not search.shown_as(probe)[0]:
        found.append(LinearisedSpectrum.of(search.fit, wanted, {*parts} - {same}))

    def linearised(about: SpectrumFit) -> LinearisedSpectrum:
        return LinearisedSpectrum.of(about, wanted, [t for t in about.model.terms[-1:] if isinstance(t, Bump)])

    if structures_near(search.fit.model, probe):
        found += map(linearised, fits_with_signal(search.fit, same, probe, lambda about: limit_of(linearised(about))))
    return max(found, key=limit_of) if len(found) > 1 else found[0]
