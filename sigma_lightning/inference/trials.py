"""The look-elsewhere effect: from the best of several tests to one significance."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, log1p, log_ndtr, logsumexp, ndtri_exp

from sigma_lightning.thresholds import THRESHOLDS

LOG_RARE = -30  # below this log p, 1 - (1 - p)^trials is taken as trials × p


@lru_cache(8)
def _normals(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((THRESHOLDS.claims.trials_draws, count))


def largest_of(z: float, correlation: np.ndarray) -> float:
    """The significance of `z` as the largest of m unit normals with this correlation matrix.

    p = m Φ(-z) ⟨1 / S⟩, where S counts those above z in draws in which a given one is (Owen, Maximov and Chertkov,
    arXiv:1710.06965). That is good to a few per cent at any z. It is at most the p of independent ones.
    """
    count, log_one = len(correlation), float(log_ndtr(-z))
    values, vectors = np.linalg.eigh(correlation)
    free = _normals(count) @ (vectors * np.sqrt(values.clip(0))).T
    given = np.arange(THRESHOLDS.claims.trials_draws) % count
    above = -ndtri_exp(
        log_one + np.log((np.arange(THRESHOLDS.claims.trials_draws) + 0.5) / THRESHOLDS.claims.trials_draws)
    )
    drawn = free + correlation[given] * (above - free[np.arange(THRESHOLDS.claims.trials_draws), given])[:, None]
    return z_of(min(log_one + math.log(count * np.mean(1 / (drawn > z).sum(1).clip(1))), log_any(log_one, count)))


def z_with_free_parameters(root: float, freed: int) -> float:
    """The significance of a likelihood ratio's signed `root` in which an odd number of parameters was `freed`."""
    if root <= 0:
        return root
    powers = np.arange((freed + 1) // 2)
    return z_of(float(logsumexp(powers * math.log(root**2 / 2) - gammaln(powers + 1))) - root**2 / 2)


def log_any(log_p: float, trials: int) -> float:
    """The log p of the best of so many independent `trials`: log (1 - (1 - p)^trials), also where p underflows."""
    if log_p < LOG_RARE:
        return log_p + math.log(trials)
    return math.log(-math.expm1(trials * log1p(-math.exp(min(log_p, 0)))))


def log_at_least_one(log_mean: float) -> float:
    """log (1 - exp(-n)), for the logarithm of a Poisson mean n."""
    return log_mean if log_mean < LOG_RARE else math.log(-math.expm1(-math.exp(min(log_mean, -LOG_RARE))))


def z_of(log_p: float) -> float:
    """The one-sided significance of a p-value, from its logarithm."""
    return max(THRESHOLDS.claims.lowest_z, float(-ndtri_exp(log_p)))


def correlation_of(information: np.ndarray) -> np.ndarray:
    errors = np.sqrt(information.diagonal().clip(1e-300))
    return (information / errors / errors[:, None]).clip(-1, 1)
