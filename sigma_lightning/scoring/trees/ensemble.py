"""Boosted trees without blobs: the paper's classifier, and the yardstick of a template's quality."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from sigma_lightning.data.weights import total
from sigma_lightning.scoring.blobs.beam import beams, first_columns
from sigma_lightning.scoring.blobs.boxes import find_boxes
from sigma_lightning.scoring.classifier import TrainingEvents
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.folds import check_classes, cross_fit
from sigma_lightning.scoring.grid import Levels
from sigma_lightning.thresholds import THRESHOLDS


def class_weights(is_first: np.ndarray, weights: np.ndarray | None, odds: float | None = None) -> np.ndarray | None:
    """Every event's weight in a fit, from those of the first class. With its `odds`, the classes are balanced."""
    if weights is None and odds is None:
        return None
    each = np.ones(len(is_first))
    each[is_first] = (1 if weights is None else weights) / (odds or 1)
    return each


def _promising(
    first: np.ndarray, second: np.ndarray, rng: np.random.Generator, weights: np.ndarray | None
) -> np.ndarray:
    """The features of the best boxes, those of the very best first."""
    beam = next(islice(beams(first, second, rng, weights), THRESHOLDS.boxes.most_features - 2, None))
    return first_columns((boxes.columns for boxes in beam), THRESHOLDS.blobs.most_features)


def _stacked(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([first, second]), np.arange(len(first) + len(second)) < len(first)


def _box_distances(own: TrainingEvents, count: int, rng: np.random.Generator) -> Callable[[np.ndarray], np.ndarray]:
    """The map from levels to those of the promising features, followed by the distances from the best boxes."""
    columns = np.arange(own.data.shape[1])
    if len(columns) > THRESHOLDS.boxes.most_features:
        columns = _promising(own.data, own.template, rng, own.weights)
    boxes = find_boxes(own.data.take(columns, 1), own.template.take(columns, 1), count, rng, own.weights)
    return lambda levels: boxes.append(levels.take(columns, 1))


def _member(
    config: ClassifierConfig, own: TrainingEvents, other: TrainingEvents, rng: np.random.Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """One forest, trained on its `own` half. It may stop early on the `other`.

    It gives log p_first(x) / p_second(x) = logit P(first | x) - log(n_first / n_second). Balanced classes need no
    second term.
    """
    extended = _box_distances(own, config.boxes, rng) if config.boxes else np.asarray
    (x, y), odds = _stacked(own.data, own.template), total(own.data, own.weights) / len(own.template)
    balance, prior = (odds, 0.0) if config.balanced else (None, np.log(odds))
    weights = class_weights(y, own.weights, balance)
    if config.boxes and not config.early_stopping:
        forest = config.booster(len(y)).fit(extended(x), y, weights, rng)
        return lambda features: forest(extended(features)) - prior
    options: dict[str, Any] = {}
    if config.early_stopping:
        held_out, truth = _stacked(other.data, other.template)
        options.update(
            X_val=extended(held_out), y_val=truth, sample_weight_val=class_weights(truth, other.weights, balance)
        )
    model = config.model(len(y), rng).fit(extended(x), y, weights, **options)
    return lambda features: model.decision_function(extended(features)) - prior


def held_out_scores(
    first: np.ndarray,
    second: np.ndarray,
    others: Sequence[np.ndarray] = (),
    *,
    config: ClassifierConfig,
    seed: int,
    threads: int | None = None,
    weights: np.ndarray | None = None,
    collision: np.ndarray | None = None,
) -> list[np.ndarray]:
    """Estimate log p_first(x) / p_second(x) for the events of `first`, of `second` and of each of `others`.

    The members come in pairs that swap halves of the events. `weights` and `collision` are those of `first`.
    """
    check_classes(TrainingEvents(first, second), seed, threads)
    if config.boxes:
        first, second, *others = map(Levels(first, second), (first, second, *others))
    classes, pairs = TrainingEvents(first, second, weights, collision), config.members // 2
    return cross_fit(partial(_member, config), classes, others, folds=2, rounds=pairs, seed=seed, threads=threads)[0]
