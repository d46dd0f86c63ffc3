"""A window of a run, and how it is searched."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.hunt import sought_in
from sigma_lightning.inference.sidebands import plain_peaks, usable
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.template_requests import RunAddress, TemplateRequest

VERSION = 10  # of what the windows' jobs compute; see RESULTS_VERSION


def window_seed(seed: int, window: Window) -> int:
    """Windows get independent noise, and a window gets the same in every scan."""
    return int(np.random.SeedSequence([seed, *np.array(window.edges).view(np.uint32)]).generate_state(1)[0])


def rounded(values: np.ndarray) -> list[str]:
    """A fit's result as a job's setting, without the digits that differ between machines."""
    return [f"{value:.3g}" for value in values]


@dataclass(frozen=True)
class Stage:
    """The `region` has only usable bins, and the spectrum's plain `peaks` reach into it.

    `oversample` is the size of a template, for each event.
    """

    address: RunAddress
    identity: list[Any]
    region: Region
    peaks: tuple[Shape, ...]
    sought: Sought
    method: Method
    config: Classifier
    seed: int
    oversample: float

    @classmethod
    def of(
        cls,
        run: Run,
        found: Discovery,
        region: Region,
        method: Method,
        config: Classifier,
        seed: int,
        step: list[float] | None = None,
    ) -> Self:
        region, identity = usable(found, region)[0], [run.identity, run.config["sampling"]]
        peaks = tuple(peak for peak in plain_peaks(found) if region.feels(peak))
        how = method, config, window_seed(seed, region.window), stored_sampling(run.config).oversample
        return cls(RunAddress.of(run), identity, region, peaks, sought_in(found, region, step), *how)

    @property
    def window(self) -> Window:
        return self.region.window

    @property
    def name(self) -> str:
        return "-".join(f"{edge:.12g}" for edge in self.window.edges)

    @property
    def settings(self) -> list[Any]:
        region, shapes = self.region, [[*shape.mass, *shape.width] for shape in self.sought.shapes]
        bins = [each.tolist() for each in (*region.edges, region.clear_of(self.peaks), self.sought.rows)]
        how = self.method, self.config.scorer_settings(), self.seed
        return [VERSION, self.identity, bins, rounded(region.unit * region.grain), region.abrupt, shapes, *how]

    def draw(self) -> TemplateRequest:
        return TemplateRequest(self.address, self.window, self.method, self.seed, ends=True)
