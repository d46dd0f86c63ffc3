"""Penalised, outlier-resistant least squares."""

import numpy as np

_PENALTIES = np.logspace(-2, 5, 15)
_STIFFNESS = 3.0  # what a degree of freedom costs, in units of plain cross-validation; a curve must also bridge gaps


def smooth(design: np.ndarray, target: np.ndarray, trust: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Coefficients c that minimise |w (design c - target)|² + λ |roughness c|², for all columns of `target`.

    Generalised cross-validation picks λ, so a curve bends only as far as the data show that it must. The weights
    w (rows, 1) are `trust` times Cauchy weights, so that a narrow resonance pulls little.
    """
    weight, rows = trust, float(np.sum(trust**2))
    scale = np.median(np.diff(target, axis=0) ** 2, axis=0) + 1e-12  # each column's noise, whatever the curve
    bending = roughness.T @ roughness
    for _ in range(5):
        normal, moments = (design * weight**2).T @ design, (design * weight**2).T @ target
        inverses = np.linalg.pinv(normal + _PENALTIES[:, None, None] * bending, rcond=1e-14, hermitian=True)
        fits = inverses @ moments
        misfits = np.mean((target - design @ fits) ** 2 / scale, axis=2)
        freedom = np.trace(inverses @ normal, axis1=1, axis2=2)
        spare = np.maximum(1 - _STIFFNESS * freedom / rows, 0.05 / freedom)
        best = np.argmin(misfits @ weight[:, 0] ** 2 / spare**2)
        weight = trust * (1 + misfits[best, :, None] / (4 * np.median(misfits[best]) + 1e-12)) ** -0.5
    return fits[best]
