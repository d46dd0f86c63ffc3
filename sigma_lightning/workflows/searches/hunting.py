"""The one scan. Blind or open, in one mass or two, and with a run or without are its inputs. It imports no PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sigma_lightning.data.window import Window
from sigma_lightning.files import write_json
from sigma_lightning.inference.blind import Preview, sensitivity
from sigma_lightning.inference.examination import Scores
from sigma_lightning.inference.hunt import Finding, Hunt, hunt
from sigma_lightning.inference.profile import Profile
from sigma_lightning.inference.verdict import Evidence, Judge
from sigma_lightning.progress import progress
from sigma_lightning.report.blind import write_blind_report
from sigma_lightning.report.hunt import Findings, write_hunt_report
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.searches.scan_files import SCAN
from sigma_lightning.workflows.searches.scan_plan import Observed, Plan, SpectrumOptions
from sigma_lightning.workflows.searches.scan_summary import ScoreSummary, summary_of
from sigma_lightning.workflows.searches.window_counts import write_counts


@dataclass(frozen=True)
class Classified:
    """What the windows' classifiers have found. As it stands, it is the outcome of a scan that has none.

    Attributes:
        unscored: Why a window has no classifier.
        scores: The counts of those that have one.
        summaries: What goes with their real events' scores.
        previews: In a blind scan, their checks and their reach.
        telltales: The features that fix a mass.
        veto: Why no window may claim anything from its score.
    """

    unscored: dict[Window, str]
    scores: dict[Window, Scores] = field(default_factory=dict)
    summaries: dict[Window, ScoreSummary] = field(default_factory=dict)
    previews: dict[Window, Preview] = field(default_factory=dict)
    telltales: tuple[str, ...] = ()
    veto: str | None = None

    def profiles(self, found: Hunt, peak: Finding) -> list[Profile]:
        """The features of a real peak."""
        return []

    def replace_result(self, out: Path, found: Hunt) -> None:
        """Remove any earlier result, and write the files of the classifiers."""
        remove_result(out, "scan")


def _previews(observed: Observed, classified: Classified, has_run: bool) -> dict[Window, Preview] | None:
    """With those of the windows that have no classifier."""
    if observed.pseudo is None:
        return None
    previews = {}
    with progress("Expected sensitivity", len(observed.pseudo)) as advance:
        for window, own in observed.pseudo.items():
            failure = (own.smooth.failure or classified.veto) if has_run else None
            previews[window] = classified.previews.get(window) or Preview(
                own.smooth.goodness.p, None, failure, sensitivity(own.smooth.region, own.piece, None)
            )
            advance(1)
    return previews


def judged(plan: Plan, observed: Observed, classified: Classified, options: SpectrumOptions) -> Hunt:
    evidence = [
        Evidence(own, observed.counts[window], classified.scores.get(window)) for window, own in plan.regions.items()
    ]
    return hunt(Judge(observed.found, classified.veto), evidence, options.steps)


def search(
    out: Path,
    plan: Plan,
    options: SpectrumOptions,
    record: dict[str, Any],
    classify: Callable[[Observed], Classified] | None = None,
) -> dict[str, Any]:
    """`classify` trains the classifiers, if there is a run. `record` has the keys that say what was searched."""
    observed = Observed.drawn(plan, options.seed) if options.blind else Observed.real(plan)
    classified = (
        classify(observed)
        if classify
        else Classified(dict.fromkeys(plan.regions, "The scan is of the spectrum alone."))
    )
    found, has_run = judged(plan, observed, classified, options), classify is not None
    findings = Findings(
        hunt=found,
        unscored=classified.unscored,
        skipped=plan.skipped,
        telltales=classified.telltales,
        has_run=has_run,
        profiles=[] if options.blind else [classified.profiles(found, peak) for peak in found.peaks],
        rankings={
            window: own.ranking(found.verdicts[window], classified.scores[window])
            for window, own in classified.summaries.items()
        },
        previews=_previews(observed, classified, has_run),
    )
    summary = summary_of(findings, plan.events, options.fit, observed.events, classified.summaries) | record
    classified.replace_result(out, found)
    write_json(out / SCAN, summary)
    write_counts(out, found)
    (write_blind_report if options.blind else write_hunt_report)(
        out / "report.html", findings, plan.events, record["files"]
    )
    return summary
