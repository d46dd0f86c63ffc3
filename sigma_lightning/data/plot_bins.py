"""The bins in which a feature is plotted."""

import math
from collections.abc import Sequence

import numpy as np

from sigma_lightning.data.discrete_values import ValueCounts, is_whole

_CODE_DISTANCE, _FEWEST_BESIDE_A_CODE = 2, 4  # in ranges of the other values, of which there are at least so many
_MOST_WHOLE = 10_000  # in a wider range, one value more or less does not show in a bin


def _without_codes(column: np.ndarray) -> np.ndarray:
    """The column without a lowest or highest spike, such as -999, that lies so far out that it would squeeze a plot."""
    found = ValueCounts.of(column)
    low, high = found.values[[0, -1]]
    if len(found.values) > _FEWEST_BESIDE_A_CODE:
        second, last_but_one = found.values[[1, -2]]
        span = _CODE_DISTANCE * (last_but_one - second)
        low = second if found.discrete[0] and second - low > span else low
        high = last_but_one if found.discrete[-1] and high - last_but_one > span else high
    return column[(column >= low) & (column <= high)]


def plot_edges(samples: Sequence[np.ndarray], bins: int, tail: float) -> np.ndarray:
    """The edges of at most so many even `bins`, which span each sample without its `tail` shares and any far code.

    For whole numbers, each bin holds equally many of them.
    """
    shown = _without_codes(np.concatenate(samples))
    inner = [own for sample in samples if len(own := sample[(sample >= shown.min()) & (sample <= shown.max())])]
    limits = np.array([np.quantile(sample, [tail, 1 - tail]) for sample in inner], float)
    low, high = limits.min(), limits.max()
    if not is_whole(shown) or high - low > _MOST_WHOLE:
        return np.histogram_bin_edges([], bins, (low, high))
    values = math.ceil(high) - math.floor(low) + 1
    step = math.ceil(values / bins)
    return math.floor(low) - 0.5 + step * np.arange(math.ceil(values / step) + 1)
