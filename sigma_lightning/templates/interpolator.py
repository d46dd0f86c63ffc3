"""From a run's checkpoints to a window's background template."""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.special import ndtr

from sigma_lightning import __version__
from sigma_lightning.data.discrete_values import is_whole
from sigma_lightning.data.weights import resampled
from sigma_lightning.data.window import Window, WindowLike, as_window, select
from sigma_lightning.errors import SigmaError, check_choice
from sigma_lightning.flow import solvers
from sigma_lightning.flow.devices import default_device, usable_device
from sigma_lightning.flow.flow import stored_flow
from sigma_lightning.flow.fused import kernels_for, own_threads
from sigma_lightning.flow.shortcut import Shortcut, find_shortcut
from sigma_lightning.parts import plain
from sigma_lightning.progress import progress, say
from sigma_lightning.templates.anchors import SidebandError, Stencil
from sigma_lightning.templates.drawing import Interpolation, refit_drift
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.templates.source import Sample, TemplateQuery, TemplateSource
from sigma_lightning.templates.template import Template
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run, as_run

_SHORTCUT = THRESHOLDS.shortcut
BLOCK = 65_536
MAX_SAMPLES = 200_000_000


@dataclass(frozen=True)
class TemplatePlan:
    """A template before it is sampled. Row i belongs to model i mod K, so any leading rows are a fair sample.

    Each block has its own random stream: the result is the same however the blocks are shared among processes.
    """

    window: Window
    interpolation: Interpolation
    mass: np.ndarray
    seed: int
    blocks: list[slice]


