"""What a window's pseudo-data are drawn from. Nothing that is stored has a real mass or count of the window."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.files import read_arrays, write_arrays
from sigma_lightning.inference.classification.classify import Classification, RegionEvents, classify_region
from sigma_lightning.inference.classification.mapping import mapped, smooth_coordinates
from sigma_lightning.inference.classification.toy_events import ToyTemplate
from sigma_lightning.inference.filters.search import FilterTargets
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.inference.windows.template_check import template_refusal
from sigma_lightning.scoring.coordinates import Coordinates, Encoder
from sigma_lightning.scoring.mismatch import log_mismatch
from sigma_lightning.scoring.sequence import ScorerSequence
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.templates.template import LazyTemplate, Template
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.window_setup import WindowSetup, rounded
from sigma_lightning.workflows.template_requests import TemplateRequest

_FILE = "toy-template.npz"


def sidebands_refusal(run: Run, method: Method, stages: Stages, background: WindowBackground) -> str | None:
    """Why a window can have no classifier, in words that give no count away."""
    window = background.region.window
    if background.failure:
        return background.failure
    if background.events < (least := THRESHOLDS.windows.classifier_events):
        return f"The background has fewer than the {least} events that a classifier needs in {window}."
    is_refused = template_refusal(run.dataset.events, window, method, stored_sampling(run.config), 1)
    return f"The window {window} has too little sideband for a template." if is_refused else stages.refusal(run, window)


@dataclass(frozen=True)
class Sidebands:
    """What is measured beside a window: the `coordinates`, the `toy_template`, and the real events `beside` it.

    Those leave out any that were lent to a source of templates, since the classifiers learn them.
    """

    coordinates: Coordinates
    toy_template: ToyTemplate
    beside: Events


@dataclass(frozen=True)
class ToySetup:
    """A window's `setup` for pseudo-data, and its `background`."""

    setup: WindowSetup
    background: WindowBackground

    @classmethod
    def of(cls, setup: WindowSetup, background: WindowBackground, step: list[float] | None = None) -> "ToySetup":
        """The setup of the real window without its peaks, which pseudo-data lack."""
        return cls(replace(setup, peaks=(), targets=FilterTargets.of(background.region, step)), background)

    @property
    def settings(self) -> list[Any]:
        return [self.setup.settings, rounded(self.background.means), self.background.beside.tolist()]

    def template_size(self, added: int = 0) -> int:
        return round(self.setup.oversample * (self.background.events + added))

    def template_requests(self) -> dict[str, TemplateRequest]:
        """What `sidebands` needs: the flow as it is over the whole region, and the toys' template."""
        setup, extent, toys = self.setup, self.background.region.extent, THRESHOLDS.toys
        size = max(toys.least_template_events, round(toys.template_events * self.background.events))
        flow = TemplateRequest(setup.address, extent, "none", setup.seed + 1, toys.most_flow_events)
        return {
            "flow": replace(flow, most_per_event=toys.flow_events),
            "template": replace(setup.template_request(), seed=setup.seed + 2, n_samples=size),
        }

    def sidebands(self, flow: Template, template: Template) -> Sidebands:
        """Learn how each real sideband differs from the `flow`."""
        setup, region, rng = self.setup, self.background.region, np.random.default_rng([self.setup.seed, 2])
        events = setup.address.open().dataset.events
        events = events[near := region.extent.contains(events.mass)]
        real = events[beside := self.background.beside[region.bins_of(events.mass)]]
        weight = region.unit * (self.background.means * region.weight_scale)[region.inside].sum()
        coordinates = smooth_coordinates(real, template, weight, setup.seed, setup.encoder())
        data, model, own = (mapped(coordinates, each, setup.seed) for each in (real, flow, template))
        mismatch, bins = [], [region.bins_of(each.mass) for each in (real, flow)]
        for side in (sign * places > 0.5 for places in region.places.T for sign in (-1, 1)):
            seen, drawn = (
                each[np.flatnonzero((side & self.background.beside)[rows])]
                for each, rows in zip((data, model), bins, strict=True)
            )
            mismatch.append(
                log_mismatch(seen.z, seen.positive, drawn.z, own.z, setup.stages.config, rng, seen.collision)
            )
        toy_template = ToyTemplate(own.z, np.array(mismatch, np.float32))
        if (teacher := setup.teacher()) is not None:
            z, share = mapped(coordinates, teacher.template, setup.seed).z, THRESHOLDS.folds.lent_share
            toy_template = replace(toy_template, teacher=z, lent_share=share * teacher.lent.any())
            real = real[~teacher.lent[near][beside]]
        return Sidebands(coordinates, toy_template, real)

    def region_events(self, toy_template: ToyTemplate, counts: np.ndarray, rng: np.random.Generator) -> RegionEvents:
        return toy_template.region_events(
            self.background.region, counts, toy_template.draw(self.template_size(), rng), rng
        )

    def experiment(
        self,
        toy_template: ToyTemplate,
        counts: np.ndarray,
        rng: np.random.Generator,
        trained: ScorerSequence | None = None,
    ) -> Classification:
        """Classify one toy with these `counts` in the bins, as the scan does the data, or as an earlier toy was."""
        setup, region_events = self.setup, self.region_events(toy_template, counts, rng)
        return classify_region(region_events, setup.targets, setup.stages.classifier, rng, trained=trained)

    def template_job(self, out: Path) -> Job:
        return Job(
            out,
            f"template-for-toys-{self.setup.name}",
            _store_toy_template,
            self.settings,
            {"setup": self},
            templates=self.template_requests(),
        )


def _store_toy_template(folder: Path, setup: ToySetup, flow: LazyTemplate, template: LazyTemplate) -> dict[str, Any]:
    found = setup.sidebands(flow(), template())
    arrays = {name: each for name, each in vars(found.toy_template).items() if each is not None}
    write_arrays(folder / _FILE, **arrays, **found.coordinates.arrays())
    return {}


def stored_toy_template(folder: Path, encode: Encoder | None = None) -> tuple[ToyTemplate, Coordinates]:
    """What a `template_job` has left in its folder."""
    arrays = read_arrays(folder / _FILE)
    own = arrays.get("teacher"), float(arrays["lent_share"])
    coordinates = replace(Coordinates.of_arrays(arrays), encode=encode)
    return ToyTemplate(arrays["z"], arrays["log_mismatch"].astype(float), *own), coordinates
