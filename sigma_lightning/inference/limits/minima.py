"""Newton's method within bounds, for many small fits at once. Toys need thousands for each limit."""

from collections.abc import Callable

import numpy as np

Derivatives = tuple[np.ndarray, np.ndarray, np.ndarray]  # of each fit: a value, its gradient, and its curvature

_MOST_STEPS, _LEAST_FRACTION, _TOLERANCE = 300, 1e-9, 1e-7
_LEAST_GAIN = 0.1  # of what the slope promises


def _steps(gradient: np.ndarray, curvature: np.ndarray, is_held: np.ndarray) -> np.ndarray:
    unit = np.where(is_held, 0, (np.einsum("nii->ni", curvature) + 1e-300) ** -0.5)
    matrix = curvature * unit[:, None] * unit[..., None] + (is_held + 1e-12)[..., None] * np.eye(unit.shape[1])
    return -unit * np.linalg.solve(matrix, (unit * gradient)[..., None])[..., 0]


def minima(
    expand: Callable[[np.ndarray, np.ndarray], Derivatives], start: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters (fits, parameters) at each minimum, and the values there.

    `expand` takes the numbers of some fits, and their parameters. A step is shortened until it gains enough.
    """
    points, rows, fraction = start.clip(low, high), np.arange(len(start)), np.ones(len(start))
    value, gradient, curvature = expand(rows, points)
    for _ in range(_MOST_STEPS):
        here, slope, least, most = points[rows], gradient[rows], low[rows], high[rows]
        step = _steps(slope, curvature[rows], ((here <= least) & (slope >= 0)) | ((here >= most) & (slope <= 0)))
        is_open = (-(slope * step).sum(1) > _TOLERANCE) & (fraction[rows] > _LEAST_FRACTION)
        moved = (here + fraction[rows, None] * step).clip(least, most)[is_open]
        if not len(rows := rows[is_open]):
            break
        there, promise = expand(rows, moved), (gradient[rows] * (points[rows] - moved)).sum(1)
        gains = value[rows] - there[0] > _LEAST_GAIN * promise.clip(0)
        for own, new in zip((points, value, gradient, curvature), (moved, *there), strict=True):
            own[rows[gains]] = new[gains]
        fraction[rows] = np.where(gains, np.minimum(1, 4 * fraction[rows]), fraction[rows] / 4)
    return points, value
