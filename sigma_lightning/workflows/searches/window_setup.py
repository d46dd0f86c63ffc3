"""A window of a run, and how it is searched."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.classification.mapping import Teacher
from sigma_lightning.inference.filters.search import FilterTargets
from sigma_lightning.inference.significance.scan import filter_targets
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import prominent_peaks, usable_region
from sigma_lightning.scoring.coordinates import Encoder
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.own_templates import lent_to, own_template, query_for
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.template_requests import RunAddress, TemplateRequest, latent_map


def window_seed(seed: int, window: Window) -> int:
    """A window's own seed. Windows get independent noise, and a window gets the same in every scan."""
    return int(np.random.SeedSequence([seed, *np.array(window.edges).view(np.uint32)]).generate_state(1)[0])


def rounded(values: np.ndarray) -> list[str]:
    """A fit's result as a job's setting, without the digits that differ between machines."""
    return [f"{value:.3g}" for value in values]


def fitted_settings(region: Region) -> list[Any]:
    """What the spectrum's fit has given a region, as a job's settings."""
    bends = [] if region.bends is None else rounded(np.ptp(region.bends, axis=0).round(2))
    return [rounded(region.unit * region.weight_scale), region.near_structure, bends]


@dataclass(frozen=True)
class WindowSetup:
    """All that a worker needs to search one window of a run.

    The `region` marks the usable bins, and the spectrum's prominent `peaks` reach into it. `oversample` is the size of
    a template for each data event.
    """

    address: RunAddress
    identity: list[Any]
    region: Region
    peaks: tuple[MassPeak, ...]
    targets: FilterTargets
    method: Method
    stages: Stages
    seed: int
    oversample: float

    @classmethod
    def of(
        cls,
        run: Run,
        search: SpectrumSearch,
        region: Region,
        method: Method,
        stages: Stages,
        seed: int,
        step: list[float] | None = None,
    ) -> Self:
        region, identity = usable_region(search, region)[0], [run.identity, run.config["sampling"]]
        peaks = tuple(peak for peak in prominent_peaks(search) if region.feels(peak))
        how = method, stages, window_seed(seed, region.window), stored_sampling(run.config).oversample
        return cls(RunAddress.of(run), identity, region, peaks, filter_targets(search, region, step), *how)

    @property
    def window(self) -> Window:
        return self.region.window

    @property
    def name(self) -> str:
        return "-".join(f"{edge:.12g}" for edge in self.window.edges)

    @property
    def settings(self) -> list[Any]:
        """All that the window's job depends on, as its key."""
        region, shapes = self.region, [[*shape.mass, *shape.width] for shape in self.targets.shapes]
        bins = [each.tolist() for each in (*region.edges, region.clear_of(self.peaks), self.targets.usable_bins)]
        how = self.method, self.stages.settings, self.seed
        return [self.identity, bins, fitted_settings(region), shapes, *how]

    def template_request(self) -> TemplateRequest:
        return TemplateRequest(self.address, self.window, self.method, self.seed, ends=True)

    def encoder(self) -> Encoder | None:
        """The map to the flow's latent space, if the classifier works there."""
        return latent_map(self.address.open(), self.window, self.method) if self.stages.classifier.latent else None

    def teacher(self, other_half: bool = False) -> Teacher | None:
        """What the classifier learns against, unless that is the flow. It sees one half of the sidebands."""
        if (source := self.stages.source) is None:
            return None
        run = self.address.open()
        template = own_template(source, query_for(run, source, self.window, self.seed, other_half=other_half))
        return Teacher(template, lent_to(source, run.dataset.events, self.window, other_half))
