"""A peak's events before any cut, from what the score has seen of them and what the spectrum has measured."""

import numpy as np
from scipy.special import ndtr

from sigma_lightning.thresholds import THRESHOLDS

_PARTS = np.linspace(0.005, 2, 400)  # of a signal that the score's fit may have seen
_SIZES = 1000


def whole_yield(seen: tuple[float, float], spectrum: tuple[float, float]) -> tuple[float, float]:
    """The mean and σ of a signal's size, from what the score has `seen` of it and the `spectrum` has measured.

    Each is a size with its error. The score sees an unknown part ε, whose prior is flat up to 1.
    """
    top = min(max(spectrum[0], 0) + 6 * spectrum[1], (max(seen[0], 0) + 6 * seen[1]) / _PARTS[0])
    sizes = np.linspace(0, max(top, seen[0] + 6 * seen[1]), _SIZES + 1)[1:]
    prior = ndtr((THRESHOLDS.signal.most_seen - _PARTS) / THRESHOLDS.signal.most_seen_softness)
    error = np.hypot(seen[1], sizes * _PARTS[0])[:, None]  # no finer than the grid
    chances = (np.exp(-(((np.outer(sizes, _PARTS) - seen[0]) / error) ** 2) / 2) / error) @ prior
    logs = np.log(chances + 1e-300) - ((sizes - spectrum[0]) / np.hypot(spectrum[1], sizes[0])) ** 2 / 2
    mean = np.average(sizes, weights=(weights := np.exp(logs - logs.max())))
    return float(mean), float(np.sqrt(np.average((sizes - mean) ** 2, weights=weights)))
