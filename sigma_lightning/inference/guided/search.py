"""The guided search of one window: the best of its hypotheses, in the likelihood of the score."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from sigma_lightning.inference.classification.classify import RegionEvents
from sigma_lightning.inference.guided.classifier import GuidedClassifier, MorphedSignal
from sigma_lightning.inference.guided.grid import Hypotheses, Place, SignalGrid
from sigma_lightning.inference.limits.signals import peak_of_events, quantiles
from sigma_lightning.inference.score.binomial import BinomialFit, signed_root
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Counted:
    """A window under one signal's classifier: the `cuts`, the counts' `layout`, its peak, and an event's `odds`."""

    place: Place
    cuts: np.ndarray
    layout: CategoryLayout
    shape: MassPeak
    odds: np.ndarray

    @cached_property
    def usual_z(self) -> float:
        """Over the usual drift. It only orders the hypotheses."""
        return signed_root(null := self.layout.usual_fit(self.shape), null.with_peak(self.odds))

    @cached_property
    def model(self) -> CategoryFit:
        return CategoryFit.of(self.layout, self.shape, self.odds)

    @cached_property
    def fit(self) -> BinomialFit:
        return self.model.null.with_peak(self.odds)

    @property
    def z(self) -> float:
        """Over the measured drift, and before any trials."""
        return signed_root(self.model.null, self.fit)

    @property
    def events(self) -> tuple[float, float]:
        """The size of the whole signal and its error, in the region's unit.

        The `odds` are over the looser categories as a background fills them. A signal leaves fewer events there.
        """
        categories, counts = self.layout.categories, self.fit.counts
        odds, looser = self.layout.of_data(self.odds).clip(0), self.layout.of_data(counts.trials - counts.observed)
        usual = np.outer(categories.background_shares.cumsum()[:-1], categories.events)
        factor = float(np.sum(odds * looser) / (np.sum(odds * usual) + 1e-30))
        return factor * self.fit.strength, factor * math.sqrt(self.fit.covariance[-1, -1])


@dataclass(frozen=True)
class GuidedWindow:
    """The `rows` that are tested, beside the `masked` peaks, with their normal scores `z` (d, n)."""

    classifier: GuidedClassifier
    masked: tuple[MassPeak, ...]
    rows: BinnedEvents
    z: np.ndarray

    @classmethod
    def of(
        cls, grid: SignalGrid, places: Place, coordinates: Coordinates, events: RegionEvents, masked: Sequence[MassPeak]
    ) -> Self:
        """Learn from the first part of the template, and keep the rest and all data for the test."""
        settings, region, template = THRESHOLDS.guided, events.region, events.template.z
        learned = min(round(settings.training_share * len(template)), settings.most_training_events)
        classifier = GuidedClassifier.fit(grid, places, region, coordinates, template[:learned])
        is_tested = np.tile(region.clear_of(masked), 2)[events.rows.bins]
        is_tested[len(events.data) :][:learned] = False
        z = np.hstack([classifier.taken(each) for each in (events.data.z, template)]).compress(is_tested, axis=1)
        return cls(classifier, tuple(masked), events.rows[np.flatnonzero(is_tested)], z)

    @property
    def region(self) -> Region:
        return self.classifier.region

    @cached_property
    def background(self) -> np.ndarray:
        return self.classifier.background.density(self.z)

    @cached_property
    def _is_inside(self) -> np.ndarray:
        return np.pad(self.region.inside, (0, len(self.region.inside)))[self.rows.bins]

    @cached_property
    def _efficiencies(self) -> np.ndarray:
        """Those of the cuts that the window's events can fill."""
        own, kept = self.rows[np.flatnonzero(self._is_inside)], np.array(THRESHOLDS.guided.efficiencies)
        worth = own.weights.sum() ** 2 / max(own.moments[1].sum(), 1e-30)
        return kept[: max(1, np.sum(kept * worth >= THRESHOLDS.folds.tightest_category))]

    def _cuts(self, ratios: np.ndarray) -> np.ndarray:
        """They keep these shares of the sidebands and the template."""
        beside = ratios[~self._is_inside]
        passing = np.ceil(self._efficiencies * len(beside)).astype(int).clip(max=len(beside) - 1)
        return np.sort(np.partition(beside, -1 - passing[0])[-1 - passing[0] :])[-1 - passing]

    def own_peak(self, signal: MorphedSignal) -> tuple[np.ndarray, MassPeak, np.ndarray]:
        """The ratios of a signal's own events, and the peak and the weights of its better half."""
        ratios = signal.density.density(signal.z) / self.classifier.background.density(signal.z)
        better = signal.weight * (ratios >= quantiles(ratios, signal.weight, [0.5]))
        return ratios, peak_of_events(signal.mass, better), better

    def counted(self, place: Place) -> Counted:
        """Count the events in the categories of one signal's classifier, and its simulated events too."""
        region, signal = self.region, self.classifier.signal(place)
        cuts = self._cuts(ratios := signal.density.density(self.z) / self.background)
        categories = Categories.count(region, self.rows, ratios, cuts)
        layout = CategoryLayout(region, categories, region.clear_of(self.masked), self.masked)
        own, shape, _ = self.own_peak(signal)
        shares = np.bincount(cuts.searchsorted(own), signal.weight * region.window.contains(signal.mass), len(cuts) + 1)
        in_bins = shape.shares(region.bounds)
        odds = layout.odds(np.outer(shares, in_bins / (in_bins[region.inside].sum() + 1e-30)))
        return Counted(place, cuts, layout, shape, odds)


def search_window(window: GuidedWindow, hypotheses: Hypotheses) -> tuple[Counted, dict[int, float]]:
    """The best of the hypotheses, and the Z over the usual drift of each one that was tried, by its number.

    The search tries the first ones, and climbs from the best of them. The highest then get a measured drift in turn,
    if they could still lead.
    """
    settings, places, tried = THRESHOLDS.guided, hypotheses.places, dict[int, float]()
    counted = cache(lambda row: window.counted(places[row]))

    def height(row: int) -> float:
        return tried.setdefault(row, counted(row).usual_z)

    for row in sorted(np.flatnonzero(hypotheses.first).tolist() or [0], key=height, reverse=True)[: settings.starts]:
        last = None
        while row != last:
            row, last = max([row, *window.classifier.grid.near(places, places[row]).tolist()], key=height), row
    best, *others = map(counted, sorted(tried, key=height, reverse=True)[: settings.most_fits])
    for other in others:
        if other.usual_z > best.z and other.z > best.z:
            best = other
    return best, tried
