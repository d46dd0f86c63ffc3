"""A peak set free: its position, width and tails, how compact it is in the score, and what the template holds of it."""

import numpy as np
from scipy.optimize import minimize

from sigma_lightning.inference.score.binomial import BinomialFit
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import SignalPattern
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

_STEP = 1e-4  # of the finite differences, in the units of `_moved`
_PROBED, _FURTHEST = 2.0, 2.0  # where the errors are read off: in errors, and at most in those units
_LOOSE = 100.0  # a prior width in those units that only keeps the information invertible


def _moved(pattern: SignalPattern, by: np.ndarray) -> SignalPattern:
    """The signal with its mass moved in widths, its width in logs, and its tail, tilt and leak in prior widths."""
    shape, (along, wider), (tail, tilt, leak) = pattern.shape, by[:-3].reshape(2, -1), by[-3:]
    tail = max(0.0, shape.tail + THRESHOLDS.signal.tail_prior * tail)
    shares = pattern.shares * np.exp(THRESHOLDS.signal.tilt_prior * tilt * np.arange(len(pattern.shares)))
    shape = MassPeak.at(shape.mass + shape.width * along, shape.width * np.exp(wider), tail)
    return SignalPattern(shape, shares / shares.sum(), pattern.leak + THRESHOLDS.signal.leak_prior * leak)


def free_parameters(pattern: SignalPattern) -> int:
    """The number of parameters that `free_peak` fits, beside the size."""
    return 2 * len(pattern.shape.mass) + 3


def _steps(pattern: SignalPattern) -> np.ndarray:
    return _STEP * np.eye(free_parameters(pattern))


def _ranges(region: Region, shape: MassPeak) -> np.ndarray:
    """The lower and the upper bound of each mass and width, in the units of `_moved`, (2, 2, masses)."""
    places = shape.pulls(np.array([region.window.low, region.window.high]))
    widths = np.log(np.outer([THRESHOLDS.signal.narrowest, THRESHOLDS.signal.widest], region.width / shape.width))
    return np.stack([places, widths], axis=1)


def free_peak(category_fit: CategoryFit, pattern: SignalPattern) -> SignalPattern:
    """The best peak anywhere in the window. Its tail, tilt and leak have Gaussian priors about those of the `pattern`.

    Each shape gets its own fit of the background. At that fit's minimum the deviance changes with the shape as it would
    with the fit's parameters held, which gives the gradient without further fits.
    """
    layout, region, shape = category_fit.layout, category_fit.layout.region, pattern.shape
    latest = start = category_fit.fit(pattern)

    def deviance(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal latest
        here, *beside = (_moved(pattern, point + step) for step in (0, *_steps(pattern)))
        fit = start.counts.fit(layout.signal(here), latest)
        if fit.strength <= 0:  # a dip is no peak: lead back to the start
            return start.deviance + abs(start.deviance) + point @ point, 2 * point
        latest, held = fit, [fit.deviance_with(layout.signal(other)) for other in (here, *beside)]
        pulls = np.r_[0 * point[:-3], point[-3:]]
        return fit.deviance + pulls @ pulls, (np.array(held[1:]) - held[0]) / _STEP + 2 * pulls

    tails = (np.array([0, THRESHOLDS.signal.most_tail]) - shape.tail) / THRESHOLDS.signal.tail_prior
    most = THRESHOLDS.signal.most_pull
    low, high = np.column_stack(
        [
            _ranges(region, shape).reshape(2, -1),
            tails,
            [-most, most],
            [-pattern.leak / THRESHOLDS.signal.leak_prior, most],
        ]
    )
    bounds, options = (
        np.c_[low.clip(max=0), high.clip(min=0)],
        {"maxfun": THRESHOLDS.convergence.free_peak_fits, "ftol": 1e-3, "gtol": 0.1},
    )
    return _moved(pattern, minimize(deviance, 0 * low, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def _variations(category_fit: CategoryFit, pattern: SignalPattern) -> np.ndarray:
    """The derivatives of a signal's odds in the parameters of `_moved`."""
    here, *beside = (
        category_fit.layout.signal(_moved(pattern, step)) for step in (0 * _steps(pattern)[0], *_steps(pattern))
    )
    return (np.array(beside) - here) / _STEP


def size_error(category_fit: CategoryFit, pattern: SignalPattern, fit: BinomialFit) -> float:
    """The error on a peak's size, with its shape free."""
    return fit.strength_error_given(_variations(category_fit, pattern))


def shape_errors(category_fit: CategoryFit, pattern: SignalPattern) -> np.ndarray:
    """The errors of a peak's masses and of its widths, (2, masses), with its size, its shape and the background free.

    A weak peak's likelihood is no parabola. So each parameter moves by two of the Fisher information's errors to either
    side, with the others following, and the rise of the deviance on the flatter side gives its error.
    """
    fit, shape = category_fit.fit(pattern), pattern.shape
    count = 2 * len(shape.mass)
    information = fit.slopes_and_information(fit.strength * _variations(category_fit, pattern))[1]
    covariance = np.linalg.inv(information + np.diag(np.r_[np.full(count, _LOOSE**-2), 1, 1, 1]))

    def error(parameter: int, side: int) -> float:
        step = side * _PROBED * covariance[parameter] / np.sqrt(covariance[parameter, parameter])
        step /= max(1, np.abs(step[:count]).max() / _FURTHEST)
        there = _moved(pattern, step)
        rise = category_fit.fit(there).deviance - fit.deviance + step[count:] @ step[count:]
        apart = np.subtract([*there.shape.mass, *there.shape.width], [*shape.mass, *shape.width])[parameter]
        return abs(apart) / np.sqrt(max(rise, 1))

    return np.reshape([max(error(each, 1), error(each, -1)) for each in range(count)], (2, -1))


def at_bounds(region: Region, shape: MassPeak) -> np.ndarray:
    """Whether each of a free peak's masses and of its widths has reached the end of its range, (2, masses)."""
    low, high = _ranges(region, shape)
    return (low > -_STEP) | (high < _STEP)
