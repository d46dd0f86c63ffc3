"""What a window's sidebands alone say. Nothing here reads a count inside the window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.likelihood import Goodness
from sigma_lightning.inference.spectrum import LEAST_SIDEBAND, SpectrumFit, fit_spectrum, fit_with_degree
from sigma_lightning.inference.verdict import spectrum_failure

_RUNAWAY = 3.0  # a curve that is this many times higher in the window than anywhere beside it is replaced by a line


@dataclass(frozen=True)
class Smooth:
    """The background that the sidebands predict.

    Attributes:
        region: The window, and as much of its sidebands as the curve describes.
        expected: The curve in each bin, without any peak.
        known: The plain peaks that the fit has left out.
        degree: The curve's degree.
        goodness: That of the fit.
        failure: Which check the fit fails, if any.
    """

    region: Region
    expected: np.ndarray
    known: tuple[Shape, ...]
    degree: int
    goodness: Goodness
    failure: str | None

    @property
    def means(self) -> np.ndarray:
        """In each bin, the number of equal events that is worth as much."""
        return self.expected / self.region.grain

    @property
    def events(self) -> float:
        """The same in the whole window."""
        return float(self.means[self.region.inside].sum())

    @property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The fitted bins below the window, and those above it."""
        return _sides(self.region, self.known)


def _sides(region: Region, known: Sequence[Shape]) -> tuple[np.ndarray, np.ndarray]:
    rows, below = region.clear_of(known) & ~region.inside, region.centres < region.middle
    return rows & below, rows & ~below


def _curve(fit: SpectrumFit) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.exp(fit.region.polynomials(fit.degree) @ fit.null.parameters[: fit.degree + 1])


def fit_sidebands(axis: Axis, region: Region, peaks: Sequence[Shape]) -> Smooth:
    """The plain `peaks` are left out, unless that leaves nothing of a sideband."""
    known = [peak for peak in peaks if region.feels(peak)]
    if min(side.sum() for side in _sides(region, known)) < LEAST_SIDEBAND // 2:
        known = []
    hidden = region.centres[region.inside]
    beside = replace(region, holes=(*region.holes, (hidden[0], hidden[-1])))
    fit = fit_spectrum(beside, np.where(region.inside, 0, axis.counts(region)), [], known)
    first, last = np.flatnonzero(fit.rows)[[0, -1]]
    kept = np.arange(first, last + 1)
    if _curve(fit)[kept].max() > _RUNAWAY * fit.null.background.max():
        fit = fit_with_degree(beside, fit.observed, fit.rows, known, 1, [])
    trimmed = replace(region, edges=region.edges[first : last + 2], grain=region.grains(kept))
    return Smooth(trimmed, _curve(fit)[kept], tuple(known), fit.degree, fit.goodness, spectrum_failure(fit))
