"""The steps of every scan, whether blind or open, in one mass or two, with a run or without. It imports no PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import FurtherColumns
from sigma_lightning.data.window import Window
from sigma_lightning.files import write_json
from sigma_lightning.forks import beside
from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.excess.description import describe_excesses
from sigma_lightning.inference.excess.purity import Scored
from sigma_lightning.inference.excess.ranking import Ranking
from sigma_lightning.inference.limits.sensitivity import BlindPreview, sensitivity
from sigma_lightning.inference.significance.local_curve import local_curve
from sigma_lightning.inference.significance.peak_errors import estimates_of
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult, judge_scan
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.parts import is_ours
from sigma_lightning.progress import progress
from sigma_lightning.report.appearance import current
from sigma_lightning.report.blind import write_blind_report
from sigma_lightning.report.scan import Findings, write_scan_report
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.candidates_file import write_candidates
from sigma_lightning.workflows.searches.counts_file import write_counts
from sigma_lightning.workflows.searches.finished_files import key_of
from sigma_lightning.workflows.searches.scan_data import ScanData
from sigma_lightning.workflows.searches.scan_file import SCAN
from sigma_lightning.workflows.searches.scan_plan import ScanPlan, SpectrumOptions
from sigma_lightning.workflows.searches.scan_summary import summary_of
from sigma_lightning.workflows.searches.verdict_record import ScoreSummary

if TYPE_CHECKING:
    from sigma_lightning.workflows.searches.guided_jobs import Guide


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
        stages: A sentence on the classifier and the template, unless they are the default.
    """

    unscored: dict[Window, str]
    scores: dict[Window, ScoreCounts] = field(default_factory=dict)
    summaries: dict[Window, ScoreSummary] = field(default_factory=dict)
    previews: dict[Window, BlindPreview] = field(default_factory=dict)
    mass_proxies: tuple[str, ...] = ()
    score_refusal: str | None = None
    stages: str | None = None

    def scored(self, peak: ScanPeak, events: Events) -> Scored | None:
        """Real events as the classifier of a peak's window sees them, if there is one that may speak."""
        return None

    def window_scores(self, scan: ScanResult) -> np.ndarray | None:
        """Each real event's score in the window whose middle is nearest, or NaN. None without any classifier."""
        return None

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


def _judged(
    plan: ScanPlan, observed: ScanData, classified: ClassifiedWindows, options: SpectrumOptions, cores: int
) -> ScanResult:
    """Give every window its verdict, and list the peaks."""
    evidence = [
        Evidence(own, observed.counts[window], classified.scores.get(window)) for window, own in plan.regions.items()
    ]
    return judge_scan(Judge(observed.search, classified.score_refusal), evidence, options.steps, cores)


@dataclass(frozen=True)
class PreparedScan:
    """A scan whose options have been checked. Calling it with a folder does the work.

    Attributes:
        events: What is searched.
        spectrum: Their masses in bins.
        options: How.
        shown: Their further columns.
        record: Gives the keys that say what was searched.
        classify: Trains the classifiers in a folder, if there is a run.
        guide: Searches for simulated signals too, if there are any.
        settings: Plain values for whatever else the result depends on.
        cores: Those that the fits and the files may use.
    """

    events: Events
    spectrum: Spectrum
    options: SpectrumOptions
    shown: FurtherColumns
    record: Callable[[], dict[str, Any]]
    classify: Callable[[Path, ScanPlan, ScanData], ClassifiedWindows] | None = None
    guide: "Guide | None" = None
    settings: Any = None
    cores: int = 1

    @property
    def units(self) -> dict[str, str]:
        """Every column that a figure can show, with its unit as far as the files tell it."""
        masses = dict.fromkeys(self.events.mass_names, self.events.unit)
        return masses | dict.fromkeys(self.events.feature_names, "") | dict(self.shown.units)

    def key(self) -> str | None:
        """A digest of all that the files depend on. None with a user's shape or background, whose code is unknown."""
        fit, windows = self.options.fit, to_record(self.options.windows)
        if not all(is_ours(type(part)) for part in (fit.shape, fit.background) if part is not None):
            return None
        return key_of([self.record(), fit.record(), windows, current().record(), self.settings])

    def _findings(self, plan: ScanPlan, observed: ScanData, classified: ClassifiedWindows) -> Findings:
        found = _judged(plan, observed, classified, self.options, self.cores)
        has_run, blind = bool(self.classify), self.options.blind
        excesses = [] if blind else describe_excesses(found, self.events, self.shown.values, classified.scored)
        return Findings(
            scan=found,
            unscored=classified.unscored,
            skipped=plan.skipped,
            mass_proxies=classified.mass_proxies,
            has_run=has_run,
            curve=local_curve(found),
            estimates=[] if blind else [estimates_of(found.search, peak) for peak in found.peaks],
            excesses={each.number: each for each in excesses},
            shown=FurtherColumns() if blind else self.shown,
            candidates=None if blind else Ranking.of(excesses, self.events.mass, classified.window_scores(found)),
            rankings={
                window: own.ranking(found.verdicts[window], classified.scores[window])
                for window, own in classified.summaries.items()
            },
            previews=_previews(observed, classified, has_run),
            stages=classified.stages,
        )

    def __call__(self, out: Path) -> dict[str, Any]:
        """Take the data, classify them, judge the windows, and write the result."""
        events, options, record = self.events, self.options, self.record()
        plan = ScanPlan.of(events, self.spectrum, options)
        if self.guide:
            self.guide.check([*plan.regions])
        observed = ScanData.drawn(plan, options.seed) if options.blind else ScanData.real(plan)
        classified = (
            self.classify(out, plan, observed)
            if self.classify
            else ClassifiedWindows(dict.fromkeys(plan.regions, "The scan is of the spectrum alone."))
        )
        findings = self._findings(plan, observed, classified)
        if guided := self.guide.search(out, findings.scan) if self.guide else None:
            findings = replace(findings, guided=guided.result)
            record = {"guided": guided.record(findings.scan, events)} | record
        summary = summary_of(findings, events, options.fit, observed.events, classified.summaries) | record
        summary |= current().record()

        def write_result() -> None:
            classified.replace_result(out, findings.scan)
            if guided:
                guided.write_classifier(out)
            if findings.candidates:
                write_candidates(out, record["files"], events, self.shown.values, findings.candidates)
            write_json(out / SCAN, summary)
            write_counts(out, findings.scan)

        with beside(write_result, self.cores > 1 and not options.blind) as written:
            if options.blind:
                write_blind_report(out / "report.html", findings, events, record["files"], plan.search)
            else:
                write_scan_report(out / "report.html", findings, events, record["files"], written)
        return summary
