"""The purity π(z): the share of a peak's events among all those with the normal scores z.

The subtraction's weight u has the mean π(z) at each z. So π is fitted to u by least squares, which needs no model of
the background's features. Its log odds are quadratic in the features, plus a multiple of the classifier's score.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy.special import expit

from sigma_lightning.chunks import chunks
from sigma_lightning.inference.newton import Derivatives, minimum
from sigma_lightning.thresholds import THRESHOLDS

_CHUNK = 2**13  # events whose terms stay in the cache
_CUTS = 64  # tried for the start
_NARROWEST = 0.02  # spread of a normal score at the start; one value of a discrete feature is wider
_FAINT = 1e-4  # of the largest slope among the better scores; an event with less tells the fit nothing
_LOOSE = 10.0  # the prior width of the constant


@dataclass(frozen=True)
class Scored:
    """Events as a window's classifier sees them: their normal scores `z` (n, d), and its `score`."""

    z: np.ndarray
    score: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> "Scored":
        return Scored(self.z[rows], self.score[rows])


@dataclass(frozen=True)
class BestCut:
    """The events from the best score down, how many of them pass the cut, and what it adds to the peak's Z²."""

    order: np.ndarray
    passing: int
    gain: float

    @classmethod
    def of(cls, score: np.ndarray, subtracted: np.ndarray) -> Self:
        """`subtracted` is each event's own weight times u."""
        order = np.argsort(-score, kind="stable")
        counts = np.geomspace(min(THRESHOLDS.excess.least_passing, len(order)), len(order), _CUTS).round().astype(int)
        sums, squares = (np.cumsum(subtracted[order] ** power)[counts - 1] for power in (1, 2))
        squared_z = sums.clip(0) ** 2 / squares.clip(1e-300)
        return cls(order, int(counts[squared_z.argmax()]), float(squared_z.max() - squared_z[-1]))


