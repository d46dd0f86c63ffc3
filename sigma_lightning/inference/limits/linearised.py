"""A part of the spectrum's fit, as the linear model that a limit and pyhf take.

The background is the fit's, plus a few directions with unit Gaussian constraints. These hold all that the other counts
and the priors know of it, to second order.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from sigma_lightning.inference.grids import Edges, middles, outer
from sigma_lightning.inference.spectrum.bumps import Bump
from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.thresholds import THRESHOLDS


def directions(background: np.ndarray, slopes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The changes of the parameters by one σ in each direction that matters, (parameters, directions).

    The piece's `background` has these `slopes` in the parameters, on which all else has the information `others`.
    """
    relative = slopes / background[:, None] / THRESHOLDS.limits.most_relative
    pulls = slopes / np.sqrt(background)[:, None]
    matrix = others + relative.T @ relative / len(background)
    unit = 1 / np.sqrt(matrix.diagonal().clip(1e-300))  # its scales may differ by many decades
    values, vectors = np.linalg.eigh(matrix * unit * unit[:, None])
    root = unit[:, None] * vectors / np.sqrt(values.clip(1e-13))
    _, sizes, turned = np.linalg.svd(pulls @ root, full_matrices=False)
    return root @ turned[sizes > THRESHOLDS.limits.negligible].T


@dataclass(frozen=True)
class LinearisedSpectrum:
    """The spectrum about a window, in groups of its bins. Counts are divided by their weight scale.

    Attributes:
        edges: Of the spectrum's bins in the piece.
        merging: From events in those bins to the counts, (groups, bins).
        observed: The counts.
        background: The fit, without the signal.
        variations: What it gains by one σ in each direction, (directions, groups).
        centres: Where each direction's constraint has its centre.
    """

    edges: list[np.ndarray]
    merging: sparse.csr_array
    observed: np.ndarray
    background: np.ndarray
    variations: np.ndarray
    centres: np.ndarray

    @classmethod
    def of(cls, fit: SpectrumFit, wanted: Edges, signal: Collection[Bump] = ()) -> Self:
        """Linearise a fit, in groups whose edges are near the `wanted` ones.

        The peaks that may be the `signal` are taken out.
        """
        model, at, spectrum = fit.model, fit.at, fit.model.spectrum
        edges, within, lines = [], [], []
        for dimension, own in zip(spectrum.dimensions, wanted, strict=True):
            marks = np.unique(np.interp(own, dimension.edges, np.arange(len(dimension.edges))).round().astype(int))
            first, stop = min(marks[0], dimension.filled - 1), np.clip(marks[-1], marks[0] + 1, dimension.filled)
            edges.append(dimension.edges[first : stop + 1])
            within.append(np.isin(np.arange(len(dimension.starts)), range(first, stop)))
            lines.append(
                sparse.csr_array(marks.searchsorted(range(first, stop), "right") == np.arange(len(marks) + 1)[:, None])
            )
        rows = np.flatnonzero(outer(within))
        merging = sparse.csr_array((lines[0] if len(lines) == 1 else sparse.kron(*lines)) * spectrum.precision[rows])
        merging = merging[np.flatnonzero(merging.sum(1))]

        free, background = fit.covariance.diagonal() > 0, at.mean
        for peak in signal:
            free[model.slices[peak]] = False
            background = background - peak.counts(spectrum)
        observed, mean, background = (
            merging @ each[rows] for each in (spectrum.counts, at.mean, np.maximum(background, spectrum.strays))
        )
        slopes = merging @ (at.mean[rows, None] * at.jacobian[rows][:, free])
        whole = (at.information + np.diag(model.ranges[2] ** -2.0))[np.ix_(free, free)]
        variations = (slopes @ directions(background, slopes, whole - (slopes.T / mean) @ slopes)).T
        # At the fit's minimum, the rest pulls against these counts.
        return cls(edges, merging, observed, background, variations, variations @ (1 - observed / mean))

    @property
    def summary(self) -> list[np.ndarray]:
        """What changes with any change of the fit: each group's residual and its background's error."""
        return [self.background, self.observed - self.background, np.linalg.norm(self.variations, axis=0)]

    @property
    def middles(self) -> np.ndarray:
        return self.merging @ middles(self.edges) / self.merging.sum(1)[:, None]
