"""From a window's categories to binomial counts, the design of their background, and the odds that a signal adds."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from sigma_lightning.inference.score import drift
from sigma_lightning.inference.score.binomial import BinomialCounts, BinomialFit
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class SignalPattern:
    """How a signal spreads over the mass, the categories and the template.

    Attributes:
        shape: In the mass.
        shares: In the categories, of the part of its events that the score sees. The rest is like the background.
        leak: What the template holds of it, as a multiple of the plane through its tails.
    """

    shape: MassPeak
    shares: np.ndarray
    leak: float = 1.0


@dataclass(frozen=True)
class CategoryLayout:
    """The counts that a fit takes: the `fitted_bins` of a region, which leave out the `masked` peaks.

    If the flow was `trained_on_signal` that the data lack, its template holds an unknown part of that.
    """

    region: Region
    categories: Categories
    fitted_bins: np.ndarray
    masked: tuple[MassPeak, ...] = ()
    trained_on_signal: bool = False

    @cached_property
    def _table(self) -> np.ndarray:
        return np.hstack([self.categories.data, self.categories.template])

    @cached_property
    def used(self) -> np.ndarray:
        """Which counts have trials, (cuts, the data's bins and then the template's)."""
        return np.tile(self.fitted_bins, 2) & (self._table.cumsum(0)[1:] > 0)

    @cached_property
    def cut_modes(self) -> np.ndarray:
        return drift.cut_modes(self.categories.efficiencies, self.categories.steepness)

    def design(self, terms: np.ndarray) -> np.ndarray:
        """The columns of the design matrix: each of the `terms` (..., rows, k) with each of the modes over the cuts."""
        cuts, rows = np.nonzero(self.used)
        return (terms[..., rows, :, None] * self.cut_modes[cuts, None]).reshape(*terms.shape[:-2], len(rows), -1)

    def counts(self, shape: MassPeak, *further: np.ndarray) -> tuple[BinomialCounts, list[slice]]:
        """The binomial counts with their design and any `further` terms, and the groups of parameters with a scale."""
        cuts, scaled = len(self.used), [self.design(terms) for terms in drift.scaled_terms(self.region, shape)]
        level = [drift.level_terms(self.region)] if self.trained_on_signal else []
        fixed = self.design(np.hstack([drift.fixed_terms(self.region, shape, self.masked), *level, *further]))
        design = np.hstack([np.eye(cuts)[np.nonzero(self.used)[0]], *scaled, fixed])
        ends = np.cumsum([cuts, *(each.shape[1] for each in scaled)])
        precision = np.repeat([0, THRESHOLDS.drift.usual_scale**-2, 1], [cuts, ends[-1] - cuts, fixed.shape[1]])
        weight_scales = self.categories.binomial_weight_scales
        passing, trials, weight_scale = (
            each[self.used]
            for each in (self._table[1:], self._table.cumsum(0)[1:], np.hstack([weight_scales, weight_scales**0]))
        )
        return BinomialCounts(passing, design, trials, precision, weight_scale), [
            slice(*pair) for pair in pairwise(ends)
        ]

    def usual_fit(self, shape: MassPeak) -> BinomialFit:
        """The background with the usual drift and no step."""
        return self.counts(shape)[0].fit()

    @cached_property
    def _leak(self) -> np.ndarray:
        """What a template holds of a peak: the plane through its tails, at the anchors beside the window."""
        places = self.region.places
        anchors = ~self.region.inside & (np.abs(places) < THRESHOLDS.signal.anchors).all(1)
        plane = np.c_[np.ones(len(places)), places]
        plane = plane if self.region.is_enclosed(anchors) else plane[:, :1]
        return np.linalg.pinv(plane * anchors[:, None]).T @ plane.T * self.region.inside

    def odds(self, shares: np.ndarray, leak: float = 1.0) -> np.ndarray:
        """What one event adds, in the region's unit, if it has these `shares` (categories, bins)."""
        added = self.categories.odds(shares) / np.maximum(self.categories.events, self.region.weight_scale)
        return np.hstack([added, leak * added @ self._leak])[self.used]

    def whole(self, pattern: SignalPattern) -> np.ndarray:
        """The shares in the categories of all of a peak's events."""
        return (
            THRESHOLDS.signal.seen * pattern.shares + (1 - THRESHOLDS.signal.seen) * self.categories.background_shares
        )

    def signal(self, pattern: SignalPattern) -> np.ndarray:
        """What one event of a signal adds to the odds of each count."""
        return self.odds(np.outer(self.whole(pattern), pattern.shape.shares(self.region.bounds)), pattern.leak)

    def of_data(self, values: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
        """Arrange values (counts, ...) as a table (cuts, bins, ...) of the data, without the template."""
        table = np.full((*self.used.shape, *values.shape[1:]), otherwise)
        table[self.used] = values
        return table[:, : len(self.fitted_bins)]
