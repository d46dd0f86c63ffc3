"""The job of a window's real events: their counts for its verdict, their scores, and its classifier."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.files import write_arrays
from sigma_lightning.inference.classification.classify import Classification, RegionEvents, ScoreCounts, classify_region
from sigma_lightning.inference.classification.mapping import real_region_events
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.folds import Fold
from sigma_lightning.scoring.importance import Importance, importance
from sigma_lightning.scoring.sequence import MappedEvents
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.scoring.trained import used_columns
from sigma_lightning.templates.template import LazyTemplate, Template
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.searches.verdict_record import ScoreSummary
from sigma_lightning.workflows.searches.window_setup import WindowSetup

SCORES, CLASSIFIER = "scores.npz", "classifier.npz"  # in a window's job


@dataclass(frozen=True)
class ScoredWindow:
    """The result of a window's job."""

    scores: ScoreCounts
    summary: ScoreSummary

    @classmethod
    def of(cls, job: Job) -> "ScoredWindow":
        return job.result(partial(from_record, cls))


def _rankings(
    region_events: RegionEvents, found: Classification, data: MappedEvents, scores: np.ndarray, seed: int
) -> list[Importance | None]:
    """The features' ranking for the classifier, and then for each filter. Only the tested `scores` count."""
    sequence, samples = found.sequence, (data, region_events.held_out)
    turns = (
        sequence.turns[sequence.slices(data.keys, True, data.collision)],
        sequence.turns[sequence.slices(samples[1].keys, False)],
    )
    trees: list[tuple[Fold, np.ndarray]] = []
    for turn, scorer in enumerate(sequence.scorers):
        rows = [own == turn for own in turns]
        if rows[1].any():
            fold = Fold(partial(sequence.by, turn), rows, [scores[rows[0]], found.held_out[rows[1]]])
            trees.append((fold, used_columns(scorer.model, data.z.shape[1])))
    rank = partial(importance, data.z, samples[1].z, data.positive, seed=seed)
    rankings, everything = [rank(trees)], [np.ones(len(each), bool) for each in samples]
    for candidate in found.scores.filters:
        blob = candidate.blob(1.0)
        of_filter = Fold(blob.excess, everything, [blob.excess(each.z) for each in samples])
        rankings.append(rank([(of_filter, blob.columns)]) if candidate.is_promising else None)
    return rankings


def score_window(folder: Path, setup: WindowSetup, events: Events, template: Template) -> ScoredWindow:
    """Classify a window's real events. It also stores the classifiers, and each event's score."""
    seen_with = partial(real_region_events, setup.region, events, template, setup.peaks, setup.seed, setup.encoder())
    coordinates, region_events = seen_with(setup.teacher())
    size = len(template if region_events.teacher is None else region_events.teacher)
    if region_events.lent is None:
        del template, seen_with  # for the memory
    classifier, rng = setup.stages.classifier, np.random.default_rng([setup.seed, 5])
    found = classify_region(region_events, setup.targets, classifier, rng)
    training, lent = found.training, region_events.lent
    if lent is not None and lent.any():  # the lent events need a classifier whose teacher has not seen them
        training = seen_with(setup.teacher(other_half=True))[1].training(classifier, rng)
    sequence = found.sequence.completed(training)
    inside = np.flatnonzero(region_events.inside)
    everything = region_events.data
    slices = sequence.slices(everything.keys, region_events.inside, everything.collision)
    if lent is not None:
        slices[lent] = 0
    data = everything[inside]
    scores = found.data[inside]
    tested, untested = scores.copy(), np.flatnonzero(np.isnan(scores))
    scores[untested] = sequence(data[untested], slices[inside[untested]])
    is_moved = slices != sequence.slices(everything.keys, region_events.inside)
    moved = np.array([everything.keys.words[is_moved], slices[is_moved].astype(np.uint64)])
    WindowClassifier(coordinates, sequence, setup.seed, moved).save(folder / CLASSIFIER)
    write_arrays(folder / SCORES, score=scores)
    auc = metrics.auc(scores, found.held_out, data.positive)
    rankings: list[Importance | None] = [None] * (1 + len(found.scores.filters))
    if not classifier.latent:  # a latent axis mixes the features
        rankings = _rankings(region_events, found, data, tested, setup.seed)
    return ScoredWindow(
        found.scores, ScoreSummary(size, len(data) - len(untested), auc, sequence.cuts.tolist(), rankings)
    )


def _window_job(folder: Path, setup: WindowSetup, template: LazyTemplate) -> dict[str, Any]:
    return to_record(score_window(folder, setup, setup.address.open().dataset.events, template()))


def window_job(out: Path, setup: WindowSetup) -> Job:
    name, arguments = f"hunt-{setup.method}-{setup.name}", {"setup": setup}
    return Job(out, name, _window_job, setup.settings, arguments, templates={"template": setup.template_request()})
