"""The variants of a peak that the score shows. Each trains the classifiers of its window again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.classification.classify import classify_region
from sigma_lightning.inference.classification.mapping import Teacher, real_region_events
from sigma_lightning.inference.crosschecks.refits import other_functions, with_function
from sigma_lightning.inference.crosschecks.stability import Kind, Variant
from sigma_lightning.inference.significance.scan import judge_window
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.sidebands import usable_region
from sigma_lightning.inference.windows.template_check import template_refusal
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.templates.template import LazyTemplate, Template
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.crosschecks.finished_scan import FinishedScan
from sigma_lightning.workflows.crosschecks.listed_peaks import ListedPeak
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.searches.classifier_files import read_index
from sigma_lightning.workflows.searches.scan_file import CLASSIFIERS
from sigma_lightning.workflows.searches.scan_plan import refusal
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.window_setup import WindowSetup
from sigma_lightning.workflows.template_requests import latent_map

_Sample = TypeVar("_Sample", Events, Template)
_METHODS: tuple[Method, ...] = "polynomial", "linear", "context"
_CARRIES = "It leaves out a feature that may carry the excess, so Z may fall."
_ONE_FEATURE = "The run has a single feature."
_LATENT = "The classifier works in the flow's latent space, which needs every feature."
_NOT_RANKED = "The scan could not tell which features carry the excess."


@dataclass(frozen=True)
class _Choice:
    """A variant to be made: its `kind` and `name`, and how it searches. With a `remark` it is shown and not judged."""

    kind: Kind
    name: str
    window: Window
    method: Method
    seed: int
    features: tuple[int, ...]
    remark: str | None = None
    with_functions: bool = False


@dataclass(frozen=True)
class _Peak:
    """What judges one peak: the `search`, a window's `evidence`, its `shape`, the `strong` others, and the `step`."""

    search: SpectrumSearch
    evidence: Evidence
    shape: MassPeak
    strong: list[MassPeak]
    step: list[float] | None

    def variant(self, choice: _Choice, name: str, search: SpectrumSearch, evidence: Evidence) -> Variant:
        verdict = judge_window(Judge(search), evidence, self.step, self.strong)
        if verdict.shape.same_peak(self.shape):
            z = verdict.local_z
        else:  # the window's best excess lies elsewhere, and this one has less
            z = min(verdict.local_z, max(verdict.spectrum_z, THRESHOLDS.claims.listed_z))
        return Variant(choice.kind, name, z, verdict.failure or choice.remark, not choice.with_functions)


def _variant_job(
    folder: Path, setup: WindowSetup, choice: _Choice, peak: _Peak, template: LazyTemplate
) -> dict[str, Any]:
    events, drawn, columns = setup.address.open().dataset.events, template(), list(choice.features)
    near, names = setup.region.extent.contains(events.mass), tuple(events.feature_names[i] for i in columns)

    def narrowed(sample: _Sample) -> _Sample:
        return replace(sample, features=np.ascontiguousarray(sample.features[:, columns]), feature_names=names)

    if teacher := setup.teacher():
        teacher = Teacher(narrowed(teacher.template), teacher.lent[near])
    samples = narrowed(events[near]), narrowed(drawn)
    mapped = real_region_events(setup.region, *samples, setup.peaks, setup.seed, setup.encoder(), teacher)[1]
    rng = np.random.default_rng([setup.seed, 5])
    scores = classify_region(mapped, setup.targets, setup.stages.classifier, rng).scores
    evidence = replace(peak.evidence, scores=scores)
    if not choice.with_functions:
        return {"variants": to_record([peak.variant(choice, choice.name, peak.search, evidence)])}
    refits = {name: with_function(peak.search, name) for name in other_functions(peak.search)}
    found = [
        Variant(choice.kind, name, None, refit.fault)
        if refit.fault
        else peak.variant(choice, name, refit.tested, evidence)
        for name, refit in refits.items()
    ]
    return {"variants": to_record(found)}


def _feature_choices(own: _Choice, names: Sequence[str], ranking: Sequence[dict[str, Any]]) -> Iterator[_Choice]:
    """Each feature left out in turn, and all those together that add nothing to the excess."""
    limits, places = THRESHOLDS.crosschecks, {name: place for place, name in enumerate(names)}
    idle = [each["name"] for each in ranking if not each["used"] or each["lost"] + each["error"] < limits.carried_share]
    idle = idle if len(idle) < len(names) else []  # each can stand in for the others, or none was measured

    def without(name: str, dropped: Sequence[str]) -> _Choice:
        kept = tuple(place for each, place in places.items() if each not in dropped)
        remark = None if dropped[0] in idle else _CARRIES if ranking else _NOT_RANKED
        return replace(own, kind="features", name=name, features=kept, remark=remark)

    if len(names) > 1:
        for name in ([each["name"] for each in ranking] or names)[: limits.most_dropped]:
            yield without(f"without {name}", [name])
    if len(idle) > 1 or (len(names) - len(idle) >= limits.most_dropped and idle):
        yield without("only " + ", ".join(name for name in names if name not in idle), idle)


