"""A neural classifier of data against template, in the features or in the flow's latent space."""

import math
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from sigma_lightning.flow.soap import Soap
from sigma_lightning.scoring.classifier import TrainingEvents
from sigma_lightning.scoring.methods.descent import TorchClassifier, drawing, mean_over
from sigma_lightning.thresholds import THRESHOLDS

_NETWORKS = THRESHOLDS.networks


class _Networks(nn.Module):
    """So many `members` f(z), with p_data / p_template = c (1 + exp f). The score is the mean of the `best`.

    A signal only adds events, and f is then its log odds. A hidden unit is log(1 + h²), so that it can mark a thin
    slab in any direction.
    """

    best: Tensor

    def __init__(self, members: int, features: int, width: int) -> None:
        super().__init__()
        self.first = nn.ModuleList(nn.Linear(features, width) for _ in range(members))
        self.last = nn.ModuleList(nn.Linear(width, 1) for _ in range(members))
        self.level = nn.Parameter(torch.zeros(members))
        self.register_buffer("best", torch.arange(math.ceil(_NETWORKS.best_members * members)))
        for weights in self.first.parameters():
            weights.data /= _NETWORKS.first_scale

    def log_odds(self, z: Tensor) -> Tensor:
        """Each member's f, (members, n)."""
        first, first_bias, last, last_bias = (
            torch.stack([getattr(layer, name) for layer in layers])
            for layers in (self.first, self.last)
            for name in ("weight", "bias")
        )
        hidden = (_NETWORKS.first_scale * first) @ z.T + _NETWORKS.first_scale * first_bias[..., None]
        return (last @ (hidden * hidden).log1p())[:, 0] + last_bias + _NETWORKS.start_log_odds

    def losses(self, z: Tensor, is_data: bool) -> Tensor:
        """The cross entropy of each member and event."""
        log_ratio = softplus(self.log_odds(z)) + _NETWORKS.level_scale * self.level[:, None]
        return softplus(-log_ratio if is_data else log_ratio)

    def forward(self, z: Tensor) -> Tensor:
        return self.log_odds(z)[self.best].mean(0)


class Neural(TorchClassifier):
    """Small networks that tell data from template by the cross entropy, as in CATHODE (Hallin et al.).

    Example:
        >>> sl.Neural(members=5).members
        5

    Args:
        members: Networks that are trained. The scores of the better half are averaged.
        width: Units in the hidden layer.
        epochs: Passes over the data.
        learning_rate: The largest, of the flow's optimiser SOAP.
    """

    def __init__(self, members: int = 8, width: int = 8, epochs: int = 26, learning_rate: float = 0.015) -> None:
        super().__init__(epochs, learning_rate, members=members, width=width)
        self.members, self.width = members, width

    def build(self, features: int) -> _Networks:
        return _Networks(self.members, features, self.width)

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        self.module = networks = self.build(events.data.shape[1])
        size, optimizer = self.batch_size(len(events.data)), Soap(networks, self.learning_rate, 0.0)
        data, template = drawing(events.data, events.weights, size, rng), drawing(events.template, None, size, rng)
        of_data, of_template = partial(networks.losses, is_data=True), partial(networks.losses, is_data=False)
        self.descend(optimizer, lambda: (of_data(data()) + of_template(template())).mean(), len(events.data))
        losses = mean_over(of_data, events.data, events.weights) + mean_over(of_template, events.template, None)
        networks.best[:] = losses.topk(len(networks.best), largest=False).indices


class LaCathode(Neural):
    """LaCATHODE (Hallin et al.): the networks of `Neural` in the flow's latent space. It takes the same arguments.

    Example:
        >>> sl.LaCathode().latent
        True
    """

    latent = True
