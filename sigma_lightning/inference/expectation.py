"""What a fitted spectrum expects without a signal, and pseudo-data drawn from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sigma_lightning.inference.binning import Spectrum, outer
from sigma_lightning.inference.bins import Edges, Region
from sigma_lightning.inference.bumps import Peak
from sigma_lightning.inference.discovery import Discovery, Request
from sigma_lightning.inference.fit import Fit


def _overlaps(own: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The share of each of the `own` bins that lies in each of the others, (others, own)."""
    return np.diff(edges[:, None].clip(own[:-1], own[1:]), axis=0) / np.diff(own)


def between(own: Edges, values: np.ndarray, edges: Edges) -> np.ndarray:
    """From events in the bins between their `own` edges, those between any others."""
    table = values.reshape([len(each) - 1 for each in own])
    for pair in zip(own, edges, strict=True):
        table = np.tensordot(table, _overlaps(*pair), (0, 1))
    return table.ravel()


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
        counts = model.expand(model.values).mean * found.spectrum.populated
        model = replace(
            model, spectrum=replace(found.spectrum, counts=counts, used=used, left_out=gaps, outside=0.0), fences=()
        )
        return cls(Fit(model, model.expand(model.values), True), found.request)

    @property
    def spectrum(self) -> Spectrum:
        return self.fit.model.spectrum

    @cached_property
    def _cells(self) -> np.ndarray:
        return self.fit.model.events() * self.spectrum.spread(self.spectrum.populated)

    def between(self, edges: Edges) -> np.ndarray:
        return between(self.spectrum.cells, self._cells * self.spectrum.spread(self.spectrum.exposed), edges)

    def equal_between(self, edges: Edges) -> np.ndarray:
        """As the number of equal and independent events that is worth as much."""
        return between(self.spectrum.cells, self._cells / self.spectrum.spread(self.spectrum.grain), edges)

    def error_between(self, ends: Edges) -> float:
        """That of one box, which has these two `ends` in each mass."""
        shares = outer([_overlaps(*pair)[0] for pair in zip(self.spectrum.edges, ends, strict=True)])
        rows = np.flatnonzero(shares)
        gradient = (shares * self.spectrum.exposed * self.fit.at.mean)[rows] @ self.fit.at.jacobian[rows]
        return float(np.sqrt(max(0.0, gradient @ self.fit.covariance @ gradient)))

    def draw(self, regions: Sequence[Region], rng: np.random.Generator) -> tuple[Spectrum, list[np.ndarray]]:
        """One pseudo-experiment: its spectrum, and its equal events in the bins of each region."""
        binnings = self.spectrum.edges, *(region.bounds for region in regions)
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
        return replace(self.spectrum, counts=whole * self.spectrum.grain), parts
