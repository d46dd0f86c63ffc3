"""The jobs of a bump hunt: the flow's own events along the spectrum, and each window's counts by mass and score."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.files import write_arrays
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.cuts import REPORTED_CUTS
from sigma_lightning.inference.pseudo import MODEL_OVERSAMPLE
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.importance import Importance
from sigma_lightning.scoring.keys import Keys
from sigma_lightning.scoring.scorer import HeldOut, cross_fitted
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Draw, RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.records import from_record, to_record
from sigma_lightning.workflows.searches.tally import MODEL, filtered_sample, tally
from sigma_lightning.workflows.searches.window_jobs import SCORES, window_seed

LEAST_EVENTS = 300  # in a window, for a classifier
_SLAB_EVENTS, _MOST_SLABS = 50_000, 40  # every job reads all masses, so their number must not grow with the data
CLASSIFIER = "classifier.npz"  # in a window's job
_VERSION = 8  # of what these jobs compute; see RESULTS_VERSION


@dataclass(frozen=True)
class ScoreSummary:
    """What goes with a window's exported scores. `cuts` has the score at each efficiency that is reported."""

    data_events: int
    tested_events: int
    template_events: int
    auc_against_data: float
    cuts: dict[float, float]
    importance: Importance | None = None

    @classmethod
    def of(cls, held_out: HeldOut, tested: int, weights: np.ndarray | None) -> "ScoreSummary":
        scores, sampled = held_out.scores
        cuts = {value: float(np.quantile(sampled, 1 - value)) for value in REPORTED_CUTS}
        return cls(len(scores), tested, len(sampled), metrics.auc(scores, sampled, weights), cuts, held_out.importance)


@dataclass(frozen=True)
class ScoredWindow:
    """The result of a window's job. It has a `summary` only if the scores were exported."""

    categories: Categories
    compact: Compact | None
    summary: ScoreSummary | None

    def record(self) -> dict[str, Any]:
        return {
            **(to_record(self.summary) or {}),
            "categories": to_record(self.categories),
            "compact": to_record(self.compact),
        }

    @classmethod
    def of(cls, record: dict[str, Any]) -> "ScoredWindow":
        summary = from_record(ScoreSummary, record) if "cuts" in record else None
        return cls(from_record(Categories, record["categories"]), from_record(Compact, record["compact"]), summary)


def _model_job(folder: Path, address: RunAddress, slab: Window, seed: int, device: str) -> dict[str, Any]:
    count = MODEL_OVERSAMPLE * int(slab.contains(address.open().dataset.events.mass).sum())
    drawn = Draw(address, slab, "none", window_seed(seed, slab) + 1, count, weighted=False).sample(device)
    write_arrays(folder / MODEL, mass=drawn.mass[:, 0], features=drawn.features)
    return {"events": count}


def slabs(mass: np.ndarray) -> list[Window]:
    """The whole spectrum in pieces with equal numbers of events, whatever part of it is scanned."""
    edges = np.unique(
        np.r_[np.sort(mass)[:: max(_SLAB_EVENTS, len(mass) // _MOST_SLABS + 1)], np.nextafter(mass.max(), np.inf)]
    )
    return [Window(low, high) for low, high in pairwise(edges.tolist())]


def model_job(out: Path, address: RunAddress, slab: Window, settings: Any, seed: int, name: str = "model") -> Job:
    """Events of the flow at the data's own masses, with no interpolation. Windows share them."""
    arguments = {"address": address, "slab": slab, "seed": seed}
    depends = [_VERSION, settings, slab.edges, seed]
    return Job(out, f"{name}-from-{slab.low[0]:.12g}", _model_job, depends, arguments, on_device=True)


def reaches(region: Region, slab: Window) -> bool:
    return bool(slab.low[0] < region.edges[-1] and region.edges[0] < slab.high[0])


def score_window(
    folder: Path,
    run: Run,
    template: LazyTemplate,
    region: Region,
    sought: Sought,
    models: Sequence[Path],
    config: Classifier,
    seed: int,
    export: bool = True,
) -> ScoredWindow:
    """Count the data and the model by mass and score, and search the data for compact excesses.

    With `export`, each of the window's events also gets its best score in a file, and the classifiers that gave it
    are stored. No significance depends on that.
    """
    events, drawn = run.dataset.events, template()
    found = tally(events, drawn, region, models, config, seed)
    sample = filtered_sample(events, drawn, region, found.coordinates, seed)
    compact = Compact.search(region, sought, sample, np.random.default_rng([seed, 5]))
    if not export:
        return ScoredWindow(found.categories, compact, None)

    own = region.window.contains(events.mass)
    samples = (events.features.compress(own, axis=0), events.mass[own, 0]), (drawn.features, drawn.mass[:, 0])
    keys = [Keys.of(features, mass, seed) for features, mass in samples]
    z = [found.coordinates(*pair, each) for pair, each in zip(samples, keys, strict=True)]
    collision = picked(events.collision, own)
    held_out = cross_fitted(z, config, seed, weights=picked(events.positive, own), keys=keys, collision=collision)
    moved = keys[0].moved(len(held_out.scorers), collision)
    WindowClassifier(found.coordinates, held_out.scorers, seed, moved).save(folder / CLASSIFIER)
    scores = held_out.scores[0]
    write_arrays(folder / SCORES, source=events.file[own], row=events.row[own], mass=events.mass[own, 0], score=scores)
    return ScoredWindow(
        found.categories, compact, ScoreSummary.of(held_out, found.tested, picked(events.positive, own))
    )


def _window_job(folder: Path, address: RunAddress, **arguments: Any) -> dict[str, Any]:
    return score_window(folder, address.open(), **arguments).record()


def model_jobs(out: Path, run: Run, regions: Sequence[Region], seed: int) -> dict[Window, Job]:
    """The job of each slab that these regions reach."""
    address, settings = RunAddress.of(run), [run.identity, run.config["sampling"]]
    needed = [slab for slab in slabs(run.dataset.events.mass[:, 0]) if any(reaches(r, slab) for r in regions)]
    return {slab: model_job(out, address, slab, settings, seed) for slab in needed}


def hunt_jobs(
    out: Path,
    run: Run,
    regions: Sequence[tuple[Region, Sought]],
    method: Method,
    config: Classifier,
    seed: int,
    export: bool = True,
) -> tuple[list[Job], dict[Window, Job]]:
    """The model's jobs that these regions need, and each window's job."""
    address, settings = RunAddress.of(run), [run.identity, run.config["sampling"]]
    models, jobs = model_jobs(out, run, [region for region, _ in regions], seed), {}
    for region, sought in regions:
        needs = [job for slab, job in models.items() if reaches(region, slab)]
        draw = Draw(address, region.window, method, window_seed(seed, region.window))
        arguments: dict[str, Any] = {"address": address, "region": region, "config": config, "seed": draw.seed}
        arguments.update(sought=sought, models=[job.folder for job in needs], export=export)
        depends = [_VERSION, settings, region.edges.tolist(), method, config.scorer_settings(), seed]
        depends += [sought.rows.tolist(), [[shape.mass, shape.width] for shape in sought.shapes]]
        depends += [] if export else ["counts only"]
        name = "hunt-{}-{:.12g}-{:.12g}".format(method, *region.window.edges)
        jobs[region.window] = Job(out, name, _window_job, depends, arguments, needs, {"template": draw})
    return list(models.values()), jobs
