"""A user's own classes. The stored run of version 2 names them, so their behaviour must not change."""

import math

import numpy as np
import torch
from torch import nn

import sigma_lightning as sl


class Perceptron(sl.Network):
    def __init__(self, hidden: int, dropout: float = 0.0):
        super().__init__()
        self.hidden, self.dropout = hidden, dropout

    def build(self, features, masses):
        first, last = nn.Linear(features + masses + 1, self.hidden), nn.Linear(self.hidden, features)
        self.layers = nn.Sequential(first, nn.LayerNorm(self.hidden), nn.SiLU(), nn.Dropout(self.dropout), last)
        self.gain, self.unused = nn.Parameter(torch.ones(())), nn.Parameter(torch.ones(2, 3, 4))

    def forward(self, x, m, t):
        return self.gain * self.layers(torch.cat([x, m, t], dim=1))


class Eased(sl.ProbabilityPath):
    """The circular path, with the angle (π/2) t^power."""

    def __init__(self, power: float = 1.5):
        self.power = power

    def __call__(self, data, noise, t):
        angle, speed = math.pi / 2 * t**self.power, math.pi / 2 * self.power * t ** (self.power - 1)
        return angle.cos() * data + angle.sin() * noise, speed * (angle.cos() * noise - angle.sin() * data)


class Scaled(sl.FlowMatching):
    def __init__(self, factor: float = 2.0, **kwargs):
        super().__init__(**kwargs)
        self.factor = factor

    def loss(self, *batch):
        return self.factor * super().loss(*batch)


class Above(sl.EventData):
    """The events above a mass, with their first feature doubled."""

    def __init__(self, least: float, **kwargs):
        super().__init__(**kwargs)
        self.least = least

    def read(self, paths):
        events = super().read(paths)
        events = events[events.mass[:, 0] > self.least]
        events.features[:, 0] *= np.float32(2)
        return events
