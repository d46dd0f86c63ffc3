"""The events of a fit as tensors, split for training and validation."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.data.collisions import grouped_by_collision, next_collision_boundary
from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import effective_count, picked, resampled, weight_trend
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.thresholds import THRESHOLDS


def split(
    count: int, validation_fraction: float, seed: int, collision: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled indices of the training and the validation events. No collision has rows in both."""
    order = grouped_by_collision(np.random.RandomState([seed, 1]).permutation(count), collision)
    held_out = next_collision_boundary(max(1, round(validation_fraction * count)), order, collision)
    return order[held_out:], order[:held_out]


def _chances(events: Events, weights: np.ndarray) -> np.ndarray:
    """How likely each event is to be trained on: its weight over the weights' trend in the mass.

    A factor that depends on the mass alone does not change p(x given m). Without it, a spectrum whose weights fall over
    decades has all of its events trained on, and not only the lightest.
    """
    chances = weights / weight_trend(events.mass[:, 0], weights)
    if (useful := effective_count(events, chances)) < (least := THRESHOLDS.event_selection.least_events):
        raise SigmaError(
            f"The weights are so unequal that the {len(events):,} events are worth {useful:,.0f} equal ones, and a "
            f"flow needs {least}. The largest is {weights.max():g} and the median {np.median(weights):g}. "
            "Check --data.weight, or leave out the heaviest with --data.cut."
        )
    say(f"To the flow, these {len(events):,} weighted events are worth {useful:,.0f} equal ones.")
    return chances


@dataclass(frozen=True)
class Splits:
    """The training and the validation events. `events` has the features and the masses of each.

    Weighted events also have their `chances` of being drawn, and the validation events their weights.
    """

    events: dict[str, tuple[Tensor, Tensor]]
    chances: dict[str, np.ndarray]
    validation_weights: np.ndarray | None
    names: dict[str, Any]
    summary: dict[str, Any]

    @classmethod
    def of(cls, events: Events, fraction: float, most: int | None, seed: int, summary: dict[str, Any]) -> Self:
        """Split the events. Their `fraction` is held out, and at `most` so many of those are validated."""
        train, validation = split(len(events), fraction, seed, events.collision)
        parts = {"train": train, "validation": validation[:most]}
        chances = None if events.positive is None else _chances(events, events.positive)
        return cls(
            {
                name: (torch.from_numpy(events.features[rows]), torch.from_numpy(events.mass[rows].astype(np.float32)))
                for name, rows in parts.items()
            },
            {} if chances is None else {name: chances[rows] for name, rows in parts.items()},
            picked(events.positive, parts["validation"]),
            {"mass": list(events.mass_names), "features": list(events.feature_names), "unit": events.unit},
            summary,
        )

    def _rows(self, name: str, rows: np.ndarray) -> tuple[Tensor, Tensor]:
        features, mass = self.events[name]
        return features[torch.from_numpy(rows)], mass[torch.from_numpy(rows)]

    def unweighted(self, name: str, seed: int) -> tuple[Tensor, Tensor]:
        if name not in self.chances:
            return self.events[name]
        return self._rows(name, resampled(self.chances[name], np.random.default_rng(seed)))

    def thin(self, kept: np.ndarray) -> None:
        self.events["train"] = self._rows("train", kept)
        if self.chances:
            self.chances["train"] = self.chances["train"][kept]
