"""The family of filters g(z) = exp(-½ Σ_i (z_i - μ_i)² / σ_i²), and its prior.

A filter is an array with the number of one profile for each feature. Profile 0 is flat, and leaves its feature out.
"""

import numpy as np

from sigma_lightning.scoring.coordinates import to_scores
from sigma_lightning.scoring.grid import LEVELS, REACH
from sigma_lightning.thresholds import THRESHOLDS

_WIDTHS = np.array(THRESHOLDS.filters.widths)

_CENTRES = [np.linspace(-REACH, REACH, round(2 * REACH / width) + 1) for width in _WIDTHS]
CENTRE = np.concatenate([[0], *_CENTRES])
WIDTH = np.r_[np.inf, np.repeat(_WIDTHS, list(map(len, _CENTRES)))]
# Each profile's squared distance of each level, (profiles, levels).
DISTANCES = np.square((to_scores(np.arange(LEVELS) + 0.5) - CENTRE[:, None]) / WIDTH[:, None]).astype(np.float32)


def log_priors(features: int) -> np.ndarray:
    """The log prior of each profile in one of so many features. All widths are alike, and so are a width's centres."""
    chance = min(THRESHOLDS.filters.most_likely, THRESHOLDS.filters.usual_features / features)
    each = [np.full(len(own), chance / len(_WIDTHS) / len(own)) for own in _CENTRES]
    return np.log(np.concatenate([[1 - chance], *each]))


def nearest(centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The profiles that are most like these Gaussians."""
    apart = 4 * np.abs(np.log(WIDTH[1:] / width[:, None])) + np.abs(CENTRE[1:] - centre[:, None]) / WIDTH[1:]
    return 1 + apart.argmin(1)


def distance(levels: np.ndarray, profiles: np.ndarray) -> np.ndarray:
    """-2 log g of events with these `levels` (d, n)."""
    found = np.zeros(levels.shape[1], np.float32)
    for feature in np.flatnonzero(profiles):
        found += DISTANCES[profiles[feature]].take(levels[feature])
    return found


def steepness(levels: np.ndarray, profiles: np.ndarray, g: np.ndarray) -> float:
    """How much log Σ g changes if the events with these `levels` (d, n) shift by one σ, at the most."""
    slopes = (to_scores(levels + 0.5) - CENTRE[profiles, None]) / WIDTH[profiles, None] ** 2
    return float(np.linalg.norm(slopes @ g) / (g.sum() + 1e-30))
