"""R-ANODE on the one flow."""

import math

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.data.weights import total
from sigma_lightning.errors import SigmaError
from sigma_lightning.scoring.classifier import TrainingEvents
from sigma_lightning.scoring.methods.descent import TorchClassifier, drawing, mean_over
from sigma_lightning.scoring.methods.gaussians import Gaussians
from sigma_lightning.thresholds import THRESHOLDS


class _BestFits(Gaussians):
    """Signal densities with the `share` w. The score is the mean log(p_data / p_background) of the `best` of them."""

    best: Tensor

    def __init__(self, starts: int, components: int, features: int) -> None:
        super().__init__(starts, components, features)
        self.register_buffer("best", torch.arange(math.ceil(THRESHOLDS.densities.best_starts * starts)))
        self.share = torch.nn.Parameter(torch.zeros(()), requires_grad=False)

    def gains(self, z: Tensor) -> Tensor:
        return torch.log1p(self.share * (self.ratios(z) - 1))

    def forward(self, z: Tensor) -> Tensor:
        return torch.log1p(self.share * self.ratios(z)[self.best]).mean(0)


class RAnode(TorchClassifier):
    """R-ANODE (Das, Kasieczka and Shih): fit p_data = (1 - w) p_background + w p_signal, and learn only the last.

    The background is the interpolated flow, so the template is not used. The signal is a mixture of Gaussians in the
    flow's latent space. It is fitted from many starts, and the best quarter of the fits are averaged.

    Example:
        >>> sl.RAnode(share=0.01).share
        0.01

    Args:
        share: The signal's share w of the window's events. By default, that at which S / √B is 2.
        components: Gaussians in the signal.
        starts: Fits that run side by side.
        epochs: Passes over the data.
        learning_rate: Adam's largest.
    """

    latent, uses_template = True, False

    def __init__(
        self,
        share: float | None = None,
        components: int = 2,
        starts: int = 24,
        epochs: int = 20,
        learning_rate: float = 0.05,
    ) -> None:
        super().__init__(epochs, learning_rate, components=components, starts=starts)
        if share is not None and not 0 < share < 1:
            raise SigmaError(f"The share of RAnode is {share!r}. Give one between 0 and 1.")
        self.share, self.components, self.starts = share, components, starts

    def build(self, features: int) -> _BestFits:
        return _BestFits(self.starts, self.components, features)

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        data, size = events.data, total(events.data, events.weights)
        self.module = fits = self.build(data.shape[1])
        fits.start(data, rng)
        fits.share.fill_(self.share or 1 / (1 + math.sqrt(size) / THRESHOLDS.densities.assumed_z))
        batch = drawing(data, events.weights, self.batch_size(len(data)), rng)
        self.descend(torch.optim.Adam(fits.parameters()), lambda: -fits.gains(batch()).mean(1).sum(), len(data))
        fits.best[:] = mean_over(fits.gains, data, events.weights).topk(len(fits.best)).indices
