"""One signal's limit: the spectrum alone, and then classifiers at ever smaller sizes that enclose the limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from sigma_lightning.files import read_json
from sigma_lightning.inference.limits.channels import spectrum_channel
from sigma_lightning.inference.limits.cls import ClsCalculator, Limit
from sigma_lightning.inference.limits.exclusion import LimitsAtSize, combined
from sigma_lightning.inference.limits.histfactory import HistFactoryModel
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.progress import say
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.publication.limit_jobs import LimitPlan, SizeJobs
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.template_requests import SharedDataset

WORKSPACES = "workspaces"


@dataclass(frozen=True)
class LimitOutcome:
    """A signal's limits. `files` has each workspace's content, by its name."""

    limit: Limit
    inclusive: Limit
    sizes: list[LimitsAtSize]
    warnings: list[str]
    files: dict[str, dict[str, Any]]


def _inclusive(plan: LimitPlan, linearised: LinearisedSpectrum) -> ClsCalculator:
    mass = plan.hypothesis.events.mass
    return ClsCalculator(
        HistFactoryModel([spectrum_channel(linearised, partial(plan.errors.signal, mass, np.zeros(len(mass))))])
    )


def _default_sizes(plan: LimitPlan) -> list[int]:
    """The sizes to train with, down from the spectrum's own expected limit."""
    hypothesis = plan.hypothesis
    largest = min(hypothesis.most_trained, _inclusive(plan, plan.expected).expected() / hypothesis.weight)
    sizes = (
        int(float(f"{largest / THRESHOLDS.signal_limits.size_ratio**step:.3g}"))
        for step in range(THRESHOLDS.signal_limits.most_sizes)
    )
    return sorted(
        {min(max(THRESHOLDS.signal_limits.smallest_size, size), hypothesis.most_trained) for size in sizes},
        reverse=True,
    )


def _descend(plan: LimitPlan, sizes: Sequence[int] | None, resources: Resources) -> list[SizeJobs]:
    """Train at ever smaller sizes, down to below the expected -2σ limit. Returns the jobs by rising size."""
    left = iter(sizes or _default_sizes(plan))
    count = len(sizes) if sizes else THRESHOLDS.signal_limits.first_sizes
    run = plan.run
    done: list[SizeJobs] = []
    while batch := list(islice(left, count)):
        say(f"Retraining with {', '.join(f'{size:,}' for size in batch)} added events ...")
        new = [plan.size(size) for size in batch]
        jobs = list({job.name: job for each in new for job in each.on_pseudo_data + each.on_data}.values())
        raise_failures(run_jobs(jobs, resources, run.classes, SharedDataset.of(run)), "The finished jobs are kept.")
        done, count = sorted(done + new, key=lambda each: each.events), THRESHOLDS.signal_limits.further_sizes
        if combined([each.result() for each in done], plan.retrainings).expected[0] > done[0].events:
            break
    return done


def _warnings(limit: Limit, sizes: list[LimitsAtSize], most_trained: float) -> list[str]:
    found = []
    limits = {"observed": limit.observed, "expected": limit.expected[2]}
    if lower := " and the ".join(name for name, events in limits.items() if events == sizes[0].events):
        found.append(f"Even the smallest size is excluded, so the {lower} limit would be lower. Add smaller --sizes.")
    if limit.expected[2] > most_trained:
        found.append("The signal file has too few events to train at the size of the limit. More may lower it.")
    if (
        sizes[0].on_data
        and (z := max(np.median([each.z or 0 for each in size.on_data]) for size in sizes)) > THRESHOLDS.claims.listed_z
    ):
        found.append(f"The data have an excess like this signal, of {z:.1f}σ before any trials. See what `scan` says.")
    return found


def search_limit(
    plan: LimitPlan, name: str, refusal: str | None, sizes: Sequence[int] | None, resources: Resources
) -> LimitOutcome:
    """Set one signal's limit. `name` starts its workspaces' names. With a `refusal`, only the spectrum counts."""
    calculator = _inclusive(plan, plan.observed or plan.expected)
    inclusive = calculator.limit(blind=plan.observed is None)
    files = {
        f"{WORKSPACES}/{name}_inclusive.json": workspace(calculator.model, inclusive.observed or inclusive.expected[2])
    }
    if refusal:
        return LimitOutcome(inclusive, inclusive, [], [f"The limit is from the spectrum alone. {refusal}"], files)
    done = _descend(plan, sizes, resources)
    found, hypothesis = [jobs.result() for jobs in done], plan.hypothesis
    for jobs, size in zip(done, found, strict=True):
        for number, each in enumerate(size.on_data):
            path = f"{WORKSPACES}/{name}_size_{size.events:.6g}_{number + 1}.json"
            files[path] = read_json(
                jobs.on_data[-1].folder / f"{number}.json", "Delete its folder, and it is made again."
            )
            size.on_data[number] = replace(each, workspace=path)
    limit = combined(found, plan.retrainings)
    return LimitOutcome(
        limit, inclusive, found, _warnings(limit, found, hypothesis.most_trained * hypothesis.weight), files
    )
