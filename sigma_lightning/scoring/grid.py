"""The grid on which boxes are counted: fine levels for each feature, coarse cells of them, and intervals of cells."""

import numpy as np
from scipy.special import ndtr

from sigma_lightning.chunks import chunks
from sigma_lightning.scoring.lookup import LOOPS, count_below
from sigma_lightning.thresholds import THRESHOLDS

LEVELS, REACH = THRESHOLDS.coordinates.levels, THRESHOLDS.coordinates.reach
CELLS = 12  # along each feature
_WIDTHS = (*THRESHOLDS.boxes.widths, CELLS)
_CHUNK = 2**14  # boxes taken at once, so that they stay in the cache

# A box's extent along one feature: its first cell and the one after its last, (intervals, 2).
INTERVALS = np.array(
    [(low, low + width) for width in _WIDTHS for low in range(0, CELLS - width + 1, width // 2)], np.int64
)
# 1 where an interval covers a cell, (intervals, cells).
COVERS = np.array([[low <= cell < high for cell in range(CELLS)] for low, high in INTERVALS], np.float32)


def quantiles(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`np.quantile` of one column. For many shares, one sort is several times quicker than its partitions."""
    ordered, ranks = np.sort(values), shares * (len(values) - 1)
    low, high = (ordered[each(ranks).astype(np.intp)].astype(float) for each in (np.floor, np.ceil))
    return low + (high - low) * (ranks % 1)


def _edges(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Quantiles of `expected` at even normal scores, each moved midway between the `observed` values around it."""
    shares = ndtr(np.linspace(-REACH, REACH, LEVELS - 1))
    edges = quantiles(expected, shares)
    values = np.sort(observed).astype(np.float64)
    above = np.searchsorted(values, edges, side="right")
    inner = (above > 0) & (above < len(values))
    edges[inner] = (values[above[inner] - 1] + values[above[inner]]) / 2
    return edges


class Levels:
    """Bins each feature, finely in its tails.

    Edges lie midway between values that occur in the data, so that rounding in the data is no difference from a
    continuous template.
    """

    def __init__(self, data: np.ndarray, template: np.ndarray) -> None:
        self.edges = [_edges(observed, expected) for observed, expected in zip(data.T, template.T, strict=True)]

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return np.array([count_below(*each, LOOPS()) for each in zip(self.edges, features.T, strict=True)]).T


def positions(start: np.ndarray) -> np.ndarray:
    """Where the centre of every level lies on the grid, in cells, (f, levels)."""
    return (np.arange(LEVELS) + 0.5 - start[:, None]) / THRESHOLDS.boxes.cell_levels


def cells_of_levels(start: np.ndarray) -> np.ndarray:
    """Every level's cell, (f, levels). The outermost cells also take what lies beyond them."""
    return positions(start).clip(0, CELLS - 1).astype(np.uint8)


def shifted_start(features: int, rng: np.random.Generator) -> np.ndarray:
    """The level at which the grid starts in each feature: centred, then moved by up to half a cell."""
    centred = (LEVELS - CELLS * THRESHOLDS.boxes.cell_levels) / 2
    return centred + THRESHOLDS.boxes.cell_levels * rng.uniform(-0.5, 0.5, features)


def significance(observed: np.ndarray, sampled: np.ndarray, ratio: float) -> np.ndarray:
    """Z = (n - r t) / √(r (n + t) + v + (ε r t)²), for n data and t template events in each box.

    r is all data over all template events, and r (n + t) the variance of n - r t if there is no excess. v is the least
    variance and ε the systematic error. This Z enters no significance.
    """
    z, r = np.empty_like(observed), np.float32(ratio)
    for part in chunks(len(z), _CHUNK):
        n, t = observed[part], sampled[part]
        variance = r * (n + t) + THRESHOLDS.boxes.least_variance + np.square(THRESHOLDS.boxes.systematic * (r * t))
        z[part] = (n - r * t) / np.sqrt(variance)
    return z


def excess_ratio(observed: np.ndarray, sampled: np.ndarray, ratio: float) -> np.ndarray:
    """Data over template in each box. One more event in each keeps an empty box finite."""
    return (observed + 1) / (np.float32(ratio) * sampled + 1)
