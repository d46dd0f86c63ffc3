"""Scores that a test can count as independent.

In k folds, each fold is scored by a classifier that learned the other folds' fluctuations, and a fluctuation that two
folds share is counted in both. Here the window's events are shuffled and taken in order: each slice is scored by a
classifier fitted on the earlier slices only. Whatever came before, a background event then passes a cut with the
background's probability, so the counts are binomial, however hard the classifier has searched.

The first slices only train. The test starts as soon as they show a compact excess, and at half of the events in any
case. That choice looks at no tested event, and so costs no trials.
"""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.scoring.scorer import Scorer, fit_blobs
from sigma_lightning.scoring.trees import Classifier

STAGES = (0.15, 0.25, 0.35, 0.5, 0.7)  # the share of the events on which each classifier is fitted
LATEST_START = 0.5
_EVIDENCE_TO_START = 2.0  # the `Blobs.evidence`, in log-likelihood, that counts as a compact excess
_TIE_BREAK = 1e-9  # the size of the noise on each score, since trees give many events the same one


@dataclass(frozen=True)
class Ranks:
    """For each event, the share of the window's template that has a higher score. Untested events have NaN."""

    data: np.ndarray
    sideband: np.ndarray
    model: np.ndarray


def ranks_in_sequence(
    data: np.ndarray,
    template: np.ndarray,
    sideband: np.ndarray,
    model: np.ndarray,
    model_inside: np.ndarray,
    config: Classifier,
    rng: np.random.Generator,
) -> Ranks:
    """Rank the window's events, and all others with the same mixture of classifiers.

    Args:
        data: The window's events, in normal scores like all the samples.
        template: What the classifiers tell them from.
        sideband: The data beside the window.
        model: Template events over the window and the sidebands, on which no classifier is fitted.
        model_inside: Which of those lie in the window. They set the scale of the ranks.
        config: The classifier.
        rng: The source of the order and of the classifiers' seeds.
    """
    order = rng.permutation(len(data))
    starts: list[int] = []
    scorers: list[Scorer] = []
    for share in STAGES:
        seen = data[order[: round(share * len(data))]]
        blobs = fit_blobs(seen, template, config, rng)
        if scorers or share >= LATEST_START or (blobs is not None and blobs.evidence > _EVIDENCE_TO_START):
            starts.append(len(seen))
            scorers.append(Scorer.fit(seen, template, blobs, config, rng))
    samples = data, sideband, model
    # Events outside the window take the place of a random tested event in the order, and so its classifier.
    places = [np.argsort(order), *(rng.integers(starts[0], len(data), len(sample)) for sample in samples[1:])]
    stages = [np.searchsorted(starts, place, side="right") - 1 for place in places]
    ranks = [np.full(len(sample), np.nan) for sample in samples]
    for stage, scorer in enumerate(scorers):
        rows = [of_sample == stage for of_sample in stages]
        scores = [scorer(sample[chosen]) for sample, chosen in zip(samples, rows, strict=True)]
        scores = [score + _TIE_BREAK * rng.random(len(score)) for score in scores]
        scale = np.sort(scores[2][model_inside[rows[2]]])
        for rank, chosen, score in zip(ranks, rows, scores, strict=True):
            rank[chosen] = 1 - np.searchsorted(scale, score) / len(scale)
    return Ranks(*ranks)
