"""One window's tests, joined into its local significance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import BINS_IN_WINDOW, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.checks import Goodness, goodness
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.compact.measurement import blob_of, filter_cuts
from sigma_lightning.inference.cuts import Cut, fit_cuts, measure_after_cut
from sigma_lightning.inference.discovery import Discovery, Excess
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.score_tests import NOTABLE_Z, Best, Channel, better, score_tests, width_range
from sigma_lightning.inference.settings import PLAIN_Z
from sigma_lightning.inference.sidebands import bins_within, shape_of, usable
from sigma_lightning.inference.trials import z_of
from sigma_lightning.scoring.blob import Blob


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
            outcome = failure or score_tests(self.found, score, evidence.compact, shapes, known)
            failure, scored = (outcome, None) if isinstance(outcome, str) else (None, outcome)

        best, local_z, blob = Best(spectrum_z, "spectrum", shape_of(excess)), spectrum_z, None
        shape, cuts = best.shape, list[Cut]()
        if score and scored:
            local_z = better(spectrum_z, scored.joined)
            if scored.joined > spectrum_z:
                best, shape = scored.best, scored.best.shape
                if local_z >= NOTABLE_Z and not scored.filter:
                    shape = measure_after_cut(score, shape, known, width_range(region, shape))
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
