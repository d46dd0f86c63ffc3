"""The spectrum's fit with a signal in it, where a structure could have taken that signal for its own.

The search admits a peak on a turn-on or an edge only at a high cost, so a real one may have shifted the structure, or
have become a second one. A limit that started from that fit would exclude it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.inference.spectrum.bumps import Probe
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


def _freed(found: SpectrumFit) -> SpectrumFit:
    *others, signal = found.model.terms
    assert isinstance(signal, SignalTerm)
    return fit(replace(found.model, terms=(*others, replace(signal, least=0.0))))


def _fits(start: SpectrumFit, probe: Probe, large: float) -> Iterator[SpectrumFit]:
    def with_signal(model: SpectrumModel, events: float) -> SpectrumModel:
        return model.with_term(SignalTerm(np.r_[events, probe.values[1:]], probe.shape, least=events))

    yield fit(with_signal(start.model, 0.0))
    yield _freed(fit(with_signal(start.model, large), start))
    for structure in structures_near(start.model, probe):
        yield fit(with_signal(aligned(start.model.without([structure]), *start.working), 0.0), start)


def fits_with_signal(start: SpectrumFit, probe: Probe, large: float) -> list[SpectrumFit]:
    """The fits with this signal that the data allow, the best first. The signal is their last term.

    They start from no signal, from a `large` one, and from the model without each structure near it.
    """
    fits = sorted(_fits(start, probe, large), key=lambda each: each.criterion)
    return [each for each in fits if each.criterion <= fits[0].criterion + THRESHOLDS.peak_limits.allowed_rival]
