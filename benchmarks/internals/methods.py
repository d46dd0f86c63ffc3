"""The default scan of one run under several methods. They share its spectrum, templates and coordinates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sigma_lightning.inference.classification.classify import classify_region
from sigma_lightning.inference.classification.mapping import real_region_events
from sigma_lightning.inference.significance.scan import judge_window
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.windows.sidebands import usable_region
from sigma_lightning.inference.windows.template_check import template_refusal
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_plan import ScanPlan, SpectrumOptions
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.window_setup import WindowSetup


def verdicts(run: Run, methods: Mapping[str, Mapping[str, Any]], seed: int) -> dict[str, list[dict[str, Any]]]:
    """For each method, the Z of every window in which all of them have a classifier."""
    events, fit = run.dataset.events, FitOptions()
    plan = ScanPlan.of(events, fit.spectrum(events), SpectrumOptions(None, None, None, seed, False, fit, [], None))
    chosen, judge = {name: Stages.of(run, **options) for name, options in methods.items()}, Judge(plan.search)
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in methods}
    for window, region in plan.regions.items():
        least, sampling = THRESHOLDS.windows.classifier_events, stored_sampling(run.config)
        if template_refusal(events, window, "polynomial", sampling, least) or usable_region(plan.search, region)[1]:
            continue
        if any(stages.refusal(run, window) for stages in chosen.values()):
            continue
        shared = WindowSetup.of(run, plan.search, region, "polynomial", next(iter(chosen.values())), seed)
        given, mapped = (shared.region, events, shared.template_request().sample("cpu"), shared.peaks, shared.seed), {}
        for name, stages in chosen.items():
            setup, view = replace(shared, stages=stages), (stages.classifier.latent, stages.source)
            if view not in mapped:
                mapped[view] = real_region_events(*given, setup.encoder(), setup.teacher())[1]
            rng = np.random.default_rng([setup.seed, 5])
            scores = classify_region(mapped[view], setup.targets, stages.classifier, rng).scores
            own = judge_window(judge, Evidence(region, plan.masses.counts(region), scores))
            found[name].append({"local_z": own.local_z, "score_z": own.score_z, "failed": bool(own.failure)})
    return found
