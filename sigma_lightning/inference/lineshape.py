"""A peak's position, width and tails, set free."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import USUAL_TAIL, Shape
from sigma_lightning.inference.likelihood import Fit

Signal = Callable[[Shape], np.ndarray]
_TAIL_PRIOR, _MOST_TAIL = 0.2, 0.8  # the width of the Gaussian prior on a peak's `tail`, and its upper limit
_STEP = 1e-4  # of the finite differences, in the units of `_moved`


def _moved(shape: Shape, by: np.ndarray) -> Shape:
    """A shape with its mass moved in widths, its width in logs, and its tail in widths of the prior."""
    mass, width = shape.mass + shape.width * by[0], shape.width * np.exp(by[1])
    return Shape(float(mass), float(width), float(max(0.0, shape.tail + _TAIL_PRIOR * by[2])))


def free_peak(
    start: Fit, shape: Shape, signal: Signal, window: Window, widths: tuple[float, float]
) -> tuple[Shape, Fit]:
    """From a fit with one `shape`, the best with the peak anywhere in the window and its width within `widths`.

    It minimises the deviance + ((tail - usual tail) / prior width)².

    Each shape gets its own fit of the background. At that fit's minimum the deviance changes with the shape as it would
    with the fit's parameters held, which gives the gradient without further fits.
    """
    latest = start

    def prior(shape: Shape) -> float:
        return ((shape.tail - USUAL_TAIL) / _TAIL_PRIOR) ** 2

    def deviance(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal latest
        here, *beside = (_moved(shape, point + step) for step in (0, *(_STEP * np.eye(3))))
        fit = start.counts.fit(signal(here), latest)
        if fit.strength <= 0:  # a dip is no peak: lead back to the start
            return start.deviance + abs(start.deviance) + point @ point, 2 * point
        latest, held = fit, [fit.deviance_with(signal(other)) + prior(other) for other in (here, *beside)]
        return fit.deviance + prior(here), (np.array(held[1:]) - held[0]) / _STEP

    low, high = (np.array(window.edges) - shape.mass) / shape.width
    tails = (np.array([0, _MOST_TAIL]) - shape.tail) / _TAIL_PRIOR
    bounds = np.array([[min(low, 0), max(high, 0)], np.log(np.divide(widths, shape.width)), tails])
    first, options = np.clip(0, *bounds.T), {"maxfun": 30, "ftol": 1e-3, "gtol": 0.1}
    best = _moved(shape, minimize(deviance, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)
    return best, start.counts.fit(signal(best), latest)


def size_error(fit: Fit, shape: Shape, signal: Signal) -> float:
    """The error on a peak's size, with its shape free."""
    variations = np.array([signal(_moved(shape, step)) - signal(shape) for step in _STEP * np.eye(3)]) / _STEP
    return fit.strength_error_given(signal(shape), variations)
