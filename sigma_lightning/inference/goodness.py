"""The measures of a goodness of fit that the spectrum and the score share."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, pdtr, pdtrc


@dataclass(frozen=True)
class Goodness:
    """A χ² with its degrees of freedom and its p-value."""

    chi2: float
    freedom: float
    p: float


def residuals(counts: np.ndarray, mean: np.ndarray, weight_scale: np.ndarray) -> np.ndarray:
    """Each count's distance from its mean in σ, from its Poisson mid-p.

    With few events these vary less than unit normals, and never more.
    """
    n, mean = counts / weight_scale, np.maximum(mean / weight_scale, 1e-300)
    whole = np.round(n)
    mean = np.maximum(mean + whole - n, mean / 2)  # a weighted count keeps its distance from the mean
    below = (pdtr(whole, mean) + np.where(whole > 0, pdtr(np.maximum(whole - 1, 0), mean), 0)) / 2
    above = (pdtrc(whole, mean) + np.where(whole > 0, pdtrc(np.maximum(whole - 1, 0), mean), 1)) / 2
    return np.where(below < above, ndtri(below.clip(1e-300)), -ndtri(above.clip(1e-300)))
