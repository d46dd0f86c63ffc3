"""A neural classifier of data against template, in the features or in the flow's latent space."""

from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, softplus

from sigma_lightning.flow.soap import Soap
from sigma_lightning.scoring.classifier import TrainingEvents
from sigma_lightning.scoring.methods.descent import TorchClassifier, drawing
from sigma_lightning.thresholds import THRESHOLDS


class _Network(nn.Module):
    """f(z), with p_data / p_template = c (1 + exp f). A signal only adds events, and f is then its log odds.

    The first layer's units are log(1 + h²), so that one of them can mark a thin slab in any direction.
    """

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(features, width)
        self.rest = nn.Sequential(nn.Linear(width, width), nn.SiLU(), nn.Linear(width, 1))
        self.level = nn.Parameter(torch.zeros(1))

    def forward(self, z: Tensor) -> Tensor:
        return self.rest(self.first(z).square().log1p())[:, 0] + THRESHOLDS.networks.start_log_odds

    def log_ratio(self, z: Tensor) -> Tensor:
        return softplus(self(z)) + THRESHOLDS.networks.level_scale * self.level


class _Ensemble(nn.ModuleList):
    def forward(self, z: Tensor) -> Tensor:
        return torch.stack([network(z) for network in self]).mean(0)


class Neural(TorchClassifier):
    """Small networks that tell data from template by the cross entropy, as in CATHODE (Hallin et al.).

    Example:
        >>> sl.Neural(members=5).members
        5

    Args:
        members: Networks whose scores are averaged.
        width: Units in each of the two hidden layers.
        epochs: Passes over the data.
        learning_rate: The largest, of the flow's optimiser SOAP.
    """

    def __init__(self, members: int = 3, width: int = 16, epochs: int = 24, learning_rate: float = 0.025) -> None:
        super().__init__(epochs, learning_rate, members=members, width=width)
        self.members, self.width = members, width

    def build(self, features: int) -> nn.ModuleList:
        return _Ensemble(_Network(features, self.width) for _ in range(self.members))

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        self.module = networks = self.build(events.data.shape[1])
        size = self.batch_size(len(events.data))
        data, template = drawing(events.data, events.weights, size, rng), drawing(events.template, None, size, rng)
        is_data = (torch.arange(2 * size) < size).float()

        def loss() -> Tensor:
            each = [cast(_Network, network).log_ratio(torch.cat([data(), template()])) for network in networks]
            return binary_cross_entropy_with_logits(torch.stack(each), is_data.expand(len(each), -1))

        self.descend(Soap(networks, self.learning_rate, 0.0), loss, len(events.data))


class LaCathode(Neural):
    """LaCATHODE (Hallin et al.): the networks of `Neural` in the flow's latent space. It takes the same arguments.

    Example:
        >>> sl.LaCathode().latent
        True
    """

    latent = True
