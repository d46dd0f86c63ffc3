"""The filters under which the masses peak, and the trials that each stands for.

The search climbs from the best boxes, one feature at a time, to a filter with the largest π / p. π is its prior, and p
is that of a score test. A worse filter only makes the test of its categories weaker.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Self

import numpy as np

from sigma_lightning.inference.filters import family
from sigma_lightning.inference.filters.candidates import FilterCandidate, FilterSample
from sigma_lightning.inference.filters.family import DISTANCES
from sigma_lightning.inference.filters.ridges import is_ridge
from sigma_lightning.inference.filters.sums import LOOPS, sums_along
from sigma_lightning.inference.score import drift
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.blobs.beam import beams, unlike
from sigma_lightning.scoring.blobs.boxes import FeatureBoxes, find_boxes
from sigma_lightning.scoring.coordinates import to_scores
from sigma_lightning.thresholds import THRESHOLDS

_POWERS = np.exp(-np.arange(1, 4)[:, None, None] * DISTANCES.clip(None, 50) / 2)  # g, g² and g³ of each profile
_SCALES = np.array(THRESHOLDS.filters.drift_scales)
_SCALE_COSTS = (np.log(_SCALES)[:, None, None] / THRESHOLDS.drift.scale_prior) ** 2
_NEVER = -1e3


@dataclass(frozen=True)
class FilterTargets:
    """What the filters look for: the `shapes` of the peaks, in the `usable_bins`."""

    shapes: tuple[MassPeak, ...]
    usable_bins: np.ndarray

    @classmethod
    def of(cls, region: Region, step: Sequence[float] | None = None, masked: Sequence[MassPeak] = ()) -> Self:
        """The window's peaks in a scan with this `step` and, if nothing is in its way, one that is twice as wide."""
        shapes, wide = region.shapes(step, masked), MassPeak.at(region.middle, region.width / 2)
        return cls((*shapes, *[wide] * bool(region.clear_of(masked)[region.inside].all())), region.clear_of(masked))


@dataclass(frozen=True)
class _Summit:
    """The end of one climb. The fields are those of a `FilterCandidate`, and `height` is log Σ π / p."""

    profiles: np.ndarray
    shape: MassPeak
    log_weight: float
    height: float

    def same_as(self, other: "_Summit") -> bool:
        own, theirs = self.profiles, other.profiles
        apart = np.abs(family.CENTRE[own] - family.CENTRE[theirs]) / (family.WIDTH[own] + family.WIDTH[theirs])
        return bool(apart.max() < 1 and (own * theirs).any())


class _QuickTest:
    """A quick test of many filters for peaks over a drift, to first order, from the sums Y = Σ w g in each bin."""

    def __init__(self, region: Region, shapes: Sequence[MassPeak], sample: FilterSample, events: np.ndarray) -> None:
        self._sample, self._known = sample, dict[tuple[bytes, bytes], np.ndarray]()
        self.shapes, chances = shapes, events.clip(0) / events.clip(0).sum()
        shares = np.array([shape.shares(region.bounds) / region.weight_scale for shape in shapes])
        ratios = np.hstack([shares, 0 * shares]) / np.maximum(events, 1)
        tops = np.take_along_axis(ratios, (ratios * chances).argmax(1)[:, None], 1)
        ratios = np.minimum(ratios, THRESHOLDS.filters.sparse_bins * tops).T
        ratios -= chances @ ratios
        ratios /= np.sqrt(chances @ ratios**2 + 1e-60)
        scaled = THRESHOLDS.drift.usual_scale * np.hstack(drift.scaled_terms(region, region.central_shape))
        terms = THRESHOLDS.filters.depth * np.hstack([scaled, drift.fixed_terms(region, region.central_shape, ())])
        terms -= chances @ terms
        self._variances, turn = np.linalg.eigh((terms.T * chances) @ terms)
        terms = terms @ turn / np.sqrt(self._variances.clip(1e-30))
        self.basis, self._overlaps = np.hstack([ratios, terms]), (terms.T * chances) @ ratios
        self._skews = (chances @ ratios**3).clip(THRESHOLDS.filters.least_skew)
        self._most = min(THRESHOLDS.filters.widest_share * events.sum(), THRESHOLDS.filters.widest_events)

    def __call__(self, sums: np.ndarray, totals: np.ndarray, squares: np.ndarray, cubes: np.ndarray) -> np.ndarray:
        """-log p, (filters, shapes), from Y times `basis` and each filter's first three cumulants.

        The drift has the likelier of two scales. The tail is that of the Poisson count with the same skewness.
        """
        count, heights = len(self.shapes), np.full((len(sums), len(self.shapes)), _NEVER)
        compact = np.flatnonzero(squares + 1e-9 < self._most)
        sums, squares = sums[compact], squares[compact, None] + 1e-9
        taken = 1 - 1 / (1 + np.multiply.outer(_SCALES**2, totals[compact, None] ** 2 / squares * self._variances))
        z = sums[:, :count] - (sums[:, count:] * taken) @ self._overlaps
        z = np.maximum(z, 0) / np.sqrt(squares * np.maximum(1 - taken @ self._overlaps**2, 1e-9))
        evidence = (taken * sums[:, count:] ** 2 / squares + np.log(1 + 1e-12 - taken)).sum(-1, keepdims=True)
        evidence = evidence + z**2 - _SCALE_COSTS
        z = np.where(evidence[0] > evidence[1], z[0], z[1])
        skew = (cubes[compact, None] + 1e-9) / (squares * np.sqrt(squares)) * self._skews
        z *= skew
        root = np.sqrt(2 * np.maximum((1 + z) * np.log1p(z) - z, 0)) / skew
        heights[compact] = root**2 / 2 + np.log(np.sqrt(2 * np.pi) * root + 2)
        return heights

    def along(self, profiles: np.ndarray, feature: int) -> np.ndarray:
        """The -log p of each profile of one feature, where the others keep theirs. Climbs often ask the same again."""
        if (key := (profiles[:feature].tobytes(), profiles[feature + 1 :].tobytes())) not in self._known:
            table, higher = sums_along(self._sample, profiles, feature, len(self.basis), LOOPS())
            cumulants = _POWERS[0] @ table.sum(1), _POWERS[1] @ higher[:, 0], _POWERS[2] @ higher[:, 1]
            self._known[key] = self(_POWERS[0] @ (table @ self.basis), *cumulants)
        return self._known[key]


