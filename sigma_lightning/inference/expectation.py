"""What a fitted spectrum in one mass expects without a signal, and pseudo-data drawn from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sigma_lightning.inference.binning import Dimension, Spectrum
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.bumps import Peak
from sigma_lightning.inference.discovery import Discovery, Request
from sigma_lightning.inference.fit import Fit


def between(dimension: Dimension, cells: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """From events in each cell, those between any edges."""
    return np.diff(np.interp(edges, dimension.cells, np.r_[0, cells.cumsum()]))


@dataclass(frozen=True, eq=False)
class Expectation:
    """The model without the peaks that the search has found, as the `fit` of a spectrum that equals it."""

    fit: Fit
    request: Request

    @classmethod
    def of(cls, found: Discovery) -> Self:
        model = found.fit.model.without(t for t in found.fit.model.terms if isinstance(t, Peak) and not t.known)
        gaps = tuple(replace(gap, events=None) for gap in dict.fromkeys([*found.spectrum.left_out, *found.failed]))
        used = found.spectrum.used & ~np.any([np.zeros_like(found.spectrum.used), *found.unconverged], axis=0)
        counts = model.expand(model.values).mean * (found.spectrum.beyond < 0)
        model = replace(model, spectrum=replace(found.spectrum, counts=counts, used=used, left_out=gaps), fences=())
        return cls(Fit(model, model.expand(model.values), True), found.request)

    @property
    def spectrum(self) -> Spectrum:
        return self.fit.model.spectrum

    @cached_property
    def cells(self) -> np.ndarray:
        return self.fit.model.events() * self.spectrum.spread(self.spectrum.beyond < 0)

    def between(self, edges: np.ndarray) -> np.ndarray:
        return between(self.spectrum.dimensions[0], self.cells, edges)

    def equal_between(self, edges: np.ndarray) -> np.ndarray:
        """As the number of equal and independent events that is worth as much."""
        return between(self.spectrum.dimensions[0], self.cells / self.spectrum.spread(self.spectrum.grain), edges)

    def error_between(self, low: float, high: float) -> float:
        edges = self.spectrum.dimensions[0].edges
        gradient = (np.diff(edges.clip(low, high)) / np.diff(edges) * self.fit.at.mean) @ self.fit.at.jacobian
        return float(np.sqrt(max(0.0, gradient @ self.fit.covariance @ gradient)))

    def draw(self, regions: Sequence[Region], rng: np.random.Generator) -> tuple[Spectrum, list[np.ndarray]]:
        """One pseudo-experiment: its spectrum, and its equal events in the bins of each region."""
        (dimension,) = self.spectrum.dimensions
        edges = np.unique(np.concatenate([dimension.edges, *(region.bounds for region in regions)]))
        passed = np.r_[0, rng.poisson(self.equal_between(edges).clip(0)).cumsum()]
        whole, *parts = (
            np.diff(passed[np.searchsorted(edges, own)]) for own in (dimension.edges, *(r.bounds for r in regions))
        )
        return replace(self.spectrum, counts=whole * self.spectrum.grain), parts
