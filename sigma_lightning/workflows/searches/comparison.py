"""A classifier of a window's data against one template, and what it shows. `evaluate` and studies share it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast, get_args

import numpy as np

from sigma_lightning.data.dataset import Dataset
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window, select
from sigma_lightning.parts import section
from sigma_lightning.report.evaluation_results import Comparison, Samples, Truth
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.classifier import Classifier
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import Coordinates, Encoder
from sigma_lightning.scoring.counting import count
from sigma_lightning.scoring.held_out import HeldOut, best_scores
from sigma_lightning.scoring.trees.ensemble import held_out_scores
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.template import Template
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.template_requests import latent_map


def classifier_of(run: Run, members: int | None) -> ClassifierConfig:
    config = section(ClassifierConfig, run.config["classifier"], "classifier")
    return config if members is None else replace(config, members=members)


def in_window(events: Events, window: Window) -> Events:
    return events[select(window, events.mass, events.unit)]


@dataclass(frozen=True)
class Seen:
    """A `classifier` other than the trees, and a map from events to what it sees, with the `template` so mapped."""

    classifier: Classifier | None
    view: Encoder
    template: np.ndarray

    @classmethod
    def of(cls, run: Run, stages: Stages, template: Template, seed: int) -> "Seen":
        """A template from beside the window has other masses, so the features' drift is taken out, as in a scan."""
        view: Encoder = lambda features, _: features  # noqa: E731
        if stages.classifier.latent:
            method = template.method if template.method in get_args(Method) else "polynomial"
            view = latent_map(run, template.window, cast(Method, method))
        if not template.window.contains(template.mass).all():
            rng = np.random.default_rng(seed)
            own = Coordinates.fit(template.features, template.features, template.mass, rng, encode=view)
            view = partial(own, rng=rng)
        return cls(None if stages.is_trees else stages.classifier, view, view(template.features, template.mass))


def compare(
    dataset: Dataset,
    window: Window,
    template: np.ndarray,
    config: ClassifierConfig,
    seed: int,
    threads: int | None,
    extra_background: np.ndarray | None = None,
    blobs: bool = True,
    seen: Seen | None = None,
) -> Comparison:
    """Train data against template without labels, then use labels, if there are any, to judge the result.

    The AUC and the SIC are measured on `extra_background` if given, else on the data's own background; and the SIC on
    the signal kept apart from an injection, else on the data's own signal. Without `blobs` the classifier is the
    trees alone. With `seen`, it is another, or sees the events in other coordinates.
    """
    data = in_window(dataset.events, window)
    none = data[:0]
    reserved = none if dataset.reserved is None else dataset.reserved[window.contains(dataset.reserved.mass)]
    given = (
        data.features,
        template,
        [reserved.features, none.features if extra_background is None else extra_background],
    )
    options: dict[str, Any] = {"config": config, "seed": seed, "threads": threads, "weights": data.positive}
    options["collision"] = data.collision
    if seen is not None:
        others = [seen.view(reserved.features, reserved.mass) if len(reserved) else none.features, none.features]
        given, options["classifier"] = (seen.view(data.features, data.mass), seen.template, others), seen.classifier
    held_out = best_scores(*given, **options) if blobs else HeldOut(held_out_scores(*given, **options))
    scores, sampled, signal, extra = held_out.scores
    edges, truth = metrics.bin_edges(data.features), None
    samples = Samples(edges, metrics.histograms(data.features, edges, data.weight), metrics.histograms(template, edges))
    if data.label is not None and (~data.label).sum() >= THRESHOLDS.trees.least_events:
        background, true = scores[~data.label], data[~data.label]
        if dataset.reserved is None:
            signal, reserved = scores[data.label], data[data.label]
        closure = {
            point.efficiency: point.observed / point.nominal for point in count(background, sampled, true.weight)
        }
        samples = replace(samples, background=metrics.histograms(true.features, edges, true.weight))
        rejected, weights = (extra, None) if len(extra) else (background, true.positive)
        judged = true.features if extra_background is None else extra_background
        collision = true.collision if extra_background is None else None
        truth = Truth(
            signal_events=int(data.label.sum()),
            auc=metrics.template_auc(template, judged, seed, threads, weights, collision),
            closure=closure.get(1e-2),
            sic=metrics.sic(signal, rejected, reserved.positive, weights) if len(signal) else None,
            evaluation_signal=len(signal),
        )
    counts = count(scores, sampled, data.weight)
    return Comparison(len(data), len(template), counts, truth, samples, held_out.importance)


def comparison_record(found: Comparison) -> dict[str, Any]:
    """A comparison as it stands in `metrics.json` and in a study's rows."""
    record = {name: to_record(getattr(found, name)) for name in ("data_events", "template_events", "counts")}
    if truth := found.truth:
        record |= {"signal_events": truth.signal_events, "auc": truth.auc, "closure_at_1e-2": truth.closure}
        record |= {"sic_at_1e-3": None, "max_sic": None}
        if truth.sic:
            record |= {**to_record(truth.sic), "evaluation_signal": truth.evaluation_signal}
    return record | {"histograms": to_record(found.histograms)}
