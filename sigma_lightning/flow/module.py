"""The LightningModule: conditional flow matching for p(x given m)."""

import copy
import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Literal

import lightning
import numpy as np
import torch
from torch import Tensor

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format
from sigma_lightning.flow import solvers
from sigma_lightning.flow.field import Field, FrozenNetwork
from sigma_lightning.flow.network import NetworkConfig, VectorField
from sigma_lightning.flow.optimization import OptimizerConfig
from sigma_lightning.flow.paths import PATHS
from sigma_lightning.flow.preprocessing import Preprocessing, PreprocessingConfig
from sigma_lightning.flow.solvers import Solver
from sigma_lightning.progress import say

FORMAT_VERSION = 1
AVERAGE_EVERY = 8
_SECTIONS = {"network": NetworkConfig, "preprocessing": PreprocessingConfig, "optimizer": OptimizerConfig}


class FlowMatching(lightning.LightningModule):
    """Minimises E |v(x_t, m, t) - dx_t/dt|², and is validated by its exact negative log-likelihood.

    Args:
        network: The shape of the vector field.
        preprocessing: How features and masses are scaled.
        optimizer: How the weights are fitted.
        likelihood: The solver of the validation NLL.
        path: The probability path; `straight` is the paper's.
        compile: Compile the training step, which pays in long fits. Without a compiler it runs uncompiled.
    """

    def __init__(
        self,
        network: NetworkConfig = NetworkConfig(),
        preprocessing: PreprocessingConfig = PreprocessingConfig(),
        optimizer: OptimizerConfig = OptimizerConfig(),
        likelihood: Solver = Solver("rk4", 3),
        path: Literal["circular", "straight"] = "circular",
        compile: bool = False,
    ) -> None:
        super().__init__()
        self.network_config, self.preprocessing_config, self.optimizer_config = network, preprocessing, optimizer
        self.likelihood, self.path, self.compiled = likelihood, path, compile
        self.names: dict[str, Any] = {}
        self.rate_scale = 1.0  # lowered on a plateau
        self.step_limit = math.inf  # stands in for the trainer's max_steps
        self.nll = math.nan
        self._loss: Callable[..., Tensor] = self.loss

    def build(self, names: dict[str, Any]) -> None:
        """Create the layers for these columns. `network` is what is validated and sampled; `live` is trained."""
        self.names = names
        shape = len(names["features"]), len(names["mass"])
        self.preprocessing = Preprocessing(*shape, self.preprocessing_config)
        self.live = self.network = VectorField(*shape, self.network_config)
        if self.optimizer_config.average:
            self.network = copy.deepcopy(self.live).requires_grad_(False)

    @classmethod
    def from_checkpoint(cls, checkpoint: dict[str, Any]) -> "FlowMatching":
        stored = checkpoint["flow"]
        check_format(stored["format_version"], FORMAT_VERSION, "The checkpoint")
        sections = {name: section(**stored[name]) for name, section in _SECTIONS.items()}
        with torch.random.fork_rng(devices=[]):
            model = cls(**sections, likelihood=Solver(**stored["likelihood"]), path=stored["path"])
            model.build(stored["names"])
        model.load_state_dict(checkpoint["state_dict"])
        return model.eval()

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["flow"] = {
            **{name: asdict(getattr(self, f"{name}_config")) for name in _SECTIONS},
            "format_version": FORMAT_VERSION,
            "likelihood": asdict(self.likelihood),
            "path": self.path,
            "names": self.names,
            "rate_scale": self.rate_scale,
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.rate_scale = checkpoint["flow"]["rate_scale"]

    @property
    def _data(self) -> Any:
        return self.trainer.datamodule  # type: ignore[attr-defined]

    def setup(self, stage: str) -> None:
        if not self.names:
            training = self._data.splits["train"]
            self.build(self._data.names)
            self.preprocessing.fit(*training)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.optimizer_config.build(self.live)

    def loss(self, z: Tensor, m: Tensor, noise: Tensor, t: Tensor) -> Tensor:
        point, velocity = PATHS[self.path](z, noise, t)
        return (self.live(point, m, t) - velocity).square().mean()

    def planned_steps(self) -> float:
        return min(self.trainer.estimated_stepping_batches, self.step_limit)

    def on_train_start(self) -> None:
        self._total_steps = self.planned_steps()
        config = self.optimizer_config
        if not 0 < self._total_steps < math.inf and (config.schedule == "one_cycle" or config.average):
            raise SigmaError("This optimiser plans over the whole fit. Set --trainer.max_epochs to a positive number.")
        if self.compiled:
            self._compile()

    def _compile(self) -> None:
        compiled = torch.compile(self.loss)

        def first_call(*batch: Tensor) -> Tensor:
            try:
                value, self._loss = compiled(*batch), compiled
            except RuntimeError as error:
                say(f"Training uncompiled, because torch.compile failed: {str(error).splitlines()[0]}")
                value, self._loss = self.loss(*batch), self.loss
            return value

        self._loss = first_call

    def on_train_epoch_start(self) -> None:
        # Ranks draw different noise, and a resumed epoch draws what it would have drawn.
        entropy = [self._data.source.seed, self.current_epoch, self.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        self._loss_sum, self._batches = torch.zeros((), device=self.device), 0

    def training_step(self, batch: tuple[Tensor, Tensor], batch_idx: int) -> Tensor:
        step = self.global_step
        rate = self.rate_scale * self.optimizer_config.rate(step, self._total_steps)
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = rate
        z, m = batch
        loss = self._loss(z, m, torch.randn_like(z), torch.rand_like(z[:, :1]))
        self._loss_sum += loss.detach()
        self._batches += 1
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        step = self.global_step
        if self.network is not self.live and (step % AVERAGE_EVERY == 0 or step <= AVERAGE_EVERY):
            memory = min(self.optimizer_config.average * self._total_steps, step / 4)
            averaged, live = self.network.state_dict().values(), self.live.state_dict().values()
            for mean, value in zip(averaged, live, strict=True):
                if mean.is_floating_point():
                    mean.lerp_(value, AVERAGE_EVERY / max(memory, AVERAGE_EVERY))

    def epoch_loss(self) -> float:
        """The mean loss of this epoch over all ranks. Reading it only here keeps device waits out of the step."""
        loss = float(self.trainer.strategy.reduce(self._loss_sum.clone(), reduce_op="mean")) / max(1, self._batches)
        if not math.isfinite(loss):
            raise SigmaError(
                f"Training diverged in epoch {self.current_epoch + 1}: the loss is {loss}. {solvers.DIVERGED}"
            )
        return loss

    def log_density(self, z: Tensor, m: Tensor, solver: Solver | None = None) -> Tensor:
        """log p(z given m) in the flow's own coordinates."""
        solver, network = solver or self.likelihood, FrozenNetwork(self.network)
        size = solvers.chunk_size(z, self.network_config.width * 2)
        parts = zip(z.split(size), m.split(size), strict=True)
        return torch.cat([solvers.log_likelihood(Field(network, b).with_divergence, a, solver) for a, b in parts])

    def on_validation_epoch_start(self) -> None:
        self._nll_sum, self._nll_count = 0.0, 0
        self._failure: SigmaError | None = None

    def validation_step(self, batch: tuple[Tensor, Tensor, Tensor], batch_idx: int) -> None:
        z, m, log_det = batch
        if len(z) and self._failure is None:
            try:
                with torch.autocast(self.device.type, enabled=False):
                    self._nll_sum -= float((self.log_density(z, m) + log_det).cpu().double().sum())
            except SigmaError as error:  # raised below, on every rank, so that none waits for this one
                self._failure, self._nll_sum = error, math.nan
            self._nll_count += len(z)

    def on_validation_epoch_end(self) -> None:
        totals = torch.tensor([self._nll_sum, self._nll_count], dtype=torch.float64)
        if self.trainer.world_size > 1:
            totals = self.trainer.strategy.reduce(totals.to(self.device), reduce_op="sum")
        self.nll = float(totals[0] / totals[1])
        if not math.isfinite(self.nll):
            raise self._failure or SigmaError(f"The model has diverged: its NLL is not finite. {solvers.DIVERGED}")
        self.log("val_nll", self.nll, logger=False, rank_zero_only=True)
