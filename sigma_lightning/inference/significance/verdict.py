"""One window's tests, joined into its local significance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.goodness import Goodness
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.cuts import REPORTED_CUTS, Cut
from sigma_lightning.inference.significance.score_tests import (
    RIDGE,
    ScoreTest,
    SeenIn,
    SpectrumYields,
    better_of_two,
    filter_test,
    trees_test,
)
from sigma_lightning.inference.significance.yields import whole_yield
from sigma_lightning.inference.spectrum.checks import goodness
from sigma_lightning.inference.spectrum.discovery import SpectrumPeak, SpectrumSearch
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.trials import z_of
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import as_mass_peak, usable_region
from sigma_lightning.scoring.blobs.blob import Blob
from sigma_lightning.thresholds import THRESHOLDS

_FILTER_CUTS = 0, 2, 4  # those that are reported


@dataclass(frozen=True)
class Verdict:
    """What one window shows.

    Attributes:
        region: The window, and the bins that the score may take.
        local_z: The larger of `spectrum_z` and `joint_z`, corrected for that choice.
        test_count: The number of tests with the score, and one for the spectrum.
        seen_in: What the best test looks at.
        shape: Its peak; measured freely if the excess is notable.
        events: That peak's yield before any cut.
        events_error: Its error.
        spectrum_z: The spectrum's best peak, corrected for the window's masses and widths.
        score_z: The same from the better of the trees and the filters, alone. None where the score makes no claim.
        joint_z: The same together with the spectrum.
        failure: Which check failed, if any did.
        spectrum_goodness: The goodness of the spectrum's fit, over the window and its sidebands.
        cuts: The count with no cut, then those after ever tighter cuts, which are there even if a check failed.
        test: The test behind the cuts. It is a filter's if that gave `local_z`, and else the trees'.
        best_test: The test behind `joint_z`.
    """

    region: Region
    local_z: float
    test_count: int
    seen_in: SeenIn
    shape: MassPeak
    events: float
    events_error: float
    spectrum_z: float
    score_z: float | None
    joint_z: float | None
    failure: str | None
    spectrum_goodness: Goodness
    cuts: tuple[Cut, ...]
    test: ScoreTest | None
    best_test: ScoreTest | None

    @property
    def window(self) -> Window:
        return self.region.window

    @property
    def score_goodness(self) -> Goodness | None:
        return self.test.model.goodness if self.test else None

    @cached_property
    def blob(self) -> Blob | None:
        """The filter behind the cuts, if any, with the height of the excess in its core."""
        if self.test is None or self.test.candidate is None:
            return None
        core = self.cuts[-1]
        return self.test.candidate.blob(
            max(core.observed / max(core.expected, 1e-300) - 1, THRESHOLDS.filters.least_height)
            if core.expected
            else 1.0
        )

    @property
    def best_cut(self) -> Cut:
        """The cut after which the excess is plainest."""
        return self.cuts[0] if self.seen_in == "spectrum" else max(self.cuts[1:] or self.cuts, key=lambda cut: cut.z)


@dataclass(frozen=True)
class Evidence:
    """A window with its sidebands, their `counts` in its unit, and what its classifiers have found, if any."""

    region: Region
    counts: np.ndarray
    scores: ScoreCounts | None = None


def _cuts(test: ScoreTest) -> list[Cut]:
    layout, fit = test.model.layout, test.model.fit(test.pattern)
    numbers = [number for number, kept in enumerate(layout.categories.efficiencies) if kept in REPORTED_CUTS]
    return [Cut.of_score(layout, fit, number) for number in (_FILTER_CUTS if test.candidate else numbers)]


def _claimed(tests: Sequence[ScoreTest]) -> list[ScoreTest] | str:
    """The tests that pass their checks, or why the score makes no claim. The trees come first.

    A ridge lies in the trees' categories too. A misfit of one classifier leaves a notable excess of another standing.
    """
    if any(each.failure == RIDGE for each in tests):
        return RIDGE
    passing, best = [each for each in tests if not each.failure], max(tests, key=lambda each: each.z)
    failure = tests[0].failure or (best.failure if best.z >= THRESHOLDS.claims.listed_z else None)
    return (
        failure
        if failure and not any(each.z_without_spectrum >= THRESHOLDS.claims.listed_z for each in passing)
        else passing
    )


@dataclass(frozen=True)
class Judge:
    """Gives each window its verdict, on top of the spectrum's `search`. With a `score_refusal`, no score counts."""

    search: SpectrumSearch
    score_refusal: str | None = None

    @cached_property
    def expectation(self) -> Expectation:
        return Expectation.of(self.search)

    def _tests(self, layout: CategoryLayout, scores: ScoreCounts, shapes: Sequence[MassPeak]) -> list[ScoreTest]:
        free = (each for each in scores.filters if not any(peak.covers(each.shape.mass) for peak in layout.masked))
        filters = (filter_test(self.search, layout, each, shapes) for each in free)
        return [trees_test(self.search, layout, shapes), *filters]

    def _measured(self, test: ScoreTest) -> tuple[MassPeak, SpectrumPeak, tuple[float, float]]:
        """The score's peak: its shape, what the spectrum has of it, and its yield.

        If the spectrum shows more of it than the score does, it has the better shape.
        """
        shape, unit = test.pattern.shape, test.model.layout.region.unit
        listed, _ = self.search.shown_as(self.search.probe(shape.mass, shape.width))
        events, error = SpectrumYields.of(self.search, [shape], 1.0)[0]
        excess = listed or SpectrumPeak(shape.mass, shape.width, events, error, events / error)
        if excess.local_z >= test.z_without_spectrum and listed:
            return as_mass_peak(listed), listed, (listed.events, listed.events_error)
        seen, seen_error = test.seen()
        return shape, excess, whole_yield((unit * seen, unit * seen_error), (excess.events, excess.events_error))

    def verdict(self, evidence: Evidence, shapes: Sequence[MassPeak], masked: Sequence[MassPeak] = ()) -> Verdict:
        """Test the spectrum's best peak and, if every check passes, the `shapes` in the score.

        The score's fits leave out the `masked` peaks.
        """
        (region, failure), tests, claimed = (
            usable_region(self.search, evidence.region),
            list[ScoreTest](),
            list[ScoreTest](),
        )
        failure, best_in = failure or self.score_refusal, self.search.best_in(region.window)
        excess = best_in or SpectrumPeak(region.central_shape.mass, region.central_shape.width, 0.0, 0.0, 0.0)
        local_z = spectrum_z = z_of(excess.log_global_p) if best_in else 0.0
        if evidence.scores and shapes and (bins := region.clear_of(masked))[region.inside].any():
            tests = self._tests(
                CategoryLayout(region, evidence.scores.trees, bins, tuple(masked)), evidence.scores, shapes
            )
            outcome = failure or _claimed(tests)
            failure, claimed = (outcome, []) if isinstance(outcome, str) else (None, outcome)

        seen_in: SeenIn = "spectrum"
        shape, size, shown = as_mass_peak(excess), (excess.events, excess.events_error), next(iter(tests), None)
        score_z = joint_z = None
        if best := max(claimed, key=lambda each: each.z, default=None):
            score_z, joint_z = better_of_two(max(each.z_without_spectrum for each in claimed)), better_of_two(best.z)
            local_z = better_of_two(max(spectrum_z, joint_z))
            if joint_z > spectrum_z:
                seen_in, shown, (shape, excess, size) = best.seen_in, best, self._measured(best)
        return Verdict(
            region=region,
            local_z=local_z,
            test_count=1 + sum(each.test_count for each in claimed),
            seen_in=seen_in,
            shape=shape,
            events=size[0],
            events_error=size[1],
            spectrum_z=spectrum_z,
            score_z=score_z,
            joint_z=joint_z,
            failure=failure,
            spectrum_goodness=goodness(self.search.fit, self.search.spectrum.reaching(region.extent)),
            cuts=(Cut.of_spectrum(excess, self.expectation, region, evidence.counts), *(_cuts(shown) if shown else ())),
            test=shown,
            best_test=best,
        )
