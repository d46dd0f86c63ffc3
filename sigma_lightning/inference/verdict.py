"""One window's tests, joined into its local significance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import block_diag
from scipy.special import log_ndtr

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import BINS_IN_WINDOW, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.checks import Goodness, goodness
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.compact.likelihood import FilterFit
from sigma_lightning.inference.compact.measurement import blob_of, filter_cuts, is_described
from sigma_lightning.inference.cuts import Cut, fit_cuts, measure_after_cut
from sigma_lightning.inference.discovery import Discovery, Excess
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.lineshape import free_peak
from sigma_lightning.inference.settings import PLAIN_Z
from sigma_lightning.inference.sidebands import bins_within, plain_peaks, shape_of, usable
from sigma_lightning.inference.trials import largest_of, log_any, z_of
from sigma_lightning.scoring.blob import Blob

Channel = Literal["spectrum", "score", "both", "compact"]
NOTABLE_Z = 3.0  # from here on an excess is measured and listed
BROAD = 0.01  # a signal of this scale or more is large enough to show in the spectrum too
_NARROWEST, _WIDEST = 1 / 24, 1 / 2  # of a measured peak, in windows
_FITTED = 4  # how many of the score's tests get a full fit, after all have been ranked to first order


@dataclass(frozen=True)
class Verdict:
    """What one window shows.

    Attributes:
        window: The window.
        local_z: The larger of `spectrum_z` and `scored_z`, corrected for that choice.
        tests: The number of tests with the score, and one for the spectrum.
        channel: What the best test looks at.
        shape: Its peak; measured freely if the excess is notable.
        spectrum_z: The spectrum's best peak, corrected for the window's masses and widths.
        score_z: The same from the better of the trees and the filters. None where the score makes no claim.
        scored_z: The same from the score, alone or together with the spectrum.
        failure: Which check failed, if any did.
        spectrum_goodness: The goodness of the spectrum's fit, over the window and its sidebands.
        score_goodness: The goodness of the categories' fit, where there is one.
        cuts: The fit with no cut, then those after ever tighter cuts, which are there even if a check failed.
        known: The peaks that the score's fits leave out.
        rows: The bins that those take.
        blob: The filter, if it gave the best test. The cuts are then on its score.
    """

    window: Window
    local_z: float
    tests: int
    channel: Channel
    shape: Shape
    spectrum_z: float
    score_z: float | None
    scored_z: float | None
    failure: str | None
    spectrum_goodness: Goodness
    score_goodness: Goodness | None
    cuts: tuple[Cut, ...]
    known: tuple[Shape, ...]
    rows: np.ndarray
    blob: Blob | None

    @property
    def best_cut(self) -> Cut:
        """The cut after which the excess is plainest."""
        return self.cuts[0] if self.channel == "spectrum" else max(self.cuts[1:] or self.cuts, key=lambda cut: cut.z)

    @property
    def fullest_cut(self) -> Cut:
        """The loosest cut that still measures the excess, and so the one that loses least of it."""
        usable = self.cuts[:1] if self.channel == "spectrum" else self.cuts
        return next((cut for cut in usable if cut.z >= NOTABLE_Z), self.best_cut)


@dataclass(frozen=True)
class _Best:
    z: float
    channel: Channel
    shape: Shape


@dataclass(frozen=True)
class _Tests:
    """A set of tests: the best one after its full fit, the Z of each to first order, and their correlations."""

    best: _Best
    first_order: np.ndarray
    correlation: np.ndarray

    @property
    def local_z(self) -> float:
        """The best Z, corrected for the number of tests.

        A full fit gives the smallest Z of several backgrounds. Below zero that caution would only turn ordinary windows
        into deficits, so there the first order is used, up to zero.
        """
        z = largest_of(self.best.z, self.correlation)
        return z if z >= 0 else min(0.0, max(z, largest_of(self.first_order.max(), self.correlation)))


def _with_score(found: Discovery, score: CategoryFit, shapes: Sequence[Shape]) -> tuple[_Tests, _Tests]:
    """The score's tests, and the same with those in which the spectrum joins it.

    The spectrum and the categories are independent, so (Z_spectrum + Z_score) / √2 is one more unit normal.
    """
    tests = [(shape, scale) for shape in shapes for scale in score.categories.scales]
    first_order, correlation = score.null.directions(score.signals(tests))
    leading = [tests[i] for i in np.argsort(-first_order)[:_FITTED]]
    fitted = [_Best(score.significance(shape, scale), "score", shape) for shape, scale in leading]
    alone = _Tests(max(fitted, key=lambda best: best.z), first_order, correlation)

    plain, among = found.directions([found.probe([shape.mass], [shape.width]) for shape in shapes])
    unit, first_order = np.eye(len(shapes) + len(tests)), np.r_[plain, first_order]
    broad = [(shapes.index(shape), i) for i, (shape, scale) in enumerate(tests) if scale >= BROAD]
    sums = np.array([unit[j] + unit[len(shapes) + i] for j, i in broad]) / np.sqrt(2)
    shape, scale = tests[broad[int(np.argmax(sums @ first_order))][1]]
    if (own := found.test([shape.mass], [shape.width])) is None:
        return alone, alone
    both = _Best((own.local_z + score.significance(shape, scale)) / np.sqrt(2), "both", shape)
    weights, best = np.vstack([unit[len(shapes) :], sums]), max([alone.best, both], key=lambda best: best.z)
    return alone, _Tests(best, weights @ first_order, weights @ block_diag(among, correlation) @ weights.T)


def _better(*z: float) -> float:
    """The best of these searches, which pays for that choice."""
    return z_of(log_any(float(log_ndtr(-max(z))), len(z)))


def _widths(region: Region, shape: Shape) -> tuple[float, float]:
    return min(shape.width, _NARROWEST * region.width), max(shape.width, _WIDEST * region.width)


@dataclass(frozen=True)
class _Scored:
    """The score's Z `alone` and `joined` with the spectrum, its `best` test of so many `tests`, and any `filter`."""

    alone: float
    joined: float
    best: _Best
    tests: int
    filter: FilterFit | None = None


