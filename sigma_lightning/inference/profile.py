"""What sets the events of an excess apart."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sigma_lightning.data.events import Events
from sigma_lightning.inference.bins import Shape

_BINS = 20
_GRID = np.linspace(0.005, 0.995, 199)  # the quantiles at which the distributions are compared
_CENTRAL = ndtr(np.array([-1.0, 0.0, 1.0]))
_CORE, _BESIDE = 2, (3, 6)  # distances from a peak, in its widths, of its own events and of its background's


@dataclass(frozen=True)
class Profile:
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


def _profile(name: str, values: np.ndarray, weights: np.ndarray, background: np.ndarray) -> Profile:
    """The separation is the Kolmogorov-Smirnov distance max |F - F_background|, with F from the weighted `values`.

    With weights w that sum to one, a bin's share is Σ w and its error √Σ w².
    """
    order = np.argsort(values)
    values, weights, background = values[order], weights[order] / weights.sum(), np.sort(background)
    points = np.unique(np.r_[np.quantile(values, _GRID), np.quantile(background, _GRID)])
    cumulative = np.r_[0, weights.cumsum()][np.searchsorted(values, points, side="right")].clip(0, 1)
    separation = np.abs(cumulative - np.searchsorted(background, points, side="right") / len(background)).max()
    quantiles = points[np.searchsorted(np.maximum.accumulate(cumulative), _CENTRAL).clip(0, len(points) - 1)]
    edges = np.histogram_bin_edges(points, _BINS)
    shares, variances = (
        np.histogram(values.clip(*points[[0, -1]]), edges, weights=w)[0] for w in (weights, weights**2)
    )
    plain = np.histogram(background.clip(*points[[0, -1]]), edges)[0] / len(background)
    central = np.quantile(background, _CENTRAL)
    return Profile(name, float(separation), quantiles, central, edges, shares, np.sqrt(variances), plain)


def _profiles(events: Events, weights: np.ndarray, background: np.ndarray) -> list[Profile]:
    if weights.sum() < 1 or not background.any():
        return []
    used = weights != 0
    columns = zip(events.feature_names, events.features.T.astype(np.float64), strict=True)
    found = [_profile(name, column[used], weights[used], column[background]) for name, column in columns]
    return sorted(found, key=lambda profile: -profile.separation)


def of_passing(events: Events, passing: np.ndarray) -> list[Profile]:
    """The window's events that pass a cut, against all of them. The feature that differs most comes first."""
    return _profiles(events, passing.astype(float), np.ones(len(events), bool))


def of_plain_peak(events: Events, peak: Shape, background_events: float) -> list[Profile]:
    """The events within 2 widths of a peak, less its `background_events` there as they look 3 to 6 widths away.

    The former have the weight 1, and the n latter -`background_events` / n.
    """
    distance = np.abs(events.mass[:, 0] - peak.mass) / peak.width
    beside = (distance > _BESIDE[0]) & (distance < _BESIDE[1])
    return _profiles(events, (distance < _CORE) - beside * background_events / max(1, beside.sum()), beside)
