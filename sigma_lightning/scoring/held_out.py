"""The scores of `evaluate`: the search's classifier on the features alone, cross-fitted."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from sigma_lightning.scoring.classifier import Classifier, TrainingEvents
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.folds import check_classes, cross_fit
from sigma_lightning.scoring.importance import Importance, importance
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.scoring.trained import Trained, used_columns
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
    classifier: Classifier | None = None,
) -> HeldOut:
    """Score the data, the template and any `others` with a `classifier`, or else with the trees of `config`.

    Without the box search, those are trained as the paper does. `weights` and `collision` are the data's.
    """
    if classifier is None and not config.boxes:
        return HeldOut(
            held_out_scores(
                data, template, others, config=config, seed=seed, threads=threads, weights=weights, collision=collision
            )
        )
    chosen = classifier or Trees(**asdict(config))
    check_classes(TrainingEvents(data, template), seed, threads)
    rng = np.random.default_rng(seed)
    coordinates = Coordinates.fit(data, template, np.zeros((len(template), 1)), rng)  # one mass for all: no drift
    data, template, *others = (coordinates(each, np.zeros((len(each), 1)), rng) for each in (data, template, *others))
    scores, folds = cross_fit(
        lambda own, _, rng: Trained.fit(chosen, own, rng),
        TrainingEvents(data, template, weights, collision),
        others,
        folds=THRESHOLDS.folds.evaluation_folds,
        rounds=THRESHOLDS.folds.evaluation_rounds,
        seed=seed,
        threads=threads if chosen.thread_safe else 1,
    )
    used = [(fold, used_columns(fold.score.model, data.shape[1])) for fold in folds]
    return HeldOut(scores, None if chosen.latent else importance(data, template, weights, used, seed))
