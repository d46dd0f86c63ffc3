"""What a run adds to the scan: each window's classifiers, and their files."""

from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import FurtherColumns, shown_columns
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError, check_choice
from sigma_lightning.files import read_arrays
from sigma_lightning.inference.excess.purity import Scored
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.inference.windows.mass_proxies import find_mass_proxies, mass_proxy_refusal
from sigma_lightning.inference.windows.sidebands import usable_region
from sigma_lightning.inference.windows.template_check import template_refusal
from sigma_lightning.machine import cores
from sigma_lightning.progress import say
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.records import from_record
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.blind_jobs import BlindWindow, blind_job
from sigma_lightning.workflows.searches.classifier_files import write_classifiers
from sigma_lightning.workflows.searches.guided_jobs import Guide
from sigma_lightning.workflows.searches.guiding_options import GuidingOptions
from sigma_lightning.workflows.searches.guiding_signals import GuidingSignals
from sigma_lightning.workflows.searches.scan_data import ScanData
from sigma_lightning.workflows.searches.scan_file import subject
from sigma_lightning.workflows.searches.scan_pipeline import ClassifiedWindows, PreparedScan
from sigma_lightning.workflows.searches.scan_plan import ScanPlan, SpectrumOptions
from sigma_lightning.workflows.searches.scores_file import write_scores
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.toy_templates import ToySetup, sidebands_refusal
from sigma_lightning.workflows.searches.window_jobs import CLASSIFIER, SCORES, ScoredWindow, window_job
from sigma_lightning.workflows.searches.window_setup import WindowSetup
from sigma_lightning.workflows.template_requests import SharedDataset, latent_map


@dataclass(frozen=True)
class ScanOptions(SpectrumOptions):
    """The options of a scan with a run, which adds those of the classifiers."""

    method: Method
    stages: Stages
    resources: Resources

    def record(self, run: Run, guide: Guide | None) -> dict[str, Any]:
        """The keys of `scan.json` that say what was searched, and how."""
        events = run.dataset.events
        members = self.stages.config.members if self.stages.is_trees else None
        arguments = self.arguments() | {"method": self.method, "significance": "fit", "members": members}
        arguments |= vars(guide.signals.options) if guide else {}
        return {
            **subject(events, run.source.files, self.seed, self.blind),
            "method": self.method,
            "classifier": asdict(self.stages.config),
            "stages": self.stages.record(),
            "provenance": provenance(run, arguments) | ({"inputs": guide.inputs} if guide else {}),
        }


def check_search(run: Run, method: Method) -> None:
    check_choice("method", method, Method)
    if run.excluded is not None:
        raise SigmaError(f"{run.path} was fitted without {run.excluded}. A search needs a fit to all the data.")


@dataclass(frozen=True, kw_only=True)
class _OfRun(ClassifiedWindows):
    """A run's classified windows, with the `jobs` that hold their files. A scan that is `blind` has none."""

    run: Run
    blind: bool
    method: Method
    jobs: dict[Window, Job] = field(default_factory=dict)

    def _classifier(self, verdict: Verdict) -> WindowClassifier:
        """The filter if that gave the window's Z, and else the classifier."""
        encoder = partial(latent_map, self.run, verdict.window, self.method)
        trees = WindowClassifier.load(self.jobs[verdict.window].folder / CLASSIFIER, encoder)
        return trees if verdict.blob is None else replace(trees, model=verdict.blob, moved=trees.moved[:, :0])

    def _scores(self, verdict: Verdict) -> np.ndarray | None:
        """The scores of a window's events, if it has a classifier."""
        if (job := self.jobs.get(verdict.window)) is None:
            return None
        if verdict.blob is None:
            return read_arrays(job.folder / SCORES)["score"]
        events = self.run.dataset.events[verdict.window.contains(self.run.dataset.events.mass)]
        return self._classifier(verdict)(events.features, events.mass)

    def scored(self, peak: ScanPeak, events: Events) -> Scored | None:
        if (verdict := peak.verdict) is None or verdict.score_z is None:
            return None
        mapped = (classifier := self._classifier(verdict)).mapped(events.features, events.mass)
        return Scored(mapped.z, classifier.scores(mapped, verdict.window.contains(events.mass)))

    def window_scores(self, scan: ScanResult) -> np.ndarray | None:
        if not self.jobs:
            return None
        mass = self.run.dataset.events.mass
        scores, nearest = np.full(len(mass), np.nan), np.full(len(mass), np.inf)
        for verdict in map(scan.verdicts.__getitem__, self.jobs):
            rows = np.flatnonzero(verdict.window.contains(mass))
            distance = np.abs((mass[rows] - verdict.region.middle) / verdict.region.width).max(1)
            better = distance < nearest[rows]
            scores[rows[better]], nearest[rows[better]] = np.asarray(self._scores(verdict))[better], distance[better]
        return scores

    def replace_result(self, out: Path, scan: ScanResult) -> None:
        """Write the scores and the classifiers. `write_scores` removes any earlier result, once its table is complete.

        In two masses the windows overlap fourfold, so only those of the peaks, or else the highest, get lines.
        """
        shown = [] if self.blind else [*scan.verdicts.values()]
        if len(self.run.dataset.events.mass_names) > 1:
            of_peaks = [peak.verdict.window for peak in scan.peaks or filter(None, [scan.highest]) if peak.verdict]
            shown = [each for each in shown if each.window in of_peaks and each.window in self.jobs]
        write_scores(out, self.run, ((each.window, self._scores(each)) for each in shown))
        if not self.blind:
            stored = ((scan.verdicts[window], job.folder / CLASSIFIER) for window, job in self.jobs.items())
            write_classifiers(
                out, self.run, ((own.region, self._classifier(own) if own.blob else file) for own, file in stored)
            )


