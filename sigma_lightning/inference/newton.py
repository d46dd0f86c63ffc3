"""The minimum of a likelihood that is nearly a parabola. A scan needs thousands of them."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

Expansion = tuple[float, np.ndarray, np.ndarray]  # a value, its gradient, and the Fisher information

_TOLERANCE = 1e-3  # of the gradient, in units of each parameter's error
_NEWTON_STEPS = 8
_LEAST_GAIN = 0.25  # of what the parabola predicts for a step
_TRUST = {"gtol": _TOLERANCE, "initial_trust_radius": 30.0, "max_trust_radius": 1e6, "maxiter": 100}


def _newton(expand: Callable[[np.ndarray], Expansion], point: np.ndarray) -> np.ndarray:
    """Whole Newton steps, for as long as they do what they promise."""
    with suppress(np.linalg.LinAlgError):
        for _ in range(_NEWTON_STEPS):
            value, gradient, information = expand(point)
            if np.linalg.norm(gradient) < _TOLERANCE:
                break
            step = -np.linalg.solve(information, gradient)
            promised = -gradient @ step / 2
            if not (np.isfinite(promised) and value - expand(point + step)[0] > _LEAST_GAIN * abs(promised)):
                break
            point = point + step
    return point


def minimum(expand: Callable[[np.ndarray], Expansion], first: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The parameters, the value and the inverse of the information there.

    SciPy's trust region finishes what plain steps cannot. It takes several times as long for each step.
    """
    unit = 1 / np.sqrt(expand(first)[2].diagonal() + 1e-12)
    known: dict[bytes, Expansion] = {}

    def scaled(point: np.ndarray) -> Expansion:
        """In units of each parameter's error. Every point is asked for twice."""
        if (key := point.tobytes()) not in known:
            value, gradient, information = expand(first + unit * point)
            known[key] = value, gradient * unit, information * unit * unit[:, None]
        return known[key]

    with np.errstate(over="ignore", invalid="ignore"):  # a step that overflows is not taken
        point = _newton(scaled, np.zeros(len(first)))
    if not np.linalg.norm(scaled(point)[1]) < _TOLERANCE:
        point = minimize(
            lambda at: scaled(at)[:2],
            point,
            jac=True,
            hess=lambda at: scaled(at)[2],
            method="trust-exact",
            options=_TRUST,
        ).x
    value, _, information = scaled(point)
    covariance = np.linalg.pinv(information, rcond=1e-14, hermitian=True) * unit * unit[:, None]
    return first + unit * point, float(value), covariance
