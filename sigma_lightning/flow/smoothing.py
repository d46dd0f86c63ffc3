"""Penalised, outlier-resistant least squares."""

import numpy as np

from sigma_lightning.thresholds import THRESHOLDS

_DRIFT = THRESHOLDS.drift_map
_PENALTIES = np.logspace(*_DRIFT.log_penalties)  # the values of λ that are tried
_RCOND = 1e-14  # eigenvalues below this share of the largest count as zero
_TINY = 1e-12  # keeps an exact fit or a constant column from dividing by zero


def _noise(target: np.ndarray) -> np.ndarray:
    """Each column's squared noise, whatever the curve: the median squared step from one row to the next."""
    return np.median(np.diff(target, axis=0) ** 2, axis=0) + _TINY


def _penalised_fits(
    design: np.ndarray, target: np.ndarray, weight: np.ndarray, bending: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each λ, the coefficients c = (N + λ bending)⁻¹ Xᵀ w² y and the degrees of freedom tr (N + λ bending)⁻¹ N.

    X is the design, y the target, and N = Xᵀ w² X.
    """
    weighted = (design * weight**2).T
    normal, moments = weighted @ design, weighted @ target
    inverses = np.linalg.pinv(normal + _PENALTIES[:, None, None] * bending, rcond=_RCOND, hermitian=True)
    return inverses @ moments, np.trace(inverses @ normal, axis1=1, axis2=2)


def _cross_validation(misfits: np.ndarray, weight: np.ndarray, freedom: np.ndarray, rows: float) -> np.ndarray:
    """For each λ, Σ w² misfit / (1 - stiffness × freedom / rows)². A stiffness of one is the usual criterion."""
    spare = np.maximum(1 - _DRIFT.stiffness * freedom / rows, _DRIFT.least_spare / freedom)
    return misfits @ weight[:, 0] ** 2 / spare**2


def _cauchy_weights(misfit: np.ndarray) -> np.ndarray:
    """1 / √(1 + misfit / h), (rows, 1), where h is a multiple of the median misfit."""
    halving = _DRIFT.outlier_misfit * np.median(misfit) + _TINY
    return (1 + misfit[:, None] / halving) ** -0.5


def smooth(design: np.ndarray, target: np.ndarray, trust: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Coefficients c that minimise |w (design c - target)|² + λ |roughness c|², for all columns of `target`.

    Generalised cross-validation picks λ, so a curve bends only as far as the data show that it must. The weights
    w (rows, 1) are `trust` times Cauchy weights, so that a narrow resonance pulls little. A row's misfit is its
    squared residual over the squared noise, averaged over the columns.
    """
    rows = float(np.sum(trust**2))
    noise = _noise(target)
    bending = roughness.T @ roughness
    weight = trust
    for _ in range(_DRIFT.rounds):
        fits, freedom = _penalised_fits(design, target, weight, bending)
        residuals = design @ fits
        misfits = np.square(np.subtract(residuals, target, out=residuals), out=residuals) @ (1 / noise / len(noise))
        best = np.argmin(_cross_validation(misfits, weight, freedom, rows))
        weight = trust * _cauchy_weights(misfits[best])
    return fits[best]