def classify(run: Run, options: ScanOptions, out: Path, plan: ScanPlan, observed: ScanData) -> ClassifiedWindows:
    """Run the job of each window that can have a classifier."""
    score_refusal = mass_proxy_refusal(mass_proxies := find_mass_proxies(plan.events, plan.masses.axes))
    unscored = {}
    jobs = {}
    for window, region in plan.regions.items():
        pseudo = observed.pseudo and observed.pseudo[window]
        if pseudo:
            reason = sidebands_refusal(run, options.method, options.stages, pseudo.background)
        else:
            reason = template_refusal(
                plan.events, window, options.method, stored_sampling(run.config), THRESHOLDS.windows.classifier_events
            ) or options.stages.refusal(run, window)
        # A user who names the range gets its scores, even where they can make no claim.
        if reason := reason or (
            None if options.span and len(region.edges) == 1 else score_refusal or usable_region(plan.search, region)[1]
        ):
            unscored[window] = reason
            continue
        setup = WindowSetup.of(run, plan.search, region, options.method, options.stages, options.seed, options.steps)
        jobs[window] = (
            blind_job(out, ToySetup.of(setup, pseudo.background, options.steps), pseudo)
            if pseudo
            else window_job(out, setup)
        )
    say(f"{len(plan.regions)} window(s), {len(jobs)} of them with a classifier. {len(plan.skipped)} skipped.")
    if jobs:
        longest_first = sorted(jobs, key=lambda window: -observed.events[window])
        failures = run_jobs(
            [jobs[window] for window in longest_first], options.resources, run.classes, SharedDataset.of(run)
        )
        raise_failures(failures, "The finished windows are kept.")
    found = _OfRun(
        unscored,
        mass_proxies=mass_proxies,
        score_refusal=score_refusal,
        stages=options.stages.description,
        run=run,
        blind=options.blind,
        method=options.method,
    )
    for window, job in jobs.items():
        if options.blind:
            blind = job.result(partial(from_record, BlindWindow))
            found.scores[window], found.previews[window] = blind.scores, blind.preview
        else:
            found.scores[window], found.jobs[window] = (real := ScoredWindow.of(job)).scores, job
            found.summaries[window] = real.summary
    return found


def prepare(
    run: Run,
    asked: SpectrumOptions,
    method: Method,
    chosen: tuple[Any, Any, int | None],
    resources: Resources,
    guiding: GuidingOptions,
) -> PreparedScan:
    """Check all that needs no work, and return what does the scan in a folder.

    `chosen` has the classifier, the template and the members, as the user gave them.
    """
    check_search(run, method)
    stages = Stages.of(run, *chosen, span=Window(*asked.span) if asked.span else None)
    stages.check_workers(resources)
    options = ScanOptions(**vars(asked), method=method, stages=stages, resources=resources)
    spectrum = options.fit.spectrum(events := run.dataset.events)
    is_plain = not run.manifest["settings"]["data"]["subclass"]  # an own class may read files that are no tables
    shown = shown_columns(run.source, events, options.show) if options.show or is_plain else FurtherColumns()
    guide = Guide(run, GuidingSignals.read(run, guiding), method, options.seed, resources) if guiding.signals else None
    steps = partial(options.record, run, guide), partial(classify, run, options)
    settings = [stages.settings, is_plain or joblib.hash(events)]
    return PreparedScan(events, spectrum, options, shown, *steps, guide, settings, resources.workers or cores())
