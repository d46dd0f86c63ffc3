"""A window's data and template, counted in bins of mass and categories of a score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.data.collisions import collision_sums
from sigma_lightning.inference.variances import without_negatives
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

_MOST_WEIGHT_SCALE = 1e3  # where negative weights leave nothing
_CHUNK = 2**16  # events counted at once, for the cache and the memory


@dataclass(frozen=True)
class BinnedEvents:
    """The bin and the weight of each event of a region: first the data, and then the window's template.

    Attributes:
        bins: Each event's bin. Those of the template follow all of the data's.
        weights: In units of a usual independent event of that bin.
        collision_weights: The size of weight that comes with each event, its own included, in the same unit.
    """

    bins: np.ndarray
    weights: np.ndarray
    collision_weights: np.ndarray

    @classmethod
    def of(
        cls,
        region: Region,
        data: np.ndarray,
        template: np.ndarray,
        weights: np.ndarray | None = None,
        collision: np.ndarray | None = None,
    ) -> Self:
        """From the bins of the two samples, and the data's weights and collisions."""
        bins = np.concatenate([data, len(region.centres) + template], dtype=np.uint16, casting="unsafe")
        own = collision_weights = np.ones(len(bins), np.float32)
        if weights is not None or collision is not None:
            weights, unit = np.ones(len(data)) if weights is None else weights, region.unit * region.weight_scale[data]
            shared = np.abs(weights) if collision is None else collision_sums(collision, np.abs(weights))
            own, collision_weights = (
                np.r_[each / unit, np.ones(len(template))].astype(np.float32) for each in (weights, shared)
            )
        return cls(bins, own, collision_weights)

    def __getitem__(self, events: np.ndarray) -> "BinnedEvents":
        weights = self.weights[events]
        are_same = self.collision_weights is self.weights
        return BinnedEvents(self.bins[events], weights, weights if are_same else self.collision_weights[events])

    @cached_property
    def moments(self) -> np.ndarray:
        """What each event adds to the first three cumulants of a count."""
        return np.array([self.weights, *(np.abs(self.weights) * self.collision_weights**power for power in (1, 2))])

    def totals(self, region: Region) -> np.ndarray:
        """The sum of the weights in each of the data's bins, and then in each of the template's."""
        totals = np.zeros(2 * len(region.centres))
        for rows in chunks(len(self.bins), _CHUNK):
            totals += np.bincount(self.bins[rows], self.weights[rows], len(totals))
        return totals