def _climb(profiles: np.ndarray, test: _QuickTest, seen: set[bytes]) -> _Summit | None:
    """Improve a filter one feature at a time. None if the path joins one that was `seen`, or finds nothing compact.

    The sum of π / p about the summit is taken as a product of its sums along each feature and along the shapes.
    """
    priors, profiles = family.log_priors(len(profiles)), profiles.copy()
    for _ in range(THRESHOLDS.filters.sweeps):
        if (before := profiles.tobytes()) in seen:
            return None
        seen.add(before)
        spread = 0.0
        for feature in range(len(profiles)):
            if (heights := test.along(profiles, feature) + priors[:, None]).max() < _NEVER:
                return None
            profiles[feature], shape = best = np.unravel_index(heights.argmax(), heights.shape)
            spread += np.log(np.exp(heights[:, shape] - heights[best]).sum())
        if profiles.tobytes() == before:
            weight = float(priors[profiles].sum() + spread + np.log(np.exp(heights[best[0]] - heights[best]).mean()))
            return _Summit(profiles, test.shapes[shape], weight, float(heights[best] - priors[best[0]] + weight))
    return None


def _summits(starts: Iterable[np.ndarray], test: _QuickTest) -> list[_Summit]:
    """Climb from each start, and return the distinct excesses, the highest first."""
    seen, distinct = set[bytes](), list[_Summit]()
    for summit in sorted(filter(None, (_climb(each, test, seen) for each in starts)), key=lambda s: -s.height):
        if not any(map(summit.same_as, distinct)):
            distinct.append(summit)
    return distinct


def _starts(region: Region, sample: FilterSample, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Filters to start from: the boxes in which a part of the window has more events than sidebands and template."""
    is_beside, features = np.pad(~region.inside, (0, len(region.inside)), constant_values=True), len(sample.levels)
    beside = sample.levels.compress(is_beside[sample.rows.bins], axis=1).T
    for core in product(THRESHOLDS.filters.cores, repeat=len(region.edges)):
        low, high = np.transpose(core)
        within = ((region.places > low) & (region.places < high)).all(1)
        own = sample.data_in(within)
        if not (len(own.rows.bins) and len(beside)):
            continue
        given, weights = (own.levels.T, beside), np.abs(own.rows.weights)
        found: list[FeatureBoxes]
        if features <= THRESHOLDS.boxes.most_features:
            found = [find_boxes(*given, THRESHOLDS.filters.starts // len(region.edges), rng, weights)]
        else:
            found = [
                box
                for beam in islice(beams(*given, rng, weights), 1, 3)
                for box in unlike(beam, THRESHOLDS.filters.starts)
            ]
        for boxes in found:
            for limits in to_scores(boxes.limits):
                half, profiles = np.diff(limits)[:, 0] / 2, np.zeros(features, np.intp)
                nearest = family.nearest(limits.mean(1), THRESHOLDS.blobs.compact_width * half)
                profiles[boxes.columns] = nearest * (half < THRESHOLDS.blobs.spanning)
                yield profiles


def find_candidates(
    region: Region, targets: FilterTargets, sample: FilterSample, rng: np.random.Generator, leading: int | None = None
) -> list[FilterCandidate]:
    """The best filter, and any others that could be notable.

    The search takes the `leading` rows of the sample, and the counts take all.
    """
    used = sample[np.flatnonzero(np.tile(targets.usable_bins, 2)[sample.rows.bins[:leading]])]
    if not (targets.shapes and (events := used.rows.totals(region)).clip(0).any()):
        return []
    found = _summits(_starts(region, used, rng), _QuickTest(region, targets.shapes, used, events))
    candidates = []
    for each in found:
        is_promising = each.height > THRESHOLDS.filters.promising
        if is_promising or each is found[0]:
            candidate = FilterCandidate.of(each.profiles, each.shape, each.log_weight, region, sample)
            on_ridge = is_promising and is_ridge(region, targets.usable_bins, used, each.profiles, each.shape)
            candidates.append(replace(candidate, is_promising=is_promising, on_ridge=on_ridge))
    return candidates