def _fitted_rows(order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The events that the fit takes, and how many each stands for. Of many, the worse scores are thinned."""
    half = THRESHOLDS.excess.most_fitted // 2
    every = max(1, -(-(len(order) - half) // half))
    rows = np.r_[order[:half], order[half::every]]
    return rows, np.where(np.arange(len(rows)) < half, 1.0, every)


@dataclass(frozen=True)
class _Frame:
    """A Gaussian in some `columns`: its `centre`, its principal `axes` and `spreads`, and its events' mean `score`."""

    columns: np.ndarray
    centre: np.ndarray
    axes: np.ndarray
    spreads: np.ndarray
    score: float

    @classmethod
    def of(cls, scored: Scored, weights: np.ndarray) -> Self:
        """That of the weighted events, in the features in which it diverges most from the background's unit normal."""
        centre = np.average(scored.z, 0, weights := weights + 1e-300)
        variances = np.average((scored.z - centre) ** 2, 0, weights).clip(_NARROWEST**2, 1)
        columns = np.argsort(np.log(variances) - variances - centre**2)[: THRESHOLDS.excess.most_features]
        covariance = np.atleast_2d(np.cov(scored.z[:, columns].T, aweights=weights, bias=True))
        variances, axes = np.linalg.eigh(covariance)
        spreads = np.sqrt(variances.clip(_NARROWEST**2, 1))
        return cls(columns, centre[columns], axes, spreads, float(np.average(scored.score, 0, weights)))

    def design(self, scored: Scored) -> np.ndarray:
        """The log odds' terms (p, n): 1, the score, the pulls along the axes, their squares by side, their products."""
        count, terms = len(self.columns), np.empty((len(self.prior(1)[0]), len(scored.score)))
        terms[0], terms[1] = 1, scored.score - self.score
        pulls, above, below, products = np.split(terms[2:], [count, 2 * count, 3 * count])
        np.matmul((self.axes / self.spreads).T, scored.z.T[self.columns] - self.centre[:, None], out=pulls)
        np.square(np.maximum(pulls, 0), out=above)
        np.square(np.minimum(pulls, 0), out=below)
        for product, (first, second) in zip(products, combinations(pulls, 2), strict=True):
            np.multiply(first, second, out=product)
        return terms

    def prior(self, share: float) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the width of each term's prior: this Gaussian with a `share` of all events."""
        limits, along, count = THRESHOLDS.excess, self.centre @ self.axes, len(self.columns)
        height, pairs = np.log(share) + np.sum(along**2 / 2 - np.log(self.spreads)), count * (count - 1) // 2
        centres = np.r_[height, 0, along * self.spreads, np.tile((self.spreads**2 - 1) / 2, 2), np.zeros(pairs)]
        widths = _LOOSE, limits.score_prior, limits.centre_prior, limits.curvature_prior, limits.cross_prior
        return centres, np.repeat(widths, [1, 1, count, 2 * count, pairs])


def _least_squares(
    terms: np.ndarray, target: np.ndarray, precision: np.ndarray, centres: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters that bring expit(terms × parameters) nearest to the `target`, and their covariance."""
    roots = np.sqrt(precision)

    def expand(parameters: np.ndarray) -> Derivatives:
        pulls, steepest = (parameters - centres) / widths, 0.0
        value, gradient, information = pulls @ pulls / 2, pulls / widths, np.diag(widths**-2)
        for part in chunks(len(target), _CHUNK):
            purity = expit(parameters @ (own := terms[:, part]))
            slopes, miss = purity * (1 - purity), purity - target[part]
            value += precision[part] @ (purity * (miss - target[part])) / 2
            gradient += own @ (precision[part] * miss * slopes)
            near = np.flatnonzero(slopes > _FAINT * (steepest := max(steepest, slopes.max())))
            weighted = own[:, near] * (slopes * roots[part])[near]
            information += weighted @ weighted.T
        return value, gradient, information

    best, _, covariance = minimum(expand, centres)
    return best, covariance


@dataclass(frozen=True)
class Purity:
    """A fitted purity.

    Attributes:
        log_odds: Those of π, for every event.
        rows: The events of the fit.
        terms: Theirs, (p, rows).
        stands_for: How many events each of them stands for.
        gradient: Each one's part of the fit's gradient, over its terms.
        covariance: That of the parameters.
    """

    log_odds: np.ndarray
    rows: np.ndarray
    terms: np.ndarray
    stands_for: np.ndarray
    gradient: np.ndarray
    covariance: np.ndarray

    @classmethod
    def constant(cls, events: int, log_odds: float) -> Self:
        none, matrix = np.empty(0, int), np.empty((0, 0))
        return cls(np.full(events, log_odds), none, matrix, none, none, matrix)

    def influence(self, slopes: np.ndarray) -> np.ndarray:
        """How far each event of the fit has moved some sums, which have these `slopes` (k, rows) in its log odds."""
        return (slopes * self.stands_for) @ self.terms.T @ self.covariance @ self.terms * self.gradient

    @classmethod
    def fit(cls, scored: Scored, cut: BestCut, u: np.ndarray, weights: np.ndarray) -> Self:
        """Start from a Gaussian about the events that pass the `cut`. The positive `weights` vary like counts."""
        passing, (rows, stands_for) = cut.order[: cut.passing], _fitted_rows(cut.order)
        frame = _Frame.of(scored[passing], weights[passing] * u[passing].clip(0))
        prior = frame.prior(max(weights[passing] @ u[passing], 1) / weights.sum())
        terms, target, weights = frame.design(scored[rows]), u[rows], weights[rows] * stands_for
        precision = weights / np.average(target**2, weights=weights)
        best, covariance = _least_squares(terms, target, precision, *prior)
        log_odds = np.concatenate([best @ frame.design(scored[part]) for part in chunks(len(u), _CHUNK)])
        purity = expit(log_odds[rows])
        return cls(log_odds, rows, terms, stands_for, precision * (target - purity) * purity * (1 - purity), covariance)
