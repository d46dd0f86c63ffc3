"""Pseudo-experiments without a signal, in one window and its sidebands.

The masses follow the spectrum's background. The features are the template's, in normal scores, reweighted by how the
data differ from the flow in each sideband, and by a line in the mass between the two. Neither can hold a peak.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sigma_lightning.inference.classification.classify import RegionEvents
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.sequence import MappedEvents
from sigma_lightning.thresholds import THRESHOLDS

_MOST_MISMATCH = np.log(THRESHOLDS.toys.most_mismatch)


def _with_keys(z: np.ndarray, rng: np.random.Generator) -> MappedEvents:
    return MappedEvents(z, EventKeys.random(len(z), rng))


@dataclass(frozen=True)
class ToyTemplate:
    """What toys are drawn from: template events `z` (n, d), and each one's `log_mismatch` in each sideband.

    Any `teacher` is the same in every toy, and leaves a `lent_share` of its sidebands untested.
    """

    z: np.ndarray
    log_mismatch: np.ndarray
    teacher: np.ndarray | None = None
    lent_share: float = 0.0

    def shared(self) -> "ToyTemplate":
        """The same with only the mismatch that all sidebands have, so that a signal in one of them does not enter."""
        common = self.log_mismatch.min(0).clip(min=0) + self.log_mismatch.max(0).clip(max=0)
        return replace(self, log_mismatch=np.tile(common, (len(self.log_mismatch), 1)))

    @cached_property
    def _chances(self) -> np.ndarray:
        """Each event's chance in each sideband, over the largest there."""
        ratios = np.exp(self.log_mismatch.clip(-_MOST_MISMATCH, _MOST_MISMATCH), dtype=np.float32)
        return ratios / ratios.max(1, keepdims=True)

    def as_data(self, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw pseudo-data at these `places` (n, masses). Each event is like a sideband's, and rather a near one's."""
        axis = rng.integers(places.shape[1], size=len(places))
        side = 2 * axis + (
            rng.random(len(places)) < 0.5 + places[np.arange(len(places)), axis] / THRESHOLDS.toys.sidebands_apart
        )
        rows, waiting = np.empty(len(places), int), np.arange(len(places))
        while len(waiting):  # an event is drawn again until it is accepted
            rows[waiting] = drawn = rng.integers(len(self.z), size=len(waiting))
            chances = self._chances.take(side[waiting] * len(self.z) + drawn)
            waiting = waiting.compress(rng.random(len(waiting), np.float32) > chances)
        return self.z.take(rows, axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw a template, which has no mismatch."""
        return self.z.take(rng.integers(len(self.z), size=count), axis=0)

    def region_events(
        self, region: Region, counts: np.ndarray, template: np.ndarray, rng: np.random.Generator
    ) -> RegionEvents:
        """One toy, with these `counts` in the bins and this `template`."""
        bins = np.repeat(np.arange(len(counts)), counts)
        sampled = np.resize(rng.permutation(bins[region.inside[bins]]), len(template))
        data = self.as_data(region.places[bins], rng)
        lent = (rng.random(len(bins)) < self.lent_share) & ~region.inside[bins] if self.lent_share else None
        return RegionEvents(
            region,
            _with_keys(data, rng),
            _with_keys(template, rng),
            BinnedEvents.of(region, bins, sampled),
            self.teacher,
            lent,
        )
