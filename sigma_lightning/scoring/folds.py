"""Cross-fitting: every event is scored by classifiers that were not trained on it.

This gives the best held-out scores, for figures of merit. But the folds have trained on each other, so counts of these
scores vary by more than a Poisson count. A significance takes its scores from `sequence` instead.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from sigma_lightning.data.collisions import same_in_collision
from sigma_lightning.errors import SigmaError
from sigma_lightning.machine import cores
from sigma_lightning.progress import progress
from sigma_lightning.scoring.classifier import TrainingEvents
from sigma_lightning.thresholds import THRESHOLDS

Score = TypeVar("Score", bound=Callable[[np.ndarray], np.ndarray])
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Fold(Generic[Score]):
    """One classifier. For each sample it has the mask of the rows that were `held_out`, and their `scores`."""

    score: Score
    held_out: Sequence[np.ndarray]
    scores: Sequence[np.ndarray]


def check_classes(classes: TrainingEvents, seed: int, threads: int | None) -> None:
    sizes, least = (len(classes.data), len(classes.template)), THRESHOLDS.trees.least_events
    if min(sizes) < least:
        raise SigmaError(
            f"The classifier has {sizes[0]:,} and {sizes[1]:,} events in its two classes, and needs {least} in each. "
            "Use a wider window or a larger template."
        )
    if seed < 0 or (threads is not None and threads < 1):
        raise SigmaError("The seed must not be negative, and there must be at least one worker.")


def _in_threads(fit: Callable[[int], _Result], count: int, threads: int | None) -> Iterator[_Result]:
    """`fit(0)` to `fit(count - 1)` in that order, with a progress bar. Each fit is held to one thread of the pool."""
    import sklearn  # noqa: F401 (a limit holds only for the libraries that are loaded)

    controller = ThreadpoolController()

    def limited(index: int) -> _Result:
        with controller.select(user_api="openmp").limit(limits=1):  # this limit belongs to the calling thread
            return fit(index)

    pool = Parallel(min(threads or cores(), count), backend="threading", return_as="generator")
    with controller.select(user_api="blas").limit(limits=1), progress("Classifiers", count) as advance:
        for result in pool(delayed(limited)(index) for index in range(count)):
            yield result
            advance(1)


def cross_fit(
    train: Callable[[TrainingEvents, TrainingEvents, np.random.Generator], Score],
    classes: TrainingEvents,
    others: Sequence[np.ndarray] = (),
    *,
    folds: int,
    rounds: int,
    seed: int,
    threads: int | None,
) -> tuple[list[np.ndarray], list[Fold[Score]]]:
    """The scores of the data, of the template and of each of the `others`, and the folds of the first round.

    Each round splits every sample at random, and keeps the rows of a collision together. `train` gets the classes
    outside a fold and those inside it, on which it may stop early. An event's score is its mean over the rounds. The
    `others` are split too, so that all scores are distributed alike. The result does not depend on `threads`.
    """
    samples = [classes.data, classes.template, *others]

    def fit(index: int) -> Fold[Score]:
        round_number, fold = divmod(index, folds)
        rng = np.random.default_rng([seed, round_number])
        held_out = [rng.permutation(len(sample)) % folds == fold for sample in samples]
        held_out[0] = same_in_collision(held_out[0], classes.collision)
        outside, inside = classes.part(~held_out[0], ~held_out[1]), classes.part(held_out[0], held_out[1])
        score = train(outside, inside, np.random.default_rng([seed, round_number, fold + 1]))
        parts = (sample.compress(rows, axis=0) for sample, rows in zip(samples, held_out, strict=True))
        return Fold(score, held_out, [score(part) if len(part) else np.zeros(0) for part in parts])

    means, first_round = [np.zeros(len(sample)) for sample in samples], list[Fold[Score]]()
    for fitted in _in_threads(fit, rounds * folds, threads):
        if len(first_round) < folds:
            first_round.append(fitted)
        for mean, rows, scores in zip(means, fitted.held_out, fitted.scores, strict=True):
            mean[rows] += scores / rounds
    return means, first_round
