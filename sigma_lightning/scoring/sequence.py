"""Scores that a test can count as independent.

In k folds, each fold is scored by a classifier that learned the other folds' fluctuations, and a fluctuation that two
folds share is counted in both. Here the window's events are shuffled and taken in order: each slice is scored by a
classifier fitted on the earlier slices only. Whatever came before, a background event then passes a cut with the
background's probability, so the counts are binomial, however hard the classifier has searched.

The first slices only train. The test starts as soon as they show a compact excess, and at half of the events in any
case. That choice looks at no tested event, and so costs no trials.

The rows of one collision are in one slice, and its rows beside the window are scored like those in it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sigma_lightning.data.collisions import looked_up, together, whole
from sigma_lightning.data.weights import effective, picked
from sigma_lightning.scoring.scorer import Scorer, fit_blobs
from sigma_lightning.scoring.trees import Classifier

STAGES = (0.15, 0.25, 0.35, 0.5, 0.7)  # the share of the events on which each classifier is fitted
LATEST_START = 0.5
_EVIDENCE_TO_START = 2.0  # the `Blobs.evidence`, in log-likelihood, that counts as a compact excess
_TIE_BREAK = 1e-9  # the size of the noise on each score, since trees give many events the same one


@dataclass(frozen=True)
class _Stages:
    """The classifiers, each with the place in the order of the window's `events` from which it scores."""

    starts: list[int]
    scorers: list[Scorer]
    events: int

    def random_places(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(self.starts[0], self.events, count)

    def score(
        self, z: np.ndarray, rng: np.random.Generator, places: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each stage's rows and their scores. An event without a place takes that of a random tested one."""
        places = self.random_places(len(z), rng) if places is None else places
        for (start, end), scorer in zip(pairwise([*self.starts, self.events]), self.scorers, strict=True):
            rows = np.flatnonzero((places >= start) & (places < end))
            yield rows, scorer(z.take(rows, axis=0)) + _TIE_BREAK * rng.random(len(rows))


@dataclass(frozen=True)
class Ranker:
    """Ranks events beside the window, with the same mixture of classifiers as those in it.

    A rank is the share of the model's events in the window that have a higher score. `scales` has those scores.
    """

    stages: _Stages
    scales: list[np.ndarray]

    def of_scores(self, scored: Iterable[tuple[np.ndarray, np.ndarray]], events: int) -> np.ndarray:
        ranks = np.full(events, np.nan)
        for (rows, scores), scale in zip(scored, self.scales, strict=True):
            order = np.argsort(scores)  # a search for rising values stays in the cache
            ranks[rows[order]] = 1 - np.searchsorted(scale, scores[order]) / len(scale)
        return ranks

    def __call__(self, z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.of_scores(self.stages.score(z, rng), len(z))

    @property
    def tested(self) -> float:
        """The share of the window's events that is tested."""
        return 1 - self.stages.starts[0] / self.stages.events

    def by_stage(self, z: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[float, np.ndarray]]:
        """For each classifier, its share of the tested events, and the ranks that it gives to all of these."""
        spans = np.diff([*self.stages.starts, self.stages.events])
        for start, span in zip(self.stages.starts, spans, strict=True):
            yield span / spans.sum(), self.of_scores(self.stages.score(z, rng, np.full(len(z), start)), len(z))


@dataclass(frozen=True)
class Ranks:
    """The ranks in the window, where untested events have NaN, and the way to those of any others.

    `places` are those of the data in the sequence.
    """

    data: np.ndarray
    model: np.ndarray
    beside: Ranker
    places: np.ndarray

    def of_data_beside(
        self, z: np.ndarray, rng: np.random.Generator, collision: np.ndarray | None, inside: np.ndarray | None
    ) -> np.ndarray:
        """The ranks of real events beside the window, from their `collision` and that of the first data `inside` it.

        One that shares a collision with an event inside takes its place, and is untested if that only trains.
        """
        if collision is None or inside is None:
            return self.beside(z, rng)
        stages = self.beside.stages
        places = looked_up(inside, self.places, collision, stages.random_places(len(z), rng))
        return self.beside.of_scores(stages.score(z, rng, places), len(z))


def ranks_in_sequence(
    data: np.ndarray,
    template: np.ndarray,
    model: np.ndarray,
    config: Classifier,
    rng: np.random.Generator,
    weights: np.ndarray | None = None,
    collision: np.ndarray | None = None,
) -> Ranks:
    """Fit the classifiers, and rank the window's events.

    Args:
        data: The window's events, in normal scores like all the samples.
        template: What the classifiers tell them from.
        model: The flow's events in the window, on which no classifier is fitted. They set the scale of the ranks.
        config: The classifier.
        rng: The source of the order and of the classifiers' seeds.
        weights: Those of the data.
        collision: Those of the data.
    """
    order, stages = together(rng.permutation(len(data)), collision), _Stages([], [], len(data))
    for share in STAGES:
        rows = order[: whole(round(share * len(data)), order, collision)]
        seen, groups = data.take(rows, axis=0), picked(collision, rows)
        own = effective(picked(weights, rows), groups)
        blobs = fit_blobs(seen, template, config, rng, own)
        if stages.starts or share >= LATEST_START or (blobs is not None and blobs.evidence > _EVIDENCE_TO_START):
            stages.starts.append(len(seen))
            stages.scorers.append(Scorer.fit(seen, template, blobs, config, rng, own, groups))
    scored = list(stages.score(model, rng))
    ranker = Ranker(stages, [np.sort(scores) for _, scores in scored])
    places = np.argsort(order)
    tested = ranker.of_scores(stages.score(data, rng, places), len(data))
    return Ranks(tested, ranker.of_scores(scored, len(model)), ranker, places)
