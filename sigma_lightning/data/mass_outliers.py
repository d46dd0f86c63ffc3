"""Finding masses that lie far from the spectrum, such as -999 for one that could not be measured."""

import numpy as np

from sigma_lightning.thresholds import THRESHOLDS

_OUTLIERS = THRESHOLDS.mass_outliers


def _first_inlier(values: np.ndarray, counts: np.ndarray, positive: bool) -> int:
    """The index of the lowest of the rising `values` that is no outlier."""
    outer = max(_OUTLIERS.most_codes, int(_OUTLIERS.outer_share * len(values)))
    gaps, inner = np.diff(values[: outer + 2]), values[outer:-outer]
    far = gaps[:outer] > _OUTLIERS.gap_factor * (inner[-1] - inner[0])
    # A code may lie nearer, as -1 or 0 do. It is a whole number, and either repeated or of the wrong sign.
    for i in range(_OUTLIERS.most_codes):
        codes = values[: i + 1]
        marked = (codes % 1 == 0) & ((counts[: i + 1] > 1) | (positive & (codes <= 0)))
        wide = max(_OUTLIERS.gap_factor * gaps[i + 1], (inner[len(inner) // 2] - inner[0]) / _OUTLIERS.gap_factor)
        far[i] |= marked.all() and gaps[i] > wide
    return int(np.flatnonzero(far).max(initial=-1)) + 1


def inlier_range(mass: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest of the masses (n,) that are no outliers."""
    values, counts = np.unique(mass, return_counts=True)
    values = values.astype(np.float64)
    if len(values) < _OUTLIERS.least_values:
        return float(values[0]), float(values[-1])
    low = _first_inlier(values, counts, positive=bool(values[_OUTLIERS.most_codes] > 0))
    high = _first_inlier(-values[::-1], counts[::-1], positive=False)
    return float(values[low]), float(values[-1 - high])


def are_inliers(mass: np.ndarray) -> np.ndarray:
    """Which events have no outlier among their masses (n, k)."""
    low, high = np.array([inlier_range(column) for column in mass.T]).T
    return ((mass >= low) & (mass <= high)).all(1)
