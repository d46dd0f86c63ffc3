"""ANODE on the one flow."""

import numpy as np
import torch

from sigma_lightning.scoring.classifier import TrainingEvents
from sigma_lightning.scoring.methods.descent import TorchClassifier, drawing
from sigma_lightning.scoring.methods.gaussians import Gaussians


class Anode(TorchClassifier):
    """ANODE (Nachman and Shih): the score is log p_data - log p_background, from two densities.

    The background's is the interpolated flow, so the template is not used. The data's is that flow followed by a
    mixture of Gaussians in its latent space.

    Example:
        >>> sl.Anode(components=8).latent
        True

    Args:
        components: Gaussians in a mixture.
        members: Mixtures whose scores are averaged.
        epochs: Passes over the data.
        learning_rate: Adam's largest.
    """

    latent, uses_template = True, False

    def __init__(self, components: int = 16, members: int = 4, epochs: int = 20, learning_rate: float = 0.05) -> None:
        super().__init__(epochs, learning_rate, components=components, members=members)
        self.components, self.members = components, members

    def build(self, features: int) -> Gaussians:
        return Gaussians(self.members, self.components, features)

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        self.module = density = self.build(events.data.shape[1])
        density.start(events.data, rng)
        batch = drawing(events.data, events.weights, self.batch_size(len(events.data)), rng)
        self.descend(torch.optim.Adam(density.parameters()), lambda: -density(batch()).mean(), len(events.data))
