"""One Gaussian excess in normal scores z: p_data / p_template = 1 + exp(a - ½ Σ_i (z_i - μ_i)² / σ_i²)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from sigma_lightning.data.weights import total
from sigma_lightning.thresholds import THRESHOLDS

_NEGLIGIBLE = -25.0  # the least log excess; smaller numbers are slow in single precision
_NEAR = 10.0  # squared distance beyond which events cannot matter to a fit
_CHUNK = 2**15  # events taken at once, so that they stay in the cache


@dataclass(frozen=True)
class Blob:
    """One Gaussian excess in the features `columns`, and the log-likelihood that it gained."""

    columns: np.ndarray
    log_height: float
    centre: np.ndarray
    width: np.ndarray
    gain: float

    def excess(self, z: np.ndarray) -> np.ndarray:
        """exp(a - ½ Σ_i (z_i - μ_i)² / σ_i²), with a the log height."""
        distance = _squared_distance(z, self.columns, self.centre, self.width)
        return np.exp(np.maximum(np.float32(self.log_height) - distance / 2, _NEGLIGIBLE))


def _squared_distance(z: np.ndarray, columns: np.ndarray, centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    distance = np.zeros(len(z), np.float32)
    for column, mean, scale in zip(columns, centre.tolist(), width.tolist(), strict=True):
        distance += np.square((z[:, column] - mean) / scale)
    return distance


def _near(z: np.ndarray, blob: Blob) -> np.ndarray:
    """The rows of the events that can matter to a fit from this start. It is quickest where z is stored by column."""
    parts = (z[start : start + _CHUNK] for start in range(0, len(z), _CHUNK))
    distances = [
        _squared_distance(part, blob.columns, blob.centre, blob.width + THRESHOLDS.blobs.margin) for part in parts
    ]
    return np.flatnonzero(np.concatenate(distances) < _NEAR)


@dataclass(frozen=True)
class _Near:
    """The `points` (d, n) near a blob, the first `observed` of them data. `k` is all template events over all data."""

    points: np.ndarray
    weights: np.ndarray
    observed: int
    k: float

    @classmethod
    def of(
        cls, data: np.ndarray, template: np.ndarray, weights: np.ndarray | None, blob: Blob, columns: Iterable[int]
    ) -> "_Near":
        own, other = _near(data, blob), _near(template, blob)
        points = np.array([np.concatenate([data[:, i].take(own), template[:, i].take(other)]) for i in columns])
        each = np.ones(points.shape[1], np.float32)
        each[: len(own)] = 1 if weights is None else weights[own]
        return cls(points, each, len(own), len(template) / total(data, weights))

    def slope(self, excess: np.ndarray) -> np.ndarray:
        """The derivative of the loss in each event's log excess."""
        slope = excess / (1 + self.k + excess)
        slope[: self.observed] -= excess[: self.observed] / (1 + excess[: self.observed])
        return self.weights * slope


def fit_blob(data: np.ndarray, template: np.ndarray, start: Blob, weights: np.ndarray | None = None) -> Blob:
    """Maximise the likelihood of the class labels, P(data | z) = r / (r + k), under weak priors about `start`.

    Here r is the model's density ratio and k the number of template events for each data event. Up to a constant, the
    loss is Σ_all w log((r + k) / (1 + k)) - Σ_data w log r + ½ Σ pull², with a Gaussian pull on each of a, μ and log σ.
    """
    columns, d, near = start.columns, len(start.columns), _Near.of(data, template, weights, start, start.columns)
    points, observed, w = near.points, near.observed, near.weights
    prior_mean = np.r_[THRESHOLDS.blobs.height_prior[0], start.centre, np.log(start.width)]
    prior_width = np.r_[
        THRESHOLDS.blobs.height_prior[1],
        start.width + THRESHOLDS.blobs.margin,
        np.full(d, THRESHOLDS.blobs.width_prior),
    ]

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        single = parameters.astype(np.float32)
        precision = np.exp(-single[d + 1 :])
        offset = (points - single[1 : d + 1, None]) * precision[:, None]
        squares = offset * offset
        excess = np.exp(np.maximum(single[0] - squares.sum(0) / 2, _NEGLIGIBLE))
        pull = (parameters - prior_mean) / prior_width
        value = (w * np.log1p(excess / (1 + near.k))).sum(dtype=float)
        value -= (w[:observed] * np.log1p(excess[:observed])).sum(dtype=float)
        value += pull @ pull / 2
        slope = near.slope(excess)
        return value, np.r_[slope.sum(), (offset @ slope) * precision, squares @ slope] + pull / prior_width

    first = np.r_[start.log_height, prior_mean[1:]]
    reach = THRESHOLDS.blobs.most_pull * prior_width
    bounds = list(zip(prior_mean - reach, prior_mean + reach, strict=True))
    found = minimize(
        loss,
        first,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": THRESHOLDS.blobs.most_steps, "ftol": 1e-3},
    )
    return Blob(columns, found.x[0], found.x[1 : d + 1], np.exp(found.x[d + 1 :]), -found.fun)


def _promises(near: _Near, blob: Blob) -> np.ndarray:
    """The log-likelihood that each feature would add to a blob, to first order: half the χ² of a score test.

    It tests a term a z + b z² in the log excess, less what the blob's own parameters can do in its place.
    """
    excess = blob.excess(near.points.T)
    rows = np.flatnonzero(excess > THRESHOLDS.blobs.faint_excess)
    z, slope, excess = near.points.T[rows].astype(float), near.slope(excess)[rows], excess[rows]
    information = near.weights[rows] * near.k * excess**2 / (1 + excess) / (1 + near.k + excess) ** 2
    own = np.column_stack([np.ones(len(z)), z[:, blob.columns], z[:, blob.columns] ** 2])
    terms, weighted = np.hstack([z, z**2]), own.T * information
    terms -= own @ (np.linalg.pinv(weighted @ own) @ (weighted @ terms))
    terms = terms.reshape(len(z), 2, z.shape[1])
    scores, covariances = np.einsum("n,nid->di", slope, terms), np.einsum("n,nid,njd->dij", information, terms, terms)
    return np.einsum("di,dij,dj->d", scores, np.linalg.inv(covariances + np.eye(2)), scores) / 2


def grown(data: np.ndarray, template: np.ndarray, blob: Blob, weights: np.ndarray | None = None) -> Blob:
    """The blob with those further features in which its excess stands out beyond chance."""
    while len(blob.columns) < min(THRESHOLDS.blobs.most_features, data.shape[1]):
        promises = _promises(_Near.of(data, template, weights, blob, range(data.shape[1])), blob)
        if promises.max() < math.log(len(promises) - len(blob.columns)) + THRESHOLDS.blobs.feature_cost:
            break
        columns, centre, width = (
            np.append(*pair)
            for pair in (
                (blob.columns, promises.argmax()),
                (blob.centre, 0),
                (blob.width, THRESHOLDS.blobs.added_width),
            )
        )
        blob = fit_blob(data, template, Blob(columns, blob.log_height, centre, width, 0.0), weights)
    return blob
