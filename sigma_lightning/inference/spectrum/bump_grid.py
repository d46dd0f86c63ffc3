"""A grid of further bumps, and what each would add to a fit, to second order and without fitting it."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.spectrum.shapes import PeakShape
from sigma_lightning.inference.trials import correlation_of
from sigma_lightning.thresholds import THRESHOLDS


def spaced_positions(dimension: MassBins, spacing: np.ndarray) -> np.ndarray:
    """Positions along the range, at most so far apart near each cell. The ends are among them."""
    passed = np.r_[0, np.cumsum(np.diff(dimension.bounds) / spacing)]
    last = passed[dimension.cells_of(0, dimension.filled).stop]
    return np.interp(np.linspace(0, last, int(last) + 2), passed, dimension.bounds)


@dataclass(frozen=True)
class BumpLine:
    """A grid of bumps along one mass.

    `places` are their positions, `widths` their σ in units of the widest peak, `spreads` the same as differences of
    positions, and `shares` their parts in each bin.
    """

    places: np.ndarray
    widths: np.ndarray
    spreads: np.ndarray
    shares: sparse.csr_array

    @classmethod
    def of(cls, dimension: MassBins, shape: PeakShape, least: float, most: float, coarse: float) -> "BumpLine":
        ladder = np.geomspace(
            least, most, 1 + int(np.ceil(np.log(most / least) / np.log(THRESHOLDS.selection.width_ratio**coarse)))
        )
        spacing = coarse * THRESHOLDS.selection.grid_spacing * dimension.widest(dimension.centres)
        rows = [
            spaced_positions(dimension, np.maximum(width * spacing, np.diff(dimension.bounds) / 2 * coarse))
            for width in ladder
        ]
        places, widths = np.concatenate(rows), np.repeat(ladder, [len(row) for row in rows])
        return cls(places, widths, widths * dimension.widest(places), bump_shares(dimension, shape, places, widths))


def sparse_band(dimension: MassBins, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and bins of a sparse matrix in which each row covers a range of masses."""
    first, last = (np.searchsorted(dimension.edges[1:-1], end) for end in (low, high))
    rows = np.repeat(np.arange(len(low)), last - first + 1)
    return rows, np.arange(len(rows)) - np.searchsorted(rows, rows) + first[rows]


def bump_shares(dimension: MassBins, shape: PeakShape, places: np.ndarray, widths: np.ndarray) -> sparse.csr_array:
    """The share of each of these bumps in each bin, (bumps, bins)."""
    mass, sigma = dimension.mass(places), widths * dimension.widest(places) * np.exp(places)
    extent = THRESHOLDS.selection.grid_extent * sigma
    rows, bins = sparse_band(dimension, mass - extent, mass + extent)
    below, above = (shape.cumulative((dimension.edges[bins + end] - mass[rows]) / sigma[rows]) for end in (0, 1))
    shares = (above - below) / np.bincount(rows, above - below)[rows]
    return sparse.csr_array((shares, (rows, bins)), (len(places), len(dimension.starts)))


@dataclass(frozen=True)
class BumpGrid:
    """The products of one line for each mass. If the masses have an `order`, each is folded, as a `Bump` is."""

    order: int
    grids: list[BumpLine]

    @cached_property
    def shares(self) -> sparse.csr_array:
        shares = reduce(lambda a, b: sparse.kron(a, b, "csr"), [grid.shares for grid in self.grids])
        if not self.order:
            return shares
        return shares + shares[:, np.arange(shares.shape[1]).reshape(self.grids[0].shares.shape[1], -1).T.ravel()]

    @cached_property
    def places(self) -> np.ndarray:
        return np.array(list(product(*(grid.places for grid in self.grids))))

    @cached_property
    def widths(self) -> np.ndarray:
        return np.array(list(product(*(grid.widths for grid in self.grids))))

    @cached_property
    def spreads(self) -> np.ndarray:
        return np.array(list(product(*(grid.spreads for grid in self.grids))))

    def values(self, row: int, events: float) -> np.ndarray:
        return np.r_[events, np.column_stack([self.places[row], np.log(self.widths[row])]).ravel()]


def term_scores(
    fit: SpectrumFit, slope: np.ndarray, square: np.ndarray, overlap: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """The scores U and informations I of further terms, and the change of C, each (terms, factors of the stiffness).

    `slope` is the gradient of the log likelihood in each term, `square` its information alone, and `overlap` its
    information with each of the fit's parameters.
    """
    solved = overlap @ fit.covariance
    slope, left = slope + solved @ fit.at.gradient, square - np.einsum("ij,ij->i", solved, overlap)
    change, precision = fit.restiffened(factors)
    along = solved[:, fit.model.penalised] @ fit.modes[1]
    sizes = fit.model.coefficients[fit.model.penalised] @ fit.modes[1]
    score, information = slope[:, None] + along @ (precision * sizes).T, left[:, None] + along**2 @ precision.T
    return np.array(np.broadcast_arrays(score, np.maximum(information, 1e-12 * square[:, None] + 1e-300), change))


def bump_scores(fit: SpectrumFit, shares: sparse.csr_array, factors: np.ndarray = np.ones(1)) -> np.ndarray:
    """For further bumps: the signed Z, the events, the change of C without one, and the error, each (bumps, factors).

    Few counts are skewed, so Z is that of the Poisson count with the same U, I and third cumulant.
    """
    spectrum, mean = fit.model.spectrum, fit.at.mean
    weight = fit.at.precision
    square, cube = shares.power(2) @ (weight / mean) + 1e-300, shares.power(3) @ (weight / mean**2) + 1e-300
    slope, overlap = shares @ (weight * (spectrum.counts / mean - 1)), shares @ fit.weighted_jacobian
    score, information, change = term_scores(fit, slope, square, overlap, factors)
    expected = ((square / cube) ** 2 * square).clip(1e-30, 1e9)[:, None]
    count = (expected + np.sqrt(expected / information) * score).clip(0)
    z = np.sign(score) * np.sqrt(2 * (xlogy(count, count / expected) - count + expected).clip(0))
    return np.array([z, score / information, change, information**-0.5])


def bump_correlations(fit: SpectrumFit, shares: sparse.csr_array) -> np.ndarray:
    """The correlation matrix of the Z of a few further bumps."""
    weighted = shares.toarray() * fit.at.precision
    overlap = shares @ fit.weighted_jacobian
    information = (weighted / fit.at.mean) @ shares.T - overlap @ fit.covariance @ overlap.T
    return correlation_of(information)
