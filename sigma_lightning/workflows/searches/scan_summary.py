"""A hunt in one mass, as the keys of `scan.json`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.assessment import Assessment, WorkingPoint
from sigma_lightning.inference.binning import REPEATED
from sigma_lightning.inference.bins import WIDTHS_IN_WINDOW
from sigma_lightning.inference.cuts import Cut
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.hunt import Finding
from sigma_lightning.inference.profile import Profile
from sigma_lightning.inference.verdict import Verdict
from sigma_lightning.report.hunt import Findings, answer
from sigma_lightning.report.spectrum import widths_sought
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.records import ranking_record
from sigma_lightning.workflows.searches.scan_files import bounds
from sigma_lightning.workflows.searches.scan_plan import Plan

if TYPE_CHECKING:
    from sigma_lightning.workflows.searches.fit_jobs import ScoreSummary

NO_CUT = -1e9  # as a cut on the score
NO_RUN = "The scan is of the spectrum alone."


def threshold_of(cut: Cut, scores: "ScoreSummary | None") -> float:
    """The score in `scores.csv` at a cut."""
    if scores is None or cut.efficiency == 1:
        return NO_CUT
    return scores.cuts[cut.efficiency] if cut.threshold is None else cut.threshold


def _point(cut: Cut, scores: "ScoreSummary | None") -> WorkingPoint:
    return WorkingPoint(
        efficiency=cut.efficiency,
        cut=threshold_of(cut, scores),
        observed=cut.observed,
        expected=cut.expected,
        expected_error=cut.expected_error,
        template_expected=cut.nominal,
        non_closure=cut.expected / cut.nominal - 1 if cut.nominal else 0.0,
        non_closure_error=cut.expected_error / cut.nominal if cut.nominal else 0.0,
        z=cut.z,
    )


def assessment_of(verdict: Verdict, scores: "ScoreSummary | None") -> Assessment:
    """A verdict in the terms of `scan.json` and `injection.json`. A window without a classifier has no `scores`."""
    best = verdict.best_cut
    return Assessment(
        efficiency=best.efficiency,
        observed=best.observed,
        expected=best.expected,
        expected_error=best.expected_error,
        local_z=verdict.local_z,
        working_points=[_point(cut, scores) for cut in verdict.cuts],
        channel=verdict.channel,
        spectrum_z=verdict.spectrum_z,
        score_z=verdict.score_z,
        failed_check=verdict.failure,
        spectrum_goodness=verdict.spectrum_goodness,
        score_goodness=verdict.score_goodness,
    )


def window_record(
    findings: Findings, verdict: Verdict, events: int, scores: "ScoreSummary | None", names: Sequence[str]
) -> dict[str, Any]:
    """For a window of so many `events`, and the features with these `names`."""
    failure = verdict.failure if findings.has_run else None
    return {
        **bounds(verdict.window),
        **asdict(assessment_of(verdict, scores)),
        "failed_check": failure,
        "data_events": events,
        "tested_events": scores.tested_events if scores else 0,
        "template_events": scores.template_events if scores else 0,
        "auc_against_data": scores.auc_against_data if scores else 0.5,
        "feature_ranking": ranking_record(scores.importance if scores else None, names),
        "no_classifier": findings.unscored.get(verdict.window),
        "warnings": [failure] if failure else [],
    }


def _peak_record(peak: Finding, profiles: Sequence[Profile]) -> dict[str, Any]:
    own = Window(*(peak.shape.mass + WIDTHS_IN_WINDOW / 2 * peak.shape.width * np.array([-1, 1])))
    return {
        "mass": peak.shape.mass,
        "width": peak.shape.width,
        "signal_events": peak.events,
        "signal_events_error": peak.events_error,
        "efficiency": peak.efficiency,
        "local_z": peak.local_z,
        "global_z": peak.global_z,
        "channel": peak.channel,
        "failed_check": peak.verdict.failure if peak.verdict and peak.verdict.score_goodness else None,
        **bounds(peak.verdict.window if peak.verdict else own),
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


def _spectrum_record(found: Discovery) -> dict[str, Any]:
    gaps = found.not_searched
    return {
        "structures": [
            {key: getattr(each, key) for key in ("kind", "mass", "low", "high")} for each in found.structures
        ],
        "not_searched": [
            {"low": gap.low[0], "high": gap.high[0], "events": gap.events, "reason": gap.reason} for gap in gaps
        ],
        "widths": [
            dict(zip(("mass", "narrowest", "widest"), row, strict=True)) for row in widths_sought(found).tolist()
        ],
        "known_peaks": [
            {"mass": peak.mass[0], "width": peak.width[0], "events": peak.events, "events_error": peak.events_error}
            for peak in found.known
        ],
        "repeated_masses": [
            {"mass": gap.low[0], "events": gap.events} for gap in gaps if gap.reason == REPEATED and gap.events
        ],
    }


def common_record(findings: Findings, fit: FitOptions) -> dict[str, Any]:
    """What a blind scan has too."""
    hunt = findings.hunt
    return {
        "global_z": hunt.highest and hunt.highest.global_z,
        "global_p": hunt.highest and hunt.highest.global_p,
        "tests": sum(verdict.tests for verdict in hunt.verdicts.values()),
        **_spectrum_record(hunt.found),
        "skipped": [{**bounds(window), "reason": reason} for window, reason in findings.skipped.items()],
        "mass_fixing_features": list(findings.telltales),
        "fit": fit.record(),
    }


def summary_of(
    plan: Plan,
    findings: Findings,
    fit: FitOptions,
    profiles: Sequence[Sequence[Profile]],
    scores: "Mapping[Window, ScoreSummary]",
) -> dict[str, Any]:
    """`profiles` has the features of each peak."""
    events, hunt, ordered = plan.events, findings.hunt, plan.axis.ordered
    return {
        "answer": answer(findings, events),
        **common_record(findings, fit),
        "peaks": [_peak_record(*pair) for pair in zip(hunt.peaks, profiles, strict=True)],
        "windows": [
            window_record(
                findings,
                verdict,
                int(np.ptp(ordered.searchsorted(window.edges))),
                scores.get(window),
                events.feature_names,
            )
            for window, verdict in hunt.verdicts.items()
        ],
    }
