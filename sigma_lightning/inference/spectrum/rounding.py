"""The lattices to which masses were rounded, and values that are repeated for another reason.

A bin must hold whole cells of a lattice. Otherwise one that holds a cell more than its neighbours is a peak.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import bdtrc

from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Lattice:
    """Rising `values` that lie on a lattice, and the indices of those that are `repeated`. It may have empty points."""

    values: np.ndarray
    repeated: np.ndarray

    def _step(self, gap: np.ndarray) -> np.ndarray:
        """The lattice's step in these gaps between the values. Where the step changes, each side has its own."""
        last = len(self.values) - 2
        near = (gap[:, None, None] + np.outer([-1, 1], np.arange(THRESHOLDS.rounding.gaps))).clip(0, last)
        return (self.values[near + 1] - self.values[near]).min(2).max(1)

    def locate(self, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The boundary between two cells that is nearest to each mass, and the cells' width there."""
        last = len(self.values) - 2
        gap = (np.searchsorted(self.values, mass, side="right") - 1).clip(0, last)
        shown = self.repeated[np.searchsorted(self.repeated, gap).clip(max=len(self.repeated) - 1)]
        step = np.minimum(self._step(gap), self._step(shown.clip(max=last)))  # lone events show no lattice
        start, length = self.values[gap], self.values[gap + 1] - self.values[gap]
        step = length / np.round(length / step)
        return start + step * (np.floor((mass - start) / step) + 0.5), step


def _regular(values: np.ndarray) -> np.ndarray:
    """The values that belong to a run of four at equal distances."""
    gaps = np.diff(values)
    equal = np.abs(np.diff(gaps)) < THRESHOLDS.rounding.equal_gaps * gaps[1:]
    starts = np.flatnonzero(equal[1:] & equal[:-1])
    return values[np.unique(starts[:, None] + np.arange(4))]


def _without_twins(values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merge a repeated value that files hold to different numbers of digits into one value."""
    gaps = np.pad(np.diff(values), 1, constant_values=np.inf)
    near = np.minimum(
        THRESHOLDS.rounding.written_precision * np.abs(values[1:]),
        THRESHOLDS.rounding.equal_gaps * np.minimum(gaps[:-2], gaps[2:]),
    )
    firsts = np.flatnonzero(np.r_[True, (gaps[1:-1] >= near) | (counts[1:] + counts[:-1] == 2)])
    return values[firsts], np.add.reduceat(counts, firsts)


@dataclass(frozen=True)
class Rounding:
    """The `lattices` of a column from coarse to fine, since a part of it may be rounded more than the rest.

    `codes` are values that many events share and that no rounding explains, such as one for a missing mass.
    """

    lattices: tuple[Lattice, ...]
    codes: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, counts: np.ndarray, finest: float) -> Self:
        """Recognise the rounding of a column from its rising distinct `values` and their `counts`.

        No peak is narrower than the share `finest` of its mass. If the rounding is, one value may hold a whole peak.
        """
        values, counts = _without_twins(values, counts)
        tied = np.flatnonzero(counts > 1)
        if len(values) < 2 or not len(tied):
            return cls((), np.empty(0))
        repeats, window = counts - 1.0, np.ones(2 * THRESHOLDS.rounding.neighbours + 1)
        around = convolve1d(repeats, window, mode="mirror")[tied]
        chance = bdtrc(counts[tied] - 2, np.round(around).astype(np.int64), 1 / len(window))
        heaps, ties = _regular(values[tied[chance < THRESHOLDS.rounding.heap_p]]), _regular(values[tied])
        usual = (around - repeats[tied]) / (2 * THRESHOLDS.rounding.neighbours)
        towering = repeats[tied] > THRESHOLDS.rounding.code_factor * usual
        codes = values[tied[towering & (chance < THRESHOLDS.rounding.code_p)]]
        if len(heaps):
            boundary, step = Lattice(heaps, np.arange(len(heaps))).locate(codes)
            codes = codes[np.abs(codes - boundary) < (0.5 - THRESHOLDS.rounding.equal_gaps) * step]
        is_fine = np.quantile(np.diff(values), 0.05) < finest * np.maximum(np.abs(codes), np.abs(values).mean())
        codes = codes[is_fine | np.isin(codes, values[[0, -1]])]  # at an end it is an overflow
        kept = ~np.isin(values, codes)
        lattices = [Lattice(marks, np.arange(len(marks))) for marks in (heaps, ties) if len(marks)]
        if kept.sum() > 1 and (counts[kept] > 1).any():
            lattices.append(Lattice(values[kept], np.flatnonzero(counts[kept] > 1)))
        return cls(tuple(lattices), codes)

    def snapped(self, edges: np.ndarray) -> np.ndarray:
        """Move each edge of a bin to the nearest boundary between two steps of the rounding."""
        for lattice in self.lattices:
            edges = lattice.locate(edges)[0]
        return edges

    def steps(self, mass: np.ndarray) -> np.ndarray:
        """The step of each lattice at these masses, (lattices, n). Without any there is one row of zeros."""
        return np.array([lattice.locate(mass)[1] for lattice in self.lattices] or [0 * mass])
