"""Blobs and trees as one classifier, and held-out scores from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sigma_lightning.data.collisions import same_in_collision
from sigma_lightning.data.weights import classifier_weights, picked, total
from sigma_lightning.scoring.blobs.mixture import BlobMixture
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import Coordinates, to_levels
from sigma_lightning.scoring.importance import Fold, Importance, importance
from sigma_lightning.scoring.trees.boosting import Forest, forest_of
from sigma_lightning.scoring.trees.ensemble import check_classes, class_weights, fit_in_threads, held_out_scores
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
        """`weights` and `collision` are the data's, the former in units of an independent event."""
        size = min(len(template), THRESHOLDS.trees.template_events * len(data))
        is_data = np.arange(len(data) + size) < len(data)
        odds = total(data, weights) / size
        fitted = class_weights(is_data, weights, odds if config.balanced else None)
        config = replace(
            config,
            leaves=min(
                config.leaves, THRESHOLDS.trees.least_leaves + len(is_data) // THRESHOLDS.trees.events_for_a_leaf
            ),
        )
        columns = np.arange(data.shape[1]) if blobs is None else blobs.columns
        own, pool = (to_levels(_only(sample, columns)) for sample in (data, template))
        trees = []
        for _ in range(config.forests):
            drawn = pool.take(rng.choice(len(template), size, replace=False, shuffle=False), axis=0)
            levels = np.concatenate([own, drawn], out=np.empty((len(is_data), own.shape[1]), np.uint8, order="F"))
            if config.early_stopping:
                model = config.model(len(levels), rng, THRESHOLDS.trees.feature_share)
                trees.append(forest_of(_stopped_early(model, levels, is_data, fitted, collision, rng)))
            else:
                trees.append(
                    config.booster(len(levels), THRESHOLDS.trees.feature_share).fit(levels, is_data, fitted, rng)
                )
        return cls(blobs, tuple(trees), 0.0 if config.balanced else float(np.log(odds)), columns)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        if not len(z):
            return np.zeros(0)
        levels = np.asfortranarray(to_levels(_only(z, self.columns)))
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


def fit_blobs(
    data: np.ndarray,
    template: np.ndarray,
    config: ClassifierConfig,
    rng: np.random.Generator,
    weights: np.ndarray | None = None,
) -> BlobMixture | None:
    return BlobMixture.fit(data, template, rng, weights) if config.boxes else None


@dataclass(frozen=True)
class HeldOut:
    """Each sample's `scores`, and what the features add to the data's excess, if there is one."""

    scores: list[np.ndarray]
    importance: Importance | None = None


def cross_fitted(
    samples: Sequence[np.ndarray],
    config: ClassifierConfig,
    seed: int,
    rounds: int = 1,
    threads: int | None = 1,
    weights: np.ndarray | None = None,
    collision: np.ndarray | None = None,
) -> HeldOut:
    """Score the data, the template and any further `samples`, in normal scores, with scorers that did not fit on them.

    These are the best held-out scores, but the folds have trained on each other, so counts of them vary by more than
    Poisson. A test uses `sequence` instead. `weights` and `collision` are the data's. The result does not depend on
    `threads`.
    """

    def fit(index: int) -> tuple[Scorer, list[np.ndarray], list[np.ndarray]]:
        turn, fold = divmod(index, THRESHOLDS.folds.evaluation_folds)
        rng = np.random.default_rng([seed, turn])
        held_out = [
            rng.permutation(np.arange(len(sample)) % THRESHOLDS.folds.evaluation_folds == fold) for sample in samples
        ]
        held_out[0] = same_in_collision(held_out[0], collision)
        data, template = (samples[i].compress(~held_out[i], axis=0) for i in (0, 1))
        rng, groups = np.random.default_rng([seed, turn, fold + 1]), picked(collision, ~held_out[0])
        own = classifier_weights(picked(weights, ~held_out[0]), groups)
        scorer = Scorer.fit(data, template, fit_blobs(data, template, config, rng, own), config, rng, own, groups)
        scores = [scorer(sample.compress(rows, axis=0)) for sample, rows in zip(samples, held_out, strict=True)]
        return scorer, held_out, scores

    totals, folds = [np.zeros(len(sample)) for sample in samples], []
    for scorer, held_out, scores in fit_in_threads(fit, rounds * THRESHOLDS.folds.evaluation_folds, threads):
        folds.append(Fold(scorer, scorer.columns, held_out[:2], scores[:2]))
        for each, rows, own in zip(totals, held_out, scores, strict=True):
            each[rows] += own / rounds
    return HeldOut(
        totals, importance(samples[0], samples[1], weights, folds[: THRESHOLDS.folds.evaluation_folds], seed)
    )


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
    """Held-out scores from the features alone, for `evaluate`. Without the box search they are the paper's trees'."""
    if not config.boxes:
        return HeldOut(
            held_out_scores(
                data, template, others, config=config, seed=seed, threads=threads, weights=weights, collision=collision
            )
        )
    check_classes(data, template, seed, threads)
    rng = np.random.default_rng(seed)
    coordinates = Coordinates.fit(data, template, np.zeros((len(template), 1)), rng)
    samples = [coordinates(sample, np.zeros((len(sample), 1)), rng) for sample in (data, template, *others)]
    return cross_fitted(
        samples, config, seed, THRESHOLDS.folds.evaluation_rounds, threads, weights, collision=collision
    )
