"""`scan` in two masses: a bump hunt in boxes, as files."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.collisions import one_of_each
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_arrays, write_csv, write_json
from sigma_lightning.inference import profile
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.boxes.hunt import BoxFindings, hunt_boxes, judge_among
from sigma_lightning.inference.boxes.peaks import Peak
from sigma_lightning.inference.boxes.plane import Plane
from sigma_lightning.inference.boxes.verdict import BoxCounts, BoxVerdict
from sigma_lightning.inference.planner import template_refusal
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.progress import progress, say
from sigma_lightning.report.box_hunt import answer, write_box_report
from sigma_lightning.templates.anchors import stored_sampling
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.box_jobs import box_job
from sigma_lightning.workflows.searches.fit_jobs import LEAST_EVENTS, ScoreSummary
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.records import from_record, ranking_record
from sigma_lightning.workflows.searches.run_files import ScanOptions, identifier_names
from sigma_lightning.workflows.searches.scan_files import SCAN
from sigma_lightning.workflows.searches.window_jobs import SCORES

_ON_THE_DIAGONAL = "The box lies where the ordered masses are equal, so a template would lack a sideband."


def check_box_scan(events: Events, options: ScanOptions) -> None:
    if events.mass.shape[1] > 2:
        raise SigmaError(f"`scan` takes one or two masses, not {events.mass.shape[1]}. Use `predict` and `evaluate`.")
    lacking = {"--blind": options.blind, "weighted events": events.weight is not None}
    lacking["--resolution, --shape, --background or --known"] = options.fit != FitOptions()
    for what in (what for what, asked in lacking.items() if asked):
        raise SigmaError(f"A scan in two masses does not take {what}. Go without, or fit with one mass.")
    if options.steps and not options.widths:
        raise SigmaError("Default boxes grow with the masses, so they take no --step. Give --width too.")


def _telltales(events: Events) -> tuple[str, ...]:
    """The features that nearly fix one mass, alone or with the other mass."""
    found: list[str] = []
    for own, other in ((0, 1), (1, 0)):
        features = np.column_stack([events.features, events.mass[:, other].astype(np.float32)])
        names = *events.feature_names, events.mass_names[other]
        single = replace(events, mass=events.mass[:, [own]], features=features, feature_names=names)
        found += find_telltales(single, Axis.of(Spectrum.of(single.mass), single.mass[:, 0]))
    return tuple(name for name in dict.fromkeys(found) if name in events.feature_names)


def _run(run: Run, jobs: Mapping[Window, Job], options: ScanOptions) -> None:
    if jobs:
        failures = run_jobs(list(jobs.values()), options.resources, run.classes, Loan.of(run))
        raise_failures(failures, "The finished boxes are kept.")


def _search(run: Run, out: Path, options: ScanOptions) -> BoxFindings:
    """The fits take no weights, so they count one row of each collision."""
    events = run.dataset.events[one_of_each(run.dataset.events.collision)]
    plane = Plane(events, options.span, options.widths, options.steps)
    sampling, planned = stored_sampling(run.config), plane.boxes()
    skipped = {box: reason for box in planned if (reason := plane.refusal(plane.cells(box)))}
    if not (boxes := [box for box in planned if box not in skipped]):
        middle = planned[len(planned) // 2]
        raise SigmaError(f"Every box was skipped. {middle}: {skipped[middle]} Choose another --range or --width.")
    veto = veto_of(telltales := _telltales(events))
    reasons = {box: veto or template_refusal(events, box, options.method, sampling, LEAST_EVENTS) for box in boxes}
    reasons |= {box: _ON_THE_DIAGONAL for box in boxes if plane.cells(box).mirrored}
    jobs = {box: box_job(out, run, plane.cells(box), options) for box in boxes if not reasons[box]}
    say(f"{len(boxes)} box(es), {len(jobs)} of them with a classifier. {len(skipped)} skipped.")
    _run(run, jobs, options)
    counts, first = {box: job.result(partial(from_record, BoxCounts)) for box, job in jobs.items()}, {}
    with progress("Mass fits", len(boxes)) as advance:
        for box in boxes:
            first[box] = judge_among(plane, box, counts.get(box))
            advance(1)
    unscored = {box: reason for box, reason in reasons.items() if reason}
    return BoxFindings(plane, hunt_boxes(plane, first, counts), unscored, skipped, telltales)


def _bounds(box: Window) -> dict[str, list[float]]:
    return {"low": list(box.low), "high": list(box.high)}


def _figures(verdict: BoxVerdict) -> dict[str, Any]:
    names = "local_z", "spectrum_z", "score_z", "channel", "roughness"
    return {**_bounds(verdict.cells.box), **{name: getattr(verdict, name) for name in names}}


def _box_record(findings: BoxFindings, verdict: BoxVerdict) -> dict[str, Any]:
    return {
        **_figures(verdict),
        "data_events": int(verdict.cells.box.contains(findings.plane.mass).sum()),
        "no_classifier": findings.unscored.get(verdict.cells.box),
        "failed_check": verdict.failure,
        "warnings": verdict.warnings,
    }


def _peak_record(peak: Peak[BoxVerdict]) -> dict[str, Any]:
    verdict, cut = peak.verdict, peak.verdict.fullest_cut
    mass, width = verdict.cells.in_masses(verdict.spot)
    size = {"signal_events": cut.signal, "signal_events_error": cut.signal_error, "efficiency": cut.efficiency}
    return {"mass": mass, "width": width, **size, "global_z": peak.global_z, **_figures(verdict)}


def _score_rows(run: Run, scores: Mapping[Window, np.ndarray]) -> Iterator[list[Any]]:
    for box, own in scores.items():
        events = run.dataset.events[box.contains(run.dataset.events.mass)]
        columns = events.file.tolist(), events.row.tolist(), events.mass.tolist(), own.round(6).tolist()
        for file, row, mass, *rest in zip(*columns, *(x.tolist() for x in events.identifiers.values()), strict=True):
            yield [run.source.files[file], row, *mass, *box.edges, *rest]


def box_scan(run: Run, out: Path, options: ScanOptions) -> dict[str, Any]:
    """Only the boxes of the excesses, or else the highest box, get a score for each event."""
    events = run.dataset.events
    findings = _search(run, out, options)
    found = findings.hunt
    shown = {peak.verdict.cells.box: peak.verdict for peak in found.peaks or (found.highest,)}
    jobs = {box: box_job(out, run, own.cells, options, True) for box, own in shown.items() if own.score_z is not None}
    _run(run, jobs, options)
    scores = {box: read_arrays(job.folder / SCORES)["score"] for box, job in jobs.items()}
    summaries = {box: job.result(partial(from_record, ScoreSummary)) for box, job in jobs.items()}
    rankings = {box: own.importance for box, own in summaries.items()}
    profiles = {
        box: profile.of_passing(events[box.contains(events.mass)], scores[box] > own.cuts[cut.efficiency])
        for box, own in summaries.items()
        if (cut := shown[box].best_cut).efficiency < 1
    }
    summary = {
        "global_z": found.highest.global_z,
        "global_p": found.highest.global_p,
        "tests": sum(verdict.tests for verdict in found.verdicts.values()),
        "peaks": [
            _peak_record(peak)
            | {"feature_ranking": ranking_record(rankings.get(peak.verdict.cells.box), events.feature_names)}
            for peak in found.peaks
        ],
        "windows": [_box_record(findings, verdict) for verdict in found.verdicts.values()],
        "skipped": [{**_bounds(box), "reason": reason} for box, reason in findings.skipped.items()],
        "events_left_out": findings.plane.left_out,
        "mass_fixing_features": list(findings.telltales),
        **options.record(run),
        "answer": answer(findings, events),
    }
    remove_result(out, "scan")
    header = ["file", "row", "mass_1", "mass_2", "low_1", "high_1", "low_2", "high_2", "score"]
    write_csv(out / "scores.csv", header + identifier_names(events, header), _score_rows(run, scores))
    write_json(out / SCAN, summary)
    write_box_report(out / "report.html", findings, profiles, rankings, events, run.source.files)
    return summary
