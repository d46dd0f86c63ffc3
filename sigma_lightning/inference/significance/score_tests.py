"""The tests of a window's score. Each is one peak in the likelihood of the spectrum and a classifier's categories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal

import numpy as np
from scipy.special import log_ndtr

from sigma_lightning.inference.filters.candidates import FilterCandidate
from sigma_lightning.inference.score.binomial import BinomialFit, signed_root
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout, SignalPattern
from sigma_lightning.inference.score.free_peak import free_parameters, free_peak, size_error
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.trials import (
    correlation_of,
    largest_of,
    log_any,
    log_at_least_one,
    z_of,
    z_with_free_parameters,
)
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

SeenIn = Literal["spectrum", "score", "compact"]
TrialsCorrection = Callable[
    [BinomialFit, float, float], tuple[float, float]
]  # from a null fit and signed roots, to Z after the trials
MISFIT = "The score fails its check: no smooth drift with a peak describes the events that pass its cuts."
RIDGE = "An excess in the features moves with the mass, as a ridge does. A ratio to the mass can cause that."


@dataclass(frozen=True)
class SpectrumYields:
    """What the spectrum has of some peaks, in a region's unit: their `events`, `errors` and `correlation`."""

    events: np.ndarray
    errors: np.ndarray
    correlation: np.ndarray

    @classmethod
    def of(cls, search: SpectrumSearch | None, shapes: Sequence[MassPeak], unit: float) -> "SpectrumYields":
        """Measure these peaks in the spectrum. Without a `search`, their errors are infinite."""
        if search is None:
            return cls(np.zeros(len(shapes)), np.full(len(shapes), np.inf), np.eye(len(shapes)))
        events, errors, correlation = search.measure([search.probe(shape.mass, shape.width) for shape in shapes])
        return cls(events / unit, errors / unit, correlation)

    def __getitem__(self, peak: int) -> tuple[float, float]:
        return float(self.events[peak]), float(self.errors[peak])


@dataclass(frozen=True)
class ScoreTest:
    """The test of one classifier, at its best peak.

    Attributes:
        model: The background of its categories.
        pattern: The peak.
        z: With the spectrum, and after this classifier's trials.
        z_without_spectrum: The same without the spectrum.
        test_count: The number of tests behind it.
        is_free: Whether the peak's shape was fitted. Otherwise it is one of those that were tested.
        candidate: The filter, or None for the trees.
    """

    model: CategoryFit
    pattern: SignalPattern
    z: float
    z_without_spectrum: float
    test_count: int
    is_free: bool
    candidate: FilterCandidate | None = None

    @property
    def seen_in(self) -> SeenIn:
        return "compact" if self.candidate else "score"

    def seen(self) -> tuple[float, float]:
        """The events that the score has seen, in the region's unit, and their error.

        A search favours an upward fluctuation, so the error includes the share of Z that the trials have taken.
        """
        fit = self.model.fit(self.pattern)
        favoured = 1 - max(self.z_without_spectrum, 0) / max(
            signed_root(self.model.null, fit), self.z_without_spectrum, 1e-9
        )
        error = np.hypot(size_error(self.model, self.pattern, fit), favoured * fit.strength)
        return THRESHOLDS.signal.seen * fit.strength, THRESHOLDS.signal.seen * float(error)

    @property
    def failure(self) -> str | None:
        """Which check it fails, if any."""
        if self.candidate and self.candidate.on_ridge and self.z_without_spectrum >= THRESHOLDS.claims.listed_z:
            return RIDGE
        return MISFIT if self.model.goodness.p < THRESHOLDS.checks.level else None


def tree_shares(categories: Categories) -> list[np.ndarray]:
    """The shares in the categories of the signals that the trees are tested for, from compact to broad.

    A cut that keeps ε of the background keeps about ε / (ε + s) of a signal of the scale s.
    """
    kept, scales = np.array([1.0, *categories.efficiencies, 0.0]), 10.0 ** np.arange(5)
    scales *= THRESHOLDS.signal.most_compact * categories.efficiencies[-1]
    return [-np.diff(kept / (kept + s) * (1 + s)) for s in scales if s < THRESHOLDS.signal.broadest]


def _roots(search: SpectrumSearch | None, model: CategoryFit, pattern: SignalPattern) -> tuple[float, float]:
    """The signed roots of the likelihood ratio, with the spectrum and without it."""
    measured = SpectrumYields.of(search, [pattern.shape], model.layout.region.unit)[0]
    return signed_root(model.null, model.fit(pattern, measured)), signed_root(model.null, model.fit(pattern))


