"""The scores of `evaluate`: the search's classifier on the features alone, cross-fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.folds import Classes, check_classes, cross_fit
from sigma_lightning.scoring.importance import Importance, importance
from sigma_lightning.scoring.scorer import Scorer, fit_blobs
from sigma_lightning.scoring.trees.ensemble import held_out_scores
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class HeldOut:
    """Each sample's `scores`, and what the features add to the data's excess, if there is one."""

    scores: list[np.ndarray]
    importance: Importance | None = None


def best_scores(
    data: np.ndarray,
    template: np.ndarray,
    others: Sequence[np.ndarray] = (),
    *,
    config: ClassifierConfig,
    seed: int,
    threads: int | None = None,
    weights: np.ndarray | None = None,
    collision: np.ndarray | None = None,
) -> HeldOut:
    """Score the data, the template and any `others` with blobs and trees, or without the box search as the paper does.

    `weights` and `collision` are the data's.
    """
    if not config.boxes:
        return HeldOut(
            held_out_scores(
                data, template, others, config=config, seed=seed, threads=threads, weights=weights, collision=collision
            )
        )

    def train(own: Classes, _: Classes, rng: np.random.Generator) -> Scorer:
        blobs = fit_blobs(own.data, own.template, config, rng, own.weights)
        return Scorer.fit(own.data, own.template, blobs, config, rng, own.weights, own.collision)

    check_classes(Classes(data, template), seed, threads)
    rng = np.random.default_rng(seed)
    coordinates = Coordinates.fit(data, template, np.zeros((len(template), 1)), rng)  # one mass for all: no drift
    data, template, *others = (coordinates(each, np.zeros((len(each), 1)), rng) for each in (data, template, *others))
    scores, folds = cross_fit(
        train,
        Classes(data, template, weights, collision),
        others,
        folds=THRESHOLDS.folds.evaluation_folds,
        rounds=THRESHOLDS.folds.evaluation_rounds,
        seed=seed,
        threads=threads,
    )
    return HeldOut(scores, importance(data, template, weights, [(fold, fold.score.columns) for fold in folds], seed))
