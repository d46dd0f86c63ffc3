"""Classifiers and sources of templates as a user would write them, in a module that workers can import."""

import lightning
import numpy as np
import torch

import sigma_lightning as sl


class Shift(sl.Classifier):
    """It draws from NumPy's global generator, changes its input, and has no state to store."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def fit(self, events, rng):
        events.data[:] -= events.template.mean(0)
        self.direction = events.data.mean(0) + 1e-3 * np.random.standard_normal(events.data.shape[1])

    def score(self, z):
        return self.scale * (z @ self.direction)


class Linear(lightning.LightningModule):
    def __init__(self, features, outputs=1):
        super().__init__()
        self.layer = torch.nn.Linear(features, outputs)

    def forward(self, z):
        return self.layer(z)

    def training_step(self, batch):
        losses = torch.nn.functional.binary_cross_entropy_with_logits, torch.nn.functional.cross_entropy
        return losses[self.layer.out_features - 1](self(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.05)


class Copies(sl.TemplateSource):
    """A generator that has learned the sidebands by heart."""

    def sample(self, query):
        assert query.sidebands.label is None and not query.window.contains(query.sidebands.mass).any()
        return query.sidebands.mass, query.sidebands.features
