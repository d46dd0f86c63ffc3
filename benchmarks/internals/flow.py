"""The flow's parts in processor seconds on one thread. Only the matrices of the network's trunk count as operations."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import torch

import sigma_lightning as sl
from benchmarks.harness.benchmark import Measured
from benchmarks.internals import baseline
from benchmarks.samples import fits
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.flow.preprocessing import PreprocessingConfig
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.flow.solvers import sample
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.drawing import Interpolation
from sigma_lightning.templates.sampling import Sampling, stored_sampling
from sigma_lightning.workflows.settings import complete_config

WINDOW = sl.Window(*fits.WINDOW)
ROUNDS = 7  # in which a part and the matmul rate take turns, since a shared machine's speed drifts
STEPS = 40  # of training, which hold one refresh of the preconditioner
BASELINE_EVENTS, PAPER_EVENTS, LIKELIHOOD_EVENTS = 2048, 40_000, 1024
PAPER_SAMPLER, PAPER_LIKELIHOOD = Solver("midpoint", 8), Solver("rk4", 5)
MOST_APART = 0.02  # the product's result from the baseline's, in a feature's σ or in nat. A gain counts only within it
_SIDE = 1024  # of the matrices that give the matmul rate


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def _matmul_rate() -> float:
    """Operations a second in single precision, from PyTorch's library or NumPy's, whichever is quicker here."""
    a = torch.randn(_SIDE, _SIDE)
    return max(4 * 2 * _SIDE**3 / _timed(lambda b=b: [b @ b for _ in range(4)])[1] for b in (a, a.numpy()))


def _operations(model: sl.FlowMatching, features: int) -> int:
    """For one event in one evaluation of the trunk."""
    network = model.recipe.network
    return 2 * (2 * network.blocks * network.size**2 + 2 * features * network.size)


def _speed(task: Callable[[], Any], events: int, operations: float, compiled: bool = True) -> Measured:
    """Of a task that takes so many `operations` for each of its `events`."""
    with mock.patch.dict(os.environ, SIGMA_LIGHTNING_KERNELS="on" if compiled else "off"):
        task()
        seconds, matmul = np.array([(_timed(task)[1], _matmul_rate()) for _ in range(ROUNDS)]).T
    return {"rate": np.median(events / seconds), "matmul_share": np.median(events * operations / seconds / matmul)}


def paper_models(data: sl.EventData, device: str = "cpu", epochs: int = 1) -> tuple[sl.FlowMatching, baseline.Baseline]:
    """The paper's network in the product and in the baseline, with the weights of a short fit of the baseline."""
    settings = complete_config(["paper"])["model"]
    model = sl.FlowMatching(NetworkConfig(**settings["network"]), PreprocessingConfig(**settings["preprocessing"]))
    model.build(data.names)
    model.preprocessing.fit(*data.splits["train"])
    torch.manual_seed(0)
    plain = baseline.trained(*model.to(device).preprocessing(*data.splits["train"])[:2], epochs)
    plain.copy_into(model.network)
    return model, plain


class _PaperSampling:
    """The paper's template by the product and by the baseline, from the same noise."""

    def __init__(self, run: sl.Run) -> None:
        self.model, self.plain = paper_models(run.datamodule())
        features, mass = run.datamodule().splits["train"]
        self.mass = mass[WINDOW.contains(mass.numpy())][:PAPER_EVENTS]
        self.noise, self.stencil = (
            torch.randn(len(self.mass), features.shape[1]),
            Stencil(WINDOW, "context", Sampling()),
        )

    def by_product(self) -> torch.Tensor:
        solve = partial(sample, solver=PAPER_SAMPLER)
        return Interpolation("context", self.stencil, None).draw(self.model, self.mass.numpy(), self.noise, solve)

    def by_baseline(self) -> tuple[torch.Tensor, float]:
        """The first events in the flow's coordinates, and the events a second."""
        masses = map(self.model.preprocessing.scale, (self.mass[:BASELINE_EVENTS], torch.tensor(self.stencil.masses)))
        drawn, seconds = _timed(baseline.sample, self.plain, self.noise[:BASELINE_EVENTS], *masses)
        return drawn, len(drawn) / seconds


def check_close(distance: torch.Tensor) -> None:
    if not distance < MOST_APART:
        raise ValueError(f"The product and the baseline are {distance:.3g} apart, so their times do not compare.")


def sampling(run: sl.Run, compiled: bool) -> Measured:
    interpolator, model = sl.Interpolator(run), sl.FlowMatching.load_from_checkpoint(run.checkpoints[0])
    template = interpolator.template(WINDOW)
    evaluations = template.provenance["shortcut_evaluations"] or stored_sampling(run.config).solver.evaluations
    operations = evaluations * _operations(model, len(template.feature_names))
    found = _speed(partial(interpolator.template, WINDOW), len(template), operations, compiled)
    return found | {"gain": found["rate"] / _PaperSampling(run).by_baseline()[1] if compiled else []}


def training(run: sl.Run, compiled: bool) -> Measured:
    """Steps without the neighbours. A step's backward pass counts as two forward ones."""
    model = sl.FlowMatching.load_from_checkpoint(run.checkpoints[0])
    batch, optimizer = run.manifest["whole_batch"], model.recipe.optimizer.build(model.live)
    z, m, _ = model.preprocessing(*(tensor[:batch] for tensor in run.datamodule().splits["train"]))

    def train() -> None:
        for _ in range(STEPS):
            optimizer.zero_grad()
            model.loss(z, m, torch.randn_like(z), torch.rand(batch, 1)).backward()
            optimizer.step()

    return _speed(train, STEPS * batch, 3 * _operations(model, z.shape[1]), compiled)


def paper_sampling(run: sl.Run) -> Measured:
    both = _PaperSampling(run)
    plain, plain_rate = both.by_baseline()
    ours = both.model.preprocessing(both.by_product()[: len(plain)], both.mass[: len(plain)])[0]
    check_close((ours - plain).square().mean().sqrt())
    found = _speed(both.by_product, len(both.mass), PAPER_SAMPLER.evaluations * _operations(both.model, plain.shape[1]))
    return found | {"gain": found["rate"] / plain_rate}


def paper_likelihood(run: sl.Run) -> Measured:
    model, plain = paper_models(run.datamodule())
    z, m, _ = model.preprocessing(*(tensor[:LIKELIHOOD_EVENTS] for tensor in run.datamodule().splits["validation"]))
    slow, slow_seconds = _timed(baseline.log_likelihood, plain, z, m)
    fast, fast_seconds = _timed(model.log_density, z, m, PAPER_LIKELIHOOD)
    check_close((slow.mean() - fast.mean()).abs())
    return {"rate": len(z) / fast_seconds, "gain": slow_seconds / fast_seconds}
