"""A peak in the mass, as the likelihood of the score takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, stdtr

from sigma_lightning.inference.grids import Edges, outer
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class MassPeak:
    """A peak. In each mass it is a Gaussian of this mean and width, with the share `tail` in a wider Student t."""

    mass: tuple[float, ...]
    width: tuple[float, ...]
    tail: float = THRESHOLDS.signal.tail_share

    @classmethod
    def at(
        cls, mass: np.ndarray | float, width: np.ndarray | float, tail: float = THRESHOLDS.signal.tail_share
    ) -> Self:
        return cls(tuple(np.ravel(mass).tolist()), tuple(np.ravel(width).tolist()), float(tail))

    def shares(self, edges: Edges) -> np.ndarray:
        """The share of the peak in each bin, from F(m) = (1 - tail) Φ(u) + tail T(u / c), with u = (m - mass) / width.

        T is the distribution function of the Student t, and c its scale.
        """
        pulls = ((own - mass) / width for own, mass, width in zip(edges, self.mass, self.width, strict=True))
        freedom, scale = THRESHOLDS.signal.tail_freedom, THRESHOLDS.signal.tail_width
        return outer([np.diff((1 - self.tail) * ndtr(u) + self.tail * stdtr(freedom, u / scale)) for u in pulls])

    def pulls(self, mass: np.ndarray | Sequence[float]) -> np.ndarray:
        """The distance of masses (..., k) from the peak, in its widths."""
        return (np.asarray(mass) - self.mass) / self.width

    def covers(self, mass: np.ndarray | Sequence[float]) -> np.ndarray:
        return np.linalg.norm(self.pulls(mass), axis=-1) < THRESHOLDS.sidebands.masked_widths

    def same_peak(self, other: "MassPeak") -> bool:
        """Whether either of the two covers the other's centre."""
        return bool(self.covers(other.mass) or other.covers(self.mass))
