"""An ensemble of boosted trees that scores every event with members that did not fit on it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from sigma_lightning.data.collisions import same_in_collision
from sigma_lightning.data.weights import classifier_weights, picked, total
from sigma_lightning.errors import SigmaError
from sigma_lightning.machine import cores
from sigma_lightning.progress import progress
from sigma_lightning.scoring.blobs.beam import beams, first_columns
from sigma_lightning.scoring.blobs.boxes import find_boxes
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.grid import Levels
from sigma_lightning.thresholds import THRESHOLDS

if TYPE_CHECKING:
    pass

_Result = TypeVar("_Result")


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


def _member(
    features: np.ndarray,
    is_first: np.ndarray,
    weights: np.ndarray | None,
    fitted: np.ndarray,
    config: ClassifierConfig,
    seed: list[int],
) -> np.ndarray:
    """Fit on the rows in `fitted` that have a class, and return the log density ratio of all other rows.

    log p_first(x) / p_second(x) = logit P(first | x) - log(n_first / n_second). Balanced classes need no second term.
    """
    rng, known = np.random.default_rng(seed), len(is_first)
    x, y, held_out = features[:known][fitted[:known]], is_first[fitted[:known]], features[~fitted]
    own = picked(weights, fitted[:known][is_first])
    if config.boxes:
        if x.shape[1] > THRESHOLDS.boxes.most_features:
            columns = _promising(x[y], x[~y], rng, own)
            x, held_out = x.take(columns, axis=1), held_out.take(columns, axis=1)
        boxes = find_boxes(x[y], x[~y], config.boxes, rng, own)
        x, held_out = boxes.append(x), boxes.append(held_out)
    odds = total(y[y], own) / (~y).sum()
    balance, prior = (odds, 0.0) if config.balanced else (None, np.log(odds))
    if config.boxes and not config.early_stopping:
        return config.booster(len(y)).fit(x, y, class_weights(y, own, balance), rng)(held_out) - prior
    options: dict[str, Any] = {}
    if config.early_stopping:
        truth, others = is_first[~fitted[:known]], picked(weights, ~fitted[:known][is_first])
        options.update(
            X_val=held_out[: len(truth)], y_val=truth, sample_weight_val=class_weights(truth, others, balance)
        )
    model = config.model(len(y), rng).fit(x, y, class_weights(y, own, balance), **options)
    return model.decision_function(held_out) - prior


def check_classes(first: np.ndarray, second: np.ndarray, seed: int, threads: int | None) -> None:
    if min(len(first), len(second)) < THRESHOLDS.trees.least_events:
        raise SigmaError(
            f"The classifier has {len(first):,} and {len(second):,} events in its two classes, and needs "
            f"{THRESHOLDS.trees.least_events} in each. Use a wider window or a larger template."
        )
    if seed < 0 or (threads is not None and threads < 1):
        raise SigmaError("The seed must not be negative, and there must be at least one worker.")


def fit_in_threads(fit: Callable[[int], _Result], count: int, threads: int | None) -> Iterator[_Result]:
    """`fit(0)` to `fit(count - 1)` in that order, with a progress bar. Each fit is held to one thread of the pool."""
    controller = ThreadpoolController()

    def limited(index: int) -> _Result:
        with controller.select(user_api="openmp").limit(limits=1):  # this limit belongs to the calling thread
            return fit(index)

    pool = Parallel(min(threads or cores(), count), backend="threading", return_as="generator")
    with controller.select(user_api="blas").limit(limits=1), progress("Classifiers", count) as advance:
        for result in pool(delayed(limited)(index) for index in range(count)):
            yield result
            advance(1)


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

    Every event, fitted on or not, gets the mean of one member from each pair, so all scores are distributed alike.
    `weights` and `collision` are those of `first`, and the rows of a collision are in one half. The result does not
    depend on `threads`.
    """
    check_classes(first, second, seed, threads)
    samples = [first, second, *others]
    features = np.concatenate(samples)
    if config.boxes:
        features = Levels(first, second)(features)
    is_first, weights = np.arange(len(first) + len(second)) < len(first), classifier_weights(weights, collision)

    def fit(member: int) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng([seed, member // 2])
        fitted = np.concatenate([rng.permutation(len(sample)) % 2 == member % 2 for sample in samples])
        fitted[: len(first)] = same_in_collision(fitted[: len(first)], collision)
        return ~fitted, _member(features, is_first, weights, fitted, config, [seed, member, 1])

    summed = np.zeros(len(features))
    for rows, scores in fit_in_threads(fit, config.members, threads):
        summed[rows] += scores
    return np.split(summed / (config.members // 2), np.cumsum([len(sample) for sample in samples[:-1]]))
