"""Batches sliced from tensors in memory, shared out among ranks."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.data.weights import resampled
from sigma_lightning.errors import SigmaError

Batch = tuple[Tensor, ...]


def steps_in_epoch(events: int, batch_size: int, epoch_batches: int | None) -> int:
    return min(events // batch_size, epoch_batches or events)


class TrainingBatches:
    """An endless sequence of shuffled passes over the events, cut into epochs.

    The batches depend only on the seed and the step, so a fit sees the same ones after a resume and on any number
    of ranks. Each rank takes every `ranks`-th event of a batch. What is left over, of a pass or of a batch that the
    ranks cannot share evenly, sits that pass out.

    Args:
        tensors: The events.
        batch_size: Events in a step on all ranks together.
        epoch_batches: Most steps in an epoch.
        seed: Seed of the order.
        position: Gives the epoch and the steps already taken in it.
        rank: This rank.
        ranks: Their number.
        chances: With these, each pass draws the events anew, in proportion to them. The loss is then the weighted one.
    """

    def __init__(
        self,
        tensors: Batch,
        batch_size: int,
        epoch_batches: int | None,
        seed: int,
        position: Callable[[], tuple[int, int]],
        rank: int = 0,
        ranks: int = 1,
        chances: np.ndarray | None = None,
    ) -> None:
        self.tensors, self.seed, self.position, self.rank, self.ranks = tensors, seed, position, rank, ranks
        self.batch_size, self.share, self.chances = batch_size, batch_size // ranks, chances
        if self.share < 2:
            raise SigmaError(f"A step has {batch_size} events, which is too few for {ranks} devices. Use fewer.")
        self.per_pass = len(tensors[0]) // batch_size
        self.per_epoch = steps_in_epoch(len(tensors[0]), batch_size, epoch_batches)
        self._pass, self._shuffled = -1, tensors
        self._latest: Batch = ()
        self._versions: list[int] = []

    def __len__(self) -> int:
        return self.per_epoch

    def _shuffle(self, number: int) -> None:
        rng = np.random.default_rng([self.seed, number])
        order = rng.permutation(len(self.tensors[0]))
        if self.chances is not None:
            order = resampled(self.chances, rng)[order]
        batches = order[: self.per_pass * self.batch_size].reshape(self.per_pass, self.batch_size)
        mine = batches[:, self.rank :: self.ranks][:, : self.share].flatten()
        rows = torch.from_numpy(mine).to(self.tensors[0].device)
        self._pass, self._shuffled = number, tuple(tensor.index_select(0, rows) for tensor in self.tensors)

    def __iter__(self) -> Iterator[Batch]:
        epoch, taken = self.position()
        for step in range(epoch * self.per_epoch + taken, (epoch + 1) * self.per_epoch):
            number, place = divmod(step, self.per_pass)
            if number != self._pass:
                self._shuffle(number)
            self._latest = tuple(tensor.narrow(0, place * self.share, self.share) for tensor in self._shuffled)
            self._versions = [tensor._version for tensor in self._latest]
            yield self._latest

    def is_latest(self, batch: Batch) -> bool:
        """Whether these are the very tensors that were given out last, and nothing has written to them since."""
        return all(map(operator.is_, batch, self._latest)) and [each._version for each in batch] == self._versions

    def state_dict(self) -> dict[str, int]:
        """An empty state, which tells Lightning that these batches can resume within an epoch."""
        return {}

    def load_state_dict(self, state_dict: dict[str, int]) -> None:
        pass


class RankBatches:
    """The batches of a fixed list that one rank takes. Every rank gets as many, so its last may be the `filler`.

    Nothing is repeated, and the batches are the same for any number of ranks, so the results are too.
    """

    def __init__(self, batches: Sequence[object], filler: object, rank: int, ranks: int) -> None:
        self.batches = list(batches[rank::ranks])
        self.batches += [filler] * (math.ceil(len(batches) / ranks) - len(self.batches))

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[object]:
        return iter(self.batches)
