"""From a window's events to their counts under the trees and the filters. Pseudo-data go the same way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigma_lightning.data.collisions import concatenate_collisions
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Categories, Rows
from sigma_lightning.inference.compact.sample import Candidate, Sample
from sigma_lightning.inference.compact.search import Sought, find_candidates
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.keys import Keys
from sigma_lightning.scoring.sequence import EFFICIENCIES, Mapped, Relay, Teacher
from sigma_lightning.scoring.trees import Classifier

LEAST_EVENTS = 300  # in a window, for a classifier
_LEAST_EXPECTED = 4  # tested events of the window in the tightest category
_HELD_OUT = 1 / 4  # of the template, which teaches nothing


@dataclass(frozen=True)
class Scores:
    """A window's counts under the `trees`, and its best `filters`."""

    trees: Categories
    filters: list[Candidate]


@dataclass(frozen=True)
class Material:
    """A region's `data` and the window's `template`. `rows` has the bins and weights of both, in that order."""

    region: Region
    data: Mapped
    template: Mapped
    rows: Rows

    @cached_property
    def inside(self) -> np.ndarray:
        """Which of the data lie in the window."""
        return self.region.inside[self.rows.bins[: len(self.data)]]

    @property
    def _teaching(self) -> int:
        return round((1 - _HELD_OUT) * len(self.template))

    @property
    def held_out(self) -> Mapped:
        return self.template[self._teaching :]

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.rows, np.concatenate([to_levels(each.z).T for each in (self.data, self.template)], axis=1))

    def teacher(self, config: Classifier, rng: np.random.Generator, added: Mapped | None = None) -> Teacher:
        """Events that are `added` teach like the window's own, but are not counted."""
        own = self.data[np.flatnonzero(self.inside)]
        if added is not None:
            weights = [np.ones(len(each)) if each.positive is None else each.positive for each in (own, added)]
            own = Mapped(
                np.concatenate([own.z, added.z]),
                Keys(np.concatenate([own.keys.words, added.keys.words])),
                None if own.positive is None else np.concatenate(weights),
                concatenate_collisions([(len(own), own.collision), (len(added), None)]),
            )
        return Teacher(own, self.template.z[: self._teaching], self.held_out, config, rng)

    def scored(self, relay: Relay) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the tested data, and those of the template's held-out events."""
        slices = relay.slices(self.data.keys, self.inside, self.data.collision)
        data = np.where(slices < relay.first, np.nan, relay(self.data, slices))
        return data, relay(self.held_out, relay.slices(self.held_out.keys, False))

    def counted(self, relay: Relay, data: np.ndarray, held_out: np.ndarray) -> Categories:
        """From what `scored` gives, in the categories that the tested events can fill."""
        tested = self.rows[np.flatnonzero(self.inside & ~np.isnan(data))]
        worth = tested.weights.sum() ** 2 / max(tested.moments[1].sum(), 1e-30)
        kept = tuple(value for value in EFFICIENCIES if value * worth >= _LEAST_EXPECTED) or EFFICIENCIES[:1]
        scores = np.concatenate([data, np.full(self._teaching, np.nan), held_out])
        return Categories.count(self.region, self.rows, scores, relay.cuts[: len(kept)], kept)

    def filters(self, sought: Sought, rng: np.random.Generator) -> list[Candidate]:
        return find_candidates(self.region, sought, self.sample, rng, len(self.data) + len(self.held_out))


@dataclass(frozen=True)
class Examination:
    """The `scores` for a verdict, the trees behind them, and what those gave the `data` and the `held_out` template."""

    scores: Scores
    teacher: Teacher
    relay: Relay
    data: np.ndarray
    held_out: np.ndarray


def examine(
    material: Material, sought: Sought | None, config: Classifier, rng: np.random.Generator, added: Mapped | None = None
) -> Examination:
    """If nothing is `sought`, there are no filters."""
    relay = Relay.fit(teacher := material.teacher(config, rng, added))
    scored, filters = material.scored(relay), [] if sought is None else material.filters(sought, rng)
    return Examination(Scores(material.counted(relay, *scored), filters), teacher, relay, *scored)
