"""The price of looking in several places."""

import math

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, owens_t

_DRAWS = 4000  # of the correlated normals, where the result is below zero
_FAR = 30.0  # beyond this Z the tails underflow, and every test counts in full
_LOWEST = -6.0  # a lower Z counts as this one
_LOG_RARE = -30  # below this log p, 1 - (1 - p)^trials is taken as trials × p


def largest_of(z: float, correlation: np.ndarray) -> float:
    """The significance of `z` as the largest of several unit normals with this correlation matrix.

    The tests are joined into the tree of strongest correlations, and P(none exceeds z) is taken as
    Φ(z) Π_links P(child ≤ z | parent ≤ z). In the tail this is Hunter's upper bound on the p-value
    (J. Appl. Prob. 13, 597), so it errs on the safe side, and it is exact for two tests.
    """
    if z > _FAR:
        return float(-ndtri_exp(log_ndtr(-z) + math.log(len(correlation))))
    z = max(z, _LOWEST)
    links = (2 - minimum_spanning_tree(np.triu(2 - correlation, 1)).data).clip(-1 + 1e-12, 1)
    only_child = 2 * owens_t(z, np.sqrt((1 - links) / (1 + links)))  # P(child > z and parent ≤ z)
    log_none = log_ndtr(z) + np.log1p(-(only_child / ndtr(z)).clip(0, 1 - 1e-12)).sum()
    if (bounded := float(ndtri_exp(log_none))) >= 0:
        return bounded
    # Below zero the bound is loose, and would turn ordinary windows into deficits. Draws from the normals are not.
    values, vectors = np.linalg.eigh(correlation)
    noise = np.random.default_rng(0).standard_normal((_DRAWS, len(values)))
    below = np.count_nonzero((noise @ (vectors * np.sqrt(values.clip(0, None))).T).max(1) <= z)
    return float(min(0.0, z, ndtri((below + 0.5) / (_DRAWS + 1))))


def log_any(log_p: float, trials: int) -> float:
    """log (1 - (1 - p)^trials), also where p underflows."""
    if log_p < _LOG_RARE:
        return log_p + math.log(trials)
    return math.log(-math.expm1(trials * math.log1p(-math.exp(log_p)))) if log_p < 0 else 0.0


def log_at_least_one(log_mean: float) -> float:
    """log (1 - exp(-n)), for the logarithm of a Poisson mean n."""
    return log_mean if log_mean < _LOG_RARE else math.log(-math.expm1(-math.exp(min(log_mean, -_LOG_RARE))))


def z_of(log_p: float) -> float:
    return max(_LOWEST, float(-ndtri_exp(log_p)))


def global_significance(z: float, trials: int) -> tuple[float, float]:
    """The p-value and Z (never below 0) of `z` as the largest excess of `trials` tests.

    p = 1 - Φ(z)^trials, which is Šidák's correction, and Z = Φ⁻¹(1 - p). The tests count as independent. Overlapping
    windows are not, which makes this conservative.
    """
    log_p = log_any(log_ndtr(-z), trials)
    return math.exp(log_p), max(0.0, float(-ndtri_exp(log_p)))
