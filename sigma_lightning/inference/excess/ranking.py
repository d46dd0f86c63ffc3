"""The events of a scan, from the most anomalous down."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from sigma_lightning.inference.excess.description import Excess
from sigma_lightning.thresholds import THRESHOLDS


def _nearness(excesses: Sequence[Excess], mass: np.ndarray) -> np.ndarray:
    """Minus each event's squared distance from the nearest peak, in its widths."""
    nearness = np.full(len(mass), -np.inf)
    for excess in excesses:
        nearness = np.maximum(nearness, -np.square(excess.peak.shape.pulls(mass)).sum(1))
    return nearness


@dataclass(frozen=True)
class Ranking:
    """The first events by their probability of being signal, and among equals by their window's score or their mass.

    Attributes:
        order: Their places among all events.
        probability: That each is of its peak, or 0 if that is negligible.
        peak: The number of that peak in the scan's list, from 1. It is 0 for none, and for one that is not listed.
        window_score: The score of the window whose middle is nearest, or NaN. None without any classifier.
    """

    order: np.ndarray
    probability: np.ndarray
    peak: np.ndarray
    window_score: np.ndarray | None

    @classmethod
    def of(cls, excesses: Sequence[Excess], mass: np.ndarray, window_score: np.ndarray | None) -> Self:
        log_odds, peak = np.full(len(mass), -np.inf), np.zeros(len(mass), np.int16)
        for excess in excesses:
            rows, own = excess.weights.rows, excess.weights.log_odds
            floor = np.log(THRESHOLDS.excess.least_probability) + min(own.max(), 0)
            better = own > np.maximum(log_odds[rows], floor)
            log_odds[rows[better]], peak[rows[better]] = own[better], excess.number
        ties = _nearness(excesses, mass) if window_score is None else np.nan_to_num(window_score, nan=-np.inf)
        count = min(len(mass), THRESHOLDS.excess.most_candidates)
        order = np.flatnonzero((log_odds > -np.inf) | (ties >= np.partition(ties, -count)[-count]))  # all that can rank
        order = order[np.lexsort((-ties[order], -log_odds[order]))[:count]]
        return cls(order, expit(log_odds[order]), peak[order], None if window_score is None else window_score[order])
