"""A simulated signal and its variations in the bins of a likelihood, from their events' masses, weights and ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sigma_lightning.data.weights import effective_count
from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.limits.signals import BinnedSignal, Ends, SignalErrors, peak_of_events
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS


def _smoothed(mass: np.ndarray, weight: np.ndarray, edges: Sequence[np.ndarray], bandwidths: np.ndarray) -> np.ndarray:
    """The shares of the bins under Gaussian kernels, for each row of `edges`. A fit would take noise for shape."""
    count = min(len(mass), THRESHOLDS.signal_limits.kernels)
    groups = np.argsort(np.argsort(mass, axis=0), axis=0) * count // len(mass)
    table = np.zeros((count,) * len(edges))
    np.add.at(table, tuple(groups.T), weight / weight.sum())
    table = np.broadcast_to(table, (len(edges[0]), *table.shape))
    for own, group, bounds, bandwidth in zip(mass.T, groups.T, edges, bandwidths, strict=True):
        points = np.bincount(group, own) / np.bincount(group)
        kernels = np.diff(ndtr((bounds[:, None] - points[:, None]) / bandwidth))
        table = np.einsum("vp...,vpb->v...b", table, kernels, optimize=True)
    return table.reshape(len(table), -1).clip(0)


@dataclass(frozen=True, eq=False)
class RankedSample:
    """Simulated events under one classifier.

    Attributes:
        mass: (n, k).
        weight: They sum to the sample's yield over the nominal one. Some may be negative.
        ranks: The tightest cut that each event passes, or NaN if it may have trained the classifier.
    """

    mass: np.ndarray
    weight: np.ndarray
    ranks: np.ndarray

    @cached_property
    def ranked(self) -> np.ndarray:
        return np.isfinite(self.ranks)

    def rows(self, loose: float, tight: float) -> np.ndarray:
        """Which events pass one cut and fail the other."""
        return (self.ranks <= loose) & ((self.ranks > tight) | (tight == 0))

    def share(self, loose: float, tight: float) -> float:
        """The part of the sample that they are."""
        return max(0.0, float(self.weight[self.rows(loose, tight)].sum() / self.weight[self.ranked].sum()))

    def count(self, rows: np.ndarray) -> float:
        """The number of equal events that these rows are worth."""
        weight = self.weight[rows]
        return effective_count(weight, weight) if weight.sum() > 0 else 0.0

    def error(self, rows: np.ndarray) -> float:
        """The relative error of the share ε of some rows: √Σ w² (I - ε)² / (ε Σ w), and at most 1."""
        weight, inside = self.weight[self.ranked], rows[self.ranked]
        spread = np.linalg.norm(weight * (inside - weight @ inside / weight.sum()))
        return float(spread / (weight @ inside)) if weight @ inside > spread else 1.0


class Varied(NamedTuple):
    """One end of a variation: its `sample`, and the nominal `reference` with which its efficiencies compare."""

    sample: RankedSample
    reference: RankedSample

    def efficiency_factor(self, loose: float, tight: float) -> float:
        """The ratio of the two efficiencies. One more event in each keeps it finite where there are few."""
        one = 1 / max(1.0, self.reference.count(self.reference.ranked))
        return (self.sample.share(loose, tight) + one) / (self.reference.share(loose, tight) + one)


@dataclass(frozen=True, eq=False)
class RankedSignal:
    """A simulated signal under one classifier, with its stated `errors`.

    Each of the `variations` has its ends at -1σ and +1σ. Where the first is None, it mirrors the second.
    """

    nominal: RankedSample
    errors: SignalErrors = SignalErrors()
    variations: Mapping[str, tuple[Varied | None, Varied]] = field(default_factory=dict)

    @cached_property
    def peak(self) -> MassPeak:
        return peak_of_events(self.nominal.mass, self.nominal.weight)

    def efficiency_factors(self, name: str, loose: float, tight: float) -> Ends:
        down, up = self.variations[name]
        factor = up.efficiency_factor(loose, tight)
        return down.efficiency_factor(loose, tight) if down else 1 / factor, factor

    def _factors(self, loose: float, tight: float) -> dict[str, Ends]:
        """What each variation multiplies the events between two cuts by."""
        found = {}
        for name, (down, up) in self.variations.items():
            (low, high), more = self.efficiency_factors(name, loose, tight), float(up.sample.weight.sum())
            found[name] = low * (float(down.sample.weight.sum()) if down else 1 / more), high * more
        return found

    def binned(self, bins: Edges) -> BinnedSignal:
        """The signal between these edges.

        The kernels' width follows Silverman's rule, and is at least half of any rounding. A variation takes the nominal
        width, so that only its events make a difference.
        """
        nominal, prior = self.nominal, THRESHOLDS.signal_limits.own_shape_events
        edges = [self.errors.varied(*pair) for pair in zip(bins, self.peak.mass, strict=True)]
        steps = (np.diff(np.unique(own)) for own in nominal.mass.T)
        least = [
            max(np.median(own) / 2 if len(own) else 0, 1e-6 * np.ptp(each))
            for own, each in zip(steps, bins, strict=True)
        ]
        binned = np.all(
            [(own >= each[0]) & (own <= each[-1]) for own, each in zip(nominal.mass.T, bins, strict=True)], axis=0
        )

        def smoothed(sample: RankedSample, rows: np.ndarray | slice, count: float) -> np.ndarray:
            bandwidths = np.maximum(least, 0.9 * np.array(self.peak.width) * max(count, 1) ** -0.2)
            own = edges if sample is nominal else [each[:1] for each in edges]
            return _smoothed(sample.mass[rows], sample.weight[rows], own, bandwidths)

        @cache
        def whole(sample: RankedSample) -> np.ndarray:
            return smoothed(sample, slice(None), nominal.count(np.ones(len(nominal.mass), bool)))

        def shape(sample: RankedSample, loose: float, tight: float) -> np.ndarray:
            """A category with few events borrows the shape of the whole sample."""
            count = sample.count(rows := sample.rows(loose, tight))
            if not count or rows.sum() == sample.ranked.sum():
                return whole(sample)
            own = smoothed(sample, rows, nominal.count(nominal.rows(loose, tight)))
            return (count * own + prior * whole(sample)) / (count + prior)

        def between(loose: float, tight: float) -> np.ndarray:
            rows = [*shape(nominal, loose, tight)]
            for name, (low, high) in self._factors(loose, tight).items():
                down, up = self.variations[name]
                above = shape(up.sample, loose, tight)[0]
                below = shape(down.sample, loose, tight)[0] if down else _mirrored(above, rows[0])
                rows += [low * below, high * above]
            return nominal.share(loose, tight) * np.array(rows)

        return BinnedSignal(
            between,
            (*self.errors.shapes, *self.variations),
            self.errors.scales,
            self._factors,
            lambda loose, tight: nominal.error(nominal.rows(loose, tight) & binned),
        )


def _mirrored(varied: np.ndarray, nominal: np.ndarray) -> np.ndarray:
    """The shape that lies as far on the other side of the nominal one, with no bin below zero."""
    other = 2 * nominal - varied
    return other.clip(0) * max(other.sum(), 0) / (other.clip(0).sum() or 1)
