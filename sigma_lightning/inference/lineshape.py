"""A peak's position, width and tails, set free."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from sigma_lightning.inference.bins import USUAL_TAIL, Shape
from sigma_lightning.inference.category_fit import CategoryFit, Pattern
from sigma_lightning.inference.likelihood import Fit

_TAIL_PRIOR, _MOST_TAIL = 0.2, 0.8  # the width of the Gaussian prior on a peak's `tail`, and its upper limit
_NARROWEST, _WIDEST = 1 / 24, 0.7  # in windows
_STEP = 1e-4  # of the finite differences, in the units of `_moved`


def _moved(signal: Pattern, by: np.ndarray) -> Pattern:
    """With its mass moved in widths, its width in logs, and its tail in widths of the prior."""
    shape, (along, wider) = signal.shape, by[:-1].reshape(2, -1)
    tail = max(0.0, shape.tail + _TAIL_PRIOR * by[-1])
    return replace(signal, shape=Shape.at(shape.mass + shape.width * along, shape.width * np.exp(wider), tail))


def _steps(signal: Pattern) -> np.ndarray:
    return _STEP * np.eye(2 * len(signal.shape.mass) + 1)


def free_peak(model: CategoryFit, signal: Pattern) -> Pattern:
    """The best peak anywhere in the window. It minimises the deviance + ((tail - usual tail) / prior width)².

    Each shape gets its own fit of the background. At that fit's minimum the deviance changes with the shape as it would
    with the fit's parameters held, which gives the gradient without further fits.
    """
    layout, region, shape = model.layout, model.layout.region, signal.shape
    latest = start = model.fit(signal)

    def prior(own: Pattern) -> float:
        return ((own.shape.tail - USUAL_TAIL) / _TAIL_PRIOR) ** 2

    def deviance(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal latest
        here, *beside = (_moved(signal, point + step) for step in (0, *_steps(signal)))
        fit = start.counts.fit(layout.signal(here), latest)
        if fit.strength <= 0:  # a dip is no peak: lead back to the start
            return start.deviance + abs(start.deviance) + point @ point, 2 * point
        latest, held = fit, [fit.deviance_with(layout.signal(other)) + prior(other) for other in (here, *beside)]
        return fit.deviance + prior(here), (np.array(held[1:]) - held[0]) / _STEP

    places = shape.pulls(np.array([region.window.low, region.window.high]))
    widths = np.log(np.outer([_NARROWEST, _WIDEST], region.width / shape.width))
    low, high = np.column_stack([places, widths, (np.array([0, _MOST_TAIL]) - shape.tail) / _TAIL_PRIOR])
    bounds, options = np.c_[low.clip(max=0), high.clip(min=0)], {"maxfun": 30, "ftol": 1e-3, "gtol": 0.1}
    return _moved(signal, minimize(deviance, 0 * low, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def size_error(model: CategoryFit, signal: Pattern, fit: Fit) -> float:
    """The error on a peak's size, with its shape free."""
    here, *beside = (model.layout.signal(_moved(signal, step)) for step in (0 * _steps(signal)[0], *_steps(signal)))
    return fit.strength_error_given((np.array(beside) - here) / _STEP)
