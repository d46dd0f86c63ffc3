"""A signal between simulated ones. Their events are moved until each column has the interpolated quantiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from sigma_lightning.data.discrete_values import ValueCounts
from sigma_lightning.data.events import Events
from sigma_lightning.inference.limits.signals import quantiles

SCORES = np.linspace(-3, 3, 61)  # the normal scores at which the quantiles are matched


@dataclass(frozen=True)
class Move:
    """One column's `shifts` at its `quantiles`. No value is moved beyond `low` or `high`."""

    quantiles: np.ndarray
    shifts: np.ndarray
    low: float
    high: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return (x + np.interp(x, self.quantiles, self.shifts)).clip(np.minimum(x, self.low), np.maximum(x, self.high))


def columns_of(events: Events) -> list[np.ndarray]:
    return [*events.mass.T, *events.features.T]


def moved(events: Events, moves: Sequence[Move | None]) -> Events:
    columns = [move(own) if move else own for move, own in zip(moves, columns_of(events), strict=True)]
    mass, features = np.hsplit(np.column_stack(columns), [len(events.mass_names)])
    return replace(events, mass=mass.copy(), features=features.astype(np.float32))


@dataclass(frozen=True)
class Marginals:
    """Each column's `quantiles` (columns, scores) and two `ends`, first those of the masses.

    A feature with discrete values `stays`, since values between them would be trivial to find.
    """

    quantiles: np.ndarray
    ends: np.ndarray
    stays: np.ndarray

    @classmethod
    def of(cls, events: Events, weight: np.ndarray) -> Self:
        columns = columns_of(events)
        is_discrete = [ValueCounts.of(own).discrete.any() for own in events.features.T]
        return cls(
            np.array([quantiles(own, weight, ndtr(SCORES)) for own in columns]),
            np.array([(own.min(), own.max()) for own in columns]),
            np.array([False] * len(events.mass_names) + is_discrete),
        )

    @classmethod
    def between(cls, corners: Sequence[Self], shares: np.ndarray) -> Self:
        """Those of the signal that has these `shares` of the `corners`."""
        return cls(
            np.tensordot(shares, [each.quantiles for each in corners], 1),
            np.tensordot(shares, [each.ends for each in corners], 1),
            np.any([each.stays for each in corners], axis=0),
        )

    def moves_to(self, target: Self) -> list[Move | None]:
        rows = zip(self.quantiles, target.quantiles, target.ends.tolist(), target.stays, strict=True)
        return [None if stays else Move(start, end - start, *ends) for start, end, ends, stays in rows]
