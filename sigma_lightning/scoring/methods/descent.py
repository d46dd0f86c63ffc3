"""What the built-in networks and densities share: one PyTorch module as the score, and its descent."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.scoring.classifier import Arrays, Classifier
from sigma_lightning.thresholds import THRESHOLDS

_CHUNK = 2**12  # events scored at once, so that they stay in the cache


def drawing(z: np.ndarray, weights: np.ndarray | None, size: int, rng: np.random.Generator) -> Callable[[], Tensor]:
    """What draws batches of this `size`, with each event as likely as its weight asks."""
    if weights is None:
        return lambda: torch.from_numpy(z.take(rng.integers(len(z), size=size), axis=0))
    ends = weights.cumsum(dtype=float)
    return lambda: torch.from_numpy(z.take(ends.searchsorted(rng.random(size) * ends[-1]), axis=0))


@torch.no_grad()
def mean_over(function: Callable[[Tensor], Tensor], z: np.ndarray, weights: np.ndarray | None) -> Tensor:
    """The mean over all events of a function that gives (members, n)."""
    shares = torch.from_numpy(np.ones(len(z)) if weights is None else weights.astype(float))
    parts = zip(torch.from_numpy(z).split(_CHUNK), (shares / shares.sum()).split(_CHUNK), strict=True)
    return torch.stack([function(part).double() @ share for part, share in parts]).sum(0)


class TorchClassifier(Classifier):
    """A classifier whose score is one `module`. It sees each of the data about `epochs` times."""

    module: nn.Module

    def __init__(self, epochs: int, learning_rate: float, **counts: int) -> None:
        for name, value in {"epochs": epochs, **counts}.items():
            if not isinstance(value, int | np.integer) or value < 1:
                raise SigmaError(f"{name} of {type(self).__name__} is {value!r}. Give a whole number from 1.")
        if not 0 < learning_rate < math.inf:
            raise SigmaError(f"learning_rate of {type(self).__name__} is {learning_rate!r}. Give a positive number.")
        self.epochs, self.learning_rate = epochs, learning_rate

    def build(self, features: int) -> nn.Module:
        raise NotImplementedError

    def batch_size(self, events: int) -> int:
        return min(THRESHOLDS.descent.largest_batch, math.ceil(events / THRESHOLDS.descent.least_batches))

    def descend(self, optimizer: torch.optim.Optimizer, loss: Callable[[], Tensor], events: int) -> None:
        """Minimise the loss of a batch. The rate rises briefly, and then falls to nothing."""
        steps = math.ceil(self.epochs * events / self.batch_size(events))
        for done in (np.arange(steps) + 0.5) / steps:
            for group in optimizer.param_groups:
                group["lr"] = self.learning_rate * min(done / THRESHOLDS.descent.warm_up, 1 - done)
            optimizer.zero_grad()
            with torch.enable_grad():
                loss().backward()
            optimizer.step()

    @torch.no_grad()
    def score(self, z: np.ndarray) -> np.ndarray:
        return torch.cat([self.module(part) for part in torch.from_numpy(z).split(_CHUNK)]).numpy()

    def state(self) -> Arrays:
        return {name: each.numpy() for name, each in self.module.state_dict().items()}

    def restore(self, state: Arrays, features: int) -> None:
        with torch.random.fork_rng([]):
            self.module = self.build(features)
        self.module.load_state_dict({name: torch.tensor(each) for name, each in state.items()})