def _choices(scan: FinishedScan, stages: Stages, peak: ListedPeak, seeds: int) -> Iterator[_Choice]:
    options, names = scan.options, scan.options.feature_names
    own = _Choice("backgrounds", "functions", peak.window, options.method, options.seed, tuple(range(len(names))))
    for seed in range(options.seed + 1, options.seed + 1 + seeds):
        yield replace(own, kind="seeds", name=f"seed {seed}", seed=seed)
    width = np.subtract(peak.window.high, peak.window.low)
    for shift in (-THRESHOLDS.crosschecks.window_shift, THRESHOLDS.crosschecks.window_shift):
        edges = np.array(peak.shape.mass)[:, None] + np.outer(width, [shift - 0.5, shift + 0.5])
        window = Window(*edges.round(2 - int(np.floor(np.log10(width.min())))).ravel())
        yield replace(own, kind="binnings", name=f"window {window}", window=window)
    yield replace(own, with_functions=True)
    yield from (replace(own, name=f"{each} template", method=each) for each in _METHODS if each != options.method)
    if not stages.classifier.latent:
        yield from _feature_choices(own, names, peak.record["feature_ranking"])


def score_jobs(
    out: Path, scan: FinishedScan, peaks: Sequence[ListedPeak], seeds: int
) -> dict[int, list[Job | Variant]]:
    """For each peak of the score by its place: the job of each variant, or the reason for which it has none."""
    run, events, search = scan.run, scan.events, scan.search
    assert run is not None and events is not None
    masses = EventMasses.of(scan.spectrum, events.mass, events.weight)
    stages, least = Stages.of_scan(run, scan.summary), THRESHOLDS.windows.classifier_events
    step = np.broadcast_to(scan.options.step, len(masses.axes)).tolist() if scan.options.step else None
    prominent = [each for each in peaks if each.needs_score and each.record["local_z"] >= THRESHOLDS.claims.prominent_z]

    def planned(number: int, place: int, choice: _Choice) -> Job | Variant:
        if reason := (
            refusal(search, masses, choice.window)
            or usable_region(search, masses.region_of(choice.window))[1]
            or template_refusal(events, choice.window, choice.method, stored_sampling(run.config), least)
            or stages.refusal(run, choice.window)
        ):
            return Variant(choice.kind, choice.name, None, reason)
        region = masses.region_of(choice.window)
        setup = WindowSetup.of(run, search, region, choice.method, stages, choice.seed, step)
        strong = [each.shape for each in prominent if each is not peaks[number] and each.term is None]
        peak = _Peak(search, Evidence(region, masses.counts(region)), peaks[number].shape, strong, step)
        return Job(
            out,
            f"peak-{number + 1}-variant-{place + 1}-{choice.kind}",
            _variant_job,
            [scan.identity, setup.settings, to_record(choice)],
            {"setup": setup, "choice": choice, "peak": peak},
            templates={"template": setup.template_request()},
        )

    why = _ONE_FEATURE if len(events.feature_names) < 2 else _LATENT if stages.classifier.latent else None
    no_subset = [Variant("features", "", None, why)] if why else []
    return {
        number: [*(planned(number, *pair) for pair in enumerate(_choices(scan, stages, peak, seeds))), *no_subset]
        for number, peak in enumerate(peaks)
        if peak.needs_score
    }


def variants_of(planned: Sequence[Job | Variant]) -> list[Variant]:
    """The variants of one peak, once its jobs have run."""
    return [
        variant
        for each in planned
        for variant in (
            [each]
            if isinstance(each, Variant)
            else each.result(lambda own: from_record(list[Variant], own["variants"]))
        )
    ]


def stored_cut(scan: FinishedScan, peak: ListedPeak) -> tuple[WindowClassifier, Window, float]:
    """The scan's classifier of a peak, the span in which it is valid, and the score of its best cut."""
    entries = [each for each in read_index(scan.folder).windows if Window(*each.window) == peak.window]
    records = [each for each in scan.summary["windows"] if Window.between(each["low"], each["high"]) == peak.window]
    if not (entries and records):
        raise SigmaError(f"The scan in {scan.folder} has lost the classifier of {peak.window}. Run `scan` again.")
    cut = next(each["cut"] for each in records[0]["working_points"] if each["efficiency"] == records[0]["efficiency"])
    assert scan.run is not None
    encoder = partial(latent_map, scan.run, peak.window, scan.options.method)
    return WindowClassifier.load(scan.folder / CLASSIFIERS / entries[0].file, encoder), Window(*entries[0].span), cut
