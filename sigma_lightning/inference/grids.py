"""Arithmetic on bins in one or more masses. Values are flat in C order, so the last mass runs fastest."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np


def outer(factors: Sequence[np.ndarray]) -> np.ndarray:
    """The product of one factor for each mass, over all cells or bins in their flat order."""
    return reduce(np.kron, factors)


def bins_between(edges: Sequence[np.ndarray], mass: np.ndarray) -> np.ndarray:
    """The bin of each of the masses (n, k), or the nearest one."""
    places = [np.searchsorted(own[1:-1], m, side="right") for own, m in zip(edges, mass.T, strict=True)]
    return np.ravel_multi_index(places, [len(own) - 1 for own in edges])


Edges = Sequence[np.ndarray]  # of the bins in each mass


def middles(edges: Edges) -> np.ndarray:
    """The middle of each bin, (bins, masses)."""
    grids = np.meshgrid(*((own[1:] + own[:-1]) / 2 for own in edges), indexing="ij")
    return np.column_stack([grid.ravel() for grid in grids])


def overlaps(own: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The share of each of the `own` bins that lies in each of the others, (others, own)."""
    return np.diff(edges[:, None].clip(own[:-1], own[1:]), axis=0) / np.diff(own)


def rebinned(own: Edges, values: np.ndarray, edges: Edges) -> np.ndarray:
    """Move the events in the bins between their `own` edges into any other bins, in proportion to the overlap."""
    table = values.reshape([len(each) - 1 for each in own])
    for pair in zip(own, edges, strict=True):
        table = np.tensordot(table, overlaps(*pair), (0, 1))
    return table.ravel()


def monomials(places: np.ndarray, degree: int) -> np.ndarray:
    """The products of powers of `places` (n, k) up to a total degree, as (terms, n)."""
    powers = (each for each in product(range(degree + 1), repeat=places.shape[1]) if sum(each) <= degree)
    return np.array([(places**each).prod(1) for each in powers])
