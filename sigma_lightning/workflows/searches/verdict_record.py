"""A window's verdict, as the keys that `scan.json` and `injection.json` share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.filters.candidates import CUTS
from sigma_lightning.inference.significance.cuts import Cut
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.scoring.importance import Importance
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.result_keys import paired

NO_CUT = -1e9  # as a cut on the score


@dataclass(frozen=True)
class ScoreSummary:
    """What goes with a window's exported scores.

    `cuts` has the trees' score at each of their cuts. `rankings` has what the features add to the excess of the trees,
    and then to that of each filter.
    """

    template_events: int
    tested_events: int
    auc_against_data: float
    cuts: list[float]
    rankings: list[Importance | None]

    def ranking(self, verdict: Verdict, scores: ScoreCounts) -> Importance | None:
        """That of the classifier behind a verdict on these `scores`."""
        if not (shown := verdict.test and verdict.test.candidate):
            return self.rankings[0]
        return self.rankings[1 + [each.profiles.tolist() for each in scores.filters].index(shown.profiles.tolist())]


def threshold_of(verdict: Verdict, cut: Cut, scores: ScoreSummary | None) -> float:
    """The score in `scores.csv` at a cut."""
    if scores is None or cut.number is None:
        return NO_CUT
    if verdict.blob and verdict.test and (own := verdict.test.candidate):
        return float(np.logaddexp(0, verdict.blob.log_height + own.top + CUTS[cut.number]))
    return scores.cuts[cut.number]


def _working_point(verdict: Verdict, cut: Cut, scores: ScoreSummary | None) -> dict[str, float]:
    """One cut. The non-closure is the share by which the fitted background exceeds what the template predicts."""
    return {
        "efficiency": cut.efficiency,
        "cut": threshold_of(verdict, cut, scores),
        "observed": cut.observed,
        "expected": cut.expected,
        "expected_error": cut.expected_error,
        "template_expected": cut.nominal,
        "non_closure": cut.expected / cut.nominal - 1 if cut.nominal else 0.0,
        "non_closure_error": cut.expected_error / cut.nominal if cut.nominal else 0.0,
        "z": cut.z,
    }


def verdict_record(verdict: Verdict, scores: ScoreSummary | None) -> dict[str, Any]:
    """The first four keys are those of the best cut. A window without a classifier has no `scores`."""
    best = verdict.best_cut
    return {
        "efficiency": best.efficiency,
        "observed": best.observed,
        "expected": best.expected,
        "expected_error": best.expected_error,
        "local_z": verdict.local_z,
        "working_points": [_working_point(verdict, cut, scores) for cut in verdict.cuts],
        "peak_mass": paired(verdict.shape.mass),
        "peak_width": paired(verdict.shape.width),
        "channel": verdict.seen_in,
        "spectrum_z": verdict.spectrum_z,
        "score_z": verdict.score_z,
        "failed_check": verdict.failure,
        "spectrum_goodness": to_record(verdict.spectrum_goodness),
        "score_goodness": to_record(verdict.score_goodness),
    }
