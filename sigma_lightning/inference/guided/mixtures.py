"""Mixtures of Gaussians, fitted to weighted events by expectation maximisation. Events are columns, (d, n).

A log density is linear in an event's products z_i z_j, so both steps are one matrix product.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.cluster.vq import vq
from scipy.special import softmax

from sigma_lightning.chunks import chunks
from sigma_lightning.data.weights import effective_count
from sigma_lightning.thresholds import THRESHOLDS

_CHUNK = 2**12  # events taken at once, so that they stay in the cache
_LOG_LIMIT = 60.0  # single precision holds e^±60 at full speed


def _products(z: np.ndarray) -> np.ndarray:
    """The distinct products of 1, z_1, ..., z_d, in the order of `np.triu_indices`."""
    return np.vstack([np.ones_like(z[:1]), z, *(z[i] * z[i:] for i in range(len(z)))])


@dataclass(frozen=True)
class Mixture:
    """Each component's log density, with its share, has these `coefficients` (components, products)."""

    coefficients: np.ndarray

    @classmethod
    def of_gaussians(cls, shares: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> Self:
        precisions, (rows, columns) = np.linalg.inv(covariances), np.triu_indices(means.shape[1])
        linear = np.einsum("kij,kj->ki", precisions, means)
        constant = np.log(shares) - (np.linalg.slogdet(2 * np.pi * covariances)[1] + (linear * means).sum(1)) / 2
        return cls(np.c_[constant, linear, precisions[:, rows, columns] * np.where(rows == columns, -0.5, -1)])

    @classmethod
    def of_members(cls, z: np.ndarray, weights: np.ndarray) -> Self:
        """The mixture whose components have the moments of the events, under these `weights` (components, n)."""
        moments, (rows, columns) = weights @ _products(z.astype(float)).T, np.triu_indices(size := len(z))
        moments = moments[moments[:, 0] > 0]
        means, squares = np.hsplit(moments[:, 1:] / moments[:, :1], [size])
        covariances = np.empty((len(means), size, size))
        covariances[:, rows, columns] = covariances[:, columns, rows] = squares - means[:, rows] * means[:, columns]
        return cls.of_gaussians(moments[:, 0], means, covariances + THRESHOLDS.guided.least_width**2 * np.eye(size))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(np.vstack([part.coefficients for part in parts]))

    def _logs(self, z: np.ndarray) -> Iterator[np.ndarray]:
        coefficients = self.coefficients.astype(z.dtype)
        for part in chunks(max(z.shape[1], 1), _CHUNK):
            yield coefficients @ _products(z[:, part])

    def members(self, z: np.ndarray) -> np.ndarray:
        """The chance that each event is of each component, (components, n)."""
        return np.hstack([softmax((logs - logs.max(0)).clip(-_LOG_LIMIT), axis=0) for logs in self._logs(z)])

    def density(self, z: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [np.exp(logs.clip(-_LOG_LIMIT, _LOG_LIMIT, out=logs), out=logs).sum(0) for logs in self._logs(z)]
        )


def fit_mixture(z: np.ndarray, weight: np.ndarray, most: int, rng: np.random.Generator) -> Mixture:
    """A mixture of as many components as the events bear, and at `most` so many. Its integral is their weight."""
    parameters = (len(z) + 1) * (len(z) + 2) // 2
    count = int(np.clip(effective_count(weight, weight) / parameters / THRESHOLDS.guided.events_per_parameter, 1, most))
    scaled = z.T / (z.std(1) + THRESHOLDS.guided.least_width)
    nearest = vq(scaled, scaled[rng.choice(len(weight), count, replace=False, p=weight / weight.sum())])[0]
    mixture = Mixture.of_members(z, (nearest == np.arange(count)[:, None]) * weight)
    for _ in range(THRESHOLDS.guided.rounds * (count > 1)):
        mixture = Mixture.of_members(z, mixture.members(z) * weight)
    return mixture
