"""The features that change at a step in the mass, which the spectrum need not show.

Normal scores follow a feature with a parabola in the mass. Of a step they leave a sawtooth, which looks like a peak.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from sigma_lightning.inference.filters.candidates import FilterSample
from sigma_lightning.inference.score.binomial import BinomialCounts, BinomialFit
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.grid import LEVELS
from sigma_lightning.thresholds import THRESHOLDS

_CUTS = to_levels(np.array(THRESHOLDS.feature_steps.cuts))


def _leading(null: BinomialFit, terms: np.ndarray) -> np.ndarray:
    """The Z of each of these further terms of the log odds, to first order."""
    slopes, information = null.slopes_and_information(terms * np.exp(null.log_odds))
    return slopes / np.sqrt(information.diagonal() + 1e-9)


def _is_step(x: np.ndarray, events: np.ndarray, below: np.ndarray, weight_scale: float) -> bool:
    """Whether the share `below` a cut has a step that pays its cost over a slight one, and beats any peak."""
    cubic = legendre.legvander(np.interp(x, x[[0, -1]], [-1, 1]), 3)

    def deviance(term: np.ndarray, width: float = THRESHOLDS.feature_steps.step_prior) -> float:
        return (
            BinomialCounts(
                below,
                np.c_[cubic, term],
                events,
                np.r_[THRESHOLDS.feature_steps.cubic_precision, width**-2],
                weight_scale,
            )
            .fit()
            .deviance
        )

    null = BinomialCounts(below, cubic, events, np.array(THRESHOLDS.feature_steps.cubic_precision), weight_scale).fit()
    apart = x - x[:, None]
    z = np.abs(_leading(null, steps := ndtr(apart / THRESHOLDS.feature_steps.step_width - 0.5)))
    if z.max() ** 2 < THRESHOLDS.feature_steps.worth_a_fit:
        return False
    peaks = np.vstack([np.exp(-((apart / width) ** 2) / 2) for width in THRESHOLDS.feature_steps.peak_widths])
    peaked = deviance(peaks[np.abs(_leading(null, peaks)).argmax()])
    slight = deviance(steps[z.argmax()], THRESHOLDS.feature_steps.slight_prior)
    return deviance(steps[z.argmax()]) < min(peaked, slight - THRESHOLDS.structures.step_cost)


def features_with_steps(region: Region, usable_bins: np.ndarray, sample: FilterSample) -> np.ndarray:
    """Which features have a step in these `usable_bins` of the data, at one of several cuts and along any mass."""
    own, bins = sample.data_in(usable_bins), len(usable_bins)
    found = np.zeros(len(own.levels), bool)
    for feature, levels in enumerate(own.levels if len(own.rows.bins) else ()):
        table = np.bincount(levels * np.intp(bins) + own.rows.bins, own.rows.weights, LEVELS * bins)
        table = table.reshape(LEVELS, bins).cumsum(0)
        sums, squares = (np.bincount(levels, each, LEVELS) for each in own.rows.moments[:2])
        for places in region.places.T:
            x, lines = np.unique(places, return_inverse=True)
            events = np.bincount(lines, table[-1]).clip(0)
            for cut in _CUTS:
                weight_scale = max(
                    1, *(squares[side].sum() / max(sums[side].sum(), 1e-9) for side in np.s_[:cut, cut:])
                )
                found[feature] |= _is_step(x, events, np.bincount(lines, table[cut - 1]).clip(0, events), weight_scale)
    return found
