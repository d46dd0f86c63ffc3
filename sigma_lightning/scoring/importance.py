"""What each feature adds to an excess: how much of it a cut on the score loses once the feature is scrambled.

A scrambled feature has random values from the template. Shuffled among the data, it would keep its own excess.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.weights import classifier_weights, total, weight_scale
from sigma_lightning.scoring import grid
from sigma_lightning.scoring.folds import Fold
from sigma_lightning.thresholds import THRESHOLDS

_CUTS = np.array(THRESHOLDS.evaluation.ranking_cuts)
_CORRELATED_EVENTS = 5000


@dataclass(frozen=True)
class Importance:
    """The features' ranking, at the cut that shows the excess best, on held-out events.

    Attributes:
        efficiency: The share of the template that passes the cut. It is set anew for each scrambled feature.
        excess: The data beyond the template there, uncorrected for any mismatch.
        lost: For each feature, the share of the excess that is lost when it is scrambled.
        error: The statistical error of such a share, at most.
        used: For each feature, the share of the classifiers that use it.
        twins: For each feature, the others that are so like it that they are scrambled with it.
    """

    efficiency: float
    excess: float
    lost: list[float]
    error: float
    used: list[float]
    twins: list[list[int]]

    @property
    def order(self) -> list[int]:
        """The features from the one that adds most, and then those that no classifier uses."""
        return sorted(range(len(self.lost)), key=lambda i: (not self.used[i], -self.lost[i]))


def importance(
    data: np.ndarray,
    template: np.ndarray,
    weights: np.ndarray | None,
    classifiers: Sequence[tuple[Fold, np.ndarray]],
    seed: int,
) -> Importance | None:
    """None if the data have no excess over the template. `weights` are the data's.

    Each of the `classifiers` is a fold with the features that it uses.
    """
    rng = np.random.default_rng(seed)
    features = data.shape[1]
    unit = weight_scale(weights)
    weights = classifier_weights(weights)

    def passing(fold: Fold, scored: Iterable[np.ndarray]) -> np.ndarray:
        scores, sampled = (each + 1e-9 * rng.random(len(each)) for each in scored)
        above = scores > np.quantile(sampled, 1 - _CUTS)[:, None]
        return above.sum(1) if weights is None else above @ weights[fold.held_out[0]]

    def scrambled(fold: Fold, columns: list[int]) -> list[np.ndarray]:
        samples = [whole.compress(rows, axis=0) for whole, rows in zip((data, template), fold.held_out, strict=False)]
        for sample in samples:
            sample[:, columns] = template[rng.integers(len(template), size=(len(sample), 1)), columns]
        return [fold.score(sample) for sample in samples]

    whole = np.array([passing(fold, fold.scores[:2]) for fold, _ in classifiers], float)
    observed, ratio = whole.sum(0), total(data, weights) / len(template)
    z = grid.significance(observed, _CUTS * len(template), ratio)
    if z[best := z.argmax()] < THRESHOLDS.evaluation.ranking_z:
        return None
    alike = np.abs(np.atleast_2d(np.corrcoef(template[:_CORRELATED_EVENTS].T))) > THRESHOLDS.evaluation.twin_correlation
    twins = [np.flatnonzero(row).tolist() for row in alike & ~np.eye(features, dtype=bool)]
    excess, lost, used = observed[best] - _CUTS[best] * total(data, weights), np.zeros(features), np.zeros(features)
    for (fold, columns), before in zip(classifiers, whole[:, best], strict=True):
        used[columns] += 1 / len(classifiers)
        for column in columns:
            lost[column] += (before - passing(fold, scrambled(fold, [column, *twins[column]]))[best]) / excess
    error = np.sqrt((1 + ratio) * (2 * observed[best] - excess)) / excess
    return Importance(float(_CUTS[best]), float(unit * excess), lost.tolist(), float(error), used.tolist(), twins)
