"""The paper's recipe in the product and in the baseline, in seconds on the clock of one device."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import lightning
import numpy as np
import torch

import sigma_lightning as sl
from benchmarks.internals import baseline
from benchmarks.internals.flow import PAPER_SAMPLER, WINDOW, check_close, paper_models
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.flow.solvers import sample
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.drawing import Interpolation
from sigma_lightning.templates.sampling import Sampling, stored_sampling
from sigma_lightning.workflows.settings import complete_config

Seconds = tuple[float, float]  # the product's and the baseline's
_STENCIL = Stencil(WINDOW, "context", Sampling())


def _now() -> float:
    if torch.cuda.is_available():
        torch.cuda.synchronize()
    return time.perf_counter()


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = _now()
    return function(*arguments), _now() - start


class _StepTimes(lightning.Callback):
    """The mean time of a step in each epoch, with all that Lightning does in it."""

    def __init__(self) -> None:
        self.seconds: list[float] = []

    def on_train_epoch_start(self, trainer: lightning.Trainer, pl_module: Any) -> None:
        self._start = _now()

    def on_train_epoch_end(self, trainer: lightning.Trainer, pl_module: Any) -> None:
        self.seconds.append((_now() - self._start) / trainer.num_training_batches)


@cache
def _trained(path: Path, device: str, epochs: int) -> tuple[sl.EventData, sl.FlowMatching, baseline.Baseline]:
    data = sl.EventData(path, n_signal=0, validation_events=None)
    return data, *paper_models(data, device, epochs)


@cache
def _plain_sample(path: Path, device: str, epochs: int, events: int) -> tuple[Any, ...]:
    """Masses in the window, their noise, the baseline's events in the flow's coordinates, and its seconds."""
    data, model, plain = _trained(path, device, epochs)
    mass = data.splits["train"][1]
    mass = mass[WINDOW.contains(mass.numpy())][:events]
    noise = torch.randn(len(mass), len(data.names["features"]))
    masses = map(model.preprocessing.scale, (mass, torch.tensor(_STENCIL.masses)))
    return mass, noise, *_timed(baseline.sample, plain, noise.to(device), *masses)


@dataclass(frozen=True)
class PaperRecipe:
    """The solves take `events` through a network that has trained for so many `epochs`."""

    path: Path
    seed: int
    device: str = "cuda"
    epochs: int = 6
    events: int = 36_000  # the share of one checkpoint in the paper's template

    def step(self) -> Seconds:
        """Medians over the epochs after the first, which warms up."""
        ours = _StepTimes()
        trainer = {"max_epochs": self.epochs, "accelerator": self.device, "limit_val_batches": 0, "logger": False}
        config = ["paper", {"data": {"n_signal": 0}, "trainer": trainer | {"callbacks": [ours]}}]
        with TemporaryDirectory() as folder:
            sl.fit(self.path, Path(folder, "run"), config, seed=self.seed)
        data, model, _ = _trained(self.path, self.device, self.epochs)
        z, m, _ = model.preprocessing(*data.splits["train"])
        fresh = baseline.untrained(z)
        plain = [_timed(baseline.epoch, *fresh, z, m)[1] / (len(z) // baseline.BATCH) for _ in range(self.epochs)]
        return float(np.median(ours.seconds[1:])), float(np.median(plain[1:]))

    def likelihood(self) -> Seconds:
        data, model, plain = _trained(self.path, self.device, self.epochs)
        z, m, _ = model.preprocessing(*(tensor[: self.events] for tensor in data.splits["validation"]))
        solver = Solver(**complete_config(["paper"])["model"]["likelihood"])
        slow, slow_seconds = _timed(baseline.log_likelihood, plain, z, m)
        fast, fast_seconds = _timed(model.log_density, z, m, solver)
        check_close((slow.mean() - fast.mean()).abs())
        return fast_seconds, slow_seconds

    def sampling(self, solver: Solver | None = None) -> Seconds:
        model = _trained(self.path, self.device, self.epochs)[1]
        mass, noise, slow, slow_seconds = _plain_sample(self.path, self.device, self.epochs, self.events)
        solve = partial(sample, solver=solver or stored_sampling(complete_config(["paper"])).solver)
        fast, fast_seconds = _timed(Interpolation("context", _STENCIL, None).draw, model, mass.numpy(), noise, solve)
        check_close((model.preprocessing(fast, mass)[0] - slow).square().mean().sqrt())
        return fast_seconds, slow_seconds

    def sampling_in_fixed_steps(self) -> Seconds:
        return self.sampling(PAPER_SAMPLER)
