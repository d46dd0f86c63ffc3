"""What a window's pseudo-data are drawn from. Nothing that is stored has a real mass or count of the window."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.files import read_arrays, write_arrays
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.pseudo import MODEL_OVERSAMPLE, Pool
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.mismatch import log_mismatch
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import stored_sampling
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Draw, RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.fit_jobs import LEAST_EVENTS
from sigma_lightning.workflows.searches.window_jobs import window_seed

VERSION = 6  # of what pseudo-experiments compute; see RESULTS_VERSION
_POOL = "pool.npz"
_POOL_OVERSAMPLE, _LEAST_POOL = 4, 20_000


def rounded(values: np.ndarray) -> list[str]:
    """A fit's result as a job's setting, without the digits that differ between machines."""
    return [f"{value:.3g}" for value in values]


def sidebands_refusal(planner: Planner, smooth: Smooth) -> str | None:
    """Why a window can have no classifier, in words that give no count away."""
    window = smooth.region.window
    if smooth.failure:
        return smooth.failure
    if smooth.events < LEAST_EVENTS:
        return f"The background has fewer than the {LEAST_EVENTS} events that a classifier needs in {window}."
    return f"The window {window} has too little sideband for a template." if planner.refusal(window, 1) else None


@dataclass(frozen=True)
class Sample:
    """Masses (n,), normal scores (n, d) and any weights and collisions."""

    mass: np.ndarray
    z: np.ndarray
    weights: np.ndarray | None = None
    collision: np.ndarray | None = None


@dataclass(frozen=True)
class Surroundings:
    """A window's `pool`, and the real `data` and the flow's own events in its fitted sidebands."""

    coordinates: Coordinates
    pool: Pool
    data: Sample
    model: Sample


@dataclass(frozen=True)
class Stage:
    """A window of a run, and how it is searched. `oversample` is the size of a template, for each event."""

    address: RunAddress
    identity: list[Any]
    smooth: Smooth
    method: Method
    config: Classifier
    seed: int
    oversample: float

    @classmethod
    def of(cls, run: Run, smooth: Smooth, method: Method, config: Classifier, seed: int) -> "Stage":
        identity, own = [run.identity, run.config["sampling"]], window_seed(seed, smooth.region.window)
        return cls(RunAddress.of(run), identity, smooth, method, config, own, stored_sampling(run.config).oversample)

    @property
    def window(self) -> Window:
        return self.smooth.region.window

    @property
    def name(self) -> str:
        return "{:.12g}-{:.12g}".format(*self.window.edges)

    @property
    def settings(self) -> list[Any]:
        edges = self.smooth.region.edges.tolist(), rounded(self.smooth.means), np.array(self.smooth.sides).tolist()
        return [VERSION, self.identity, self.window.edges, edges, self.method, self.config.scorer_settings(), self.seed]

    def template_size(self, added: int = 0) -> int:
        return round(self.oversample * (self.smooth.events + added))

    def _side(self, mass: np.ndarray) -> np.ndarray:
        """-1 in the fitted bins below the window, 1 in those above it, and 0 anywhere else."""
        below, above = self.smooth.sides
        side = np.pad(above.astype(int) - below, 1)[np.searchsorted(self.smooth.region.edges, mass, side="right")]
        return side * ~self.window.contains(mass[:, None])

    def surroundings(self, device: str) -> Surroundings:
        events, rng = self.address.open().dataset.events, np.random.default_rng([self.seed, 2])
        span = Window(*self.smooth.region.edges[[0, -1]])
        count = MODEL_OVERSAMPLE * int(span.contains(events.mass).sum())
        flow = Draw(self.address, span, "none", self.seed + 1, count, weighted=False).sample(device)
        size = max(_LEAST_POOL, round(_POOL_OVERSAMPLE * self.smooth.events))
        template = Draw(self.address, self.window, self.method, self.seed + 2, size).sample(device)

        sides, beside = self._side(events.mass[:, 0]), self._side(flow.mass[:, 0]) != 0
        real = events[sides != 0]
        coordinates = Coordinates.fit(real.features, flow.features, flow.mass[:, 0], rng)
        coordinates = coordinates.stepped_as_in(events[sides < 0], events[sides > 0])
        data = Sample(real.mass[:, 0], coordinates(real.features, real.mass[:, 0], rng), real.weight, real.collision)
        mass = flow.mass[beside, 0]
        model = Sample(mass, coordinates(flow.features.compress(beside, axis=0), mass, rng))
        z, mismatch = coordinates(template.features, template.mass[:, 0], rng), []
        for side in (-1, 1):
            own, other = (self._side(sample.mass) == side for sample in (data, model))
            weights, collision = picked(real.positive, own), picked(data.collision, own)
            mismatch.append(log_mismatch(data.z[own], weights, model.z[other], z, self.config, rng, collision))
        return Surroundings(coordinates, Pool(z, np.array(mismatch, np.float32)), data, model)

    def pool_job(self, out: Path) -> Job:
        return Job(out, f"pool-{self.name}", _store_pool, self.settings, {"stage": self}, on_device=True)


def _store_pool(folder: Path, stage: Stage, device: str) -> dict[str, Any]:
    found = stage.surroundings(device)
    write_arrays(folder / _POOL, **vars(found.pool), **vars(found.coordinates))
    return {}


def stored_pool(folder: Path) -> tuple[Pool, Coordinates]:
    """What a `pool_job` has left in its folder."""
    arrays = read_arrays(folder / _POOL)
    return Pool(arrays["z"], arrays["log_mismatch"].astype(float)), Coordinates.of_arrays(arrays)
