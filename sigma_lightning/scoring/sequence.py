"""Scores that a test can count as independent.

In k folds, each fold is scored by a classifier that learned the other folds' fluctuations, and a fluctuation that two
folds share is counted in both. Here the window's events fall into slices at random, and each slice is scored by a
classifier fitted on earlier slices only. Whatever came before, a background event then passes a cut with the
background's probability, so the counts are binomial, however hard the classifier has searched.

The first slices only train. The test starts as soon as the classifier sees an excess, and at half of the events in any
case. That choice looks at no tested event, and so costs no trials.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.data.collisions import collision_sums, same_in_collision
from sigma_lightning.data.weights import classifier_weights, picked
from sigma_lightning.scoring.classifier import Classifier, TrainingEvents
from sigma_lightning.scoring.grid import quantiles
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.trained import Restored, Trained
from sigma_lightning.thresholds import THRESHOLDS

_CHUNK = 2**17  # events scored at once, for the memory


@dataclass(frozen=True)
class MappedEvents:
    """Events as normal scores `z`. A classifier learns with the `positive` weights, if there are any."""

    z: np.ndarray
    keys: EventKeys
    positive: np.ndarray | None = None
    collision: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: np.ndarray | slice) -> "MappedEvents":
        z = self.z[rows] if isinstance(rows, slice) else self.z.take(rows, axis=0)
        return MappedEvents(z, self.keys[rows], picked(self.positive, rows), picked(self.collision, rows))


def _untied(scores: np.ndarray, keys: EventKeys, classifier: Classifier) -> np.ndarray:
    """The scores with a little noise, so that a cut can part events that have the same one."""
    size = classifier.tie_break or THRESHOLDS.folds.least_tie_break * (np.abs(scores) + THRESHOLDS.folds.tie_break)
    return scores + size * keys.further().further().uniform(slice(None), 1)[:, 0]


@dataclass(frozen=True)
class TrainingSet:
    """What a window's classifiers learn: its `data` against the `reference`. The `held_out` events set the cuts."""

    data: MappedEvents
    reference: np.ndarray
    held_out: MappedEvents
    classifier: Classifier
    rng: np.random.Generator

    def slices(self, first: int, stop: int) -> MappedEvents:
        """The data in the slices from `first` to before `stop`."""
        own = same_in_collision(self.data.keys.folds(THRESHOLDS.folds.slices), self.data.collision)
        return self.data[np.flatnonzero((own >= first) & (own < stop))]

    def scorer(self, seen: MappedEvents, if_excess: bool = False) -> tuple[Trained, np.ndarray] | None:
        """A classifier that is trained on the events `seen`, and its score at each cut."""
        weights = classifier_weights(seen.positive, seen.collision)
        events = TrainingEvents(seen.z, self.reference, weights, seen.collision)
        if (scorer := Trained.of(self.classifier, events, self.rng, if_excess)) is None:
            return None
        return scorer, self.knots(scorer)

    def knots(self, scorer: Trained | Restored) -> np.ndarray:
        """A classifier's score at each cut."""
        scores = _untied(scorer(self.held_out.z), self.held_out.keys, self.classifier)
        return quantiles(scores, np.subtract(1, THRESHOLDS.folds.efficiencies))


@dataclass(frozen=True)
class ScorerSequence:
    """Classifiers that take turns, as one score.

    Attributes:
        classifier: What each is a fit of.
        scorers: The fits.
        turns: For each slice, the one that scores it, or -1.
        first: The first slice that is tested.
        knots: Each one's score at the cuts, (scorers, cuts). All scores are put on the scale of the last one.
            Without any cuts, the scores stay as they are.
    """

    classifier: Classifier
    scorers: tuple[Trained | Restored, ...]
    turns: np.ndarray
    first: int
    knots: np.ndarray

    @classmethod
    def fit(cls, training: TrainingSet) -> Self:
        turns, fitted = np.full(THRESHOLDS.folds.slices, -1), list[tuple[Trained, np.ndarray]]()
        for stop in THRESHOLDS.folds.stages:
            if not len(seen := training.slices(0, stop)):
                continue
            if own := training.scorer(seen, if_excess=not fitted and stop < THRESHOLDS.folds.latest_start):
                turns[stop:] = len(fitted)
                fitted.append(own)
        scorers, knots = zip(*fitted, strict=True)
        return cls(training.classifier, scorers, turns, int(np.sum(turns < 0)), np.array(knots))

    def on(self, training: TrainingSet) -> Self:
        """The same classifiers for other events of the same kind, with cuts from their own template."""
        return replace(self, knots=np.array([training.knots(scorer) for scorer in self.scorers]))

    def completed(self, training: TrainingSet) -> Self:
        """The sequence with a score for the untested slices too, for `scores.csv`.

        Their classifier is trained on as many other slices. No test uses it.
        """
        seen = training.slices(len(self.turns) - self.first, len(self.turns))
        fitted = training.scorer(seen)
        assert fitted is not None
        scorer, knots = fitted
        return replace(
            self, scorers=(scorer, *self.scorers), turns=self.turns + 1, knots=np.vstack([knots, self.knots])
        )

    @property
    def cuts(self) -> np.ndarray:
        """The score at each cut."""
        return self.knots[-1]

    def slices(self, keys: EventKeys, inside: np.ndarray | bool, collision: np.ndarray | None = None) -> np.ndarray:
        """Each event's slice. All that are not `inside` the window are tested. A collision's rows stay together."""
        own = keys.folds(len(self.turns)).astype(np.intp)
        may_train = inside if collision is None else collision_sums(collision, inside + 0.0 * own) > 0
        moved = np.flatnonzero((own < self.first) & np.logical_not(may_train))
        own[moved] = self.first + keys[moved].further().folds(len(self.turns) - self.first)
        return same_in_collision(own, collision)

    def by(self, turn: int, z: np.ndarray) -> np.ndarray:
        """One classifier's scores, on the common scale."""
        return self._on_scale(turn, self.scorers[turn](z))

    def _on_scale(self, turn: int, scores: np.ndarray) -> np.ndarray:
        own = self.knots[turn]
        return scores + np.interp(scores, own, self.cuts - own) if len(own) else scores

    def __call__(self, events: MappedEvents, slices: np.ndarray) -> np.ndarray:
        """The score of each event in its slice, or NaN where no classifier has its turn."""
        scores = np.full(len(events), np.nan)
        for part, (turn, scorer) in product(chunks(len(events), _CHUNK), enumerate(self.scorers)):
            own = events[rows := part.start + np.flatnonzero(self.turns[slices[part]] == turn)]
            raw = scorer(own.z)
            scores[rows] = self._on_scale(turn, _untied(raw, own.keys, self.classifier) if self.knots.size else raw)
        return scores

    def ranks(self, events: MappedEvents) -> np.ndarray:
        """The efficiency of the tightest cut that each event passes, for events that trained no classifier."""
        return np.array([1.0, *THRESHOLDS.folds.efficiencies])[
            self.cuts.searchsorted(self(events, self.slices(events.keys, False)))
        ]