def _concluded(
    search: SpectrumSearch | None,
    layout: CategoryLayout,
    tested: SignalPattern,
    after_trials: TrialsCorrection,
    test_count: int,
) -> ScoreTest:
    """Test one peak. A notable one is then set free, and the drift is measured again beside it.

    It has the better Z of the `tested` peak and of the free one, which also pays for its parameters. A strong peak of
    another shape can pass for a large drift, so that search also starts from the usual drift.
    """

    def test(own: CategoryFit, shown: SignalPattern) -> ScoreTest:
        roots = _roots(search, own, tested)
        if shown is not tested:
            roots = np.maximum(
                roots, [z_with_free_parameters(root, free_parameters(shown)) for root in _roots(search, own, shown)]
            ).tolist()
        return ScoreTest(own, shown, *after_trials(own.null, *roots), test_count, shown is not tested)

    def freed(start: CategoryFit) -> ScoreTest:
        pattern = free_peak(start, tested)
        if any(peak.covers(pattern.shape.mass) for peak in layout.masked):  # it has found that one's flank
            return test(model, tested)
        return test(CategoryFit.for_peak(layout, pattern), pattern)

    model = CategoryFit.for_peak(layout, tested)
    if (best := test(model, tested)).z_without_spectrum >= THRESHOLDS.signal.free_shape_z:
        best = freed(model)
    if (
        not best.model.is_usual
        and test(usual := CategoryFit.usual(layout, tested.shape), tested).z_without_spectrum
        >= THRESHOLDS.claims.prominent_z
    ):
        best = max(best, freed(usual), key=lambda each: each.z)
    return best


def trees_test(search: SpectrumSearch | None, layout: CategoryLayout, shapes: Sequence[MassPeak]) -> ScoreTest:
    """Test the trees for the best of all signals over the usual drift and, if another is measured, over that."""
    kinds, spectrum = tree_shares(layout.categories), SpectrumYields.of(search, shapes, layout.region.unit)
    signals = np.array([[layout.signal(SignalPattern(shape, shares)) for shares in kinds] for shape in shapes])
    every, alike = signals.reshape(-1, signals.shape[-1]), np.ones((len(kinds),) * 2)
    precision = np.kron(spectrum.correlation / np.outer(spectrum.errors, spectrum.errors), alike)

    def leading(null: BinomialFit) -> SignalPattern:
        """The shapes are ranked to first order, which fails only for a prominent peak."""

        @cache
        def root(shape: int, kind: int) -> float:
            return signed_root(null, null.with_peak(signals[shape, kind], spectrum[shape]))

        slopes, information = null.slopes_and_information(every)
        slopes += np.repeat(spectrum.events / spectrum.errors**2, len(kinds))
        shape = int(np.argmax(slopes / np.sqrt((information + precision).diagonal() + 1e-300))) // len(kinds)
        kind = max(range(len(kinds)), key=partial(root, shape))
        if root(shape, kind) >= THRESHOLDS.claims.prominent_z:
            shape = max(range(len(shapes)), key=lambda each: root(each, kind))
        return SignalPattern(shapes[shape], kinds[max(range(len(kinds)), key=partial(root, shape))])

    def after_trials(null: BinomialFit, z: float, z_without_spectrum: float) -> tuple[float, float]:
        information = null.slopes_and_information(every)[1]
        return largest_of(z, correlation_of(information + precision)), largest_of(
            z_without_spectrum, correlation_of(information)
        )

    first = leading(layout.usual_fit(layout.region.central_shape))
    best = _concluded(search, layout, first, after_trials, len(every))
    is_settled = best.model.is_usual or best.z_without_spectrum >= THRESHOLDS.claims.prominent_z
    if is_settled or (second := leading(best.model.null)).shape == first.shape:
        return best
    return max(best, _concluded(search, layout, second, after_trials, len(every)), key=lambda each: each.z)


def _is_near(shape: MassPeak, other: MassPeak) -> bool:
    """Whether the two lie within a width, and differ by less than a factor of two in it."""
    return bool(np.abs([*other.pulls(shape.mass), *np.log2(np.divide(shape.width, other.width))]).max() < 1)


def filter_test(
    search: SpectrumSearch | None, layout: CategoryLayout, candidate: FilterCandidate, shapes: Sequence[MassPeak] = ()
) -> ScoreTest:
    """Test one filter. A background has on average n = Φ(-Z) / weight excesses this good, so p = 1 - exp(-n)."""
    layout, own = replace(layout, categories=candidate.categories), candidate.shape
    null = layout.usual_fit(own)
    near = (SignalPattern(each, candidate.shares) for each in dict.fromkeys([own, *shapes]) if _is_near(each, own))
    pattern = max(near, key=lambda each: signed_root(null, null.with_peak(layout.signal(each))))

    def after_trials(_: BinomialFit, z: float, z_without_spectrum: float) -> tuple[float, float]:
        z, z_without_spectrum = (
            z_of(log_at_least_one(float(log_ndtr(-each)) - candidate.log_weight)) for each in (z, z_without_spectrum)
        )
        return z, z_without_spectrum

    return replace(_concluded(search, layout, pattern, after_trials, 1), candidate=candidate)


def better_of_two(z: float) -> float:
    """The significance of the better of two searches, which has this `z` and pays for that choice."""
    return z_of(log_any(float(log_ndtr(-z)), 2))
