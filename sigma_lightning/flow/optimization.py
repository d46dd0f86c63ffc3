"""The optimiser, its learning-rate curve and the length of a fit."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.soap import Soap

WARMUP = 0.05


@dataclass(frozen=True)
class OptimizerConfig:
    """How the weights are fitted.

    Args:
        name: `soap` preconditions each layer and needs far fewer steps; `adamw` is the paper's.
        learning_rate: The peak learning rate.
        weight_decay: Decoupled weight decay.
        schedule: `one_cycle` rises over the first twentieth of the fit and falls linearly to zero.
        average: Validate and sample a moving average of the weights over this share of the fit; 0 turns it off.
    """

    name: Literal["soap", "adamw"] = "soap"
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    schedule: Literal["one_cycle", "constant"] = "one_cycle"
    average: float = 0.05

    def __post_init__(self) -> None:
        if self.learning_rate <= 0 or self.weight_decay < 0 or not 0 <= self.average < 1:
            raise SigmaError("model.optimizer needs learning_rate > 0, weight_decay >= 0 and average in [0, 1).")

    def build(self, network: nn.Module) -> torch.optim.Optimizer:
        if self.name == "soap":
            return Soap(network, self.learning_rate, self.weight_decay)
        return torch.optim.AdamW(network.parameters(), self.learning_rate, weight_decay=self.weight_decay, fused=True)

    def rate(self, step: int, total: float) -> float:
        if self.schedule == "constant":
            return self.learning_rate
        return self.learning_rate * max(0.0, min(1.0, (step + 1) / (WARMUP * total), (1 - step / total) / (1 - WARMUP)))


def default_steps(events: int, batch_size: int) -> int:
    """Steps for a training set of this size, where the trainer sets no limit. `batch_size` spans all devices."""
    passes = 14 * (850_000 / events) ** 0.35
    return max(500, round(passes * events / batch_size))
