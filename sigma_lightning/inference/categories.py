"""A window's data and template, counted in bins of mass and categories of score."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sigma_lightning.data.weights import picked, worth
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.grains import Weighted

Ranked = tuple[np.ndarray, np.ndarray]

EFFICIENCIES = (0.3, 0.1, 0.03, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4)
LEAST_EXPECTED = 4  # tested events of the window in the tightest category
_LEAST_SCALE, _SCALE_LIMIT = 0.3, 0.5  # signals' scales rise tenfold from this times the tightest ε, up to the limit
_POOLED = 1000  # the scatter of a category's weights is measured on at least this many events, those of the best ranks


def supported(tested: float) -> tuple[float, ...]:
    return tuple(value for value in EFFICIENCIES if value * tested >= LEAST_EXPECTED) or EFFICIENCIES[:1]


def category_of(ranks: np.ndarray, efficiencies: tuple[float, ...]) -> np.ndarray:
    """How many of the cuts each event passes."""
    return len(efficiencies) - np.searchsorted(efficiencies[::-1], ranks)


def signal_scales(efficiencies: tuple[float, ...]) -> list[float]:
    """The signals tested. At a cut that keeps ε of the background, one of scale s keeps about ε / (ε + s)."""
    scales = _LEAST_SCALE * efficiencies[-1] * 10.0 ** np.arange(5)
    return [scale for scale in scales if scale < _SCALE_LIMIT]


def signal_odds(efficiencies: tuple[float, ...], scale: float) -> np.ndarray:
    """What a signal that is a small share f of a mass bin adds to each category's odds, divided by f.

    With the shares b of the background and s of the signal in the category, and B and S in all looser ones, the
    odds are (b + f s) / (B + f S) ≈ b / B + f (s - b S / B) / B.
    """
    kept = np.array([1.0, *efficiencies, 0.0])
    background, signal = -np.diff(kept), -np.diff(kept / (kept + scale) * (1 + scale))
    looser_background, looser_signal = background.cumsum()[:-1], signal.cumsum()[:-1]
    return (signal[1:] - background[1:] * looser_signal / looser_background) / looser_background


def _table(region: Region, mass: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """All events, the tested ones, and those that pass each cut."""
    rows = [region.histogram(np.sort(mass))]
    for efficiency in (1.0, *EFFICIENCIES):
        passing = np.flatnonzero(rank <= efficiency)
        mass, rank = mass[passing], rank[passing]
        rows.append(region.histogram(np.sort(mass)))
    return np.array(rows)


def _by_category(tables: Iterable[np.ndarray], cuts: int) -> np.ndarray:
    return -np.diff(np.sum(list(tables), axis=0)[1 : cuts + 2], axis=0, append=0)


@dataclass(frozen=True)
class Categories:
    """Counts (categories, bins) of tested data and of the template. Row 0 fails every cut; row c passes the first c.

    `events` counts all data in each bin, tested or not. Data with weights or shared collisions are in the region's
    unit, and have `grains`.
    """

    efficiencies: tuple[float, ...]
    data: np.ndarray
    template: np.ndarray
    events: np.ndarray
    grains: np.ndarray | None = None

    @classmethod
    def count(
        cls,
        region: Region,
        data: Iterable[Ranked],
        template: Iterable[Ranked],
        weights: np.ndarray | None = None,
        collision: np.ndarray | None = None,
    ) -> "Categories":
        """From pieces of both samples, each as its masses and its ranks. An untested event has the rank NaN.

        `weights` and `collision` are those of all the data's pieces, in their order.
        """
        if weights is not None or collision is not None:
            mass, rank = map(np.concatenate, zip(*data, strict=True))
            order, weights = np.argsort(mass), np.ones(len(mass)) if weights is None else weights
            events = Weighted.of(mass[order], weights[order] / region.unit, picked(collision, order))
            return cls._weighed(region, events, rank[order], template)
        tables, inside = [], 0
        for mass, rank in data:
            tables.append(_table(region, mass, rank))
            inside += int(np.count_nonzero(np.isfinite(rank) & region.window.contains(mass[:, None])))
        cuts = len(efficiencies := supported(inside))
        sampled = _by_category((_table(region, *piece) for piece in template), cuts)
        return cls(efficiencies, _by_category(tables, cuts), sampled, np.sum(tables, axis=0)[0])

    @classmethod
    def _weighed(cls, region: Region, events: Weighted, rank: np.ndarray, template: Iterable[Ranked]) -> "Categories":
        """Weights may depend on the features, so each category has its own grains."""
        edges, tested = region.edges, events[np.isfinite(rank) & region.window.contains(events.mass[:, None])]
        efficiencies = supported(worth(tested.mass, tested.weights, tested.collision))
        typical = events.typical(edges)
        best, sums, grains = events[np.sort(np.argsort(rank)[:_POOLED])], [], []
        for loose, tight in pairwise([1.0, *efficiencies, -1.0]):
            own = events[(rank <= loose) & (rank > tight)]
            scatter = own.scatter if len(own.mass) >= _POOLED else max(own.scatter, best.scatter)
            net = own.net(edges) if len(own.mass) >= _POOLED else np.minimum(own.net(edges), best.net(edges))
            sums.append(own.counts(edges))
            grains.append(own.grains(edges, typical, scatter) / net)
        sampled = _by_category((_table(region, *piece) for piece in template), len(efficiencies))
        return cls(efficiencies, np.array(sums), sampled, events.counts(edges), np.array(grains))

    def grain(self, rows: slice) -> np.ndarray:
        """In each bin, that of these categories together."""
        if self.grains is None:
            return np.ones(len(self.events))
        return np.average(self.grains[rows], axis=0, weights=-np.diff([1.0, *self.efficiencies, 0.0])[rows])

    def binomial_grain(self, c: int) -> np.ndarray:
        """For category c against all looser ones: (1 - p) g + p g', for its share p and the grains of the two."""
        kept = [1.0, *self.efficiencies, 0.0]
        own, share = self.grain(slice(c, c + 1)), (kept[c] - kept[c + 1]) / (1 - kept[c + 1])
        return own + share * (self.grain(slice(c)) - own)

    def cut(self, efficiency: float) -> "Categories":
        """Two categories: what fails this cut, and what passes it."""
        first = self.efficiencies.index(efficiency) + 1
        data, template = (np.add.reduceat(table, [0, first]) for table in (self.data, self.template))
        grains = None if self.grains is None else np.array([self.grain(slice(first)), self.grain(slice(first, None))])
        return Categories((efficiency,), data, template, self.events, grains)

    @property
    def scales(self) -> list[float]:
        return signal_scales(self.efficiencies)

    def odds(self, scale: float) -> np.ndarray:
        return signal_odds(self.efficiencies, scale)
