"""What sets the events of an excess apart."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sigma_lightning.data.events import Events
from sigma_lightning.data.plot_bins import plot_edges
from sigma_lightning.inference.windows.peaks import MassPeak

_BINS = 20
_GRID = np.linspace(0.005, 0.995, 199)  # the quantiles at which the distributions are compared
_CENTRAL = ndtr(np.array([-1.0, 0.0, 1.0]))
CORE, _BESIDE = 2, (3, 6)  # distances from a peak, in its widths, of its own events and of its background's


@dataclass(frozen=True)
class ExcessFeature:
    """One feature of an excess, against the background's.

    Attributes:
        name: The feature.
        separation: The largest distance between the two cumulative distributions, from 0 to 1.
        quantiles: The 16th, 50th and 84th percentile of the excess.
        background_quantiles: The same of the background.
        edges: Bins over the central 99% of both.
        shares: The excess in them, as shares of it.
        errors: Their statistical errors.
        background_shares: The background in them.
    """

    name: str
    separation: float
    quantiles: np.ndarray
    background_quantiles: np.ndarray
    edges: np.ndarray
    shares: np.ndarray
    errors: np.ndarray
    background_shares: np.ndarray


@dataclass(frozen=True)
class _Sample:
    """Rising values, with weights that sum to one."""

    values: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> "_Sample":
        used = np.flatnonzero(weights)
        order = used[np.argsort(values[used])]
        return cls(values[order], weights[order] / weights.sum())

    def cumulative(self, points: np.ndarray) -> np.ndarray:
        return np.r_[0, self.weights.cumsum()][np.searchsorted(self.values, points, side="right")].clip(0, 1)

    def central(self, points: np.ndarray) -> np.ndarray:
        return points[
            np.searchsorted(np.maximum.accumulate(self.cumulative(points)), _CENTRAL).clip(0, len(points) - 1)
        ]

    def sums(self, edges: np.ndarray, power: int = 1) -> np.ndarray:
        return np.histogram(self.values.clip(edges[0], edges[-1]), edges, weights=self.weights**power)[0]


def _profile(name: str, own: _Sample, background: _Sample) -> ExcessFeature:
    """The separation is the Kolmogorov-Smirnov distance max |F - F_background|.

    A bin's share is Σ w and its error √Σ w².
    """
    points = np.unique([np.quantile(sample.values, _GRID) for sample in (own, background)])
    separation = np.abs(own.cumulative(points) - background.cumulative(points)).max()
    edges = plot_edges([own.values, background.values], _BINS, _GRID[0])
    shares = own.sums(edges), np.sqrt(own.sums(edges, 2)), background.sums(edges)
    return ExcessFeature(name, float(separation), own.central(points), background.central(points), edges, *shares)


def _profiles(events: Events, weights: np.ndarray, background: np.ndarray) -> list[ExcessFeature]:
    """From each event's weight in the excess and in the background."""
    if not background.any() or not weights.any() or weights.sum() < weights.max():
        return []
    columns = zip(events.feature_names, events.features.T.astype(np.float64), strict=True)
    found = [_profile(name, _Sample.of(column, weights), _Sample.of(column, background)) for name, column in columns]
    return sorted(found, key=lambda profile: -profile.separation)


def _weights(events: Events) -> np.ndarray:
    return np.ones(len(events)) if events.positive is None else events.positive


def of_passing(events: Events, passing: np.ndarray) -> list[ExcessFeature]:
    """The window's events that pass a cut, against all of them. The feature that differs most comes first."""
    return _profiles(events, passing * _weights(events), _weights(events))


def of_spectrum_peak(events: Events, peak: MassPeak, background_events: float) -> list[ExcessFeature]:
    """The events within 2 widths of a peak, less its `background_events` there as they look 3 to 6 widths away."""
    distance, weights = np.abs(peak.pulls(events.mass)).max(1), _weights(events)
    beside = weights * ((distance > _BESIDE[0]) & (distance < _BESIDE[1]))
    return _profiles(events, weights * (distance < CORE) - beside * background_events / (beside.sum() or 1), beside)
