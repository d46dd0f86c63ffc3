"""The jobs of a bump hunt: the flow's own events along the spectrum, and each window's counts by mass and score."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.files import read_arrays, write_arrays
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Categories, Ranked
from sigma_lightning.inference.cuts import REPORTED_CUTS
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.coordinates import MOST_EVENTS, Coordinates
from sigma_lightning.scoring.scorer import cross_fitted
from sigma_lightning.scoring.sequence import ranks_in_sequence
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import Method
from sigma_lightning.templates.template import Template
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Draw, RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.records import from_record, to_record
from sigma_lightning.workflows.searches.window_search import SCORES, window_seed

Sample = tuple[np.ndarray, np.ndarray]  # masses (n,) and features (n, d)

LEAST_EVENTS = 300  # in a window, for a classifier
MODEL = "model.npz"
_MODEL_OVERSAMPLE = 2
_SLAB_EVENTS, _MOST_SLABS = 50_000, 40  # every job reads all masses, so their number must not grow with the data
_PIECE_EVENTS = 2**18  # of the data, ranked at once
_VERSION = 2  # of what these jobs compute; see RESULTS_VERSION


@dataclass(frozen=True)
class ScoreSummary:
    """What goes with a window's exported scores. `cuts` has the score at each efficiency that is reported."""

    data_events: int
    tested_events: int
    template_events: int
    auc_against_data: float
    cuts: dict[float, float]


@dataclass(frozen=True)
class ScoredWindow:
    """The result of a window's job. It has a `summary` only if the scores were exported."""

    categories: Categories
    summary: ScoreSummary | None

    def record(self) -> dict[str, Any]:
        return {**(to_record(self.summary) or {}), "categories": to_record(self.categories)}

    @classmethod
    def of(cls, job: Job) -> "ScoredWindow":
        record = job.result()
        summary = from_record(ScoreSummary, record) if "cuts" in record else None
        return cls(from_record(Categories, record["categories"]), summary)


def _model_job(folder: Path, address: RunAddress, slab: Window, seed: int, device: str) -> dict[str, Any]:
    count = _MODEL_OVERSAMPLE * int(slab.contains(address.open().dataset.events.mass).sum())
    drawn = Draw(address, slab, "none", window_seed(seed, slab) + 1, count).sample(device)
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


def _model_events(models: Sequence[Path], span: Window, without: Window | None = None) -> Iterator[Sample]:
    """The masses and features of the model's events in `span`, one job's at a time."""
    for model in models:
        stored = read_arrays(model / MODEL)
        mass = stored["mass"][:, None]
        rows = np.flatnonzero(span.contains(mass) & (without is None or ~without.contains(mass)))
        yield stored["mass"][rows], stored["features"].take(rows, axis=0)


def _joined(pieces: Iterable[Sample], every: int = 1) -> Sample:
    masses, features = zip(*((mass[::every].copy(), x[::every].copy()) for mass, x in pieces), strict=True)
    return np.concatenate(masses), np.concatenate(features)


def _data_events(events: Events, chosen: np.ndarray) -> Iterator[Sample]:
    for start in range(0, len(events), _PIECE_EVENTS):
        rows = start + np.flatnonzero(chosen[start : start + _PIECE_EVENTS])
        yield events.mass[rows, 0], events.features.take(rows, axis=0)


def score_window(
    folder: Path,
    run: Run,
    template: Template,
    region: Region,
    models: Sequence[Path],
    config: Classifier,
    seed: int,
    export: bool = True,
) -> ScoredWindow:
    """Count the data and the model by mass and score.

    Only the window's own events are in memory at once. With `export`, each also gets its best score in a file. No
    significance depends on that.
    """
    window, span, rng = region.window, Window(*region.edges[[0, -1]]), np.random.default_rng([seed, 1])
    events = run.dataset.events
    inside = window.contains(events.mass)
    near, own = span.contains(events.mass) | inside, events[inside]
    thinned_mass, thinned = _joined(_model_events(models, span), 1 + _MODEL_OVERSAMPLE * near.sum() // MOST_EVENTS)
    coordinates = Coordinates(events.features.compress(near, axis=0), thinned, thinned_mass, rng)

    def mapped(pieces: Iterable[Sample]) -> Iterator[Sample]:
        return ((mass, coordinates(features, mass)) for mass, features in pieces)

    (mass, z), (_, reference) = mapped([(sample.mass[:, 0], sample.features) for sample in (own, template)])
    within = Window(max(window.low[0], span.low[0]), min(window.high[0], span.high[0]))
    model_mass, model = _joined(mapped(_model_events(models, within)))
    ranks = ranks_in_sequence(z, reference, model, config, rng)

    def ranked(pieces: Iterable[Sample]) -> Iterator[Ranked]:
        return ((mass, ranks.beside(z, rng)) for mass, z in mapped(pieces))

    categories = Categories.count(
        region,
        chain([(mass, ranks.data)], ranked(_data_events(events, near & ~inside))),
        chain([(model_mass, ranks.model)], ranked(_model_events(models, span, without=window))),
    )
    if not export:
        return ScoredWindow(categories, None)

    scores, sampled = cross_fitted([z, reference], config, seed)
    write_arrays(folder / SCORES, source=own.file, row=own.row, mass=mass, score=scores)
    summary = ScoreSummary(
        data_events=len(scores),
        tested_events=int(np.isfinite(ranks.data).sum()),
        template_events=len(template),
        auc_against_data=metrics.auc(scores, sampled),
        cuts={value: float(np.quantile(sampled, 1 - value)) for value in REPORTED_CUTS},
    )
    return ScoredWindow(categories, summary)


def _window_job(folder: Path, address: RunAddress, **arguments: Any) -> dict[str, Any]:
    return score_window(folder, address.open(), **arguments).record()


def hunt_jobs(
    out: Path, run: Run, regions: Sequence[Region], method: Method, config: Classifier, seed: int, export: bool = True
) -> tuple[list[Job], dict[Window, Job]]:
    """The model's jobs that these regions need, and each window's job."""
    address, settings = RunAddress.of(run), [run.identity, run.config["sampling"]]
    needed = [slab for slab in slabs(run.dataset.events.mass[:, 0]) if any(reaches(r, slab) for r in regions)]
    models = {slab: model_job(out, address, slab, settings, seed) for slab in needed}
    jobs = {}
    for region in regions:
        needs = [job for slab, job in models.items() if reaches(region, slab)]
        draw = Draw(address, region.window, method, window_seed(seed, region.window))
        arguments: dict[str, Any] = {"address": address, "region": region, "config": config, "seed": draw.seed}
        arguments.update(models=[job.folder for job in needs], export=export)
        depends = [_VERSION, settings, region.edges.tolist(), method, asdict(config), seed]
        depends += [] if export else ["counts only"]
        name = "hunt-{}-{:.12g}-{:.12g}".format(method, *region.window.edges)
        jobs[region.window] = Job(out, name, _window_job, depends, arguments, needs, {"template": draw})
    return list(models.values()), jobs
