"""The events near a blob, and the loss of their class labels. `blob_sums.c` gives both sooner."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.native import Library, Loops, call

NEGLIGIBLE = -25.0  # the least log excess; smaller numbers are slow in single precision
_CHUNK = 2**15  # events that NumPy takes at once, so that they stay in the cache


def squared_distance(z: np.ndarray, columns: np.ndarray, centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    distance = np.zeros(len(z), np.float32)
    for column, mean, scale in zip(columns, centre.tolist(), width.tolist(), strict=True):
        distance += np.square((z[:, column] - mean) / scale)
    return distance


def rows_within(
    z: np.ndarray, columns: np.ndarray, centre: np.ndarray, width: np.ndarray, limit: float, library: Library
) -> np.ndarray:
    """The rows whose squared distance is below the `limit`. It is quickest where z (n, d) is stored by column."""
    if library is None:
        parts = (z[rows] for rows in chunks(len(z), _CHUNK))
        return np.flatnonzero(
            np.concatenate([squared_distance(part, columns, centre, width) for part in parts]) < limit
        )
    rows, blob = np.empty(len(z), np.int64), (columns.astype(np.int64), *np.array([centre, width], np.float32))
    events = np.ascontiguousarray(z.T, np.float32), len(z)
    return rows[: call(library.rows_within, *events, *blob, len(columns), float(limit), rows)]


@dataclass(frozen=True)
class NearEvents:
    """The `points` (d, n) near a blob, the first `observed` of them data. `k` is all template events over all data.

    The points and the `weights` are float32.
    """

    points: np.ndarray
    weights: np.ndarray
    observed: int
    k: float

    def slope(self, excess: np.ndarray) -> np.ndarray:
        """The derivative of the loss in each event's log excess."""
        slope = excess / (1 + self.k + excess)
        slope[: self.observed] -= excess[: self.observed] / (1 + excess[: self.observed])
        return self.weights * slope

    def loss(self, parameters: np.ndarray, library: Library) -> tuple[float, np.ndarray]:
        """Σ_all w log((r + k) / (1 + k)) - Σ_data w log r for the ratio r = 1 + excess, and its gradient.

        The `parameters` are the blob's log height, its centre, and the logarithms of its widths.
        """
        (d, events), observed, w = self.points.shape, self.observed, self.weights
        blob = parameters.astype(np.float32)
        blob[d + 1 :] = precision = np.exp(-blob[d + 1 :])
        if library:
            call(
                library.add_loss, self.points, w, events, observed, d, blob, float(self.k), sums := np.zeros(2 + 2 * d)
            )
        else:
            offset = (self.points - blob[1 : d + 1, None]) * precision[:, None]
            squares = offset * offset
            excess = np.exp(np.maximum(blob[0] - squares.sum(0) / 2, NEGLIGIBLE))
            value = (w * np.log1p(excess / (1 + self.k))).sum(dtype=float)
            value -= (w[:observed] * np.log1p(excess[:observed])).sum(dtype=float)
            sums = np.r_[value, (slope := self.slope(excess)).sum(), offset @ slope, squares @ slope]
        sums[2 : d + 2] *= precision
        return float(sums[0]), sums[1:]


def _example(library: Library) -> list[np.ndarray]:
    rng, events = np.random.default_rng(0), 2125
    points, weights = rng.normal(size=(3, events)).astype(np.float32), rng.random(events, np.float32)
    near, found = NearEvents(points, weights, 70, 2.5), []
    for height in (-6.0, 3.0):
        value, gradient = near.loss(np.array([height, 0.5, 0, -1, 0, 0.3, -1]), library)
        found += [np.array(value), gradient]
    return [*found, rows_within(points.T, np.array([2, 0]), np.array([0.3, -1]), np.array([0.5, 1]), 2, library)]


LOOPS = Loops(__file__, _example, tolerance=1e-4)
