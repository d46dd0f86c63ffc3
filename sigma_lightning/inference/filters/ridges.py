"""A ridge that moves through a filter as the mass changes, such as a fixed mass over the resonant one.

Its slice under the filter is a true peak, and a flow smears a ridge that is thin and rare, so the template lacks it.
But a ridge goes on beside the peak, where the filter has to be sheared to follow it.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from sigma_lightning.inference.filters import family
from sigma_lightning.inference.filters.candidates import FilterSample
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import to_scores
from sigma_lightning.scoring.grid import LEVELS
from sigma_lightning.thresholds import THRESHOLDS

_SHEARS = np.r_[
    0, np.outer([-1, 1], 2.0 ** np.arange(*THRESHOLDS.ridges.log_shears)).ravel()
]  # in σ for each width of the peak


def _kernels(profile: int, offsets: np.ndarray) -> np.ndarray:
    """One feature's part of g, (shears, bins, levels)."""
    pulls = (to_scores(np.arange(LEVELS) + 0.5) - family.CENTRE[profile]) / family.WIDTH[profile]
    return np.exp(-((pulls - bool(profile) * np.multiply.outer(_SHEARS, offsets)[..., None]) ** 2) / 2)


def _excesses(
    sample: FilterSample, profiles: np.ndarray, pair: tuple[int, int], offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Σ w g over what it would be with the masses shuffled, and its variance, for each two shears of these features.

    The bins of the `sample` number the `offsets` from the peak.
    """
    others = np.where(np.isin(np.arange(len(profiles)), pair), 0, profiles)
    g = np.exp(family.distance(sample.levels, others) / -2)
    events = np.bincount(sample.rows.bins, sample.rows.weights, len(offsets))
    cells = sample.levels[pair[0]] * np.intp(LEVELS) + sample.levels[pair[1]]
    shares = events / events.sum()
    table = np.bincount(
        sample.rows.bins * np.intp(LEVELS**2) + cells,
        sample.rows.weights * g,
        len(offsets) * LEVELS**2,
    )
    table = table.reshape(-1, LEVELS, LEVELS)
    squares = np.bincount(cells, sample.rows.moments[1] * g**2, LEVELS**2).reshape(LEVELS, LEVELS)
    first, second = _kernels(profiles[pair[0]], offsets), _kernels(profiles[pair[1]] * (pair[0] != pair[1]), offsets)

    def summed(left: np.ndarray, tables: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Σ_j left_j table_j right_jᵀ over the bins j."""
        return (left.transpose(1, 0, 2) @ tables @ right.transpose(1, 2, 0)).sum(0)

    excess = summed(first, table - shares[:, None, None] * table.sum(0), second)
    variance = summed(shares[:, None] * first**2, squares, second**2)
    drift = THRESHOLDS.ridges.drift * summed(shares[:, None] * first, table.sum(0), second)
    means = np.tensordot(shares[:, None] * first, second, (1, 1))  # (shears, levels, shears, levels)
    return excess, variance - np.einsum("sltk,sltk,lk->st", means, means, squares) + drift**2


def _goes_on(
    region: Region, usable_bins: np.ndarray, sample: FilterSample, profiles: np.ndarray, shape: MassPeak, axis: int
) -> bool:
    """Whether the excess goes on beside the peak along one mass, under any shear of two of the filter's features."""
    pulls = shape.pulls(region.centres)
    along, usable_bins = np.abs(pulls[:, axis]), usable_bins & (np.abs(np.delete(pulls, axis, 1)) < 1).all(1)
    masks = (
        usable_bins & (along < 1),
        usable_bins & (along > THRESHOLDS.ridges.beside[0]) & (along < THRESHOLDS.ridges.beside[1]),
    )
    under, beside = (sample.data_in(mask) for mask in masks)
    if min(under.rows.weights.sum(), events := beside.rows.weights.sum()) <= 0:
        return False
    top, floor = (
        np.average(np.exp(family.distance(s.levels, profiles) / -2), weights=s.rows.weights) for s in (under, beside)
    )
    offsets = np.unique(pulls[masks[1], axis])
    beside = FilterSample(
        replace(beside.rows, bins=offsets.searchsorted(pulls[:, axis])[beside.rows.bins]), beside.levels
    )
    narrow = [
        i
        for i in np.argsort(family.WIDTH[profiles], kind="stable")[: THRESHOLDS.ridges.features].tolist()
        if profiles[i]
    ]
    for pair in list(combinations(narrow, 2)) or [(i, i) for i in narrow]:
        excess, variance = _excesses(beside, profiles, pair, offsets)
        least = np.maximum(
            THRESHOLDS.ridges.least_z * np.sqrt(variance.clip(0) + 1),
            THRESHOLDS.ridges.least_height * (top - floor) * events,
        )
        if (excess > least).any():
            return True
    return False


def is_ridge(
    region: Region, usable_bins: np.ndarray, sample: FilterSample, profiles: np.ndarray, shape: MassPeak
) -> bool:
    """Whether a sheared filter finds, in these `usable_bins` beside the peak, a good part of what the peak has."""
    return any(_goes_on(region, usable_bins, sample, profiles, shape, axis) for axis in range(len(region.edges)))
