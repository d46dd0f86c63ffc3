"""Probability paths from data at t = 0 to unit normal noise at t = 1.

Each takes data and noise (n, d) and times (n, 1), and returns the point x_t and the velocity dx_t/dt.

Reference: Lipman et al., Flow Matching for Generative Modeling, arXiv:2210.02747.
"""

import math
from collections.abc import Callable

from torch import Tensor

from sigma_lightning.parts import Part
from sigma_lightning.thresholds import THRESHOLDS


def straight(data: Tensor, noise: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
    """The paper's path: x_t = (1 - t) x0 + (σ + (1 - σ) t) ε."""
    sigma = THRESHOLDS.training.least_noise
    return (1 - t) * data + (sigma + (1 - sigma) * t) * noise, (1 - sigma) * noise - data


def circular(data: Tensor, noise: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
    """x_t = cos(πt/2) x0 + sin(πt/2) ε. Its field vanishes for unit normal data, so few solver steps suffice."""
    angle = math.pi / 2 * t
    cos, sin = angle.cos(), angle.sin()
    return cos * data + sin * noise, math.pi / 2 * (cos * noise - sin * data)


PATHS: dict[str, Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]] = {
    "straight": straight,
    "circular": circular,
}


class ProbabilityPath(Part):
    """The base of a user's own path x_t, which runs from the data x0 at t = 0 to unit normal noise ε at t = 1.

    The flow learns v(x, m, t) = E[dx_t/dt | x_t = x] (Lipman et al., arXiv:2210.02747). A run stores the class's
    name and arguments, which must be plain values.

    Example:
        >>> class Power(sl.ProbabilityPath):
        ...     def __init__(self, power: float = 2.0) -> None:
        ...         self.power = power
        ...
        ...     def __call__(self, data, noise, t):
        ...         return data + t**self.power * (noise - data), self.power * t ** (self.power - 1) * (noise - data)
        >>> Power()(torch.tensor(1.0), torch.tensor(3.0), torch.tensor(0.5))
        (tensor(1.5000), tensor(2.))
        >>> model = sl.FlowMatching(path=Power())
    """

    def __call__(self, data: Tensor, noise: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
        """x_t and dx_t/dt, both (n, d), from data and noise (n, d) and times (n, 1)."""
        raise NotImplementedError(f"{type(self).__name__} must define __call__(data, noise, t).")
