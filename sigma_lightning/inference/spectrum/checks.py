"""Whether the model describes the counts. A check passes or fails, and never changes a Z."""

import numpy as np
from scipy.ndimage import binary_dilation, convolve1d
from scipy.special import chdtrc

from sigma_lightning.inference.goodness import Goodness, residuals
from sigma_lightning.inference.spectrum.fit import SpectrumFit
from sigma_lightning.thresholds import THRESHOLDS


def _squares(fit: SpectrumFit) -> np.ndarray:
    """Each bin's part of χ², and of its degrees of freedom."""
    spectrum, at = fit.model.spectrum, fit.at
    leverage = np.einsum("ij,ij->i", at.jacobian @ fit.covariance, at.jacobian) * at.precision * at.mean
    squares = residuals(spectrum.counts, at.mean, spectrum.weight_scale) ** 2
    return np.array([squares, 1 - leverage.clip(0, 1)]) * spectrum.fitted


def goodness(fit: SpectrumFit, bins: np.ndarray) -> Goodness:
    """The χ² test of a fit over these bins, a mask."""
    chi2, freedom = _squares(fit)[:, bins].sum(1).tolist()
    return Goodness(chi2, freedom, float(chdtrc(freedom, chi2)) if freedom >= 1 else 1.0)


def misfit(fit: SpectrumFit) -> np.ndarray | None:
    """The bins of the worst block and a margin, if its χ² is too bad for chance in any block of any size."""
    spectrum = fit.model.spectrum
    table, worst = _squares(fit).reshape(2, *spectrum.shape), []
    sizes = [THRESHOLDS.checks.first_block]
    while sizes[-1] < 2 * max(spectrum.shape):
        sizes.append(THRESHOLDS.checks.block_factor * sizes[-1])
    for size in sizes:
        summed = table
        for axis in range(1, table.ndim):
            summed = convolve1d(summed, np.ones(size), axis, mode="constant")
        blocks = np.prod(np.maximum(1, 4 * np.array(spectrum.shape) / size))  # they overlap
        p = chdtrc(summed[1].clip(1), summed[0]) * blocks * len(sizes)
        worst.append((p.min(), size, int(np.argmax(np.where(p == p.min(), summed[0], 0)))))
    p, size, centre = min(worst)
    if p >= THRESHOLDS.checks.level:
        return None
    block = np.zeros(spectrum.shape, bool)
    block.flat[centre] = True
    margins = [
        size // 2 + int(np.ceil(each.smooth_scale / 2 / each.length * each.filled)) for each in spectrum.dimensions
    ]
    for axis, margin in enumerate(margins):
        block = binary_dilation(block, np.ones([3 if a == axis else 1 for a in range(block.ndim)]), margin)
    return block.ravel() & spectrum.fitted
