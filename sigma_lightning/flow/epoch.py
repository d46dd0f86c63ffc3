"""One epoch's random numbers and running totals."""

import time

import numpy as np
import torch
from torch import Tensor


class Epoch:
    """The noise and the summed loss of one epoch.

    The noise depends only on the seed and the epoch, so a resumed fit draws what it would have drawn. Every rank draws
    the noise of the whole batch and keeps its own rows, so an event meets the same noise on any number of ranks. The
    global generator, which dropout uses, differs between ranks.
    """

    def __init__(self, seed: int, number: int, rank: int, ranks: int, device: torch.device) -> None:
        first, mine = (int(np.random.SeedSequence([seed, number, r]).generate_state(1)[0]) for r in (0, rank))
        torch.manual_seed(mine)
        self._generator = torch.Generator(device).manual_seed(first) if ranks > 1 else None
        self._rank, self._ranks = rank, ranks
        self.loss_sum, self.batches, self.events = torch.zeros((), device=device), 0, 0
        self._started = self._ended = time.perf_counter()

    def draw(self, z: Tensor) -> tuple[Tensor, Tensor]:
        """Unit normal noise (n, d) and uniform times (n, 1) for this rank's events `z`."""
        rows, mine = len(z) * self._ranks, slice(self._rank, None, self._ranks)
        noise = torch.randn(rows, z.shape[1], generator=self._generator, device=z.device, dtype=z.dtype)
        times = torch.rand(rows, 1, generator=self._generator, device=z.device, dtype=z.dtype)
        return noise[mine], times[mine]

    def add(self, loss: Tensor, events: int) -> None:
        """Count one step. The sum of the losses stays on the device, so that the step need not wait for it."""
        self.loss_sum += loss.detach()
        self.batches += 1
        self.events += events * self._ranks
        self._ended = time.perf_counter()

    @property
    def events_per_second(self) -> float:
        return self.events / (self._ended - self._started)
