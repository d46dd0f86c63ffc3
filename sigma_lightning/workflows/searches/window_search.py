"""One window's job under `--significance count`, and the files and seeds that every window's job shares."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.files import write_arrays
from sigma_lightning.inference.count_results import Edges, Passing, Spectra, WindowCounts
from sigma_lightning.inference.counting import Count, count, working_points
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.boxes import MOST_FEATURES
from sigma_lightning.scoring.trees import Classifier, held_out_scores
from sigma_lightning.templates.anchors import Method
from sigma_lightning.templates.template import LazyTemplate, Template
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Draw, RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.evaluation import in_window
from sigma_lightning.workflows.searches.records import from_record, to_record

SCORES = "scores.npz"
_MASS_BINS = 8


def window_seed(seed: int, window: Window) -> int:
    """Windows get independent noise, and a window gets the same in every scan."""
    return int(np.random.SeedSequence([seed, *np.array(window.edges).view(np.uint32)]).generate_state(1)[0])


def search(folder: Path, run: Run, template: Template, config: Classifier, seed: int) -> WindowCounts:
    """Counts at each cut, and the spectra and features of what passes. Each event's score goes to a file."""
    window = template.window
    data = in_window(run.dataset.events, window)
    scores, sampled = held_out_scores(
        data.features, template.features, config=config, seed=seed, threads=1, weights=data.weight
    )
    counts = count(scores, sampled, data.weight)
    mass_edges = np.linspace(window.low[0], window.high[0], _MASS_BINS + 1).tolist()
    edges = Edges(mass_edges, metrics.bin_edges(data.features, 20))

    def spectra(sample: Events | Template, rows: np.ndarray, weights: np.ndarray | None = None) -> Spectra:
        (mass,) = metrics.histograms(sample.mass[rows], [edges.mass], picked(weights, rows)).counts
        return Spectra(mass, metrics.histograms(sample.features[rows], edges.features, picked(weights, rows)).counts)

    def passing(cut: float) -> Passing:
        return Passing(spectra(data, scores > cut, data.weight), spectra(template, sampled > cut))

    write_arrays(folder / SCORES, source=data.file, row=data.row, mass=data.mass[:, 0], score=scores)
    return WindowCounts(
        data_events=len(data),
        template_events=len(template),
        counts=counts,
        auc_against_data=metrics.auc(scores, sampled, data.weight),
        edges=edges,
        before=passing(-np.inf),
        after={point.efficiency: passing(point.cut) for point in working_points(counts)},
        data_weight=None if data.weight is None else float(data.weight.sum()),
    )


def _window_job(
    folder: Path, address: RunAddress, template: LazyTemplate, config: Classifier, seed: int
) -> dict[str, Any]:
    return to_record(search(folder, address.open(), template(), config, seed))


def window_job(out: Path, run: Run, window: Window, method: Method, config: Classifier, seed: int) -> Job:
    settings = [run.identity, window.edges, method, run.config["sampling"], asdict(config), seed]
    settings += ["chosen columns"] * (len(run.dataset.events.feature_names) > MOST_FEATURES)  # once they were random
    draw = Draw(RunAddress.of(run), window, method, window_seed(seed, window))
    arguments = {"address": draw.address, "config": config, "seed": draw.seed}
    name = f"{method}-{window.low[0]:.12g}-{window.high[0]:.12g}"
    return Job(out, name, _window_job, settings, arguments, draws={"template": draw})


def counts_of(job: Job) -> list[Count]:
    """The counts alone, which an injection's jobs store too."""
    return from_record(list[Count], job.result()["counts"])
