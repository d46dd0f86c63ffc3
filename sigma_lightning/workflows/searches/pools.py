"""What a window's pseudo-data are drawn from. Nothing that is stored has a real mass or count of the window."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.files import read_arrays, write_arrays
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.examination import LEAST_EVENTS, Examination, Material, examine
from sigma_lightning.inference.mapping import mapped, smooth_coordinates
from sigma_lightning.inference.planner import template_refusal
from sigma_lightning.inference.pseudo import Pool
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.mismatch import log_mismatch
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.stages import Stage, rounded
from sigma_lightning.workflows.template_requests import TemplateRequest

_POOL = "pool.npz"
_POOL_OVERSAMPLE, _LEAST_POOL = 4, 20_000
_FLOW_OVERSAMPLE, _MOST_FLOW = 2, 1_200_000  # the flow's own events in the sidebands


def sidebands_refusal(run: Run, method: Method, smooth: Smooth) -> str | None:
    """Why a window can have no classifier, in words that give no count away."""
    window = smooth.region.window
    if smooth.failure:
        return smooth.failure
    if smooth.events < LEAST_EVENTS:
        return f"The background has fewer than the {LEAST_EVENTS} events that a classifier needs in {window}."
    is_refused = template_refusal(run.dataset.events, window, method, stored_sampling(run.config), 1)
    return f"The window {window} has too little sideband for a template." if is_refused else None


@dataclass(frozen=True)
class Surroundings:
    """A window's `pool`, its `coordinates`, and the real events `beside` it."""

    coordinates: Coordinates
    pool: Pool
    beside: Events


@dataclass(frozen=True)
class PseudoStage:
    """A window's `stage`, and its `smooth` background."""

    stage: Stage
    smooth: Smooth

    @classmethod
    def of(cls, stage: Stage, smooth: Smooth, step: list[float] | None = None) -> "PseudoStage":
        """Pseudo-data have no peaks to leave out."""
        return cls(replace(stage, peaks=(), sought=Sought.of(smooth.region, step)), smooth)

    @property
    def settings(self) -> list[Any]:
        return [self.stage.settings, rounded(self.smooth.means), self.smooth.beside.tolist()]

    def template_size(self, added: int = 0) -> int:
        return round(self.stage.oversample * (self.smooth.events + added))

    def surroundings(self, device: str) -> Surroundings:
        stage, region, rng = self.stage, self.smooth.region, np.random.default_rng([self.stage.seed, 2])
        events = stage.address.open().dataset.events
        events = events[region.extent.contains(events.mass)]
        count = min(_MOST_FLOW, _FLOW_OVERSAMPLE * len(events))
        size = max(_LEAST_POOL, round(_POOL_OVERSAMPLE * self.smooth.events))
        flow = TemplateRequest(stage.address, region.extent, "none", stage.seed + 1, count).sample(device)
        template = replace(stage.draw(), seed=stage.seed + 2, n_samples=size).sample(device)

        real = events[self.smooth.beside[region.bins_of(events.mass)]]
        weight = region.unit * (self.smooth.means * region.grain)[region.inside].sum()
        coordinates = smooth_coordinates(real, template, weight, stage.seed)
        data, model, own = (mapped(coordinates, each, stage.seed) for each in (real, flow, template))
        mismatch, bins = [], [region.bins_of(each.mass) for each in (real, flow)]
        for side in (sign * places > 0.5 for places in region.places.T for sign in (-1, 1)):
            seen, drawn = (
                each[np.flatnonzero((side & self.smooth.beside)[rows])]
                for each, rows in zip((data, model), bins, strict=True)
            )
            mismatch.append(log_mismatch(seen.z, seen.positive, drawn.z, own.z, stage.config, rng, seen.collision))
        return Surroundings(coordinates, Pool(own.z, np.array(mismatch, np.float32)), real)

    def material(self, pool: Pool, counts: np.ndarray, rng: np.random.Generator) -> Material:
        return pool.material(self.smooth.region, counts, pool.draw(self.template_size(), rng), rng)

    def experiment(self, pool: Pool, counts: np.ndarray, rng: np.random.Generator) -> Examination:
        """The scan's search of pseudo-data with so many equal events in each bin."""
        return examine(self.material(pool, counts, rng), self.stage.sought, self.stage.config, rng)

    def pool_job(self, out: Path) -> Job:
        return Job(out, f"pool-{self.stage.name}", _store_pool, self.settings, {"stage": self}, on_device=True)


def _store_pool(folder: Path, stage: PseudoStage, device: str) -> dict[str, Any]:
    found = stage.surroundings(device)
    write_arrays(folder / _POOL, **vars(found.pool), **found.coordinates.arrays())
    return {}


def stored_pool(folder: Path) -> tuple[Pool, Coordinates]:
    """What a `pool_job` has left in its folder."""
    arrays = read_arrays(folder / _POOL)
    return Pool(arrays["z"], arrays["log_mismatch"].astype(float)), Coordinates.of_arrays(arrays)
