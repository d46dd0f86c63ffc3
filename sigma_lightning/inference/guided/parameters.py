"""The parameters of a guided excess, with their intervals.

Each hypothesis has its own categories, so their likelihoods are of different counts and cannot be compared finely. The
parameters come from the same likelihood without categories: that of each event's bin of mass, given its features.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, softmax
from scipy.stats import multivariate_normal

from sigma_lightning.inference.guided.grid import Place, SignalGrid
from sigma_lightning.inference.guided.search import Counted, GuidedWindow
from sigma_lightning.inference.limits.signals import quantiles
from sigma_lightning.thresholds import THRESHOLDS

_LOG_SIZES = -7.0, 5.0  # the range of a signal's size, about that of the best hypothesis


@dataclass(frozen=True)
class Parameter:
    """A measured parameter.

    Attributes:
        value: The median of its posterior.
        low: The lower end of the central 68%, as `high` is the upper one. Both include the two further errors.
        simulation_error: That from the number of simulated events.
        interpolation_error: That from the grid's curvature. None if the grid has too few points to show it.
        at_edge: Whether the grid ends so near that the true value may lie beyond it.
    """

    name: str
    value: float
    low: float
    high: float
    simulation_error: float
    interpolation_error: float | None
    at_edge: bool


def log_likelihood(window: GuidedWindow, best: Counted) -> Callable[[Place], float]:
    """That of any signal, at its best size N, beside the background that was fitted with the `best` hypothesis.

    An event of that one's category c, with the ratio r, lies in bin j in proportion to B_cj + N f_j b_c r.
    """
    region, layout, bins = window.region, best.layout, len(window.region.centres)
    category = best.cuts.searchsorted(
        window.classifier.signal(best.place).density.density(window.z) / window.background
    )
    passing = np.bincount(category[window.rows.bins < bins], minlength=len(best.cuts) + 1)[::-1].cumsum()[::-1]
    loosest = np.clip(np.sum(passing > THRESHOLDS.guided.fitted_events), 1, len(best.cuts))
    chosen = np.flatnonzero((window.rows.bins < bins) & (category >= loosest))
    z, density, c, j = window.z[:, chosen], window.background[chosen], category[chosen], window.rows.bins[chosen]
    weights = window.rows.weights[chosen] * region.weight_scale[j] / layout.categories.weight_scales[c, j]
    background = layout.of_data(best.fit.background) / layout.categories.background_shares[1:, None] + 1e-30
    own, whole, usual = background[c - 1, j], background.sum(1)[c - 1], max(best.fit.strength, 1.0)

    def at(place: Place) -> float:
        signal = window.classifier.signal(place)
        in_region = window.own_ratios(signal)[1] * region.extent.contains(signal.mass)
        f = np.bincount(region.bins_of(signal.mass), in_region, bins) * layout.fitted_bins
        ratios = usual * signal.density.density(z).astype(float) / density / (f.sum() + 1e-30)
        here, anywhere = ratios * f[j] / own, ratios * f.sum() / whole

        def cost(log_size: float) -> float:
            return weights @ (np.log1p(np.exp(log_size) * anywhere) - np.log1p(np.exp(log_size) * here))

        return -minimize_scalar(cost, bounds=_LOG_SIZES, options={"xatol": 1e-3}).fun

    return at


def posterior(
    grid: SignalGrid, log_likelihood: Callable[[Place], float], start: Place
) -> tuple[np.ndarray, np.ndarray]:
    """Parameters about a `start` with their weights, under a flat prior in the grid, by adaptive importance sampling.

    Each round draws from a Gaussian that the last has suggested. It shrinks by a bounded factor, so that it cannot
    collapse on one lucky draw. The first is one of the signal's widths wide.
    """
    settings, rng, span = THRESHOLDS.guided, np.random.default_rng(0), np.ptp(grid.points, axis=0)
    near = grid.candidates[grid.near(grid.candidates, start)]
    mean = grid.scaled(start.of(grid.points))
    apart = grid.scaled(near.of(grid.points)) - mean
    covariance = apart.T @ apart / max(len(apart), 1) + np.eye(len(mean)) * settings.least_first_draw**2
    proposals, drawn, logs = [], [mean], [log_likelihood(start)]
    for count in settings.draws:
        proposals.append((count := count * len(mean), proposal := multivariate_normal(mean, covariance)))
        for point in proposal.rvs(count, rng).reshape(count, -1):
            if (place := grid.place_of(grid.points.min(0) + span * point)) is not None:
                drawn.append(point)
                logs.append(log_likelihood(place))
        points = np.array(drawn)
        weights = softmax(logs - np.log(sum(size * each.pdf(points) for size, each in proposals)))
        apart = points - (mean := weights @ points)
        covariance = settings.draw_width**2 * (apart.T * weights) @ apart + covariance / settings.most_shrinking**2
    return grid.points.min(0) + span * points, weights


def interpolation_errors(grid: SignalGrid, place: Place) -> np.ndarray | None:
    """How far the parameters move if the signals' medians follow a parabola, and not a line, between the points.

    The parabola is fitted to the fewest points about the `place` that fix it.
    """
    points, size = grid.scaled(grid.points), len(grid.parameters)
    offsets = points - place.of(points)
    pairs = combinations_with_replacement(range(size), 2)
    design = np.c_[np.ones(len(points)), offsets, np.transpose([offsets[:, a] * offsets[:, b] for a, b in pairs])]
    order, terms = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable"), design.shape[1]
    for count in range(terms, len(points) + 1):
        if np.linalg.matrix_rank(design[nearest := order[:count]], 1e-9) == terms:
            medians, width = np.hsplit(grid.shapes, 2)[0], np.split(place.of(grid.shapes), 2)[1]
            fitted = np.linalg.lstsq(design[nearest], medians[nearest] / width, rcond=None)[0]
            missed = place.of(design) @ fitted - fitted[0]
            return np.abs(np.linalg.lstsq(fitted[1 : 1 + size].T, missed, rcond=None)[0]) * np.ptp(grid.points, axis=0)
    return None


def measure_parameters(window: GuidedWindow, best: Counted) -> tuple[Place, list[Parameter]]:
    """The signal that fits an excess best, and its parameters."""
    grid = window.classifier.grid
    points, weights = posterior(grid, log_likelihood(window, best), best.place)
    low, values, high = np.transpose([quantiles(own, weights, ndtr([-1, 0, 1])) for own in points.T])
    place = grid.place_of(values) or grid.place_of(weights @ points) or best.place
    squares = np.array([[each.weight @ each.weight] for each in grid.signals])
    per_simulated = max(best.fit.strength, 0) * Place(place.corners, place.shares**2).of(squares)[0]
    errors, curvature, found = (high - low) / 2, interpolation_errors(grid, place), []
    for axis, (name, value) in enumerate(zip(grid.parameters, values.tolist(), strict=True)):
        simulation = float(errors[axis] * np.sqrt(per_simulated))
        interpolation = None if curvature is None else float(curvature[axis])
        below, above = (math.hypot(end[axis] - value, simulation, interpolation or 0) for end in (low, high))
        step = THRESHOLDS.guided.edge_errors * errors * np.eye(len(values))[axis]
        at_edge = any(grid.place_of(values + side * step) is None for side in (-1, 1))
        found.append(Parameter(name, value, value - below, value + above, simulation, interpolation, at_edge))
    return place, found
