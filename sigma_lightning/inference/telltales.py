"""Features from which the mass can nearly be computed.

A cut on them is a cut on the mass, so any error of the template is a peak after the cut.
"""

from collections.abc import Sequence

import numpy as np
from scipy.stats import iqr, rankdata
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from sigma_lightning.data.events import Events
from sigma_lightning.inference.axis import Axis

_MOST_PAIRED = 10  # with more features than this, no pairs are added
NEARLY_FIXED = 0.3  # of the spectrum's spread is all that the features leave open
_MOST_WINDOWS = 3  # and at most this many default windows
_MOST_EVENTS, _LEAST_EVENTS = 20_000, 500
_MATTERS = 1.3  # a feature is named if shuffling it widens the residuals by this factor


def _with_pairs(features: np.ndarray) -> np.ndarray:
    """A mass depends on gaps in angle and products of momenta, which trees can hardly build for themselves."""
    if features.shape[1] > _MOST_PAIRED:
        return features
    first, second = (features[:, index].astype(np.float64) for index in np.triu_indices(features.shape[1], 1))
    return np.column_stack([features, np.abs(first - second), first * second])


def find_telltales(events: Events, axis: Axis) -> tuple[str, ...]:
    """The features that nearly fix the mass, the most telling first, from a regression of the mass's rank on them."""
    rng = np.random.default_rng(0)
    rows = rng.permutation(np.flatnonzero(~np.isin(events.mass[:, 0], list(axis.spikes))))[:_MOST_EVENTS]
    if len(rows) < _LEAST_EVENTS:
        return ()
    position, split = np.array([axis.position(mass) for mass in events.mass[rows, 0]]), 3 * len(rows) // 4
    x, rank = events.features[rows], rankdata(position) / len(rows)
    model = HistGradientBoostingRegressor(max_iter=80, learning_rate=0.25, max_bins=63, early_stopping=False)

    def spread(features: np.ndarray) -> float:
        """The interquartile range of what the features leave open, along the axis."""
        return float(iqr(position[split:] - np.quantile(position, model.predict(_with_pairs(features)).clip(0, 1))))

    with threadpool_limits(1):
        model.set_params(random_state=0).fit(_with_pairs(x[:split]), rank[:split])
        if (left := spread(x[split:])) > min(NEARLY_FIXED * iqr(position), _MOST_WINDOWS * axis.width):
            return ()
        shuffled = {}
        for i, name in enumerate(events.feature_names):
            features = x[split:].copy()
            features[:, i] = rng.permutation(features[:, i])
            shuffled[name] = spread(features)
    ranked = sorted(shuffled, key=lambda name: -shuffled[name])
    return tuple(name for name in ranked if shuffled[name] > _MATTERS * left) or tuple(ranked)


def veto_of(telltales: Sequence[str]) -> str | None:
    """Why no window may claim anything from the score, if there are such features."""
    if not telltales:
        return None
    return f"The mass is nearly fixed by {', '.join(telltales)}, so the score makes no claim: fit with fewer of them."
