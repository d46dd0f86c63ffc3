"""A step with less noise in its gradient, for fits that have the events to resolve fine structure.

Fine structure shows only at early times, where the target is nearly all noise. That noise cancels between ε and -ε.
"""

import math

import torch
from torch import Tensor

from sigma_lightning.thresholds import THRESHOLDS


def are_used(path: object, optimizer: str, batch: int) -> bool:
    """Whether a fit trains on pairs. It takes a batch of some size, and the recipe that was measured with them."""
    return (path, optimizer) == ("circular", "soap") and batch >= THRESHOLDS.gradient_noise.least_batch


def earlier(t: Tensor) -> Tensor:
    """The time at which the circular path's ratio of noise to data, tan(πt/2), is `noise_scale` times that at t."""
    angle = math.pi / 2 * t
    return torch.atan2(THRESHOLDS.gradient_noise.noise_scale * angle.sin(), angle.cos()) * (2 / math.pi)


def in_pairs(z: Tensor, m: Tensor, noise: Tensor, t: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The first half of a batch twice, at earlier times and with opposite noise. The best field stays the same."""
    rows, half = len(z), (len(z) + 1) // 2

    def twice(values: Tensor, sign: int = 1) -> Tensor:
        return torch.cat([values[:half], sign * values[: rows - half]])

    return twice(z), twice(m), twice(noise, -1), twice(earlier(t))
