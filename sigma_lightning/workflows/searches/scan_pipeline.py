"""The steps of every scan, whether blind or open, in one mass or two, with a run or without. It imports no PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sigma_lightning.data.window import Window
from sigma_lightning.files import write_json
from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.limits.sensitivity import BlindPreview, sensitivity
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult, judge_scan
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.progress import progress
from sigma_lightning.report.appearance import current
from sigma_lightning.report.blind import write_blind_report
from sigma_lightning.report.excess_features import ExcessFeature
from sigma_lightning.report.scan import Findings, write_scan_report
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.searches.counts_file import write_counts
from sigma_lightning.workflows.searches.scan_data import ScanData
from sigma_lightning.workflows.searches.scan_file import SCAN
from sigma_lightning.workflows.searches.scan_plan import ScanPlan, SpectrumOptions
from sigma_lightning.workflows.searches.scan_summary import summary_of
from sigma_lightning.workflows.searches.verdict_record import ScoreSummary


@dataclass(frozen=True)
class ClassifiedWindows:
    """What the windows' classifiers have found. This base class is the outcome of a scan that has none.

    Attributes:
        unscored: Why a window has no classifier.
        scores: The counts of those that have one.
        summaries: What goes with their real events' scores.
        previews: In a blind scan, their checks and their reach.
        mass_proxies: The features that fix a mass.
        score_refusal: Why no window may claim anything from its score.
    """

    unscored: dict[Window, str]
    scores: dict[Window, ScoreCounts] = field(default_factory=dict)
    summaries: dict[Window, ScoreSummary] = field(default_factory=dict)
    previews: dict[Window, BlindPreview] = field(default_factory=dict)
    mass_proxies: tuple[str, ...] = ()
    score_refusal: str | None = None

    def peak_features(self, scan: ScanResult, peak: ScanPeak) -> list[ExcessFeature]:
        """The features of a real peak."""
        return []

    def replace_result(self, out: Path, scan: ScanResult) -> None:
        """Remove any earlier result, and write the files of the classifiers."""
        remove_result(out, "scan")


def _previews(observed: ScanData, classified: ClassifiedWindows, has_run: bool) -> dict[Window, BlindPreview] | None:
    """In a blind scan, every window's preview. Those without a classifier get theirs from the spectrum."""
    if observed.pseudo is None:
        return None
    previews = {}
    with progress("Expected sensitivity", len(observed.pseudo)) as advance:
        for window, own in observed.pseudo.items():
            failure = (own.background.failure or classified.score_refusal) if has_run else None
            previews[window] = classified.previews.get(window) or BlindPreview(
                own.background.goodness.p, None, failure, sensitivity(own.background.region, own.linearised, None)
            )
            advance(1)
    return previews


def judged(plan: ScanPlan, observed: ScanData, classified: ClassifiedWindows, options: SpectrumOptions) -> ScanResult:
    """Give every window its verdict, and list the peaks."""
    evidence = [
        Evidence(own, observed.counts[window], classified.scores.get(window)) for window, own in plan.regions.items()
    ]
    return judge_scan(Judge(observed.search, classified.score_refusal), evidence, options.steps)


def run_pipeline(
    out: Path,
    plan: ScanPlan,
    options: SpectrumOptions,
    record: dict[str, Any],
    classify: Callable[[ScanData], ClassifiedWindows] | None = None,
) -> dict[str, Any]:
    """Take the data, classify them, judge the windows, and write the result.

    `classify` trains the classifiers, if there is a run. `record` has the keys that say what was searched.
    """
    observed = ScanData.drawn(plan, options.seed) if options.blind else ScanData.real(plan)
    classified = (
        classify(observed)
        if classify
        else ClassifiedWindows(dict.fromkeys(plan.regions, "The scan is of the spectrum alone."))
    )
    found, has_run = judged(plan, observed, classified, options), classify is not None
    findings = Findings(
        scan=found,
        unscored=classified.unscored,
        skipped=plan.skipped,
        mass_proxies=classified.mass_proxies,
        has_run=has_run,
        peak_features=[] if options.blind else [classified.peak_features(found, peak) for peak in found.peaks],
        rankings={
            window: own.ranking(found.verdicts[window], classified.scores[window])
            for window, own in classified.summaries.items()
        },
        previews=_previews(observed, classified, has_run),
    )
    summary = summary_of(findings, plan.events, options.fit, observed.events, classified.summaries) | record
    summary |= current().record()
    classified.replace_result(out, found)
    write_json(out / SCAN, summary)
    write_counts(out, found)
    (write_blind_report if options.blind else write_scan_report)(
        out / "report.html", findings, plan.events, record["files"]
    )
    return summary
