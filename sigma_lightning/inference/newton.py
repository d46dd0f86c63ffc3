"""Newton's method for a likelihood that is nearly a parabola, and its linear solver. A scan needs thousands of fits."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from sigma_lightning.thresholds import THRESHOLDS

Derivatives = tuple[float, np.ndarray, np.ndarray]  # a value, its gradient, and the Fisher information

_MOST_STEPS, _LEAST_FRACTION = 200, 1e-6
_LEAST_GAIN = 0.1  # of what the slope promises


def minimum(expand: Callable[[np.ndarray], Derivatives], point: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The parameters at the minimum, the value there, and the inverse of the information.

    A step is halved until it gains enough.
    """
    value, gradient, information = expand(point)
    with np.errstate(over="ignore", invalid="ignore"):  # a step that overflows is not taken
        for _ in range(_MOST_STEPS):
            step, fraction = -solve(information, gradient), 1.0
            if not (promise := -gradient @ step) > 2 * THRESHOLDS.convergence.score_tolerance:
                break
            while fraction > _LEAST_FRACTION:
                if value - (there := expand(point + fraction * step))[0] > _LEAST_GAIN * fraction * promise:
                    break
                fraction /= 2
            else:
                break
            point, (value, gradient, information) = point + fraction * step, there
    return point, float(value), solve(information + 1e-30 * np.eye(len(point)), np.eye(len(point)))


_RIDGE = 1e-13  # of the diagonal, for parameters that are degenerate to the last digit


def cholesky(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Cholesky factor of a matrix that was scaled to a unit diagonal, and the scale of each row."""
    unit = 1 / np.sqrt(matrix.diagonal() + 1e-300)
    scaled = matrix * unit * unit[:, None]
    np.fill_diagonal(scaled, 1 + _RIDGE * len(matrix))
    factor, fault = lapack.dpotrf(scaled, lower=True)
    return factor if not fault else np.full_like(factor, np.nan), unit


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a positive linear system whose scales may differ by many decades. NaN if it is not positive."""
    factor, unit = cholesky(matrix)
    return (lapack.dpotrs(factor, (right.T * unit).T, lower=True)[0].T * unit).T
