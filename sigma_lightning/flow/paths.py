"""Probability paths from data at t = 0 to unit normal noise at t = 1.

Each takes data and noise (n, d) and times (n, 1), and returns the point x_t and the velocity dx_t/dt.
"""

import math

from torch import Tensor

SIGMA_MIN = 1e-3


def straight(data: Tensor, noise: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
    """The paper's path: x_t = (1 - t) x0 + (σ + (1 - σ) t) ε."""
    return (1 - t) * data + (SIGMA_MIN + (1 - SIGMA_MIN) * t) * noise, (1 - SIGMA_MIN) * noise - data


def circular(data: Tensor, noise: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
    """x_t = cos(πt/2) x0 + sin(πt/2) ε. Its field vanishes for unit normal data, so few solver steps suffice."""
    angle = math.pi / 2 * t
    cos, sin = angle.cos(), angle.sin()
    return cos * data + sin * noise, math.pi / 2 * (cos * noise - sin * data)


PATHS = {"straight": straight, "circular": circular}
