"""What each feature adds to an excess: how much of it a cut on the score loses once the feature is scrambled.

A scrambled feature has random values from the template. Shuffled among the data, it would keep its own excess.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.weights import effective, grain, total
from sigma_lightning.scoring import grid

_CUTS = np.array([0.1, 1e-2, 1e-3])  # as shares of the template
_LEAST_Z = 3.0  # a smaller excess has no features to speak of
_TWIN_CORRELATION, _CORRELATED_EVENTS = 0.9, 5000

# A classifier, the features that it uses, and the masks of the data and of the template that it did not fit on.
Fold = tuple[Callable[[np.ndarray], np.ndarray], np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Importance:
    """Measured at the cut that shows the excess best, on held-out events.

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
    data: np.ndarray, template: np.ndarray, weights: np.ndarray | None, folds: Sequence[Fold], seed: int
) -> Importance | None:
    """None if the data have no excess over the template. `weights` are the data's."""
    rng, features, unit, weights = np.random.default_rng(seed), data.shape[1], grain(weights), effective(weights)
    alike = np.abs(np.atleast_2d(np.corrcoef(template[:_CORRELATED_EVENTS].T))) > _TWIN_CORRELATION
    twins = [np.flatnonzero(row).tolist() for row in alike & ~np.eye(features, dtype=bool)]

    def passing(fold: Fold, scrambled: int | None = None) -> np.ndarray:
        score, _, own, other = fold
        samples = data.compress(own, axis=0), template.compress(other, axis=0)
        if scrambled is not None:
            for sample in samples:
                rows, columns = rng.integers(len(template), size=(len(sample), 1)), [scrambled, *twins[scrambled]]
                sample[:, columns] = template[rows, columns]
        scores, sampled = (score(sample) + 1e-9 * rng.random(len(sample)) for sample in samples)
        above = scores > np.quantile(sampled, 1 - _CUTS)[:, None]
        return above.sum(1) if weights is None else above @ weights[own]

    whole = np.array([passing(fold) for fold in folds], float)
    observed, ratio = whole.sum(0), total(data, weights) / len(template)
    z = grid.significance(observed, _CUTS * len(template), ratio)
    if z[best := z.argmax()] < _LEAST_Z:
        return None
    excess, lost, used = observed[best] - _CUTS[best] * total(data, weights), np.zeros(features), np.zeros(features)
    for fold, before in zip(folds, whole[:, best], strict=True):
        used[fold[1]] += 1 / len(folds)
        lost[fold[1]] += [(before - passing(fold, column)[best]) / excess for column in fold[1]]
    error = np.sqrt((1 + ratio) * (2 * observed[best] - excess)) / excess
    return Importance(float(_CUTS[best]), float(unit * excess), lost.tolist(), float(error), used.tolist(), twins)
