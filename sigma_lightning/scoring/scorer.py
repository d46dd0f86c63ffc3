"""Blobs and trees as one classifier."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from sigma_lightning.data.collisions import same_in_collision
from sigma_lightning.data.weights import picked, total
from sigma_lightning.scoring.blobs.mixture import BlobMixture
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.trees.boosting import Forest, forest_of
from sigma_lightning.scoring.trees.ensemble import class_weights
from sigma_lightning.thresholds import THRESHOLDS

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingClassifier


@dataclass(frozen=True)
class Scorer:
    """log p_data(z) / p_template(z), as the mean of the estimates of the trees and of the blobs.

    The score is ½ (t - `log_odds` + log(1 + e)), for the trees' mean log odds t and the blobs' excess e. `log_odds` is
    that of the two classes in the trees' fit. Without blobs, the score is t - `log_odds`.

    Blobs rank the core of a compact signal, and trees rank the rest. The rule is fixed, so it costs no trials. The
    trees see only `columns`, which the blobs have chosen.
    """

    blobs: BlobMixture | None
    trees: tuple[Forest, ...]
    log_odds: float
    columns: np.ndarray

    @classmethod
    def fit(
        cls,
        data: np.ndarray,
        template: np.ndarray,
        blobs: BlobMixture | None,
        config: ClassifierConfig,
        rng: np.random.Generator,
        weights: np.ndarray | None = None,
        collision: np.ndarray | None = None,
    ) -> "Scorer":
        """Train the trees beside these `blobs`. The data's `weights` are in units of an independent event."""
        size = min(len(template), THRESHOLDS.trees.template_events * len(data))
        is_data = np.arange(len(data) + size) < len(data)
        odds = total(data, weights) / size
        fitted = class_weights(is_data, weights, odds if config.balanced else None)
        most_leaves = THRESHOLDS.trees.least_leaves + len(is_data) // THRESHOLDS.trees.events_for_a_leaf
        config, share = replace(config, leaves=min(config.leaves, most_leaves)), THRESHOLDS.trees.feature_share
        columns = np.arange(data.shape[1]) if blobs is None else blobs.columns
        own, whole_template = (to_levels(_only(sample, columns)) for sample in (data, template))
        trees = []
        for _ in range(config.forests):
            rows = rng.choice(len(template), size, replace=False, shuffle=False)
            levels = np.hstack([own.T, whole_template.T.take(rows, axis=1)]).T
            if config.early_stopping:
                model = config.model(len(levels), rng, share)
                with threadpool_limits(1):  # the model has only now loaded its OpenMP
                    trees.append(forest_of(_stopped_early(model, levels, is_data, fitted, collision, rng)))
            else:
                trees.append(config.booster(len(levels), share).fit(levels, is_data, fitted, rng))
        return cls(blobs, tuple(trees), 0.0 if config.balanced else float(np.log(odds)), columns)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        if not len(z):
            return np.zeros(0)
        levels = to_levels(_only(z, self.columns))
        of_trees = np.mean([forest(levels) for forest in self.trees], axis=0) - self.log_odds
        return of_trees if self.blobs is None else (of_trees + np.log1p(self.blobs.excess(z))) / 2


def _stopped_early(
    model: "HistGradientBoostingClassifier",
    x: np.ndarray,
    is_data: np.ndarray,
    weights: np.ndarray | None,
    collision: np.ndarray | None,
    rng: np.random.Generator,
) -> "HistGradientBoostingClassifier":
    """The model fitted on one half until it stops gaining on the other. Its own halves would part a collision."""
    if collision is None:
        return model.fit(x, is_data, weights)
    half = rng.permutation(len(x)) % 2 == 0
    half[is_data] = same_in_collision(half[is_data], collision)
    held_out = {"X_val": x[~half], "y_val": is_data[~half], "sample_weight_val": picked(weights, ~half)}
    return model.fit(x[half], is_data[half], picked(weights, half), **held_out)


def _only(z: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return z if len(columns) == z.shape[1] else z.take(columns, axis=1)
