"""Each event's probability of being of a peak, and the weights with which the events stand for that peak alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import classifier_weights
from sigma_lightning.inference.excess.purity import BestCut, Purity, Scored
from sigma_lightning.inference.excess.subtraction import Subtraction
from sigma_lightning.thresholds import THRESHOLDS

_FULL_FROM = np.geomspace(1e-5, 1, 16)  # the purities that are tried, over the highest


def _subtracted_shares(purity: np.ndarray, p: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The q of w = p + q (u - p): constant above some purity, and proportional to the purity below it.

    With q = 1 the weights are a plain subtraction, which has no bias and the noise of all the background. So q fades
    at the lowest purity that leaves enough precision. Its scale makes up for the background that p lets in.
    """
    doubt = np.abs(weights) * p * (1 - p) + 1e-300

    def shares(full_from: float) -> np.ndarray:
        own = np.minimum(1, (purity + 1e-300) / (full_from * purity.max() + 1e-300))
        return own * doubt.sum() / (doubt @ own)

    counts = [(weights @ p) ** 2 / np.sum((weights * (p + shares(each) * (u - p))) ** 2) for each in _FULL_FROM]
    needed = min(THRESHOLDS.excess.least_precision * max(counts), THRESHOLDS.excess.enough_events)
    return shares(_FULL_FROM[np.argmax(np.array(counts) >= needed)])


@dataclass(frozen=True)
class SignalWeights:
    """The events about one peak.

    Attributes:
        rows: Their places among all events.
        log_odds: Those of each one's probability p of being of the peak, given its mass and its features.
        signal: Weights w with which they have the distribution of the peak's events, in any column.
        background: Weights with which they have that of the background under the peak.
        collision: The collision of each, or None.
        purity: The fit behind p.
        slopes: The derivative of w in the log odds, for the events of that fit.
    """

    rows: np.ndarray
    log_odds: np.ndarray
    signal: np.ndarray
    background: np.ndarray
    collision: np.ndarray | None
    purity: Purity
    slopes: np.ndarray

    @classmethod
    def of(cls, subtraction: Subtraction, events: Events, scored: Scored | None, is_of_the_score: bool) -> Self:
        """For the `events` of the subtraction's rows. Unless a peak `is_of_the_score`, its features must earn a say."""
        u, weights = subtraction.weights, np.ones(len(events)) if events.weight is None else events.weight
        purity = Purity.constant(len(events), subtraction.log_odds_of_all)
        if scored:
            cut = BestCut.of(scored.score, weights * u)
            if is_of_the_score or cut.gain > THRESHOLDS.excess.features_gain:
                positive = classifier_weights(events.positive, events.collision)
                purity = Purity.fit(scored, cut, u, weights if positive is None else positive)
        in_mass = subtraction.log_odds - subtraction.log_odds_of_all
        p = expit(log_odds := purity.log_odds + in_mass)
        q = _subtracted_shares(expit(purity.log_odds), p, u, weights) if len(purity.rows) else 1.0
        signal, slopes = weights * (p + q * (u - p)), weights * (1 - q) * p * (1 - p)
        background = weights * subtraction.background
        collision = None if events.collision is None else np.unique(events.collision, return_inverse=True)[1]
        return cls(subtraction.rows, log_odds, signal, background, collision, purity, slopes[purity.rows])

    def errors(self, values: np.ndarray, less_background: Sequence[float] = ()) -> list[float]:
        """The statistical errors of Σ w × values (k, n), with so many times (k,) the background's weights taken from w.

        Each sums the squares of what each collision adds, by itself and by moving the fit of the purity.
        """
        found, rows = [], self.purity.rows
        for place, moved in enumerate(self.purity.influence(self.slopes * values.take(rows, 1))):
            less = less_background[place] if less_background else 0
            own = (self.signal - less * self.background if less else self.signal) * values[place]
            own[rows] += moved
            found.append(float(np.linalg.norm(own if self.collision is None else np.bincount(self.collision, own))))
        return found

    @cached_property
    def total_error(self) -> float:
        """That of Σ w."""
        return self.errors(np.ones((1, len(self.rows))))[0]
