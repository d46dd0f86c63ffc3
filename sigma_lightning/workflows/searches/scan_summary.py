"""A scan's result, as the keys of `scan.json`. In two masses, each mass, width and edge is a pair."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.excess.columns import ExcessColumn
from sigma_lightning.inference.excess.cores import Core
from sigma_lightning.inference.excess.description import Excess
from sigma_lightning.inference.significance.local_curve import LocalCurve, log10_p
from sigma_lightning.inference.significance.peak_errors import PeakEstimates, of_spectrum
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import REPEATED
from sigma_lightning.report import blind
from sigma_lightning.report.scan import Findings, answer
from sigma_lightning.report.spectrum import widths_sought
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.result_keys import paired, ranking_record
from sigma_lightning.workflows.searches.scan_file import bounds
from sigma_lightning.workflows.searches.verdict_record import ScoreSummary, verdict_record


def _window_record(
    findings: Findings, verdict: Verdict, events: int, scores: ScoreSummary | None, names: Sequence[str]
) -> dict[str, Any]:
    """The keys of a window with so many `events`. `names` are those of the features."""
    preview, counts = (findings.previews or {}).get(verdict.window), findings.scan.evidence[verdict.window].scores
    failure = preview.failure if preview else verdict.failure if findings.has_run else None
    record = {
        **bounds(verdict.window),
        **verdict_record(verdict, scores),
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
        "tested_events": round((counts.trees.data / verdict.region.weight_scale)[:, verdict.region.inside].sum())
        if counts
        else 0,
        "template_events": int(counts.trees.template.sum()) if counts else 0,
        "auc_against_data": None,
        "sensitivity": to_record(preview.sensitivities),
    }


def _errors_record(estimates: PeakEstimates) -> dict[str, Any]:
    return {
        f"{name}_{key}": paired([getattr(each, key) for each in own])
        for name, own in (("mass", estimates.mass), ("width", estimates.width))
        for key in ("error", "status")
    }


def _column_record(column: ExcessColumn) -> dict[str, Any]:
    return {
        "name": column.name,
        **(asdict(column.core) if column.core else dict.fromkeys(each.name for each in fields(Core))),
        "separation": column.separation,
        "separation_error": column.separation_error,
        "quantiles": column.quantiles.tolist(),
        "quantile_errors": column.quantile_errors.tolist(),
        "background_quantiles": column.background_quantiles.tolist(),
    }


def _excess_record(excess: Excess | None) -> dict[str, Any]:
    events, error = excess.events if excess else (None, None)
    return {
        "described_events": events,
        "described_events_error": error,
        "features": [*map(_column_record, excess.features if excess else ())],
        "shown": [*map(_column_record, excess.shown if excess else ())],
    }


def _curve_record(curve: LocalCurve | None) -> list[dict[str, float | None]]:
    if curve is None:
        return []
    columns = {"mass": curve.mass}
    for name, z in (("spectrum", curve.spectrum_z), ("score", curve.score_z)):
        columns |= {f"{name}_z": z.round(4), f"{name}_log10_p": log10_p(z).round(4)}
    rows = np.column_stack([*columns.values()]).tolist()
    return [{name: None if math.isnan(x) else x for name, x in zip(columns, row, strict=True)} for row in rows]


def _peak_record(findings: Findings, number: int, names: Sequence[str]) -> dict[str, Any]:
    """The keys of the peak that has this `number`, from 1."""
    peak = findings.scan.peaks[number - 1]
    shape, verdict = peak.shape, peak.verdict
    own = Window(
        *(np.array(shape.mass)[:, None] + THRESHOLDS.windows.peak_widths / 2 * np.outer(shape.width, [-1, 1])).ravel()
    )
    return {
        "mass": paired(shape.mass),
        "width": paired(shape.width),
        **_errors_record(findings.estimates[number - 1]),
        "signal_events": peak.events,
        "signal_events_error": peak.events_error,
        "efficiency": 1.0,
        "local_z": peak.local_z,
        "global_z": peak.global_z,
        "spectrum_z": verdict and verdict.spectrum_z,
        "score_z": verdict and verdict.score_z,
        "channel": peak.seen_in,
        "failed_check": verdict.failure if verdict and verdict.score_goodness else None,
        **bounds(verdict.window if verdict else own),
        "feature_ranking": ranking_record(findings.rankings.get(verdict.window) if verdict else None, names),
        **_excess_record(findings.excesses.get(number)),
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
                **_errors_record(of_spectrum(search, own.mass)),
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
    """The keys that hold the result. `events` has their number in each window. A blind scan lists no peaks."""
    scan, names = findings.scan, data.feature_names
    return {
        "answer": (answer if findings.previews is None else blind.answer)(findings, data),
        "global_z": scan.highest and scan.highest.global_z,
        "global_p": scan.highest and scan.highest.global_p,
        "tests": sum(verdict.test_count for verdict in scan.verdicts.values()),
        **_spectrum_record(scan.search),
        "skipped": [{**bounds(window), "reason": reason} for window, reason in findings.skipped.items()],
        "mass_fixing_features": list(findings.mass_proxies),
        "fit": fit.record(),
        "peaks": [_peak_record(findings, number, names) for number in range(1, len(findings.estimates) + 1)],
        "shown_names": list(findings.shown.values),
        "candidate_count": findings.candidates and len(findings.candidates.order),
        "p_values": _curve_record(findings.curve),
        "windows": [_window_record(findings, own, events[w], scores.get(w), names) for w, own in scan.verdicts.items()],
    }
