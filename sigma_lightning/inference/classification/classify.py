"""From a window's events to their counts under a classifier and the filters. Pseudo-data go the same way."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sigma_lightning.data.collisions import concatenate_collisions
from sigma_lightning.inference.filters.candidates import FilterCandidate, FilterSample
from sigma_lightning.inference.filters.search import FilterTargets, find_candidates
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.classifier import Classifier
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.sequence import MappedEvents, ScorerSequence, TrainingSet
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class ScoreCounts:
    """A window's counts under the `trees`, or the classifier that replaces them, and its best `filters`."""

    trees: Categories
    filters: list[FilterCandidate]


@dataclass(frozen=True)
class RegionEvents:
    """A region's `data` and the flow's `template`. `rows` has the bins and weights of both, in that order.

    With a `teacher`, the classifier learns against those events instead, and the whole template is held out. `lent`
    marks the data that the teacher was made from. The classifier may know them by heart, so they are not tested.
    """

    region: Region
    data: MappedEvents
    template: MappedEvents
    rows: BinnedEvents
    teacher: np.ndarray | None = None
    lent: np.ndarray | None = None

    @cached_property
    def inside(self) -> np.ndarray:
        """Which of the data lie in the window."""
        return self.region.inside[self.rows.bins[: len(self.data)]]

    @property
    def _training_size(self) -> int:
        return round((1 - THRESHOLDS.folds.held_out_template) * len(self.template)) * (self.teacher is None)

    @property
    def held_out(self) -> MappedEvents:
        """The part of the template that trains no classifier."""
        return self.template[self._training_size :]

    @cached_property
    def sample(self) -> FilterSample:
        return FilterSample(
            self.rows, np.concatenate([to_levels(each.z).T for each in (self.data, self.template)], axis=1)
        )

    def in_other_slices(self, seed: int) -> "RegionEvents":
        """The same events with other keys, so that others of them train a classifier."""
        data, template = (replace(each, keys=each.keys.further(seed)) for each in (self.data, self.template))
        return replace(self, data=data, template=template)

    def training(
        self, classifier: Classifier, rng: np.random.Generator, added: MappedEvents | None = None
    ) -> TrainingSet:
        """What a classifier learns from. Events that are `added` train like the window's own, but are not counted."""
        own = self.data[np.flatnonzero(self.inside)]
        if added is not None:
            weights = [np.ones(len(each)) if each.positive is None else each.positive for each in (own, added)]
            own = MappedEvents(
                np.concatenate([own.z, added.z]),
                EventKeys(np.concatenate([own.keys.words, added.keys.words])),
                None if own.positive is None else np.concatenate(weights),
                concatenate_collisions([(len(own), own.collision), (len(added), None)]),
            )
        reference = self.template.z[: self._training_size] if self.teacher is None else self.teacher
        return TrainingSet(own, reference, self.held_out, classifier, rng)

    def scored(self, sequence: ScorerSequence) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the tested data, and those of the template's held-out events."""
        slices = sequence.slices(self.data.keys, self.inside, self.data.collision)
        if self.lent is not None:
            slices[self.lent] = 0  # which only trains
        data = sequence(self.data, slices)
        return data, sequence(self.held_out, sequence.slices(self.held_out.keys, False))

    def counted(self, sequence: ScorerSequence, data: np.ndarray, held_out: np.ndarray) -> Categories:
        """Count what `scored` gives, in those categories that the tested events can fill."""
        tested = self.rows[np.flatnonzero(self.inside & ~np.isnan(data))]
        worth = tested.weights.sum() ** 2 / max(tested.moments[1].sum(), 1e-30)
        efficiencies, least = THRESHOLDS.folds.efficiencies, THRESHOLDS.folds.tightest_category
        kept = tuple(value for value in efficiencies if value * worth >= least) or efficiencies[:1]
        scores = np.concatenate([data, np.full(self._training_size, np.nan), held_out])
        return Categories.count(self.region, self.rows, scores, sequence.cuts[: len(kept)], kept)

    def filters(self, targets: FilterTargets, rng: np.random.Generator) -> list[FilterCandidate]:
        return find_candidates(self.region, targets, self.sample, rng, len(self.data) + len(self.held_out))


@dataclass(frozen=True)
class Classification:
    """The counts for a verdict, their classifiers, and the scores of the `data` and the `held_out` template."""

    scores: ScoreCounts
    training: TrainingSet
    sequence: ScorerSequence
    data: np.ndarray
    held_out: np.ndarray


def classify_region(
    region_events: RegionEvents,
    targets: FilterTargets | None,
    classifier: Classifier,
    rng: np.random.Generator,
    added: MappedEvents | None = None,
    trained: ScorerSequence | None = None,
) -> Classification:
    """Train the classifier, unless it is `trained`, and count its scores. With `targets`, also search for filters."""
    targets = targets if classifier.with_filters and region_events.teacher is None else None
    training = region_events.training(classifier, rng, added)
    sequence = ScorerSequence.fit(training) if trained is None else trained.on(training)
    scored, filters = region_events.scored(sequence), [] if targets is None else region_events.filters(targets, rng)
    return Classification(ScoreCounts(region_events.counted(sequence, *scored), filters), training, sequence, *scored)
