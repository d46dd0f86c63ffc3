"""A piece of a fitted spectrum, as the linear model that a limit and pyhf take.

The background is the fit's, plus a few directions with unit Gaussian constraints. These hold all that the other bins
and the priors know of the curve, the structures and the other peaks, to second order.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.inference.bumps import Bump
from sigma_lightning.inference.fit import Fit

# A direction that the other bins leave open gets a constraint, which is loose against the piece's own bins and
# keeps the background positive.
_LOOSEST, _MOST_RELATIVE = 30.0, 0.5
_NEGLIGIBLE = 0.03  # a direction that moves the counts by fewer σ is left out


@dataclass(frozen=True)
class Piece:
    """Counts are those of the equal events that they are worth.

    Attributes:
        edges: Of all bins.
        used: The bins that were fitted. The other arrays have only these.
        grain: What one equal event weighs.
        observed: The counts.
        background: The fit, without the signal.
        doubts: What it gains by one σ in each direction, (directions, bins).
        centres: Where each direction's constraint has its centre.
    """

    edges: np.ndarray
    used: np.ndarray
    grain: np.ndarray
    observed: np.ndarray
    background: np.ndarray
    doubts: np.ndarray
    centres: np.ndarray

    @classmethod
    def of(cls, fit: Fit, wanted: np.ndarray, signal: Collection[Bump] = ()) -> Self:
        """In bins whose edges are near the `wanted` ones. The model's peaks that may be the `signal` are taken out."""
        model, at, spectrum = fit.model, fit.at, fit.model.spectrum
        (dimension,) = spectrum.dimensions
        marks = np.unique(np.interp(wanted, dimension.edges, np.arange(len(dimension.edges))).round().astype(int))
        first, stop = min(marks[0], dimension.filled - 1), np.clip(marks[-1], marks[0] + 1, dimension.filled)
        marks = np.unique(np.r_[first, marks, 1 + np.flatnonzero(np.diff(spectrum.used)), stop].clip(first, stop))
        rows, used = slice(first, stop), spectrum.used[marks[:-1]]

        def merged(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat((values[rows].T * spectrum.precision[rows]).T, marks[:-1] - first)[used]

        free, background = fit.covariance.diagonal() > 0, at.mean
        for peak in signal:
            free[model.slices[peak]] = False
            background = background - spectrum.binned(peak.evaluate(spectrum, peak.values)[0])
        jacobian, weight = at.jacobian[:, free], at.precision[rows]
        own = (jacobian[rows].T * weight * at.mean[rows]) @ jacobian[rows]
        slopes, equal = merged(at.mean[:, None] * jacobian), merged(np.maximum(background, spectrum.strays))
        relative = slopes / equal[:, None] / _MOST_RELATIVE
        others = (at.information + np.diag(model.ranges[2] ** -2.0))[np.ix_(free, free)] - own
        root = _inverse_root(others + own / _LOOSEST**2 + relative.T @ relative / len(equal))
        _, sizes, turned = np.linalg.svd(slopes @ root / np.sqrt(equal)[:, None], full_matrices=False)
        directions = root @ turned[sizes > _NEGLIGIBLE].T
        # At the fit's minimum, the rest pulls against these bins.
        centres = (weight * (at.mean - spectrum.counts)[rows]) @ jacobian[rows] @ directions
        grain = merged(at.mean * spectrum.grain) / merged(at.mean)
        return cls(
            dimension.edges[marks], used, grain, merged(spectrum.counts), equal, (slopes @ directions).T, centres
        )

    @property
    def summary(self) -> list[np.ndarray]:
        """What changes with any change of the fit: each bin's residual and its background's error."""
        return [self.background, self.observed - self.background, np.linalg.norm(self.doubts, axis=0)]

    @property
    def middles(self) -> np.ndarray:
        return ((self.edges[1:] + self.edges[:-1]) / 2)[self.used]


def _inverse_root(matrix: np.ndarray) -> np.ndarray:
    """R with R Rᵀ as the inverse of a positive matrix, whose scales may differ by many decades."""
    unit = 1 / np.sqrt(matrix.diagonal().clip(1e-300))
    values, vectors = np.linalg.eigh(matrix * unit * unit[:, None])
    return unit[:, None] * vectors / np.sqrt(values.clip(1e-13))
