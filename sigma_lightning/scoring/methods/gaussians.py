"""Densities in the flow's latent space, where the background is a unit normal."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from sigma_lightning.thresholds import THRESHOLDS

_LARGEST = 30.0  # a component's log ratio stays within this, which keeps single precision finite and quick


class Gaussians(nn.Module):
    """So many independent `mixtures`, each of Gaussian `components` with full covariances."""

    def __init__(self, mixtures: int, components: int, features: int) -> None:
        super().__init__()
        shape = mixtures, components, features
        self.centre, self.log_sharpness = nn.Parameter(torch.zeros(shape)), nn.Parameter(torch.zeros(shape))
        self.shear, self.log_share = nn.Parameter(torch.zeros(*shape, features)), nn.Parameter(torch.zeros(shape[:2]))

    @torch.no_grad()
    def start(self, data: np.ndarray, rng: np.random.Generator) -> None:
        """Put each component on an event."""
        self.centre[:] = torch.from_numpy(data[rng.integers(len(data), size=self.log_share.shape)])
        self.log_sharpness[:] = -math.log(THRESHOLDS.densities.start_width)

    def ratios(self, z: Tensor) -> Tensor:
        """Each mixture's density over that of a unit normal, (mixtures, n). The flow's Jacobian cancels in it."""
        root = torch.diag_embed(self.log_sharpness.exp()) + self.shear.triu(1)
        precision = root.mT @ root
        pull = (precision @ self.centre[..., None])[..., 0]
        level = self.log_share.log_softmax(1) + self.log_sharpness.sum(2) - (pull * self.centre).sum(2) / 2
        curved = (precision - torch.eye(z.shape[1])).flatten(2) @ (z[:, :, None] * z[:, None]).flatten(1).T
        return (level[..., None] + pull @ z.T - curved / 2).clamp(-_LARGEST, _LARGEST).exp().sum(1)

    def forward(self, z: Tensor) -> Tensor:
        return self.ratios(z).log().mean(0)
