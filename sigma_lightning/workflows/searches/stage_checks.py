"""Trying a user's classifier or source of templates on a few events, before any long work."""

import pickle
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.machine import cores, only_our_code
from sigma_lightning.parts import Part, describe, is_ours, name_of
from sigma_lightning.progress import silence
from sigma_lightning.scoring.classifier import Classifier, TrainingEvents
from sigma_lightning.scoring.trained import Restored, Trained
from sigma_lightning.templates.source import TemplateSource
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.dask_cluster import cluster_executor
from sigma_lightning.workflows.own_templates import own_template, query_for, size_refusal
from sigma_lightning.workflows.processes import process_pool
from sigma_lightning.workflows.resources import Resources

_EVENTS, _SHOWN = 1500, 50  # of a trial in each class, and those that stand for its outcome


def require(part: Part, base: type, *methods: str) -> None:
    describe(part)  # its arguments can be stored
    for method in methods:
        if getattr(type(part), method) is getattr(base, method):
            raise SigmaError(f"{name_of(part)} has no method `{method}`, which it needs. Write one.")


def check_pair(classifier: Classifier, source: TemplateSource | None) -> None:
    if source is not None and not classifier.uses_template:
        raise SigmaError(
            f"{name_of(classifier)} takes the flow's density as the background, and cannot learn from "
            f"{name_of(source)}. Leave the template out, or choose another classifier."
        )


def _rounded(values: np.ndarray) -> list[str]:
    return [f"{value:.4g}" for value in values[:_SHOWN].ravel()]


def tried_classifier(classifier: Classifier, events: Events) -> list[Any]:
    """Some scores after a fit to random numbers in the form of the `events`. It is also stored and restored."""
    has_state = type(classifier).state is not Classifier.state
    require(classifier, Classifier, "fit", "score", *["restore"] * has_state)
    if is_ours(getattr(classifier, "adapted", type(classifier))):
        return []
    only_our_code.clear()
    rng = np.random.default_rng(0)
    data, template, fresh = rng.standard_normal((3, _EVENTS, events.features.shape[1]), np.float32)
    data[: _EVENTS // 10] = 1 + data[: _EVENTS // 10] / 4
    weights = None if events.weight is None and events.collision is None else rng.uniform(0.5, 1.5, _EVENTS)
    with threadpool_limits(1), silence():
        trained = Trained.fit(classifier, TrainingEvents(data, template, weights), rng)
        scores = trained(fresh)
        if not np.allclose(trained(fresh[:_SHOWN]), scores[:_SHOWN], atol=1e-3 * scores.std()):
            raise SigmaError(
                f"`score` of {name_of(classifier)} gives an event another score each time, or among other events. "
                "Let it depend on that event alone: turn off dropout, and fix any scaling in `fit`."
            )
        Restored(classifier, trained.arrays, data.shape[1])(fresh[:1])
    return _rounded(scores)


def tried_source(source: TemplateSource | None, run: Run, span: Window | None) -> list[Any]:
    """Some events of a small template, in the middle of the `span`."""
    if source is None:
        return []
    require(source, TemplateSource, "sample")
    mass = run.dataset.events.mass
    inside = mass if span is None or len(span.low) != mass.shape[1] else mass[span.contains(mass)]
    if not len(inside) or not np.diff(edges := np.quantile(inside, [0.3, 0.7], axis=0), axis=0).all():
        return []
    if not (window := Window(*edges.T.ravel())).contains(mass).any():
        return []
    with silence():
        query = query_for(run, source, window, 0, _EVENTS)
        query = replace(query, sidebands=query.sidebands[:: 1 + len(query.sidebands) // (4 * _EVENTS)])
        return [] if size_refusal(source, query) else _rounded(own_template(source, query).features)


def _arrives(packed: bytes) -> None:
    pickle.loads(packed)


def check_workers(part: Part | None, resources: Resources) -> None:
    """Send a user's part to a worker, as a job would."""
    if part is None or is_ours(getattr(part, "adapted", type(part))):
        return
    if not resources.scheduler and (workers := resources.workers or cores()) == 1:
        return
    with cluster_executor(resources.scheduler) if resources.scheduler else process_pool(workers) as executor:
        try:
            return executor.submit(_arrives, cloudpickle.dumps(part)).result()
        except Exception as error:  # a user's object may raise anything
            reason = f"{type(error).__name__}: {error}"
    raise SigmaError(
        f"{name_of(part)} cannot reach the workers ({reason}). Put its module where they can import it, and open files "
        "or connections in its methods and not in `__init__`. Or use --workers 1 without a --scheduler."
    )
