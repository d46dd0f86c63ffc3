"""A classifier with a dozen parameters, for an excess that is compact in the features.

It models p_data / p_template = 1 + exp(a - ½ Σ_i (z_i - μ_i)² / σ_i²) in normal scores z. Trees must see enough events
to place each of their cuts, so this learns from a smaller signal. The box search supplies the starting points.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from sigma_lightning.scoring.boxes import BOXES_IN_A_FEATURE, find_boxes
from sigma_lightning.scoring.coordinates import to_levels, to_scores

# These shape the score, and so the sensitivity. None of them enters a p-value.
_SEARCHES = 2  # box searches, each on a grid with another shift
_STARTS = 3  # boxes taken from each
_HEIGHT_PRIOR = 0.5, 1.5  # mean and width of a
_WIDTH_PRIOR = 0.7  # width of log σ about its start
_MARGIN = 0.25  # how far a blob may move beyond its box, in z
_NEGLIGIBLE = -25.0  # the least log excess; smaller numbers are slow in single precision
_NEAR = 10.0  # squared distance beyond which events cannot matter to a fit
_TEMPERATURE = 2.0  # divides the gains, so that the best blob does not take all the weight
_FAINT = 0.01  # a blob with less weight is left out
_PRIOR_REACH = 6  # a parameter stays within this many widths of its prior's mean
_SPANNING = 2  # a box whose half width in z is larger spans its feature, and says nothing about it
_SPANNING_WIDTH, _COMPACT_WIDTH = 1.5, 0.8  # σ at the start in such a feature and in any other, in half widths
_PEAK_OVER_MEAN = 2  # a blob starts this many times as high as its box's mean excess
_LEAST_EXCESS = 0.1  # which counts as at least this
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
    total = np.zeros(len(z), np.float32)
    for column, mean, scale in zip(columns, centre.tolist(), width.tolist(), strict=True):
        total += np.square((z[:, column] - mean) / scale)
    return total


def _near(z: np.ndarray, blob: Blob) -> np.ndarray:
    """The events that can matter to a fit from this start, in its columns, (d, n)."""
    parts = []
    for start in range(0, len(z), _CHUNK):
        part = np.ascontiguousarray(z[start : start + _CHUNK].T)
        distance = _squared_distance(part.T, blob.columns, blob.centre, blob.width + _MARGIN)
        parts.append(part.take(np.flatnonzero(distance < _NEAR), axis=1)[blob.columns])
    return np.concatenate(parts, axis=1)


def fit_blob(data: np.ndarray, template: np.ndarray, start: Blob) -> Blob:
    """Maximise the likelihood of the class labels, P(data | z) = r / (r + k), under weak priors about `start`.

    Here r is the model's density ratio and k the number of template events for each data event. Up to a constant,
    the loss is Σ_all log((r + k) / (1 + k)) - Σ_data log r + ½ Σ pull², with a Gaussian pull on each of a, μ and log σ.
    """
    columns, d, k = start.columns, len(start.columns), len(template) / len(data)
    near = [_near(z, start) for z in (data, template)]
    points, observed = np.concatenate(near, axis=1), near[0].shape[1]
    prior_mean = np.r_[_HEIGHT_PRIOR[0], start.centre, np.log(start.width)]
    prior_width = np.r_[_HEIGHT_PRIOR[1], start.width + _MARGIN, np.full(d, _WIDTH_PRIOR)]

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        single = parameters.astype(np.float32)
        precision = np.exp(-single[d + 1 :])
        offset = (points - single[1 : d + 1, None]) * precision[:, None]
        squares = offset * offset
        excess = np.exp(np.maximum(single[0] - squares.sum(0) / 2, _NEGLIGIBLE))
        pull = (parameters - prior_mean) / prior_width
        value = np.log1p(excess / (1 + k)).sum(dtype=float) - np.log1p(excess[:observed]).sum(dtype=float)
        value += pull @ pull / 2
        slope = excess / (1 + k + excess)
        slope[:observed] -= excess[:observed] / (1 + excess[:observed])
        return value, np.r_[slope.sum(), (offset @ slope) * precision, squares @ slope] + pull / prior_width

    first = np.r_[start.log_height, prior_mean[1:]]
    reach = _PRIOR_REACH * prior_width
    bounds = list(zip(prior_mean - reach, prior_mean + reach, strict=True))
    found = minimize(loss, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 25, "ftol": 1e-3})
    return Blob(columns, found.x[0], found.x[1 : d + 1], np.exp(found.x[d + 1 :]), -found.fun)


@dataclass(frozen=True)
class Blobs:
    """Competing blobs, averaged by their likelihood."""

    blobs: tuple[Blob, ...]

    @classmethod
    def fit(cls, data: np.ndarray, template: np.ndarray, rng: np.random.Generator) -> "Blobs":
        levels = np.concatenate([to_levels(data), to_levels(template)])
        is_data = np.arange(len(levels)) < len(data)
        blobs = []
        for _ in range(_SEARCHES):
            boxes = find_boxes(levels, is_data, _STARTS, rng)
            for limits, ratio in zip(to_scores(boxes.limits), boxes.ratios, strict=True):
                half = np.diff(limits)[:, 0] / 2
                width = half * np.where(half > _SPANNING, _SPANNING_WIDTH, _COMPACT_WIDTH)
                height = _PEAK_OVER_MEAN * max(ratio - 1, _LEAST_EXCESS)
                start = Blob(boxes.columns, np.log(height), limits.mean(1), width, 0.0)
                blobs.append(fit_blob(data, template, start))
        return cls(tuple(blobs))

    @property
    def evidence(self) -> float:
        """The best blob's gain in log-likelihood, less the log of the number of boxes, which noise alone gains."""
        return max(blob.gain - np.log(BOXES_IN_A_FEATURE) * len(blob.columns) for blob in self.blobs)

    def excess(self, z: np.ndarray) -> np.ndarray:
        """The estimate of p_data / p_template - 1: Σ_b w_b excess_b(z), with w = softmax(gain / temperature)."""
        logits = np.array([blob.gain for blob in self.blobs]) / _TEMPERATURE
        weights = np.exp(logits - logsumexp(logits))
        total = np.zeros(len(z), np.float32)
        for weight, blob in zip(weights.tolist(), self.blobs, strict=True):
            if weight > _FAINT:
                total += weight * blob.excess(z)
        return total
