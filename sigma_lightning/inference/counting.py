"""From held-out scores to counts, and from counts to significances. No truth label is used."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from sigma_lightning.data.weights import grain, picked, total
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.assessment import Assessment, WorkingPoint
from sigma_lightning.inference.trials import largest_deviation

EFFICIENCIES = (1e-1, 1e-2, 1e-3, 1e-4)
MIN_EXPECTED, MIN_TEMPLATE = 10, 25

# Members that swap halves see each other's fluctuations, so the counts vary by more than Poisson.
CROSS_FIT_VARIANCE = 1.5
# Non-closure at each efficiency: the least that it is taken to vary between windows, and what is assumed, as both
# value and error, where no other window can measure it.
FLOOR = {1e-1: 0.015, 1e-2: 0.03, 1e-3: 0.06, 1e-4: 0.12}
ASSUMED = {1e-1: 0.06, 1e-2: 0.13, 1e-3: 0.22, 1e-4: 0.35}
GROWTH, GROWTH_ERROR = 2.0, 0.75  # of δ, from one cut to the next; 1.7 in arXiv:2411.00085
OUTLIER_Z = 3.0
_POOLED = 10, 100, 1000  # numbers of the best-scored events, whose weights show what could pass a cut


@dataclass(frozen=True)
class Count:
    """Data events above a cut, template events above it, and the latter scaled to the data.

    Weighted data are sums of weights, of which one independent event has the `grain`.
    """

    efficiency: float
    cut: float
    observed: float
    template: int
    nominal: float
    grain: float | None = None

    @property
    def unit(self) -> float:
        return self.grain or 1.0

    @property
    def supported(self) -> bool:
        return self.nominal >= MIN_EXPECTED * self.unit and self.template >= MIN_TEMPLATE

    @property
    def relative_variance(self) -> float:
        return CROSS_FIT_VARIANCE * (self.unit / self.nominal + 1 / self.template)


def count(data: np.ndarray, template: np.ndarray, weights: np.ndarray | None = None) -> list[Count]:
    """Cut the scores at each efficiency that lets some template events pass. `weights` are the data's."""
    counts, own, best = [], None, None if weights is None else weights[np.argsort(data)]
    for efficiency in EFFICIENCIES:
        cut = float(np.quantile(template, 1 - efficiency))
        if (passing := int((template > cut).sum())) >= 3:
            rows, nominal = np.flatnonzero(data > cut), passing * total(data, weights) / len(template)
            if best is not None:  # a tight cut may by chance keep none of the heavy events
                own = max(grain(best[-size:]) for size in (len(best), len(rows), *_POOLED))
            counts.append(Count(efficiency, cut, total(rows, picked(weights, rows)), passing, nominal, own))
    return counts


def working_points(counts: list[Count]) -> list[Count]:
    """The cuts that the statistics support. The loosest serves only where there is no other."""
    supported = [point for point in counts if point.supported]
    return [point for point in supported if point.efficiency < EFFICIENCIES[0]] or supported


def poisson_z(observed: float, expected: float, error: float) -> float:
    """The signed profile-likelihood significance of a count whose mean is known from a Poisson measurement."""
    n, b, variance = observed, expected, error**2
    half = xlogy(n, n * (b + variance) / (b**2 + n * variance))
    half -= b**2 / variance * math.log1p(variance * (n - b) / (b * (b + variance)))
    return math.copysign(math.sqrt(2 * max(half, 0.0)), n - b)


def overlap(a: Window, b: Window) -> bool:
    return min(a.high[0], b.high[0]) - max(a.low[0], b.low[0]) > 1e-6 * (a.high[0] - a.low[0])


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    return float(np.interp(weights.sum() / 2, weights[order].cumsum() - weights[order] / 2, values[order]))


