"""Batches sliced from tensors in memory, shared out among ranks."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

Batch = tuple[Tensor, ...]


class TrainingBatches:
    """An endless sequence of shuffled passes over the events, cut into epochs.

    The order depends only on the seed and the epoch, so a resumed fit sees the batches it would have seen. Within
    a pass the ranks take disjoint events. Batches are full: the remainder of a pass sits that pass out.
    """

    def __init__(
        self,
        tensors: Batch,
        batch_size: int,
        epoch_batches: int | None,
        seed: int,
        epoch: Callable[[], int],
        rank: int = 0,
        ranks: int = 1,
    ) -> None:
        self.tensors, self.seed, self.epoch, self.rank, self.ranks = tensors, seed, epoch, rank, ranks
        self.batch_size = min(batch_size, len(tensors[0]) // ranks)
        self.per_pass = len(tensors[0]) // (self.batch_size * ranks)
        self.per_epoch = min(self.per_pass, epoch_batches or self.per_pass)
        self._pass, self._shuffled = -1, tensors

    def __len__(self) -> int:
        return self.per_epoch

    def __iter__(self) -> Iterator[Batch]:
        first = self.epoch() * self.per_epoch
        for step in range(first, first + self.per_epoch):
            number, position = divmod(step, self.per_pass)
            if number != self._pass:
                order = np.random.default_rng([self.seed, number]).permutation(len(self.tensors[0]))
                mine = torch.from_numpy(order[self.rank :: self.ranks].copy()).to(self.tensors[0].device)
                self._pass, self._shuffled = number, tuple(tensor[mine] for tensor in self.tensors)
            yield tuple(tensor.narrow(0, position * self.batch_size, self.batch_size) for tensor in self._shuffled)


class Share:
    """One rank's turn of a fixed list of batches. Every rank gets as many, the last perhaps `filler`.

    Nothing is repeated, and the batches are the same for any number of ranks, so the results are too.
    """

    def __init__(self, batches: Sequence[object], filler: object, rank: int, ranks: int) -> None:
        self.batches = list(batches[rank::ranks])
        self.batches += [filler] * (math.ceil(len(batches) / ranks) - len(self.batches))

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[object]:
        return iter(self.batches)
