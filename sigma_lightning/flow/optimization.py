"""The optimiser, its learning-rate curve and the length of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor, nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.soap import Soap
from sigma_lightning.progress import say
from sigma_lightning.thresholds import THRESHOLDS

_TRAINING = THRESHOLDS.training


def default_rate(events: int) -> float:
    return max(rate for least, rate in _TRAINING.learning_rates if events >= least)


@dataclass(frozen=True)
class OptimizerConfig:
    """How the weights are fitted.

    Args:
        name: `soap` preconditions each layer and needs far fewer steps; `adamw` is the paper's.
        learning_rate: The peak learning rate. By default 0.003, from 60,000 training events on 0.004, and from 400,000
            on 0.006.
        weight_decay: Decoupled weight decay.
        schedule: `one_cycle` rises over the first twentieth of the fit and falls linearly to zero.
        average: Validate and sample a moving average of the weights over this share of the fit; 0 turns it off.
    """

    name: Literal["soap", "adamw"] = "soap"
    learning_rate: float | None = None
    weight_decay: float = 0.05
    schedule: Literal["one_cycle", "constant"] = "one_cycle"
    average: float = 0.05

    def __post_init__(self) -> None:
        if self.peak <= 0 or self.weight_decay < 0 or not 0 <= self.average < 1:
            raise SigmaError("model.optimizer needs learning_rate > 0, weight_decay >= 0 and average in [0, 1).")

    @property
    def peak(self) -> float:
        """The learning rate, or the least default until the events are known."""
        return default_rate(0) if self.learning_rate is None else self.learning_rate

    def build(self, network: nn.Module, fused: bool = True) -> torch.optim.Optimizer:
        if self.name == "soap":
            return Soap(network, self.peak, self.weight_decay)
        return torch.optim.AdamW(network.parameters(), self.peak, weight_decay=self.weight_decay, fused=fused)

    def rate(self, step: int, total: float) -> float:
        """`one_cycle` is η(s) = η min(1, (s + 1) / (w S), (1 - s/S) / (1 - w)) at step s of S, with w = `warmup`."""
        if self.schedule == "constant":
            return self.peak
        rising, falling = (step + 1) / (_TRAINING.warmup * total), (1 - step / total) / (1 - _TRAINING.warmup)
        return self.peak * max(0.0, min(1.0, rising, falling))


def default_steps(events: int, batch_size: int, features: int = 1) -> int:
    """Steps where the trainer sets no limit: 14 (850,000 / N)^p passes over N events, and at least 300.

    p is 1/4 up to 850,000 events, and 1/2 beyond. With d > 6 features there are √(d / 6) times as many steps: each
    one, useless or not, adds noise to the gradient. `batch_size` spans all devices.
    """
    passes = _TRAINING.passes * (_TRAINING.passes_at / events) ** _TRAINING.passes_powers[events > _TRAINING.passes_at]
    steps = max(_TRAINING.least_steps, passes * events / batch_size)
    return round(steps * max(1, features / _TRAINING.few_features) ** 0.5)


def update_average(average: nn.Module, live: nn.Module, step: int, memory: float) -> None:
    """θ̄ ← θ̄ + (k / τ) (θ - θ̄) every k steps: an exponential average that remembers τ = `memory` steps."""
    every = _TRAINING.average_every
    if step % every == 0 or step <= every:
        weight = every / max(min(memory, _TRAINING.young_average * step), every)
        means, values = ([x for x in each.state_dict().values() if x.is_floating_point()] for each in (average, live))
        torch._foreach_lerp_(means, values, weight)


def compiled_or_plain(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """`torch.compile(function)`, or `function` itself if the first call fails, as it does without a compiler."""
    chosen: Callable[..., Tensor] | None = None

    def call(*batch: Tensor) -> Tensor:
        nonlocal chosen
        if chosen is None:
            try:
                chosen = torch.compile(function)
                return chosen(*batch)
            except RuntimeError as error:
                say(f"Training uncompiled, because torch.compile failed: {str(error).splitlines()[0]}")
                chosen = function
        return chosen(*batch)

    return call