def _scored(
    found: Discovery, score: CategoryFit, compact: Compact | None, shapes: Sequence[Shape], known: Sequence[Shape]
) -> _Scored | str:
    """The better of the trees and the filters, or why neither can make a claim.

    Each has its own check. A strong excess that passes one of them is the reason why the other fails.
    """
    region, failure = score.region, score.failure()
    if compact and (stepped := compact.failure(region, score.rows & region.clear_of(plain_peaks(found)))):
        return stepped
    test = compact.best(region, score.rows, known) if compact else None
    best = _Best(z_of(test.log_p), "compact", test.candidate.shape) if test else None
    if test and best and best.z >= NOTABLE_Z:
        if test.candidate.on_ridge:
            return "An excess in the features moves with the mass, as a ridge does. A ratio to the mass can cause that."
        shape = free_peak(test.best, best.shape, test.signal, region.window, _widths(region, best.shape))[0]
        best = replace(best, shape=shape) if is_described(test, shape) else None
    if failure:
        if best is None or best.z < PLAIN_Z or score.mismatch():
            return failure
        z = _better(best.z, -np.inf)
        return _Scored(z, z, best, 1, test)
    alone, joined = _with_score(found, score, shapes)
    if test and not best and joined.local_z < NOTABLE_Z:
        return "A filter fails its check: no smooth drift with a peak describes the events that pass it."
    others = [best.z if best else -np.inf] if compact else []
    figures = _better(alone.local_z, *others), _better(joined.local_z, *others)
    tests = len(joined.correlation) + len(others)
    return (
        _Scored(*figures, best, tests, test)
        if best and best.z > joined.local_z
        else _Scored(*figures, joined.best, tests)
    )


@dataclass(frozen=True)
class Evidence:
    """A window with its sidebands, their `counts` in its unit, and what its classifiers have found, if any."""

    region: Region
    counts: np.ndarray
    categories: Categories | None = None
    compact: Compact | None = None


@dataclass(frozen=True)
class Judge:
    """Windows are judged in the spectrum's search, `found`. `veto` is a reason why the score may claim nothing."""

    found: Discovery
    veto: str | None = None

    @cached_property
    def expectation(self) -> Expectation:
        return Expectation.of(self.found)

    def _in_spectrum(self, shape: Shape, score_z: float) -> tuple[Shape, Excess]:
        """What the spectrum has of a peak that the score shows. If it shows more of it, it has the better shape."""
        same = self.found.same_as(self.found.probe([shape.mass], [shape.width]))
        if same and (listed := self.found.found[same]) and listed.local_z >= min(score_z, PLAIN_Z):
            return shape_of(listed) if listed.local_z >= score_z else shape, listed
        return shape, self.found.test([shape.mass], [shape.width]) or _nothing(shape)

    def verdict(self, evidence: Evidence, shapes: Sequence[Shape], known: Sequence[Shape] = ()) -> Verdict:
        """The spectrum's best peak and, if every check passes, the `shapes` in the score without the `known` peaks."""
        (region, failure), score, scored = usable(self.found, evidence.region), None, None
        rows, excess = region.clear_of(known), self.found.best_in(region.window)
        spectrum_z = 0.0 if excess is None else z_of(excess.log_global_p)
        excess, failure = excess or _nothing(region.central_shape), failure or self.veto
        if evidence.categories is not None and shapes and rows.sum() >= BINS_IN_WINDOW:
            score = CategoryFit(region, evidence.categories, rows, known, shapes)
            outcome = failure or _scored(self.found, score, evidence.compact, shapes, known)
            failure, scored = (outcome, None) if isinstance(outcome, str) else (None, outcome)

        best, local_z, blob = _Best(spectrum_z, "spectrum", shape_of(excess)), spectrum_z, None
        shape, cuts = best.shape, list[Cut]()
        if score and scored:
            local_z = _better(spectrum_z, scored.joined)
            if scored.joined > spectrum_z:
                best, shape = scored.best, scored.best.shape
                if local_z >= NOTABLE_Z and not scored.filter:
                    shape = measure_after_cut(score, shape, known, _widths(region, shape))
                shape, excess = self._in_spectrum(shape, scored.alone)
                if scored.filter:
                    cuts = filter_cuts(scored.filter, shape, blob := blob_of(scored.filter))
        if score and not blob:
            cuts = fit_cuts(score, shape, known)
        uncut = Cut.of_spectrum(excess, self.expectation, region, evidence.counts)
        return Verdict(
            window=region.window,
            local_z=local_z,
            tests=1 + (scored.tests if scored else 0),
            channel=best.channel,
            shape=shape,
            spectrum_z=spectrum_z,
            score_z=scored.alone if scored else None,
            scored_z=scored.joined if scored else None,
            failure=failure,
            spectrum_goodness=goodness(self.found.fit, bins_within(self.found, region.edges[0], region.edges[-1])),
            score_goodness=None if score is None else score.goodness,
            cuts=(uncut, *cuts),
            known=tuple(known),
            rows=rows,
            blob=blob,
        )


def _nothing(shape: Shape) -> Excess:
    """Stands in where the spectrum has no number, so that it makes no claim."""
    return Excess((shape.mass,), (shape.width,), 0.0, 0.0, 0.0)
