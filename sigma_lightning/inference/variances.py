"""The variance of counts of weighted or correlated rows.

A bin's sum varies like g times a Poisson count of sum / g (Bohm and Zech, arXiv:1309.1287). This *weight scale* is g =
Σ w W / Σ w, where W is the weight of all that comes with a row: its own, and that of its collision's other rows. It is
1 for plain events. Where weights have both signs, g is that of their sizes over the net share Σ w / Σ |w|.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import convolve1d

from sigma_lightning.thresholds import THRESHOLDS


def collision_weights(places: np.ndarray, weight: np.ndarray, collision: np.ndarray) -> np.ndarray:
    """Each row's W: its own weight, and that of its collision's rows near it. `places` (n, k) are in peak widths.

    Two rows at a distance d count with exp(-d² / 4), the correlation with which they enter one Gaussian peak.
    """
    order = np.lexsort((places[:, 0], collision))
    places, weight, collision = places[order], weight[order], collision[order]
    together, first = weight.copy(), np.arange(len(weight))
    for offset in range(1, THRESHOLDS.variances.most_collision_rows + 2):
        first = first[first + offset < len(weight)]
        if not len(first := first[collision[first] == collision[first + offset]]):
            break
        near = np.exp(-np.square(places[first] - places[first + offset]).sum(1) / 4)
        together[first] += near * weight[first + offset]
        together[first + offset] += near * weight[first]
    else:
        crowded, numbers = np.isin(collision, collision[first]), np.unique(collision, return_inverse=True)[1]
        together[crowded] = np.bincount(numbers, weight)[numbers[crowded]]
    return together[np.argsort(order)]


def _summed(table: np.ndarray, beside: int) -> np.ndarray:
    """Sum a table over so many bins on each side. Each sum is taken alone, since weights may span many decades."""
    for axis in range(1, table.ndim):
        table = convolve1d(table, np.ones(2 * min(beside, table.shape[axis]) + 1), axis, mode="constant")
    return table


def _pooled_ratio(rows: np.ndarray, above: np.ndarray, below: np.ndarray, least: int) -> np.ndarray:
    """Σ above / Σ below, over the fewest bins about each that hold so many rows."""
    ratio, beside, least = np.full(rows.shape, np.nan), 0, min(least, int(rows.sum()))
    while np.isnan(ratio).any():
        count, top, bottom = _summed(np.array([rows, above, below]), beside)
        np.divide(top, bottom, out=ratio, where=np.isnan(ratio) & (count >= least))
        beside += 1 + beside // 2
    return ratio


def net_shares(rows: np.ndarray, sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Σ w / Σ |w| about each bin, from the bins' rows and those two sums."""
    if np.array_equal(sums, sizes):
        return np.ones(rows.shape)
    shares = [
        _pooled_ratio(rows, sums, sizes, least)
        for least in (THRESHOLDS.variances.scatter_rows, THRESHOLDS.variances.net_rows)
    ]
    return np.maximum(np.minimum(*shares), THRESHOLDS.event_weights.least_net)


def without_negatives(sums: np.ndarray) -> np.ndarray:
    """Bins' sums of weights with none below zero. A negative bin takes what it lacks from the nearest others."""
    sums = sums.copy()
    for place in np.argwhere(sums < 0):
        reach = 0
        while (cell := sums[tuple(slice(max(0, at - reach), at + reach + 1) for at in place)]).sum() < 0:
            if cell.size == sums.size:
                return np.zeros(sums.shape)
            reach += 1
        if reach:
            cell[...] = np.maximum(cell, 0) * cell.sum() / np.maximum(cell, 0).sum()
    return sums


def bin_weight_scales(bins: np.ndarray, shape: Sequence[int], weight: np.ndarray, together: np.ndarray) -> np.ndarray:
    """The weight scale of each bin, from each row's bin, w and W.

    It is the geometric mean of W near the bin, times the scatter about that trend. The scatter is the larger of that
    of many rows and that of the nearest bins, so that one heavy row counts as one event.
    """

    def total(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(bins, values, int(np.prod(shape))).reshape(shape).astype(float)

    rows, signs, weight = total(None), np.sign(weight), np.abs(weight)
    trend, usual = (
        np.exp(_pooled_ratio(rows, total(np.log(w)), rows, THRESHOLDS.variances.trend_rows)) for w in (together, weight)
    )
    relative = weight / usual.ravel()[bins]
    sums, squares = total(relative), total(relative * together / trend.ravel()[bins])
    near, near_squares = _summed(np.array([sums, squares]), THRESHOLDS.variances.heavy_row_bins)
    scatter = np.maximum(
        _pooled_ratio(rows, squares, sums, THRESHOLDS.variances.scatter_rows), near_squares / np.where(near, near, 1)
    )
    return (trend * scatter / net_shares(rows, total(signs * relative), sums)).ravel()
