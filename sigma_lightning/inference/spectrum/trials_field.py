"""The trials of a search over the mass and the width of a peak, counted with their correlations.

Without a signal, Z is a Gaussian field over those parameters. The expected number of separate regions above z follows
from the size of the field, measured in the distance arccos(correlation) (Vitells and Gross, arXiv:1105.4355).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import eval_hermitenorm, log_ndtr

from sigma_lightning.data.window import Window
from sigma_lightning.inference.spectrum.bump_grid import bump_shares
from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.inference.spectrum.proposals import Proposer
from sigma_lightning.inference.trials import LOG_RARE

_WIDER = 1.3  # the step in width over which a distance is measured


class _Line(NamedTuple):
    """A grid's peaks in one mass: their `masses`, their widths' `rungs`, and their extent `along` and `across`."""

    masses: np.ndarray
    rungs: np.ndarray
    along: np.ndarray
    across: np.ndarray

    def sizes(self, inside: np.ndarray | slice) -> np.ndarray:
        """1, half of the perimeter, and the area."""
        rungs, along, across, top = self.rungs[inside], self.along[inside], self.across[inside], self.rungs.max()
        sides = np.bincount(rungs, across) / np.bincount(rungs).clip(1)
        return np.array([1, (along[rungs == 0].sum() + along[rungs == top].sum()) / 2 + sides.sum(), along @ across])


@dataclass(frozen=True)
class TrialsField:
    """The size of the field of Z, with one line for each mass."""

    lines: list[_Line]

    @classmethod
    def of(cls, fit: SpectrumFit, proposer: Proposer) -> "TrialsField":
        """Measure the field of a fit. With several masses, each is measured in the spectrum summed over the others."""
        spectrum, at, parts = fit.model.spectrum, fit.at, []
        columns = np.column_stack([at.mean, at.precision * at.mean, (at.precision * at.mean)[:, None] * at.jacobian])
        for axis, (dimension, grid) in enumerate(zip(spectrum.dimensions, proposer.peaks.grids, strict=True)):
            table = spectrum.summed(axis, columns)
            wider = bump_shares(dimension, proposer.shape, grid.places, _WIDER * grid.widths)
            relative = [each @ sparse.diags_array(1 / table[:, 0]) for each in (grid.shares, wider)]
            following = np.roll(np.arange(len(grid.places)), -1)
            along, across = (
                _distances(fit, table, relative[0], other) for other in (relative[0][following], relative[1])
            )
            along *= grid.widths == grid.widths[following]
            along[-1] = 0
            ladder, rungs = np.unique(grid.widths, return_inverse=True)
            depth = np.log(ladder[-1] / ladder[0]) / max(1, len(ladder) - 1) / np.log(_WIDER)
            across *= depth * (1 - np.isin(grid.widths, ladder[[0, -1]]) / 2)
            parts.append(_Line(dimension.mass(grid.places), rungs, along, across))
        return cls(parts)

    def sizes(self, window: Window | None = None) -> np.ndarray:
        """The Lipschitz-Killing curvatures of the part within a window. Those of a product are a convolution."""
        if window is None:
            return reduce(np.convolve, [line.sizes(slice(None)) for line in self.lines])
        ranges = zip(self.lines, window.low, window.high, strict=True)
        return reduce(
            np.convolve, [line.sizes((line.masses >= low) & (line.masses < high)) for line, low, high in ranges]
        )


def _distances(fit: SpectrumFit, table: np.ndarray, first: sparse.csr_array, second: sparse.csr_array) -> np.ndarray:
    """The distance arccos(correlation) within each pair of peaks, after the fit has taken what it can of both."""
    a, b = first @ table[:, 2:], second @ table[:, 2:]
    pairs = (first, first, a, a), (second, second, b, b), (first, second, a, b)
    aa, bb, ab = ((x * y) @ table[:, 1] - np.einsum("ij,ij->i", u @ fit.covariance, v) for x, y, u, v in pairs)
    return np.arccos(np.divide(ab, np.sqrt(np.abs(aa * bb)), out=np.ones(len(ab)), where=aa * bb > 0).clip(0, 1))


def log_p_anywhere(z: float, sizes: Sequence[float] | np.ndarray) -> float:
    """log p for a field of these `sizes` L to exceed z, from p = 1 - Φ(z) exp(-n).

    n = Σ L_d H_{d-1}(z) φ(z) / (2π)^(d/2), for Hermite's polynomials H. Below its last maximum, n keeps that value.
    """
    d = np.arange(1, len(sizes))
    high = max(z, np.sqrt(2 * len(d) - 3))
    weight = np.asarray(sizes)[1:] @ (eval_hermitenorm(d - 1, high) / (2 * np.pi) ** ((d + 1) / 2))
    log_regions = np.log(max(weight, 1e-300)) - high**2 / 2
    if (rare := float(np.logaddexp(log_ndtr(-z), log_regions))) < LOG_RARE:
        return rare
    return float(np.log(-np.expm1(log_ndtr(z) - np.exp(log_regions))))
