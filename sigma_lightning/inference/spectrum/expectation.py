"""What a fitted spectrum expects without a signal, and pseudo-data drawn from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sigma_lightning.inference.grids import Edges, outer, overlaps, rebinned
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.spectrum.discovery import SearchRequest, SpectrumSearch
from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.inference.spectrum.histogram import Spectrum


@dataclass(frozen=True, eq=False)
class Expectation:
    """The model without the peaks that the search has found, as the `fit` of a spectrum that equals it."""

    fit: SpectrumFit
    request: SearchRequest

    @classmethod
    def of(cls, search: SpectrumSearch) -> Self:
        model = search.fit.model.without(t for t in search.fit.model.terms if isinstance(t, Peak) and not t.known)
        gaps = tuple(
            replace(unsearched, events=None)
            for unsearched in dict.fromkeys([*search.spectrum.left_out, *search.failed])
        )
        used = search.spectrum.used & ~np.any([np.zeros_like(search.spectrum.used), *search.unconverged], axis=0)
        counts = model.expand(model.values).mean * search.spectrum.populated
        model = replace(
            model, spectrum=replace(search.spectrum, counts=counts, used=used, left_out=gaps, outside=0.0), fences=()
        )
        return cls(SpectrumFit(model, model.expand(model.values), True), search.request)

    @property
    def spectrum(self) -> Spectrum:
        return self.fit.model.spectrum

    @cached_property
    def _cells(self) -> np.ndarray:
        return self.fit.model.events() * self.spectrum.spread(self.spectrum.populated)

    def between(self, edges: Edges) -> np.ndarray:
        """The events that are expected in the bins between these edges."""
        return rebinned(self.spectrum.cells, self._cells * self.spectrum.spread(self.spectrum.exposed), edges)

    def equal_between(self, edges: Edges) -> np.ndarray:
        """The same, as the number of unweighted and independent events that has the same relative error."""
        return rebinned(self.spectrum.cells, self._cells / self.spectrum.spread(self.spectrum.weight_scale), edges)

    def error_between(self, ends: Edges) -> float:
        """The fit's error on the events in one range, which has these two `ends` in each mass."""
        shares = outer([overlaps(*pair)[0] for pair in zip(self.spectrum.edges, ends, strict=True)])
        rows = np.flatnonzero(shares)
        gradient = (shares * self.spectrum.exposed * self.fit.at.mean)[rows] @ self.fit.at.jacobian[rows]
        return float(np.sqrt(max(0.0, gradient @ self.fit.covariance @ gradient)))

    def draw(self, regions: Sequence[Edges], rng: np.random.Generator) -> tuple[Spectrum, list[np.ndarray]]:
        """One pseudo-experiment: its spectrum, and its equal events in the bins between the edges of each region."""
        binnings = self.spectrum.edges, *regions
        edges = [np.unique(np.concatenate(own)) for own in zip(*binnings, strict=True)]
        passed = np.pad(rng.poisson(self.equal_between(edges).clip(0)).reshape([len(own) - 1 for own in edges]), (1, 0))
        for axis in range(len(edges)):
            passed = passed.cumsum(axis)

        def counted(binning: Edges) -> np.ndarray:
            table = passed[np.ix_(*map(np.searchsorted, edges, binning))]
            for axis in range(len(edges)):
                table = np.diff(table, axis=axis)
            return table.ravel()

        whole, *parts = map(counted, binnings)
        return replace(self.spectrum, counts=whole * self.spectrum.weight_scale), parts
