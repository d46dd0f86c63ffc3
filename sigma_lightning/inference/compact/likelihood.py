"""The test of a filter: the likelihood of its events' masses, given the spectrum.

Each band of the filter is a binomial against all events further out. Its odds are a free constant times the drift,
which acts alike on all bands and again in proportion to g. A peak adds to the data's odds in proportion to g.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.compact.drift import STRONG, USUAL, Drift, peak_shares
from sigma_lightning.inference.compact.sample import BANDS, Candidate
from sigma_lightning.inference.likelihood import Counts, Fit, signed_root
from sigma_lightning.inference.trials import log_at_least_one

STRONG_COST = 6.0  # a strong drift in a filter is taken to be 20 times as rare as a peak there
_TAIL = 2.0  # the prior width of the log odds that a known peak's tail adds where its rows end
_HEIGHTS = np.exp(-(np.r_[0, BANDS[:-1]] + BANDS) / 4)  # g in the middle of each band


@dataclass(frozen=True)
class FilterFit:
    """A candidate in these `rows` of its region, which leave out the `known` peaks. Their tails have free terms."""

    region: Region
    candidate: Candidate
    rows: np.ndarray
    known: Sequence[Shape] = ()

    @cached_property
    def used(self) -> np.ndarray:
        """The rows of data and template that hold events."""
        return np.tile(self.rows, 2) & self.candidate.counts.any(0)

    @cached_property
    def bands(self) -> np.ndarray:
        """Those that hold events."""
        return np.flatnonzero(self.candidate.counts[:-1, self.used].any(1))

    @property
    def in_window(self) -> np.ndarray:
        """Which of the used rows are the window's data."""
        return np.r_[self.region.inside, np.zeros_like(self.rows)][self.used]

    @property
    def heights(self) -> np.ndarray:
        return _HEIGHTS[self.bands]

    @cached_property
    def _passing(self) -> np.ndarray:
        return self.candidate.counts[self.bands][:, self.used]

    def _without(self, drift: Drift) -> Fit:
        count, rows = len(self.bands), self.used.sum()
        profiles = np.column_stack([np.ones(count), self.heights])[:, :count]
        tails = _TAIL * np.tile(self.region.tails(self.known), (2, 1))
        terms = np.kron(profiles, np.hstack([drift.columns(self.region, self.candidate.shape), tails])[self.used])
        return Counts(
            observed=self._passing.ravel(),
            design=np.hstack([np.eye(count).repeat(rows, axis=0), terms]),
            trials=self.candidate.counts[::-1].cumsum(0)[::-1][self.bands][:, self.used].ravel(),
            precision=np.r_[np.zeros(count), np.ones(terms.shape[1])],
            grain=self.candidate.grains[self.bands].repeat(rows),
        ).fit()

    def signal(self, shape: Shape) -> np.ndarray:
        """What one event of a peak adds to the odds."""
        added = peak_shares(self.region, shape, self.candidate.counts.sum(0))
        shares = self._passing.sum(1) * self.heights
        return np.outer(shares / shares.sum(), added[self.used]).ravel()

    def _with(self, null: Fit) -> Fit:
        return null.counts.fit(self.signal(self.candidate.shape), null)

    @cached_property
    def null(self) -> Fit:
        return self._without(USUAL)

    @cached_property
    def best(self) -> Fit:
        return self._with(self.null)

    @cached_property
    def log_chance(self) -> float:
        """The logarithm of n, the excesses as good as this one that a background has on average in all filters.

        Under the usual drift n = Φ(-Z) / weight, for the signed root Z of the likelihood ratio. Each hypothesis may
        take a strong drift instead, and pays for it with the filter's trials, its cost and its wider priors.
        """
        weight, z = self.candidate.log_weight, signed_root(self.null, self.best)
        if (plain := float(log_ndtr(-z)) - weight) >= 0 or z <= 0:
            return max(0.0, plain)
        strong = self._without(STRONG)
        widening = np.linalg.slogdet(self.null.covariance)[1] - np.linalg.slogdet(strong.covariance)[1]
        cost = STRONG_COST - 2 * weight + widening
        without = min(self.null.deviance, strong.deviance + cost)
        other = self._with(strong)
        with_it = min(self.best.deviance, other.deviance + cost if other.strength > 0 else math.inf)
        return plain + (z**2 - without + with_it) / 2

    @property
    def log_p(self) -> float:
        return log_at_least_one(self.log_chance)