def _measure(found: dict[Window, Count], floor: float) -> tuple[float, float, float]:
    """The weighted median of observed / nominal - 1, its variance, and the windows' variance beyond statistics."""
    deltas = np.array([point.observed / point.nominal - 1 for point in found.values()])
    variances = np.array([point.relative_variance for point in found.values()])
    weights = 1 / (variances + floor**2)
    median = _weighted_median(deltas, weights)
    lows, widths = np.array([(window.low[0], window.high[0] - window.low[0]) for window in found]).T
    shares = 1 / np.maximum(0, 1 - np.abs(lows[:, None] - lows) / widths).sum(0)  # overlapping windows count once
    inefficiency = np.interp(shares.sum(), [2, 5], [1, math.pi / 2])  # the median of two values is their mean
    scatter = (1.4826 * _weighted_median(np.abs(deltas - median), weights)) ** 2
    variance = inefficiency * (1 + max(0.0, median)) / (weights @ shares)
    return median, float(variance), float(scatter - np.average(variances, weights=weights))


def non_closure(references: dict[Window, list[Count]], efficiency: float) -> tuple[float, float, int]:
    """δ = observed / nominal - 1 in other windows, its error as a prediction for one more, and their number.

    A tight cut leaves few events to measure δ, so the next looser cut supplies a prior. δ is never negative,
    because a classifier selects the regions where the template falls short.
    """
    delta, variance, scatter, windows = 0.0, math.inf, 0.0, 0
    for level in (level for level in EFFICIENCIES if level >= efficiency):
        if windows:
            delta, variance = GROWTH * delta, GROWTH**2 * variance + (GROWTH_ERROR * delta) ** 2
        if found := {w: point for w, counts in references.items() for point in counts if point.efficiency == level}:
            measured, noise, scatter = _measure(found, FLOOR[level])
            variance = 1 / (1 / variance + 1 / noise)
            delta, windows = max(0.0, delta + (measured - delta) * variance / noise), max(windows, len(found))
    if not windows:
        return ASSUMED[efficiency], ASSUMED[efficiency], 0
    return delta, math.sqrt(variance + max(scatter, FLOOR[efficiency] ** 2, (delta / 3) ** 2)), windows


def assess_window(counts: list[Count], references: dict[Window, list[Count]]) -> Assessment:
    """Each working point's Z, and the window's: that of the point that deviates most, less the price of choosing it."""
    points = []
    for point in working_points(counts):
        delta, delta_error, windows = non_closure(references, point.efficiency)
        expected = point.nominal * (1 + delta)
        statistical = (
            CROSS_FIT_VARIANCE * (point.unit * expected + expected**2 / point.template) - point.unit * expected
        )
        error = math.sqrt(statistical + (point.nominal * delta_error) ** 2)
        points.append(
            WorkingPoint(
                efficiency=point.efficiency,
                cut=point.cut,
                observed=point.observed,
                expected=expected,
                expected_error=error,
                template_expected=point.nominal,
                non_closure=delta,
                non_closure_error=delta_error,
                reference_windows=windows,
                z=poisson_z(point.observed / point.unit, expected / point.unit, error / point.unit),
            )
        )
    if not points:
        raise SigmaError("Too few events pass any cut on the score. Use a wider window or a larger template.")
    chosen = max(points, key=lambda point: (point.z > OUTLIER_Z, abs(point.z)))  # no deficit hides an excess
    local_z = largest_deviation(chosen.z, len(points))
    return Assessment(chosen.efficiency, chosen.observed, chosen.expected, chosen.expected_error, local_z, points)


def _apart(windows: dict[Window, list[Count]], other: Window) -> dict[Window, list[Count]]:
    return {window: counts for window, counts in windows.items() if not overlap(window, other)}


def without_signal(searched: dict[Window, list[Count]], usable: dict[Window, list[Count]]) -> dict[Window, list[Count]]:
    """The `usable` windows, less those that overlap the largest excess anywhere if it passes 3σ."""
    testable = {window: counts for window, counts in (searched | usable).items() if working_points(counts)}
    z = {window: assess_window(counts, _apart(usable, window)).local_z for window, counts in testable.items()}
    top = max(z, key=z.__getitem__)
    return _apart(usable, top) if z[top] > OUTLIER_Z else usable


def assess_windows(searched: dict[Window, list[Count]], usable: dict[Window, list[Count]]) -> dict[Window, Assessment]:
    """Test each window against the non-closure of the `usable` windows that do not overlap it or a signal.

    One signal therefore raises the expectation neither in its own windows nor elsewhere.
    """
    quiet = without_signal(searched, usable)
    return {window: assess_window(counts, _apart(quiet, window)) for window, counts in searched.items()}
