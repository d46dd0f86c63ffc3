"""A target with less noise: the mean velocity of the events of like mass that could have led to a point.

On the circular path, x_t = c z + s ε. Among an event z and its neighbours z + δ_j in mass, the chance that x_t came
from neighbour j is in proportion to

    w_j = exp(r ε·δ_j - r² |δ_j|² / 2),    with r = c / s, and w = 1 for the event itself.

The mean of their velocities at x_t is the event's own, less (π / 2s) Σ w_j δ_j / Σ w_j. That is the expectation of the
usual target given the point and those events, so the best field stays the same.

Reference: Xu, Tong and Jaakkola, Stable Target Field for Reduced Variance Score Estimation, ICLR 2023.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sigma_lightning import native
from sigma_lightning.data.batches import TrainingBatches
from sigma_lightning.flow.fused import kernel_threads
from sigma_lightning.flow.own_network import is_our_code
from sigma_lightning.progress import say_once
from sigma_lightning.thresholds import THRESHOLDS

BLOCK = 16  # events that are stored, and taken, together
BLOCKS = THRESHOLDS.gradient_noise.neighbours // BLOCK  # the most about an event
REACH = THRESHOLDS.gradient_noise.neighbour_reach
_FIRST_SINE = THRESHOLDS.gradient_noise.neighbours_from
_LEAST_SINE = 1e-3  # keeps the ratios finite at the start of the path
_LEAST_EXPONENT = -28.0  # products of smaller weights would be subnormal numbers, which are slow
_SCRAMBLE = 4093  # t times this, modulo 1, is as good as a new random number
_CPU_ROWS = 64  # taken at once by PyTorch's operations, so that they stay in the cache
_TOLERANCE = 1e-4  # of the largest shift, in the check of a new library


class Neighbours:
    """The training events z (n, d), in blocks in the order of their scaled masses m (n, 1).

    No neighbour is further away than `REACH`, so an event in a sparse tail keeps its own target.
    """

    def __init__(self, z: Tensor, m: Tensor) -> None:
        mass, order = m[:, 0].float().sort(stable=True)
        count = len(z) // BLOCK
        self.pool = z[order[: count * BLOCK]].float().view(count, BLOCK, -1).mT.contiguous()
        lowest, highest = (mass[: count * BLOCK].view(count, BLOCK)[:, i].contiguous() for i in (0, -1))
        self.highest = torch.cat([highest, highest.new_full((1,), math.inf)])  # the events left over have no blocks
        first = torch.searchsorted(lowest, highest - REACH)
        end = torch.searchsorted(highest, lowest + REACH, right=True)
        own = torch.arange(count, device=z.device)
        later_alike = torch.searchsorted(highest, highest, right=True) - own - 1
        self.first, self.end, self.later_alike = (
            torch.nn.functional.pad(each, (0, 1))
            for each in (first.maximum(own - BLOCKS // 2), end.minimum(own + BLOCKS // 2), later_alike)
        )

    def blocks(self, m: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
        """Each row's first block, and the one after its last.

        Where many events share a rounded mass, the time picks a place among them, so that all of them serve.
        """
        mass = m[:, 0].float().contiguous()
        own = torch.searchsorted(self.highest, mass)
        chance = (t[:, 0].float() * _SCRAMBLE).frac() * (self.highest.take(own) == mass)
        own += (self.later_alike.take(own) * chance).round().long()
        return self.first.take(own), self.end.take(own)

    @torch.no_grad()
    def correction(self, z: Tensor, m: Tensor, noise: Tensor, t: Tensor) -> Tensor:
        """What turns the velocity of these training events into the mean one, (n, d)."""
        is_fused = z.device.type == "cpu" and not torch.compiler.is_compiling()
        return self._correction(_loops(z.shape[1])() if is_fused else None, z, m, noise, t)

    def _correction(self, library: native.Library, z: Tensor, m: Tensor, noise: Tensor, t: Tensor) -> Tensor:
        angle = math.pi / 2 * t.float()
        sine = angle.sin().clamp(min=_LEAST_SINE)
        ratio, is_early = angle.cos() / sine, sine < _FIRST_SINE
        if library is not None:
            tables = self.pool, self.highest, self.first, self.end, self.later_alike
            batch = m[:, 0], t, z, noise, ratio.clamp_(min=0).masked_fill_(is_early, -1)
            shifts = sine.new_empty(z.shape)
            arrays = (each.numpy() for each in (*tables, *(a.detach().float().contiguous() for a in batch), shifts))
            native.call(library.shifts, *arrays, len(self.highest), len(z), kernel_threads())
        else:
            first, end = self.blocks(m, t)
            given = first, torch.where(is_early[:, 0], first, end), z.float(), noise.float(), ratio
            on_cpu = z.device.type == "cpu" and not torch.compiler.is_compiling()
            parts = zip(*(array.split(_CPU_ROWS if on_cpu else len(z)) for array in given), strict=True)
            shifts = torch.cat([self._shifts(*part) for part in parts])
        return (shifts * (-math.pi / 2 / sine)).to(z)

    def _shifts(self, first: Tensor, end: Tensor, z: Tensor, noise: Tensor, ratio: Tensor) -> Tensor:
        """Σ w_j δ_j / Σ w_j. The event itself is added to its neighbours unless it is among them."""
        blocks = first[:, None] + torch.arange(BLOCKS, device=z.device)
        taken = (blocks < end[:, None]).repeat_interleave(BLOCK, dim=1)
        near = self.pool.index_select(0, blocks.clamp(max=len(self.pool) - 1).flatten())
        gaps = near.view(len(z), BLOCKS, -1, BLOCK).transpose(1, 2).flatten(2) - z[..., None]
        squares = gaps.square().sum(1)
        exponents = ratio * (noise[..., None] * gaps).sum(1) - ratio**2 / 2 * squares
        weights = exponents.clamp(min=_LEAST_EXPONENT).exp() * taken
        absent = ~(taken & (squares == 0)).any(1, keepdim=True)
        return (gaps * weights[:, None]).sum(2) / (weights.sum(1, keepdim=True) + absent)


def _example(features: int, library: native.Library) -> list[np.ndarray]:
    """The correction of random events, of which the last few are in no block."""
    with torch.device("cpu"):
        drawn: dict[str, Any] = {"generator": torch.Generator().manual_seed(0), "dtype": torch.float32}
        events = 2 * BLOCK * BLOCKS + 3
        (z, noise), (m, t) = torch.randn(2, events, features, **drawn), torch.rand(2, events, 1, **drawn)
        return [Neighbours(z, m * REACH)._correction(library, z, m * REACH, noise, 0.1 + 0.9 * t).numpy()]


@cache
def _loops(features: int) -> native.Loops:
    constants = {"FEATURES": features, "BLOCK": BLOCK, "SCRAMBLE": _SCRAMBLE}
    return native.Loops(__file__, partial(_example, features), _TOLERANCE, constants, flags=())


def say_unused(cause: str) -> None:
    say_once(f"{cause} The fit therefore goes without the neighbours' target, and its loss is noisier.")


def of_fit(loss: object, batches: object) -> Neighbours | None:
    """The neighbours for a fit, or None where they do not apply.

    They need events of equal weight, one mass, and the package's own `loss`. They also need few features, since in more
    dimensions hardly any neighbour would lie close enough to count.
    """
    if type(batches) is not TrainingBatches or batches.chances is not None:
        return None
    z, m = batches.tensors
    if m.shape[1] > 1 or z.shape[1] > THRESHOLDS.training.few_features:
        return None
    if not is_our_code(loss):
        say_unused("A `loss` of your own may change the events or their noise.")
        return None
    return Neighbours(z, m)
