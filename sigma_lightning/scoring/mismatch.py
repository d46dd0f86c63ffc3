"""How real events differ from the flow's, as far as a classifier can tell."""

import numpy as np

from sigma_lightning.data.collisions import grouped_by_collision, next_collision_boundary
from sigma_lightning.data.weights import classifier_weights, picked
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.scorer import Scorer
from sigma_lightning.thresholds import THRESHOLDS


def log_mismatch(
    data: np.ndarray,
    weights: np.ndarray | None,
    model: np.ndarray,
    at: np.ndarray,
    config: ClassifierConfig,
    rng: np.random.Generator,
    collision: np.ndarray | None = None,
) -> np.ndarray:
    """An estimate of log p_data / p_model at the events `at`, all in normal scores.

    `weights` and `collision` are the data's.

    Trees learn a score s on half of the events. If the log ratio is a × s, the other half has
    ⟨s⟩_data - ⟨s⟩_model = a Var(s). That gives a, which is 0 where the trees have learned only noise.
    """
    half = min(len(data) // 2, THRESHOLDS.toys.mismatch_events)
    if min(half, len(model) // 2) < THRESHOLDS.trees.least_events:
        return np.zeros(len(at))
    order = grouped_by_collision(rng.permutation(len(data)), collision)
    fitted, held_out = np.split(order[: 2 * half], [next_collision_boundary(half, order, collision)])
    first, second = np.array_split(model.take(rng.permutation(len(model))[: 4 * half], axis=0), 2)
    groups = picked(collision, fitted)
    own = classifier_weights(picked(weights, fitted), groups)
    scorer = Scorer.fit(data.take(fitted, axis=0), first, None, config, rng, own, groups)
    sampled = scorer(second)
    shift = np.average(scorer(data.take(held_out, axis=0)), weights=picked(weights, held_out)) - sampled.mean()
    return max(0.0, shift) / max(sampled.var(), 1e-12) * (scorer(at) - sampled.mean())
