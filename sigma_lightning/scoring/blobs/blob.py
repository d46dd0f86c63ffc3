"""One Gaussian excess in normal scores z: p_data / p_template = 1 + exp(a - ½ Σ_i (z_i - μ_i)² / σ_i²)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from sigma_lightning.chunks import chunks
from sigma_lightning.data.weights import total
from sigma_lightning.scoring.blobs.blob_sums import LOOPS, NEGLIGIBLE, NearEvents, rows_within, squared_distance
from sigma_lightning.thresholds import THRESHOLDS

_NEAR = 10.0  # squared distance beyond which events cannot matter to a fit
_CHUNK = 2**14  # events taken at once, so that they stay in the cache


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
        excess = np.empty(len(z), np.float32)
        for rows in chunks(len(z), _CHUNK):
            distance = squared_distance(z[rows], self.columns, self.centre, self.width)
            excess[rows] = np.exp(np.maximum(np.float32(self.log_height) - distance / 2, NEGLIGIBLE))
        return excess


def _near(
    data: np.ndarray, template: np.ndarray, weights: np.ndarray | None, blob: Blob, columns: Sequence[int] | np.ndarray
) -> NearEvents:
    """Some `columns` of the events that can matter to a fit from this start."""
    reach = blob.columns, blob.centre, blob.width + THRESHOLDS.blobs.margin, _NEAR, LOOPS()
    own, other = rows_within(data, *reach), rows_within(template, *reach)
    points, each = (np.ones((*shape, len(own) + len(other)), np.float32) for shape in ([len(columns)], []))
    for row, column in zip(points, columns, strict=True):
        row[: len(own)], row[len(own) :] = data[:, column].take(own), template[:, column].take(other)
    each[: len(own)] = 1 if weights is None else weights[own]
    return NearEvents(points, each, len(own), len(template) / total(data, weights))


def fit_blob(data: np.ndarray, template: np.ndarray, start: Blob, weights: np.ndarray | None = None) -> Blob:
    """Maximise the likelihood of the class labels, P(data | z) = r / (r + k), under weak priors about `start`.

    Here r is the model's density ratio and k the number of template events for each data event. The loss has a
    Gaussian pull on each of a, μ and log σ.
    """
    columns, d, near = start.columns, len(start.columns), _near(data, template, weights, start, start.columns)
    prior_mean = np.r_[THRESHOLDS.blobs.height_prior[0], start.centre, np.log(start.width)]
    prior_width = np.r_[
        THRESHOLDS.blobs.height_prior[1],
        start.width + THRESHOLDS.blobs.margin,
        np.full(d, THRESHOLDS.blobs.width_prior),
    ]

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        (value, gradient), pull = near.loss(parameters, LOOPS()), (parameters - prior_mean) / prior_width
        return value + pull @ pull / 2, gradient + pull / prior_width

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


def _promises(near: NearEvents, blob: Blob) -> np.ndarray:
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
        promises = _promises(_near(data, template, weights, blob, range(data.shape[1])), blob)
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
