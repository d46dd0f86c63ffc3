"""The parameters of a guided excess, with their errors.

Each hypothesis has its own categories, so their likelihoods are of different counts and cannot be compared finely. The
parameters instead make some sums over the data equal to those over the morphed simulation. The densities only choose
the sums' weights. So a density that is wrong makes an error larger, and no value wrong.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from sigma_lightning.inference.guided.classifier import MorphedSignal
from sigma_lightning.inference.guided.grid import Place, SignalGrid
from sigma_lightning.inference.guided.search import Counted, GuidedWindow
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

Terms = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from events' z (d, n) and bins to their terms, (sums, n)


@dataclass(frozen=True)
class Parameter:
    """A measured parameter.

    Attributes:
        error: One σ, which includes the next two.
        simulation_error: That from the number of simulated events.
        interpolation_error: That from the grid's curvature. None if the grid has too few points to show it.
        at_edge: Whether the grid ends so near that the true value may lie beyond it.
    """

    name: str
    value: float
    error: float
    simulation_error: float
    interpolation_error: float | None
    at_edge: bool


def contrasts(region: Region, ratios: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Weights for the bins, (k, bins): the `ratios` without the parabola that fits them, so that any drift cancels."""
    powers = combinations_with_replacement([np.ones(len(background)), *region.places.T], 2)
    drifts, roots = np.transpose([first * second for first, second in powers]), np.sqrt(background)[:, None]
    return (ratios - (drifts @ np.linalg.lstsq(drifts * roots, ratios.T * roots, rcond=None)[0]).T) * (background > 0)


def _terms(window: GuidedWindow, signals: Sequence[MorphedSignal], slopes: np.ndarray, size: float) -> Terms:
    """What an event adds to each sum, for a signal of this `size`: to that of the size, and of each parameter.

    The first of the `signals` is that one. The `slopes` take anything of theirs to its value and its derivatives.
    """
    region, used = window.region, window.region.clear_of(window.masked)
    events = window.rows.totals(region)[: len(used)] * region.weight_scale
    peaks = slopes @ [window.own_peak(each)[1].shares(region.bounds) for each in signals] * used
    background = np.maximum(events - size * peaks[0], region.weight_scale) * used
    ratios = peaks / np.maximum(events, region.weight_scale)
    in_mass, height = contrasts(region, ratios, background), size * ratios[0] @ peaks[0] / peaks[0].sum()

    def terms(z: np.ndarray, bins: np.ndarray) -> np.ndarray:
        densities = np.array([each.density.density(z) for each in signals], float)
        purity = 1 / (1 + window.classifier.background.density(z) / (height * densities[0]))
        in_features = np.vstack([0 * purity, slopes[1:] @ np.log(densities)])
        return purity * (in_mass[:, bins] + in_mass[0, bins] * in_features)

    return terms


def _newton_step(window: GuidedWindow, place: Place, size: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The change of the log size and the scaled parameters that makes the sums agree, and two variances of each.

    The first is the whole, and the second the part from the simulation. Nothing is less certain than the grid is wide.
    """
    grid, region = window.classifier.grid, window.region
    places = [place, *grid.beside(place)]
    signals, points = (
        [*map(window.classifier.signal, places)],
        grid.scaled(np.array([p.of(grid.points) for p in places])),
    )
    first = np.eye(len(places))[0]
    slopes = np.vstack([first, np.linalg.pinv(points - points[0]) @ (np.eye(len(places)) - first)])
    terms = _terms(window, signals, slopes, size)

    rows = window.rows[data := np.flatnonzero(window.rows.bins < len(region.centres))]
    observed = terms(window.z[:, data], rows.bins) * region.weight_scale[rows.bins]
    simulated = [
        size * terms(each.z, region.bins_of(each.mass)) * region.extent.contains(each.mass) for each in signals
    ]
    jacobian = (slopes @ [own @ each.weight for own, each in zip(simulated, signals, strict=True)]).T
    scatter = (simulated[0] - jacobian[:, :1]) * signals[0].weight
    variance = (observed * rows.moments[1]) @ observed.T + scatter @ scatter.T
    gains = jacobian.T @ np.linalg.pinv(variance, hermitian=True)
    covariance = np.linalg.inv(gains @ jacobian + np.eye(len(jacobian)))
    step = covariance @ gains @ (observed @ rows.weights - jacobian[:, 0])
    return step, covariance.diagonal(), np.square(covariance @ gains @ scatter).sum(1)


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
    """The signal that fits an excess, and its parameters. The steps start from the `best` hypothesis.

    The last step enters the errors. It is large only where the grid's edge, or noise, keeps the sums from agreeing.
    """
    settings, grid, place, size = THRESHOLDS.guided, window.classifier.grid, best.place, best.events[0]
    span = np.ptp(grid.points, axis=0)
    for _ in range(settings.most_steps):
        step, variances, simulated = _newton_step(window, place, size)
        place, size = grid.towards(place, span * step[1:]), size * math.exp(np.clip(step[0], -1, 1))
        if (step**2 < settings.settled**2 * variances).all():
            break
    values, curvature, found = place.of(grid.points), interpolation_errors(grid, place), []
    for axis, name in enumerate(grid.parameters):
        interpolation = None if curvature is None else float(curvature[axis])
        error = math.hypot(span[axis] * math.sqrt(variances[1 + axis] + step[1 + axis] ** 2), interpolation or 0)
        reach = settings.edge_errors * error * np.eye(len(values))[axis]
        at_edge = not all(grid.holds(values + side * reach) for side in (-1, 1))
        simulation = float(span[axis] * math.sqrt(simulated[1 + axis]))
        found.append(Parameter(name, float(values[axis]), error, simulation, interpolation, at_edge))
    return place, found
