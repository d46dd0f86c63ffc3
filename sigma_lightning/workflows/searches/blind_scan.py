"""`scan --blind true`: the chain on pseudo-data, and its checks on the real sidebands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.blind import Reach, SidebandChecks, sensitivity
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.discovery import discover
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.hunt import hunt
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.inference.verdict import Evidence, Judge
from sigma_lightning.progress import progress, say
from sigma_lightning.report.blind import BlindFindings, answer, write_blind_report
from sigma_lightning.workflows.searches.records import to_record
from sigma_lightning.workflows.searches.scan_plan import Plan, SpectrumOptions
from sigma_lightning.workflows.searches.scan_summary import NO_RUN, common_record, window_record
from sigma_lightning.workflows.searches.window_counts import write_counts


@dataclass(frozen=True)
class PseudoWindow:
    """A window's background, the same as a limit takes it, and the equal events that were drawn in its bins."""

    smooth: Smooth
    piece: Piece
    drawn: np.ndarray


@dataclass(frozen=True)
class BlindResult:
    """A window's pseudo-data by score, its checks and its reach. No real count is among them."""

    categories: Categories | None
    compact: Compact | None
    checks: SidebandChecks
    sensitivity: list[Reach]


@dataclass(frozen=True)
class BlindScores:
    """The `results` of the windows that have a classifier, why the others have none, and any `veto` of the score."""

    results: dict[Window, BlindResult]
    unscored: dict[Window, str]
    telltales: tuple[str, ...] = ()
    veto: str | None = None


def _window_record(found: BlindFindings, window: Window, own: PseudoWindow, result: BlindResult) -> dict[str, Any]:
    region, categories, checks = own.smooth.region, result.categories, result.checks
    return window_record(found, found.hunt.verdicts[window], int(own.drawn[region.inside].sum()), None, ()) | {
        "failed_check": checks.failure,
        "sideband_checks": {"spectrum_p": checks.spectrum_p, "score_p": checks.score_p},
        "tested_events": round((categories.data / region.grain)[:, region.inside].sum()) if categories else 0,
        "template_events": int(categories.template[:, region.inside].sum()) if categories else 0,
        "auc_against_data": None,
        "warnings": [checks.failure] if checks.failure else [],
        "sensitivity": to_record(result.sensitivity),
    }


def blind_scan(
    out: Path,
    plan: Plan,
    options: SpectrumOptions,
    record: dict[str, Any],
    score: Callable[[Mapping[Window, PseudoWindow]], BlindScores] | None,
    write: Callable[[dict[str, Any]], None],
) -> dict[str, Any]:
    """`score` trains the classifiers, if there is a run. `write` stores the summary, of which `record` is a part."""
    expectation, windows = Expectation.of(plan.found), {}
    spectrum, drawn = expectation.draw([*plan.regions.values()], np.random.default_rng(options.seed))
    for (window, region), own in zip(plan.regions.items(), drawn, strict=True):
        smooth = Smooth.of(plan.found, expectation, region)
        windows[window] = PseudoWindow(smooth, Piece.of(expectation.fit, region.edges), own)
    scores = BlindScores({}, dict.fromkeys(windows, NO_RUN)) if score is None else score(windows)

    results, evidence = dict(scores.results), []
    with progress("Expected sensitivity", len(windows)) as advance:
        for window, each in windows.items():
            smooth, region = each.smooth, each.smooth.region
            if window not in results:
                checks = SidebandChecks(smooth.goodness.p, None, (smooth.failure or scores.veto) if score else None)
                results[window] = BlindResult(None, None, checks, sensitivity(region, each.piece, None))
            evidence.append(
                Evidence(region, each.drawn * region.grain, results[window].categories, results[window].compact)
            )
            advance(1)
    say("Fitting the pseudo-data ...")
    found = BlindFindings(
        hunt=hunt(Judge(discover(spectrum, expectation.request), scores.veto), evidence, options.step or 0.0),
        unscored=scores.unscored,
        skipped=plan.skipped,
        telltales=scores.telltales,
        has_run=score is not None,
        checks={window: results[window].checks for window in windows},
        sensitivity={window: results[window].sensitivity for window in windows},
    )
    summary = {
        "answer": answer(found, plan.events),
        **common_record(found, options.fit),
        "peaks": [],
        "windows": [_window_record(found, window, each, results[window]) for window, each in windows.items()],
        **record,
    }
    write(summary)
    write_counts(out, found.hunt)
    write_blind_report(out / "report.html", found, plan.events, record["files"])
    return summary
