"""The job of one method and size in the injection test: it searches the refitted run, and measures the leak."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.weights import total
from sigma_lightning.report.injection_results import Leak
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.trees.ensemble import held_out_scores
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.comparison import in_window
from sigma_lightning.workflows.searches.window_jobs import score_window
from sigma_lightning.workflows.searches.window_setup import WindowSetup
from sigma_lightning.workflows.template_requests import RunAddress


def _probe(
    folder: Path,
    refit: RunAddress,
    template_before: LazyTemplate,
    template_after: LazyTemplate,
    setup: WindowSetup,
) -> dict[str, Any]:
    """Search the refitted run, and measure how much of the added signal its template holds.

    Trees learn the region with the most signal-like half of the added events. The template's gain there over the
    same method's template before the injection, as a share of those events, is what leaked.
    """
    run, before, after = refit.open(), template_before(), template_after()
    result = to_record(score_window(folder, setup, run.dataset.events, after))
    data = in_window(run.dataset.events, after.window)
    added = data.file == len(run.source.path)
    finder = metrics.supervised(replace(setup.stages.config, members=2, early_stopping=False))
    signal, _, old, new = held_out_scores(
        data.features[added],
        data.features[~added],
        [before.features, after.features],
        config=finder,
        seed=setup.seed,
        threads=1,
    )
    cut = np.quantile(signal, 1 - THRESHOLDS.injection.signal_region)
    found = data[added][signal >= cut]
    inside, scale = total(found, found.weight), total(data, data.weight) / len(after)
    passing = (new >= cut).sum(), (old >= cut).sum()
    leak = Leak(
        in_window=int(added.sum()),
        in_template=float(scale * (passing[0] - passing[1]) / inside),
        in_template_error=float(scale * math.sqrt(sum(passing) + 1) / inside),
    )
    return result | asdict(leak)


def probe_job(refit: Job, setup: WindowSetup) -> Job:
    address = replace(setup.address, path=refit.folder)
    templates = {
        "template_before": setup.template_request(),
        "template_after": replace(setup.template_request(), address=address),
    }
    name, arguments = refit.name.replace("fit", setup.method), {"refit": address, "setup": setup}
    return Job(refit.root, name, _probe, setup.settings, arguments, [refit], templates)