def _category_weight_scales(region: Region, rows: BinnedEvents, scores: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Σ |w| W / Σ w of each category. It is the largest of those in the region, the window and the best events."""
    count, is_tested = len(cuts) + 1, (rows.bins < len(region.centres)) & ~np.isnan(scores)
    if not (is_tested & (np.abs(rows.weights) * rows.collision_weights != 1)).any():
        return np.ones(count)
    own, category = rows[data := np.flatnonzero(is_tested)], cuts.searchsorted(scores[data])

    def weight_scale(groups: np.ndarray, chosen: np.ndarray | slice) -> np.ndarray:
        sums, squares = (np.bincount(groups[chosen], each[chosen], count) for each in own.moments[:2])
        return squares / np.maximum(sums, squares / _MOST_WEIGHT_SCALE + 1e-9)

    pooled = weight_scale(0 * category, np.argsort(-scores[data])[: THRESHOLDS.variances.category_rows])[0]
    is_few = np.bincount(category, minlength=count) < THRESHOLDS.variances.category_rows
    return np.max(
        [weight_scale(category, slice(None)), weight_scale(category, region.inside[own.bins]), pooled * is_few], axis=0
    )


@dataclass(frozen=True)
class Categories:
    """Counts (categories, bins) of the tested data and the template. Row 0 fails every cut; row c passes the first c.

    Attributes:
        efficiencies: The share of the background that each cut keeps.
        data: In the region's unit.
        template: Its events have no weights.
        events: All data in each bin, tested or not.
        weight_scales: What one independent event weighs in each of the data's counts.
        steepness: How much the log shares change if the events shift by one σ, where that has been measured.
    """

    efficiencies: tuple[float, ...]
    data: np.ndarray
    template: np.ndarray
    events: np.ndarray
    weight_scales: np.ndarray
    steepness: float | None = None

    @classmethod
    def count(
        cls,
        region: Region,
        rows: BinnedEvents,
        scores: np.ndarray,
        cuts: np.ndarray,
        efficiencies: tuple[float, ...] = (),
    ) -> Self:
        """Count the events in the categories of a score.

        An event passes each of the rising `cuts` that its score exceeds. One that is not tested has the score NaN. By
        default the `efficiencies` are measured, in the sidebands and the template.
        """
        bins, count = len(region.centres), len(cuts) + 1
        cells = np.zeros((count + 1) * 2 * bins)  # the last category has the untested events
        for part in chunks(len(scores), _CHUNK):
            own, index = scores[part], rows.bins[part].astype(np.intp)
            further = np.flatnonzero(~(own <= cuts[0]))
            index[further] += 2 * bins * np.where(np.isnan(own[further]), count, cuts.searchsorted(own[further]))
            cells += np.bincount(index, rows.weights[part], len(cells))
        table, totals = cells.reshape(-1, 2, bins)[:-1], cells.reshape(-1, 2, bins)[:, 0].sum(0)
        *data, events = (without_negatives(each.reshape(region.sizes)).ravel() for each in (*table[:, 0], totals))
        if not efficiencies:
            kept = (table[:, 1].sum(1) + np.compress(~region.inside, data, 1).sum(1) + 0.5)[::-1].cumsum()[::-1]
            efficiencies = tuple((kept[1:] / kept[0]).tolist())
        weight_scales = np.outer(_category_weight_scales(region, rows, scores, cuts), region.weight_scale)
        return cls(
            efficiencies, np.array(data) * region.weight_scale, table[:, 1], events * region.weight_scale, weight_scales
        )

    @cached_property
    def background_shares(self) -> np.ndarray:
        """The background's share in each category."""
        return -np.diff([1.0, *self.efficiencies, 0.0])

    def at(self, cuts: Sequence[int]) -> "Categories":
        """The same counts with only the cuts that have these numbers."""
        starts = [0, *(number + 1 for number in cuts)]
        data, template = (np.add.reduceat(table, starts) for table in (self.data, self.template))
        weight_scales = np.array([self.weight_scale(slice(*ends)) for ends in pairwise([*starts, None])])
        kept = tuple(self.efficiencies[number] for number in cuts)
        return replace(self, efficiencies=kept, data=data, template=template, weight_scales=weight_scales)

    def weight_scale(self, rows: slice) -> np.ndarray:
        """The weight scale of these categories together, in each bin."""
        return np.average(self.weight_scales[rows], axis=0, weights=self.background_shares[rows])

    @cached_property
    def binomial_weight_scales(self) -> np.ndarray:
        """The weight scale of each category against all looser ones: (1 - p) g + p g', for its share p."""
        looser = np.array([self.weight_scale(slice(c)) for c in range(1, len(self.data))])
        share = (self.background_shares / self.background_shares.cumsum())[1:, None]
        return self.weight_scales[1:] + share * (looser - self.weight_scales[1:])

    def odds(self, signal: np.ndarray) -> np.ndarray:
        """What a signal adds to the odds of each category against all looser ones, over its share f of a bin.

        `signal` has its shares s in the categories, on its first axis. With those of the background, b, and their
        sums S and B over the looser ones, the odds are (b + f s) / (B + f S) ≈ b / B + f (s - b S / B) / B.
        """
        looser = self.background_shares.cumsum()[:-1]
        return ((signal[1:].T - self.background_shares[1:] * signal.cumsum(0)[:-1].T / looser) / looser).T
