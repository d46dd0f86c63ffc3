"""Several flows in one fit, whose densities are mixed."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.solver_config import Solver

MOST_FLOWS = 64


class FlowEnsemble(FlowMatching):
    """The mixture p(x given m) = Σ p_k(x given m) / K of K flows, of which each gives its share of a template.

    The flows share the coordinates and the batches. Each has its own first weights, and pairs the events with other
    noise and times. No flow's loss depends on another flow, so a fit costs about as much as K fits.

    Example:
        >>> run = sl.fit("events.h5", "runs/ensemble", ["fast", "ensemble", {"trainer": {"max_steps": 5}}])
        >>> sl.Interpolator(run).template((3.3, 3.7), n_samples=100).features.shape
        (100, 5)
        >>> model = sl.FlowEnsemble(flows=8, network={"width": 32})

    Args:
        flows: Their number K.
        kwargs: The arguments of `FlowMatching`, for each of them.
    """

    __module__ = "sigma_lightning"  # runs store the class by name, so that name must be the public one

    def __init__(self, flows: int = 4, **kwargs: Any) -> None:
        if type(flows) is not int or not 2 <= flows <= MOST_FLOWS:
            raise SigmaError(f"model.flows is {flows!r}. Choose 2 to {MOST_FLOWS}, or leave out the ensemble.")
        super().__init__(**kwargs)
        self.flows = flows

    def build(self, names: dict[str, Any]) -> None:
        """Create the flows. They are no submodules, so that a checkpoint holds each weight and the coordinates once."""
        self._members = [FlowMatching(**self.recipe.stored()) for _ in range(self.flows)]
        for member in self._members:
            member.build(names)
            member.preprocessing = self._members[0].preprocessing
        self.names, self.recipe = names, self.recipe.sized(len(names["features"]))
        self.preprocessing = self._members[0].preprocessing
        self.live = nn.ModuleList(member.live for member in self._members)
        averaged = nn.ModuleList(member.network for member in self._members)
        self.network = averaged if self.recipe.optimizer.average else self.live

    def members(self) -> list[Any]:
        return self._members

    def loss(self, z: Tensor, m: Tensor, noise: Tensor, t: Tensor) -> Tensor:
        """The mean of the flows' losses. Flow k takes each event's noise and time from k rows before it."""
        losses = [member.loss(z, m, noise.roll(k, 0), t.roll(k, 0)) for k, member in enumerate(self._members)]
        return torch.stack(losses).mean()

    def log_density(self, z: Tensor, m: Tensor, solver: Solver | None = None) -> Tensor:
        each = torch.stack([member.log_density(z, m, solver) for member in self._members])
        return each.logsumexp(0) - math.log(self.flows)

    def _generate(self, noise: Tensor, m: Tensor) -> Tensor:
        """The features for this noise, with row i from flow i mod K."""
        features = torch.empty_like(noise)
        for k, member in enumerate(self._members[: len(m)]):
            rows = slice(k, None, self.flows)
            features[rows] = member._generate(noise[rows].contiguous(), m[rows].contiguous())
        return features
