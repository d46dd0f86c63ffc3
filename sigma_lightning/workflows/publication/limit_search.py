"""One signal's limit: the spectrum alone, and then classifiers at ever smaller sizes until one is not excluded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from sigma_lightning.files import read_json
from sigma_lightning.inference.binned_model import Model
from sigma_lightning.inference.channels import spectrum_channel
from sigma_lightning.inference.cls import Calculator, Limit
from sigma_lightning.inference.exclusion import Size, combined
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.settings import LISTED_Z
from sigma_lightning.progress import say
from sigma_lightning.workflows.publication.limit_jobs import Campaign, SizeJobs
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.template_requests import SharedDataset

WORKSPACES = "workspaces"
_STEP, _FIRST_ROUND, _FURTHER_ROUND = 2**0.5, 4, 2  # between sizes, and the number of them that run at once
_SMALLEST, _MOST_SIZES = 5, 16


@dataclass(frozen=True)
class Outcome:
    """A signal's limits. `files` has each workspace's content, by its name."""

    limit: Limit
    inclusive: Limit
    sizes: list[Size]
    warnings: list[str]
    files: dict[str, dict[str, Any]]


def _inclusive(campaign: Campaign, piece: Piece) -> Calculator:
    mass = campaign.hypothesis.events.mass
    return Calculator(Model([spectrum_channel(piece, partial(campaign.errors.signal, mass, np.zeros(len(mass))))]))


def _default_sizes(campaign: Campaign) -> list[int]:
    """Down from the spectrum's own expected limit."""
    hypothesis = campaign.hypothesis
    largest = min(hypothesis.most_taught, _inclusive(campaign, campaign.expected).expected() / hypothesis.weight)
    sizes = (int(float(f"{largest / _STEP**step:.3g}")) for step in range(_MOST_SIZES))
    return sorted({min(max(_SMALLEST, size), hypothesis.most_taught) for size in sizes}, reverse=True)


def _descend(campaign: Campaign, sizes: Sequence[int] | None, resources: Resources) -> list[SizeJobs]:
    """The finished jobs, by rising size."""
    left, count, run = iter(sizes or _default_sizes(campaign)), len(sizes) if sizes else _FIRST_ROUND, campaign.run
    done: list[SizeJobs] = []
    while batch := list(islice(left, count)):
        say(f"Retraining with {', '.join(f'{size:,}' for size in batch)} added events ...")
        new = [campaign.size(size) for size in batch]
        jobs = list({job.name: job for each in new for job in each.on_pseudo_data + each.on_data}.values())
        raise_failures(run_jobs(jobs, resources, run.classes, SharedDataset.of(run)), "The finished jobs are kept.")
        done, count = sorted(done + new, key=lambda each: each.events), _FURTHER_ROUND
        if combined([each.result() for each in done], campaign.retrainings).expected[0] > done[0].events:
            break
    return done


def _doubts(limit: Limit, sizes: list[Size], most_taught: float) -> list[str]:
    found = []
    limits = {"observed": limit.observed, "expected": limit.expected[2]}
    if lower := " and the ".join(name for name, events in limits.items() if events == sizes[0].events):
        found.append(f"Even the smallest size is excluded, so the {lower} limit would be lower. Add smaller --sizes.")
    if limit.expected[2] > most_taught:
        found.append("The signal file has too few events to train at the size of the limit. More may lower it.")
    if sizes[0].on_data and (z := max(np.median([each.z or 0 for each in size.on_data]) for size in sizes)) > LISTED_Z:
        found.append(f"The data have an excess like this signal, of {z:.1f}σ before any trials. See what `scan` says.")
    return found


def search_limit(
    campaign: Campaign, name: str, refusal: str | None, sizes: Sequence[int] | None, resources: Resources
) -> Outcome:
    """`name` starts the names of the workspaces. With a `refusal` of classifiers, only the spectrum counts."""
    calculator = _inclusive(campaign, campaign.observed or campaign.expected)
    inclusive = calculator.limit(blind=campaign.observed is None)
    files = {
        f"{WORKSPACES}/{name}_inclusive.json": workspace(calculator.model, inclusive.observed or inclusive.expected[2])
    }
    if refusal:
        return Outcome(inclusive, inclusive, [], [f"The limit is from the spectrum alone. {refusal}"], files)
    done = _descend(campaign, sizes, resources)
    found, hypothesis = [jobs.result() for jobs in done], campaign.hypothesis
    for jobs, size in zip(done, found, strict=True):
        for number, each in enumerate(size.on_data):
            path = f"{WORKSPACES}/{name}_size_{size.events:.6g}_{number + 1}.json"
            files[path] = read_json(
                jobs.on_data[-1].folder / f"{number}.json", "Delete its folder, and it is made again."
            )
            size.on_data[number] = replace(each, workspace=path)
    limit = combined(found, campaign.retrainings)
    return Outcome(limit, inclusive, found, _doubts(limit, found, hypothesis.most_taught * hypothesis.weight), files)
