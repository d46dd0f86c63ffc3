"""Features from which the mass can nearly be computed.

A cut on them is a cut on the mass, and the template must then follow a sharp edge that moves with it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import iqr, rankdata
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from sigma_lightning.data.events import Events

_MOST_PAIRED = 10
NEARLY_FIXED = 0.3  # of the spectrum's spread is all that the features leave open
_MOST_EVENTS, _LEAST_EVENTS = 20_000, 500
_MATTERS = 1.3  # a feature is named if shuffling it widens the residuals by this factor


@dataclass(frozen=True)
class Telltales:
    """The interquartile range of the mass's rank given the features, over that without them; and who is to blame."""

    spread: float
    names: tuple[str, ...]


def _with_pairs(features: np.ndarray) -> np.ndarray:
    """A mass depends on gaps in angle and products of momenta, which trees can hardly build for themselves."""
    if features.shape[1] > _MOST_PAIRED:
        return features
    first, second = (features[:, index].astype(np.float64) for index in np.triu_indices(features.shape[1], 1))
    return np.column_stack([features, np.abs(first - second), first * second])


def find_telltales(events: Events) -> Telltales:
    """Regress the mass's rank on the features. `names` is empty unless they nearly fix it."""
    if len(events) < _LEAST_EVENTS:
        return Telltales(1.0, ())
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(events))[:_MOST_EVENTS]
    x, y, split = events.features[rows], rankdata(events.mass[rows, 0]) / len(rows), 3 * len(rows) // 4
    model = HistGradientBoostingRegressor(
        max_iter=80, learning_rate=0.25, max_bins=63, early_stopping=False, random_state=0
    )

    def spread(features: np.ndarray) -> float:
        return float(iqr(y[split:] - model.predict(_with_pairs(features))) / iqr(y))

    with threadpool_limits(1):
        model.fit(_with_pairs(x[:split]), y[:split])
        if (left := spread(x[split:])) > NEARLY_FIXED:
            return Telltales(left, ())
        shuffled = {}
        for i, name in enumerate(events.feature_names):
            features = x[split:].copy()
            features[:, i] = rng.permutation(features[:, i])
            shuffled[name] = spread(features)
    ranked = sorted(shuffled, key=lambda name: -shuffled[name])
    return Telltales(left, tuple(name for name in ranked if shuffled[name] > _MATTERS * left) or tuple(ranked))
