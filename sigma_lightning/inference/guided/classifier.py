"""The classifier of a guided search: the density of a signal over that of the template, in the normal scores.

It learns from simulated signals and the template alone. So every real event can be tested, and only the choice of the
signal costs trials.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.special import chdtri, rel_entr

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import effective_count
from sigma_lightning.inference.guided.grid import Place, SignalGrid
from sigma_lightning.inference.guided.mixtures import Mixture, fit_mixture
from sigma_lightning.inference.limits.signals import peak_of_events
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.thresholds import THRESHOLDS


def _correlations(z: np.ndarray, weight: np.ndarray | None) -> np.ndarray:
    covariance = np.atleast_2d(np.cov(z.T, aweights=weight)) + THRESHOLDS.guided.least_width**2 * np.eye(z.shape[1])
    widths = np.sqrt(covariance.diagonal())
    return covariance / widths / widths[:, None] * (1 - np.eye(len(widths)))


def telling_features(template: np.ndarray, signals: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """The features in which any of the `signals`, with its weights, differs from the template. There is at least one.

    A feature's divergence is that of its histogram or, if larger, that of its correlation with any other.
    """
    settings, count = THRESHOLDS.guided, THRESHOLDS.guided.divergence_bins
    edges, usual = np.quantile(template, np.arange(1, count) / count, axis=0).T, _correlations(template, None)
    largest = np.full(len(edges), -np.inf)
    for z, weight in signals:
        shares = [np.bincount(cuts.searchsorted(own), weight, count) for cuts, own in zip(edges, z.T, strict=True)]
        alone = rel_entr(np.divide(shares, weight.sum()), 1 / count).sum(1)
        own = _correlations(z, weight)
        paired = (1 - own * usual) / (1 - usual**2) - 1 + np.log((1 - usual**2) / (1 - own**2)) / 2
        noise = (
            chdtri(count - 1, THRESHOLDS.checks.level) / 2 * (1 / effective_count(weight, weight) + 1 / len(template))
        )
        largest = np.maximum(largest, np.maximum(alone, paired.max(1)) - noise)
    order = np.argsort(-largest)[: settings.most_features]
    return np.sort(order[: max(1, np.sum(largest > settings.least_divergence))])


@dataclass(frozen=True)
class MorphedSignal:
    """One signal's `density`, and its events' normal scores `z` (d, n), `mass` and `weight`, which sums to 1."""

    density: Mixture
    z: np.ndarray
    mass: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True)
class GuidedScorer:
    """The classifier of one signal, as it is stored. It scores any event, by the logarithm of its ratio."""

    coordinates: Coordinates
    seed: int
    columns: np.ndarray
    signal: Mixture
    background: Mixture

    def __call__(self, features: np.ndarray, mass: np.ndarray, inside: np.ndarray | bool = True) -> np.ndarray:
        """Events `inside` the window get the same as any other, since it has learned from none."""
        z = self.coordinates(features, mass, EventKeys.of(features, mass, self.seed))[:, self.columns].T
        return np.log(self.signal.density(z), dtype=float) - np.log(self.background.density(z), dtype=float)

    def arrays(self) -> dict[str, np.ndarray]:
        densities = {"signal": self.signal.coefficients, "background": self.background.coefficients}
        return {"seed": np.array(self.seed), "columns": self.columns, **densities, **self.coordinates.arrays()}

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        densities = Mixture(arrays["signal"]), Mixture(arrays["background"])
        return cls(Coordinates.of_arrays(arrays), int(arrays["seed"]), arrays["columns"], *densities)


@dataclass(frozen=True)
class GuidedClassifier:
    """The classifier of one window, for any signal of a grid.

    Each simulated signal's events are shared among the components of a mixture once. A morphed signal's components have
    the moments of the same events after their move, so its density is smooth in the parameters.

    Attributes:
        columns: The features that it uses.
        background: The template's density.
    """

    grid: SignalGrid
    region: Region
    coordinates: Coordinates
    columns: np.ndarray
    background: Mixture
    _members: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def fit(cls, grid: SignalGrid, places: Place, region: Region, coordinates: Coordinates, z: np.ndarray) -> Self:
        """Learn the features that tell the signals at these `places` from a template's `z` (n, d), and its density."""
        corners, rng = np.unique(places.corners[places.shares > 0]), np.random.default_rng(0)
        signals = (grid.signals[corner] for corner in corners)
        columns = telling_features(z, ((coordinates(s.events.features, s.events.mass, rng), s.weight) for s in signals))
        (share, width), size = THRESHOLDS.guided.outliers, len(columns)
        weight, most = np.full(len(z), (1 - share) / len(z)), THRESHOLDS.guided.background_components
        parts = (
            fit_mixture(np.ascontiguousarray(z[:, columns].T), weight, most, rng),
            Mixture.of_gaussians(np.array([share]), np.zeros((1, size)), width**2 * np.eye(size)[None]),
        )
        return cls(grid, region, coordinates, columns, Mixture.joined(parts))

    def mapped(self, events: Events) -> np.ndarray:
        """Simulated events as the mixtures take them."""
        return self.taken(self.coordinates(events.features, events.mass, np.random.default_rng(0)))

    def taken(self, z: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(z[:, self.columns].T)

    def _weights(self, corner: int) -> np.ndarray:
        """Each event's weight in each component, (components, n)."""
        if corner not in self._members:
            signal, rng = self.grid.signals[corner], np.random.default_rng(corner)
            z, is_core = (
                self.mapped(signal.events),
                peak_of_events(mass := signal.events.mass, signal.weight).covers(mass),
            )
            mixture = fit_mixture(z, signal.weight * is_core, THRESHOLDS.guided.signal_components, rng)
            self._members[corner] = mixture.members(z)
        return self._members[corner]

    def signal(self, place: Place) -> MorphedSignal:
        """The signal at a place. Its density is that of its events in the window."""
        parts, columns = [], []
        for corner, share, events in self.grid.morphed(place):
            z, weight = self.mapped(events), share * self.grid.signals[corner].weight
            inside = self.region.window.contains(events.mass)
            parts.append(Mixture.of_members(z, self._weights(corner) * (weight * inside)))
            columns.append((z.T, events.mass, weight))
        z, mass, weight = map(np.concatenate, zip(*columns, strict=True))
        return MorphedSignal(Mixture.joined(parts), z.T, mass, weight)

    def scorer(self, place: Place, seed: int) -> GuidedScorer:
        """`seed` is that with which the window's events were mapped."""
        return GuidedScorer(self.coordinates, seed, self.columns, self.signal(place).density, self.background)