class Interpolator(TemplateSource):
    """Turns the best checkpoints of a run into background templates.

    The model is never read inside the window. What depends on the mass, c(m), is replaced there by Σ w_a(m) c(m_a),
    with anchor masses m_a outside the window and the weights w_a of a least-squares polynomial (Das and Shih, SIGMA).

    Example:
        >>> template = sl.Interpolator("runs/first").template((3.3, 3.7), n_samples=1000)
        >>> template.features.shape, bool(template.window.contains(template.mass).all())
        ((1000, 5), True)

    Args:
        run: A run or its folder.
        checkpoint: Sample this one checkpoint instead of the best ten.
        sampling: Changes to the `sampling` section of the run's config, as in {"degree": 2}.
        device: Where to sample. By default a CUDA device if there is one, else the CPU.
    """

    uses_sidebands = False

    def __init__(
        self,
        run: str | Path | Run,
        *,
        checkpoint: str | Path | None = None,
        sampling: dict[str, Any] | None = None,
        device: str | torch.device | None = None,
    ) -> None:
        self._run = as_run(run)
        options = {
            "checkpoint": checkpoint and Path(checkpoint).absolute(),
            "sampling": sampling,
            "device": device and str(device),
        }
        self._made_with = (self._run.path,), options  # as a scan stores it, for any working folder
        self._sampling = stored_sampling(self._run.config, sampling)
        device = usable_device(device or default_device(), "device")
        self._paths = [Path(checkpoint)] if checkpoint else self._run.checkpoints
        checkpoints = [self._run.read(path) for path in self._paths]
        models = [stored_flow(stored).eval().to(device) for stored in checkpoints]
        self._best = models[0].members()
        self._models = [member for model in models for member in model.members()]

    def template(
        self, window: WindowLike, method: Method = "polynomial", n_samples: int | None = None, seed: int = 0
    ) -> Template:
        """Sample the background in `window`, at masses that follow the data's. Its events have no weights.

        Args:
            window: LOW and HIGH for each mass.
            method: `polynomial`, `context`, `linear`, or `none` for the model at the true mass.
            n_samples: Size of the template. By default, three events for each data event in the window.
            seed: The same seed gives the same template.
        """
        return self._template(self._plan(as_window(window), method, n_samples, seed))

    def sample(self, query: TemplateQuery) -> Sample:
        """This flow as the `TemplateSource` of another run's search, as when it was fitted to a simulation."""
        if (own := self._run.dataset.events.feature_names) != query.sidebands.feature_names:
            raise SigmaError(
                f"{self._run.path} has other features than the data: {', '.join(own)}. Fit it to the same."
            )
        seed = int(query.rng.integers(2**32))
        plan = self._plan(query.window, "polynomial", len(query.mass), seed, ends=True)
        return query.mass, self._template(replace(plan, mass=query.mass)).features

    def encode(
        self, features: ArrayLike, mass: ArrayLike, window: WindowLike, method: Method = "polynomial"
    ) -> np.ndarray:
        """Each event's point in the flow's latent space, where the background is a unit normal at every mass.

        The field is interpolated across `window`, as for its template, and is that of the best checkpoint. Of an
        ensemble it is the first flow's.

        Example:
            >>> interpolator = sl.Interpolator("runs/first")
            >>> template = interpolator.template((3.3, 3.7), n_samples=1000)
            >>> latent = interpolator.encode(template.features, template.mass, (3.3, 3.7))
            >>> latent.shape, round(float(latent.std()))
            ((1000, 5), 1)

        Args:
            features: A row for each event, in the run's columns and units.
            mass: Their masses. Beyond the window, the interpolation goes on as a polynomial.
            window: LOW and HIGH for each mass.
            method: As for `template`.
        """
        interpolation = self._interpolation(as_window(window), method, ends=True)
        with self._threads():
            return interpolation.encode(self._best[0], *self._events(features, mass)).numpy()

    def log_prob(
        self, features: ArrayLike, mass: ArrayLike, window: WindowLike, method: Method = "polynomial"
    ) -> np.ndarray:
        """The background's log p(x given m) for each event, in physical units. The arguments are those of `encode`.

        It is the density of the best checkpoint's template, and so leaves out a signal in the window.
        """
        interpolation, events = self._interpolation(as_window(window), method, ends=True), self._events(features, mass)
        with self._threads():
            each = torch.stack([interpolation.log_prob(model, *events) for model in self._best])
        return (each.logsumexp(0) - math.log(len(each))).numpy()

    def _events(self, features: ArrayLike, mass: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        x, masses = self._best[0].checked_events(features, mass)
        return x.cpu().numpy(), masses.cpu().numpy()

    def _template(self, plan: TemplatePlan) -> Template:
        features = np.empty((len(plan.mass), self._run.dataset.events.features.shape[1]), np.float32)
        with progress(f"Sampling {len(features):,} events for {plan.window}", len(features)) as advance:
            for index, rows in enumerate(plan.blocks):
                features[rows] = self._sample(plan, index)
                advance(len(features[rows]))
        return self._assemble(plan, features)

    def _interpolation(self, window: Window, method: Method, ends: bool) -> Interpolation:
        """Choose a window's anchors. With `ends`, one sideband is enough."""
        check_choice("method", method, Method)
        events, excluded = self._run.dataset.events, self._run.excluded
        select(window, events.mass, events.unit)
        stencil = None if method == "none" else Stencil(window, method, self._sampling)
        if excluded not in (None, window):
            say(f"This fit left out {excluded}, not {window}, so this is no control-region template.")
        if stencil is not None:
            if excluded and excluded.contains(stencil.masses).mean() > THRESHOLDS.anchors.most_excluded:
                raise SidebandError(f"The fit left out {excluded}, where {window} has its anchors. Use --method none.")
            if ends:
                stencil = Stencil.supported(window, method, self._sampling, events.mass, events.mass_names)
            else:
                stencil.check(events.mass, events.mass_names)
        return Interpolation(method, stencil, refit_drift(self._models[0].preprocessing, stencil))

    def _plan(
        self, window: Window, method: Method, n_samples: int | None, seed: int, ends: bool = False
    ) -> TemplatePlan:
        """Choose a template's anchors and masses."""
        interpolation, events = self._interpolation(window, method, ends), self._run.dataset.events
        inside = window.contains(events.mass)
        observed = events.mass[inside]
        count = max(1, round(self._sampling.oversample * len(observed))) if n_samples is None else n_samples
        if not 0 < count <= MAX_SAMPLES or seed < 0:
            raise SigmaError(f"A template needs 1 to {MAX_SAMPLES:,} events and a seed >= 0, not {count:,} and {seed}.")
        # Every data mass is used equally often, which adds no noise to the template's mass spectrum.
        rng = np.random.default_rng(seed)
        rows = np.resize(rng.permutation(len(observed)), count)
        if events.positive is not None:
            rows = rows[resampled(events.positive[inside][rows], rng)]
        mass = observed[rows]
        models = len(self._models)
        starts = [first + i for first in range(0, count, BLOCK * models) for i in range(models) if first + i < count]
        blocks = [slice(start, start + BLOCK * models, models) for start in starts]
        return TemplatePlan(window, interpolation, mass, seed, blocks)

    def _sample(self, plan: TemplatePlan, index: int) -> np.ndarray:
        model = self._models[index % len(self._models)]
        mass = np.ascontiguousarray(plan.mass[plan.blocks[index]])
        shape = len(mass), len(model.names["features"])
        noise = torch.from_numpy(np.random.default_rng([plan.seed, index + 1]).standard_normal(shape, np.float32))
        solve = self._shortcut or partial(solvers.sample, solver=self._sampling.solver)
        with self._threads():
            return plan.interpolation.draw(model, mass, noise, solve).numpy()

    def _threads(self) -> AbstractContextManager[None]:
        return own_threads() if kernels_for(self._models[0].network) else nullcontext()

    @cached_property
    def _shortcut(self) -> Shortcut | None:
        """The fitted solver, if there is one, for all windows and seeds.

        It is fitted on the best checkpoint, and tested on the worst.
        """
        events, solver = self._run.dataset.events, self._sampling.solver
        if not self._sampling.tries_shortcut(len(events)):
            return None
        mass = events.mass[:: len(events) // _SHORTCUT.least_events]
        scores = np.linspace(-_SHORTCUT.outermost_score, _SHORTCUT.outermost_score, _SHORTCUT.trajectories)
        ranks = (len(mass) * ndtr(scores)).astype(int)
        best, worst = self._models[0], self._models[-1]
        m = best.preprocessing.scale(torch.from_numpy(mass[np.argsort(mass[:, 0], kind="stable")[ranks]]))
        with self._threads():
            return find_shortcut(best.fields(), worst.fields(), m, events.features.shape[1], solver)

    def _assemble(self, plan: TemplatePlan, features: np.ndarray) -> Template:
        events, method, stencil = self._run.dataset.events, plan.interpolation.method, plan.interpolation.stencil
        for drawn, observed in zip(features.T, events.features.T, strict=True):
            if is_whole(observed):  # one with very many values was fitted as if it were continuous
                drawn.round(out=drawn)
        provenance = {
            "version": __version__,
            "data": self._run.data_identity,
            "model": self._run.identity,
            "checkpoints": [path.name for path in self._paths],
            "seed": plan.seed,
            "anchors": [] if stencil is None else stencil.masses.tolist(),
            "sampling": asdict(self._sampling),
            "thresholds": plain(asdict(THRESHOLDS), "A threshold"),
            "shortcut_evaluations": self._shortcut and len(self._shortcut.times),
        }
        return Template(plan.mass, features, events.mass_names, events.feature_names, plan.window, method, provenance)
