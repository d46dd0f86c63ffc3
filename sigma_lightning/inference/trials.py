"""The price of looking in several places."""

import math

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import log_ndtr, ndtr, ndtri_exp, owens_t

_FAR = 30.0  # beyond this Z the tails underflow, and every test counts in full


def largest_of(z: float, correlation: np.ndarray) -> float:
    """The significance of `z` as the largest of several unit normals with this correlation matrix.

    The tests are joined into the tree of strongest correlations, and P(none exceeds z) is taken as
    Φ(z) Π_links P(child ≤ z | parent ≤ z). In the tail this is Hunter's upper bound on the p-value
    (J. Appl. Prob. 13, 597), so it errs on the safe side, and it is exact for two tests.
    """
    if z > _FAR:
        return float(-ndtri_exp(log_ndtr(-z) + math.log(len(correlation))))
    z = max(z, -6.0)
    links = (2 - minimum_spanning_tree(np.triu(2 - correlation, 1)).data).clip(-1 + 1e-12, 1)
    only_child = 2 * owens_t(z, np.sqrt((1 - links) / (1 + links)))  # P(child > z and parent ≤ z)
    log_none = log_ndtr(z) + np.log1p(-(only_child / ndtr(z)).clip(0, 1 - 1e-12)).sum()
    return float(ndtri_exp(log_none))
