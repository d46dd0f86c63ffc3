"""A model's background, in the terms of a report."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.spectrum.bumps import Hump
from sigma_lightning.inference.spectrum.histogram import UnsearchedRange
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.structures import Structure, Veto
from sigma_lightning.thresholds import THRESHOLDS

VETOED = "A veto has removed nearly all events."


@dataclass(frozen=True)
class NamedStructure:
    """A structure or a hump. It lies at `mass`, and acts from `low` to `high`."""

    kind: str
    mass: float
    low: float
    high: float


def structures_of(model: SpectrumModel) -> tuple[NamedStructure, ...]:
    """A model's structures and humps by rising mass. A hump reaches one σ to each side."""
    found = []
    for term in model.terms:
        if isinstance(term, Structure):
            dimension = model.spectrum.dimensions[0]
            middle, low, high = dimension.mass(
                np.clip([term.middle(dimension), *term.extent(dimension)], *dimension.span)
            )
            found.append(NamedStructure(term.kind(dimension), float(middle), float(low), float(high)))
        elif isinstance(term, Hump):
            mass, width = (float(each[0]) for each in term.measured(model.spectrum))
            found.append(NamedStructure("hump", mass, mass - width, mass + width))
    return tuple(sorted(found, key=lambda each: each.mass))


def vetoed(model: SpectrumModel) -> list[UnsearchedRange]:
    """The ranges that a veto has all but emptied."""
    spectrum, gaps = model.spectrum, []
    for veto in (term for term in model.terms if isinstance(term, Veto)):
        factor = np.exp(veto.evaluate(spectrum, veto.values)[0])
        if (
            bins := (spectrum.binned(factor) < THRESHOLDS.structures.vetoed_below * spectrum.binned(factor**0))
            & spectrum.fitted
        ).any():
            gaps.append(spectrum.unsearched(bins, VETOED))
    return gaps
