"""Arithmetic on event weights. None stands for a weight of one on every event."""

from collections.abc import Sized

import numpy as np

from sigma_lightning.data.collisions import collision_sums
from sigma_lightning.errors import SigmaError
from sigma_lightning.thresholds import THRESHOLDS

_WEIGHTS = THRESHOLDS.event_weights
_SMALLEST = 1e-100  # a weight whose square is still a number


def picked(weights: np.ndarray | None, rows: np.ndarray | slice) -> np.ndarray | None:
    """The weights of these rows."""
    return None if weights is None else weights[rows]


def total(events: Sized, weights: np.ndarray | None) -> float:
    """The sum of the weights, Σ w. Without weights it is the number of events, and an int."""
    return len(events) if weights is None else float(weights.sum())


def weight_scale(weights: np.ndarray | None, collision: np.ndarray | None = None) -> float:
    """What one independent event weighs, Σ w² / Σ w. A sum n of such weights has the variance n times this.

    The rows of one `collision` are one event, with the sum of their weights.
    """
    shared = weights if collision is None else collision_sums(collision, weights)
    if shared is None or not len(shared) or weights is None:
        return 1.0 if shared is None or not len(shared) else float(shared.mean())
    return float((weights * shared).sum() / max(weights.sum(), _WEIGHTS.least_net * np.abs(weights).sum()))


def classifier_weights(weights: np.ndarray | None, collision: np.ndarray | None = None) -> np.ndarray | None:
    """The weights in units of their `weight_scale`, so that their sums vary like counts.

    A collision with more rows than is usual is scaled down to that number. It would else look like a compact excess.
    """
    if collision is not None:
        weights = np.minimum(1, weight_scale(None, collision) / collision_sums(collision)) * (
            1 if weights is None else weights
        )
    return None if weights is None else weights / weight_scale(weights, collision)


def effective_count(events: Sized, weights: np.ndarray | None, collision: np.ndarray | None = None) -> float:
    """The number of equal events that would measure a share as well, (Σ w)² / Σ w²."""
    return total(events, weights) / weight_scale(weights, collision)


def _by_mass(mass: np.ndarray) -> np.ndarray:
    """The rows in the order of their mass, with ties shuffled.

    Rounded masses are tied, and in the files' order an event's neighbours would all be of its own sample.
    """
    shuffled = np.random.default_rng(0).permutation(len(mass))
    return shuffled[np.argsort(mass[shuffled], kind="stable")]


def weight_trend(mass: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each event, the geometric mean of the weights' sizes among its neighbours in `mass` (n,), without its own."""
    order, places, weights = _by_mass(mass), np.arange(len(mass)), np.abs(weights)
    logs = np.log(weights[order] / weights[0])
    sums = np.r_[0, logs.cumsum()]
    reach = _WEIGHTS.trend_neighbours
    first, last = (places - reach).clip(0), (places + reach + 1).clip(max=len(mass))
    found = np.empty(len(mass))
    found[order] = weights[0] * np.exp((sums[last] - sums[first] - logs) / np.maximum(last - first - 1, 1))
    return found


def mean_near(places: np.ndarray, mass: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each of the masses `places`, the mean weight of the events whose `mass` is nearest to it."""
    order = _by_mass(mass)
    ordered, middles = weights[order], np.searchsorted(mass[order], places)
    reach = 4 * _WEIGHTS.trend_neighbours
    return np.array([ordered[max(0, at - reach) : at + reach].mean() for at in middles])


def resampled(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As many rows as there are weights, each as often as its weight asks, rounded up or down at random.

    This is systematic resampling. Equal weights give every row once.
    """
    ends = np.cumsum(weights / weights.mean())
    return np.searchsorted(ends, np.arange(len(ends)) + rng.random()).clip(max=len(ends) - 1)


def check_weights(weights: np.ndarray, name: str) -> None:
    """Refuse weights so large or so small that their squares are no numbers. `name` says whose they are."""
    weights = np.abs(weights)
    if not (np.isfinite(weights).all() and weights.min() >= _SMALLEST and weights.max() <= 1 / _SMALLEST):
        raise SigmaError(
            f"The weights' sizes in {name} run from {weights.min():g} to {weights.max():g}. Keep them between "
            f"{_SMALLEST:g} and {1 / _SMALLEST:g}: scale them, or leave those events out."
        )
