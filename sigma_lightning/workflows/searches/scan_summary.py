"""A hunt, as the keys of `scan.json`. In two masses, each mass, width and edge is a pair."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.assessment import Assessment, WorkingPoint
from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.filters.candidates import CUTS
from sigma_lightning.inference.significance.cuts import Cut
from sigma_lightning.inference.significance.scan import ScanPeak
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import REPEATED
from sigma_lightning.inference.windows.regions import WIDTHS_IN_WINDOW
from sigma_lightning.report import blind
from sigma_lightning.report.excess_features import ExcessFeature
from sigma_lightning.report.scan import Findings, answer
from sigma_lightning.report.spectrum import widths_sought
from sigma_lightning.scoring.importance import Importance
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.result_keys import paired, ranking_record
from sigma_lightning.workflows.searches.scan_file import bounds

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
        shown = verdict.test and verdict.test.candidate
        return next(own for own, each in zip(self.rankings, [None, *scores.filters], strict=True) if each is shown)


def threshold_of(verdict: Verdict, cut: Cut, scores: ScoreSummary | None) -> float:
    """The score in `scores.csv` at a cut."""
    if scores is None or cut.number is None:
        return NO_CUT
    if verdict.blob and verdict.test and (own := verdict.test.candidate):
        return float(np.logaddexp(0, verdict.blob.log_height + own.top + CUTS[cut.number]))
    return scores.cuts[cut.number]


def _point(verdict: Verdict, cut: Cut, scores: ScoreSummary | None) -> WorkingPoint:
    return WorkingPoint(
        efficiency=cut.efficiency,
        cut=threshold_of(verdict, cut, scores),
        observed=cut.observed,
        expected=cut.expected,
        expected_error=cut.expected_error,
        template_expected=cut.nominal,
        non_closure=cut.expected / cut.nominal - 1 if cut.nominal else 0.0,
        non_closure_error=cut.expected_error / cut.nominal if cut.nominal else 0.0,
        z=cut.z,
    )


def assessment_of(verdict: Verdict, scores: ScoreSummary | None) -> Assessment:
    """A verdict in the terms of `scan.json` and `injection.json`. A window without a classifier has no `scores`."""
    best = verdict.best_cut
    return Assessment(
        efficiency=best.efficiency,
        observed=best.observed,
        expected=best.expected,
        expected_error=best.expected_error,
        local_z=verdict.local_z,
        working_points=[_point(verdict, cut, scores) for cut in verdict.cuts],
        channel=verdict.channel,
        spectrum_z=verdict.spectrum_z,
        score_z=verdict.score_z,
        failed_check=verdict.failure,
        spectrum_goodness=verdict.spectrum_goodness,
        score_goodness=verdict.score_goodness,
    )


def _window_record(
    findings: Findings, verdict: Verdict, events: int, scores: ScoreSummary | None, names: Sequence[str]
) -> dict[str, Any]:
    """For a window of so many `events`, and the features with these `names`."""
    preview, trees = (findings.previews or {}).get(verdict.window), findings.scan.evidence[verdict.window].scores
    failure = preview.failure if preview else verdict.failure if findings.has_run else None
    record = {
        **bounds(verdict.window),
        **asdict(assessment_of(verdict, scores)),
        "failed_check": failure,
        "data_events": events,
        "tested_events": (events if verdict.blob else scores.tested_events) if scores else 0,
        "template_events": scores.template_events if scores else 0,
        "auc_against_data": scores.auc_against_data if scores else 0.5,
        "feature_ranking": ranking_record(findings.rankings.get(verdict.window), names),
        "no_classifier": findings.unscored.get(verdict.window),
        "warnings": [failure] if failure else [],
    }
    if preview is None:
        return record
    return record | {
        "sideband_checks": {"spectrum_p": preview.spectrum_p, "score_p": preview.score_p},
        "tested_events": round((trees.trees.data / verdict.region.weight_scale)[:, verdict.region.inside].sum())
        if trees
        else 0,
        "template_events": int(trees.trees.template.sum()) if trees else 0,
        "auc_against_data": None,
        "sensitivity": to_record(preview.sensitivities),
    }


def _peak_record(
    findings: Findings, peak: ScanPeak, profiles: Sequence[ExcessFeature], names: Sequence[str]
) -> dict[str, Any]:
    shape, verdict = peak.shape, peak.verdict
    own = Window(*(np.array(shape.mass)[:, None] + WIDTHS_IN_WINDOW / 2 * np.outer(shape.width, [-1, 1])).ravel())
    return {
        "mass": paired(shape.mass),
        "width": paired(shape.width),
        "signal_events": peak.events,
        "signal_events_error": peak.events_error,
        "efficiency": 1.0,
        "local_z": peak.local_z,
        "global_z": peak.global_z,
        "spectrum_z": verdict and verdict.spectrum_z,
        "score_z": verdict and verdict.score_z,
        "channel": peak.channel,
        "failed_check": verdict.failure if verdict and verdict.score_goodness else None,
        **bounds(verdict.window if verdict else own),
        "feature_ranking": ranking_record(findings.rankings.get(verdict.window) if verdict else None, names),
        "features": [
            {
                "name": found.name,
                "separation": found.separation,
                "quantiles": found.quantiles.tolist(),
                "background_quantiles": found.background_quantiles.tolist(),
            }
            for found in profiles
        ],
    }


def _spectrum_record(search: SpectrumSearch) -> dict[str, Any]:
    gaps, keys = search.not_searched, ("mass", "narrowest", "widest")
    return {
        "structures": [
            {key: getattr(each, key) for key in ("kind", "mass", "low", "high")} for each in search.structures
        ],
        "not_searched": [
            {"low": paired(gap.low), "high": paired(gap.high), "events": gap.events, "reason": gap.reason}
            for gap in gaps
        ],
        "events_left_out": search.spectrum.outside + sum(gap.events or 0 for gap in search.spectrum.left_out),
        "widths": [dict(zip(keys, map(paired, row), strict=True)) for row in widths_sought(search).tolist()],
        "known_peaks": [
            {
                "mass": paired(own.mass),
                "width": paired(own.width),
                "events": own.events,
                "events_error": own.events_error,
            }
            for own in search.known
        ],
        "repeated_masses": [
            {"mass": paired(gap.low), "events": gap.events} for gap in gaps if gap.reason == REPEATED and gap.events
        ],
    }


def summary_of(
    findings: Findings,
    data: Events,
    fit: FitOptions,
    events: Mapping[Window, int],
    scores: Mapping[Window, ScoreSummary],
) -> dict[str, Any]:
    """`events` has their number in each window. A blind scan lists no peaks."""
    scan, names = findings.scan, data.feature_names
    return {
        "answer": (answer if findings.previews is None else blind.answer)(findings, data),
        "global_z": scan.highest and scan.highest.global_z,
        "global_p": scan.highest and scan.highest.global_p,
        "tests": sum(verdict.tests for verdict in scan.verdicts.values()),
        **_spectrum_record(scan.search),
        "skipped": [{**bounds(window), "reason": reason} for window, reason in findings.skipped.items()],
        "mass_fixing_features": list(findings.mass_proxies),
        "fit": fit.record(),
        "peaks": [_peak_record(findings, *pair, names) for pair in zip(scan.peaks, findings.profiles, strict=False)],
        "windows": [_window_record(findings, own, events[w], scores.get(w), names) for w, own in scan.verdicts.items()],
    }
