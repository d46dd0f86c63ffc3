"""`scan --blind true`: the chain on pseudo-data, and its checks on the real sidebands."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.blind import Reach, SidebandChecks, sensitivity
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.peaks import Hunt, Peak
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.pseudo import Experiment, draw_spectra, experiment, judge_pseudo_data
from sigma_lightning.inference.sidebands import Smooth, fit_sidebands
from sigma_lightning.inference.survey import survey
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.inference.trials import global_significance
from sigma_lightning.inference.verdict import Verdict
from sigma_lightning.progress import progress, say
from sigma_lightning.report.blind import BlindFindings, answer, write_blind_report
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.fit_scan import assessment_of
from sigma_lightning.workflows.searches.fit_search import plan_windows
from sigma_lightning.workflows.searches.pools import Stage, Surroundings, sidebands_refusal
from sigma_lightning.workflows.searches.records import from_record, to_record
from sigma_lightning.workflows.searches.scan_files import ScanOptions, bounds, write_scan
from sigma_lightning.workflows.searches.window_counts import Counted, write_counts


@dataclass(frozen=True)
class _Result:
    """A window's pseudo-data by score, its checks and its reach. No real count is among them."""

    categories: Categories | None
    checks: SidebandChecks
    sensitivity: list[Reach]


def _checks(smooth: Smooth, found: Surroundings, pseudo: Experiment, mass: np.ndarray, seed: int) -> SidebandChecks:
    """The classifiers of the pseudo-data, whose masses are `mass`, rank the real sidebands."""
    region, data, rng = smooth.region, found.data, np.random.default_rng([seed, 4])
    weights = data.weights
    if weights is not None:
        weights = np.r_[region.unit * np.interp(mass, region.centres, region.grain), weights]
    pieces = [(mass, pseudo.ranks), (data.mass, pseudo.ranker(data.z, rng))]
    counts = Categories.count(region, pieces, [(found.model.mass, pseudo.ranker(found.model.z, rng))], weights)
    fit = CategoryFit(region, counts, np.logical_or(*smooth.sides), smooth.known, [region.central_shape])
    return SidebandChecks(smooth.goodness.p, fit.goodness.p, smooth.failure or fit.failure())


def _window_job(folder: Path, stage: Stage, spectrum: np.ndarray, device: str) -> dict[str, Any]:
    smooth, found, rng = stage.smooth, stage.surroundings(device), np.random.default_rng([stage.seed, 3])
    pool, inside = found.pool.shared(), smooth.region.inside
    pseudo = experiment(smooth, pool, spectrum, pool.draw(stage.template_size(), rng), stage.config, rng)
    checks = _checks(smooth, found, pseudo, np.repeat(smooth.region.centres[inside], spectrum[inside]), stage.seed)
    return to_record(_Result(pseudo.categories, checks, sensitivity(smooth, pseudo.means)))


def _window_record(verdict: Verdict, counted: Counted, result: _Result, reason: str | None) -> dict[str, Any]:
    inside, categories, checks = counted.region.inside, result.categories, result.checks
    grain = counted.region.grain
    return {
        **bounds(verdict.window),
        **asdict(assessment_of(verdict, None)),
        "failed_check": checks.failure,
        "sideband_checks": {"spectrum_p": checks.spectrum_p, "score_p": checks.score_p},
        "data_events": round((counted.spectrum / grain)[inside].sum()),
        "tested_events": round((categories.data / grain)[:, inside].sum()) if categories else 0,
        "template_events": int(categories.template[:, inside].sum()) if categories else 0,
        "auc_against_data": None,
        "feature_ranking": [],
        "no_classifier": reason,
        "warnings": [checks.failure] if checks.failure else [],
        "sensitivity": to_record(result.sensitivity),
    }


def blind_scan(run: Run, out: Path, planner: Planner, options: ScanOptions) -> dict[str, Any]:
    axis = Axis.of_events(events := planner.events)
    say("Fitting the sidebands ...")
    peaks, veto = survey(axis).peaks, veto_of(telltales := find_telltales(events, axis))
    # Peaks beyond the range are not under test, so they may set the resolution, as they will after the unblinding.
    low, high = options.span or (-np.inf, np.inf)
    beyond = [peak for peak in peaks if not peak.covers(np.clip(peak.mass, low, high))]
    windows, refused = plan_windows(axis, beyond, options)
    smooths = {window: fit_sidebands(axis, axis.region(window), peaks) for window in windows}
    spectra = dict(zip(windows, draw_spectra([*smooths.values()], np.random.default_rng(options.seed)), strict=True))
    unscored: dict[Window, str | None] = {}
    jobs = {}
    for window, smooth in smooths.items():
        unscored[window] = sidebands_refusal(planner, smooth) or (None if options.span else veto or smooth.failure)
        if not unscored[window]:
            stage = Stage.of(run, smooth, options.method, options.config, options.seed)
            depends, arguments = (
                [stage.settings, spectra[window].tolist()],
                {"stage": stage, "spectrum": spectra[window]},
            )
            jobs[window] = Job(out, f"blind-{stage.name}", _window_job, depends, arguments, on_device=True)
    if jobs:
        failures = run_jobs([*jobs.values()], options.workers, options.scheduler, run.classes, Loan.of(run))
        raise_failures(failures, "The finished windows are kept.")

    results, verdicts, counted = {}, {}, {}
    with progress("Mass fits", len(windows)) as advance:
        for window, smooth in smooths.items():
            if window in jobs:
                results[window] = from_record(_Result, jobs[window].result())
            else:
                checks = SidebandChecks(smooth.goodness.p, None, smooth.failure or veto)
                results[window] = _Result(None, checks, sensitivity(smooth, None))
            region, categories = smooth.region, results[window].categories
            verdicts[window] = judge_pseudo_data(smooth, spectra[window], categories, options.step or 0.0, veto)
            counted[window] = Counted.of(region, spectra[window] * region.grain, categories, verdicts[window])
            advance(1)
    best = max(verdicts.values(), key=lambda verdict: verdict.local_z)
    highest = Peak(best, *global_significance(best.local_z, len(windows)))
    found = BlindFindings(
        axis=axis,
        hunt=Hunt(verdicts, (), highest),
        unscored={window: reason for window, reason in unscored.items() if reason},
        skipped=refused,
        telltales=telltales,
        checks={window: result.checks for window, result in results.items()},
        sensitivity={window: result.sensitivity for window, result in results.items()},
    )
    summary = {
        "global_z": highest.global_z,
        "global_p": highest.global_p,
        "tests": sum(verdict.tests for verdict in verdicts.values()),
        "peaks": [],
        "windows": [_window_record(verdicts[w], counted[w], results[w], unscored[w]) for w in windows],
        "skipped": [{**bounds(window), "reason": reason} for window, reason in refused.items()],
        "repeated_masses": [],
        "mass_fixing_features": list(telltales),
        **options.record(run),
        "answer": answer(found),
    }
    write_scan(out, run, summary, {})
    write_counts(out, counted.values())
    write_blind_report(out / "report.html", found, events, run.source.files)
    return summary
