"""The LightningModule: conditional flow matching for p(x given m)."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal, Self, cast

import lightning
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from sigma_lightning.data.batches import TrainingBatches
from sigma_lightning.data.checks import check_continuous
from sigma_lightning.data.module import EventData
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow import neighbours, paired_noise, solvers
from sigma_lightning.flow.checkpoints import FORMAT_VERSION, Mapper, read_checkpoint
from sigma_lightning.flow.devices import usable_device
from sigma_lightning.flow.epoch import Epoch
from sigma_lightning.flow.flow import Flow
from sigma_lightning.flow.fused import fused_loss, kernels_for
from sigma_lightning.flow.graphed_loss import GraphedLoss
from sigma_lightning.flow.network import NetworkConfig, VectorField
from sigma_lightning.flow.optimization import OptimizerConfig, compiled_or_plain, update_average
from sigma_lightning.flow.own_network import Network, is_our_code
from sigma_lightning.flow.paths import ProbabilityPath
from sigma_lightning.flow.preprocessing import PreprocessingConfig
from sigma_lightning.flow.recipe import LIKELIHOOD, Recipe
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.flow.trainer_checks import check_trainer
from sigma_lightning.migrations.checkpoints import upgrade_plan, upgrade_weights
from sigma_lightning.parts import Part, additions, describe, differences, find, plain, rebuild
from sigma_lightning.progress import say

_SAMPLER = Solver(steps=8)


class FlowMatching(Part, Flow, lightning.LightningModule):
    """A flow for the density p(x given m) of the features x at the mass m.

    It minimises E |v(x_t, m, t) - dx_t/dt|² along a path x_t from the data to noise (Lipman et al., arXiv:2210.02747),
    and is validated by its exact negative log-likelihood. Callbacks can monitor `val_nll` and `train_loss`. The layers
    are made when a fit has read the columns. A group of settings is a dictionary, as in a config file.

    Example:
        >>> model = sl.FlowMatching.load_from_checkpoint("runs/first/checkpoints/last.ckpt")
        >>> features = model.sample([3.4, 3.5, 3.6])
        >>> features.shape, model.log_prob(features, [3.4, 3.5, 3.6]).shape
        (torch.Size([3, 5]), torch.Size([3]))
        >>> wider = sl.FlowMatching(network={"width": 128}, optimizer={"learning_rate": 0.002})

    Args:
        network: The shape of the vector field, or a `Network` of your own.
        preprocessing: How features and masses are scaled.
        optimizer: How the weights are fitted.
        likelihood: The solver of the validation NLL.
        path: The probability path; `straight` is the paper's. Or a `ProbabilityPath` of your own.
        compile: Use `torch.compile` where the CPU kernels do not apply. Without a compiler the step runs uncompiled.
    """

    _sections = "network", "preprocessing", "optimizer", "likelihood", "path"

    def __init__(
        self,
        network: NetworkConfig | Network | Mapping[str, Any] = NetworkConfig(),
        preprocessing: PreprocessingConfig | Mapping[str, Any] = PreprocessingConfig(),
        optimizer: OptimizerConfig | Mapping[str, Any] = OptimizerConfig(),
        likelihood: Solver | Mapping[str, Any] = LIKELIHOOD,
        path: Literal["circular", "straight"] | ProbabilityPath | Mapping[str, Any] = "circular",
        compile: bool = False,
    ) -> None:
        super().__init__(Recipe.of(network, preprocessing, optimizer, likelihood, path, compile))
        self.rate_scale = 1.0  # lowered on a plateau
        self.step_limit = math.inf  # stands in for the trainer's max_steps
        self.nll = math.nan
        self._epoch: Epoch | None = None
        self._fit_neighbours: neighbours.Neighbours | None = None  # during a fit that uses them
        self._batch_neighbours: neighbours.Neighbours | None = (
            None  # the same, while `loss` has a batch of their events
        )
        self._graphed: GraphedLoss | None = None  # during a fit on a GPU
        self._data_seed: int | None = None  # that of a loaded checkpoint
        self.settings()  # arguments that cannot be stored must fail now, not at the first checkpoint

    # The density

    def loss(self, z: Tensor, m: Tensor, noise: Tensor, t: Tensor) -> Tensor:
        """The mean of (v(x_t, m, t) - dx_t/dt)² over events and features, in the flow's own coordinates."""
        point, velocity = self.recipe.interpolant(z, noise, t)
        if self._batch_neighbours is not None:
            velocity = velocity + self._batch_neighbours.correction(z, m, noise, t)
        kernels = None if any(given.requires_grad for given in (point, velocity, m, t)) else kernels_for(self.live)
        if kernels and isinstance(self.live, VectorField):
            return fused_loss(kernels, self.live, point.float(), m, t, velocity.float())
        return (self.live(point, m, t) - velocity).square().mean()

    def log_density(self, z: Tensor, m: Tensor, solver: Solver | None = None) -> Tensor:
        """log p(z given m) in the flow's own coordinates."""
        solver, field_at = solver or self.recipe.likelihood, self.fields()
        size = self.chunk_size(divergence=True)
        parts = zip(z.split(size), m.split(size), strict=True)
        return torch.cat([solvers.log_likelihood(field_at(b).with_divergence, a, solver) for a, b in parts])

    @torch.no_grad()
    def log_prob(self, features: ArrayLike | Tensor, mass: ArrayLike | Tensor) -> Tensor:
        """log p(x given m) = log N(z₁) + ∫₀¹ div v dt + log |dz₀/dx|, for each event, in physical units.

        A feature beyond the range of the training data counts as at its edge.
        """
        z, m, log_det = self.preprocessing(*self.checked_events(features, mass))
        return self.log_density(z, m) + log_det

    @torch.no_grad()
    def sample(self, mass: ArrayLike | Tensor, seed: int = 0) -> Tensor:
        """Features in physical units, one event at each mass. They include any signal that the flow has learned."""
        masses = self._columns(mass, "mass")
        m = self.preprocessing.scale(masses)
        noise = torch.randn(len(m), len(self.names["features"]), generator=torch.Generator().manual_seed(seed)).to(m)
        return self._generate(noise, m)

    def _generate(self, noise: Tensor, m: Tensor) -> Tensor:
        size, field_at = self.chunk_size(), self.fields()
        parts = zip(noise.split(size), m.split(size), strict=True)
        return torch.cat([self.preprocessing.inverse(solvers.sample(field_at(b), a, _SAMPLER), b) for a, b in parts])

    # Checkpoints

    def config(self) -> dict[str, Any]:
        """The `model` section of a config file."""
        return self.recipe.stored() if type(self) is FlowMatching else describe(self)

    def settings(self) -> dict[str, Any]:
        """The arguments that decide the weights, which a resumed fit may not change."""
        fixed = {name: value for name, value in self.recipe.stored().items() if name not in ("compile", "likelihood")}
        return {**fixed, "subclass": additions(self, FlowMatching)}

    @classmethod
    def from_checkpoint(cls, checkpoint: dict[str, Any], strict: bool = True, **changes: Any) -> Self:
        stored = checkpoint["flow"]
        arguments = {name: stored[name] for name in cls._sections}
        kind: type[Any] = cls
        if "class_path" in stored:
            kind = find(stored["class_path"], FlowMatching) if cls is FlowMatching else cls
            arguments = stored["init_args"]
        with torch.random.fork_rng(devices=[]):
            model = rebuild({**arguments, **changes}, kind)
        model._take_weights(checkpoint, strict)
        model._data_seed = checkpoint.get("settings", {}).get("data", {}).get("seed")
        return model

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: str | Path | IO[bytes],
        map_location: str | torch.device | Mapper | None = None,
        *,
        strict: bool | None = None,
        weights_only: bool | None = None,
        **kwargs: Any,
    ) -> Self:
        """The model in a checkpoint of any release, on the CPU or on `map_location`. `kwargs` replace its arguments."""
        mapper = map_location if isinstance(map_location, dict) or callable(map_location) else None
        checkpoint = read_checkpoint(checkpoint_path, weights_only is not False, mapper)
        place: Any = next(iter(checkpoint["state_dict"].values())).device if mapper is not None else map_location
        device = usable_device("cpu" if place is None else place, "map_location")
        return cls.from_checkpoint(checkpoint, strict is not False, **kwargs).to(device)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["flow"] = {
            **self.recipe.stored(),
            **({} if type(self) is FlowMatching else describe(self)),
            "format_version": FORMAT_VERSION,
            "names": self.names,
            "rate_scale": self.rate_scale,
        }
        for key in {"hyper_parameters", "datamodule_hyper_parameters"} & checkpoint.keys():  # a subclass has saved them
            checkpoint[key] = {name: plain(value, name, is_section=True) for name, value in checkpoint[key].items()}
        if self._trainer is not None and self._data is not None:
            checkpoint.setdefault("data_identity", self._data.identity)  # a `RunFolder` may have given its run's
            checkpoint["data_contents"] = self._data.contents
            checkpoint.setdefault("settings", {}).update(data=self._data.settings(), model=self.settings())

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        stored, own = checkpoint["flow"], {**self.recipe.stored(), "names": self.names}
        shape = {name: stored[name] for name in ("network", "preprocessing", "path", "names")}
        if changed := differences(shape, own, "model"):
            raise SigmaError(f"The checkpoint is of another model: {'; '.join(changed.values())}. Use its settings.")
        self.rate_scale = stored["rate_scale"]
        if self._trainer is not None and self.trainer.state.fn == "fit":
            data, path = self._data, Path(self.trainer.ckpt_path or "")
            new_batch = data.whole_batch(self.trainer.world_size)
            upgrade_plan(checkpoint, path, type(data).__qualname__, data.training_events, new_batch)

    def load_state_dict(self, state_dict: Mapping[str, Any], strict: bool = True, assign: bool = False) -> Any:
        """Load the weights, after making the layers if need be.

        Under `ddp_spawn` and `ddp_notebook`, only other processes have made them.
        """
        if not self.names and "preprocessing.centre" in state_dict:
            marginals = state_dict.get("preprocessing.marginals.scores", state_dict.get("preprocessing.marginals.low"))
            sizes = {"features": len(marginals), "mass": len(state_dict["preprocessing.centre"])}
            self.recipe = self.recipe.sized(sizes["features"], len(state_dict.get("live.input.weight", ())))
            self.build({kind: [None] * size for kind, size in sizes.items()})  # the next `setup` names them
        return super().load_state_dict(upgrade_weights(state_dict), strict, assign)

    # Training

    @property
    def _data(self) -> EventData:
        return self.trainer.datamodule  # type: ignore[attr-defined]

    def check_features(self, data: EventData) -> None:
        if self.recipe.preprocessing.marginals == "logit":
            check_continuous(data.splits["train"][0].numpy(), data.names["features"])

    def setup(self, stage: str) -> None:
        check_trainer(self.trainer)
        names, self.recipe = self._data.names, self.recipe.rated(self._data.training_events)
        if not self.names:
            self.check_features(self._data)
            self.build(names)
            self.preprocessing.fit(*self._data.unweighted("train"))
        for kind in ("mass", "features"):
            if self.names[kind] not in (names[kind], [None] * len(names[kind])):
                raise SigmaError(f"The model was fitted to {self.names[kind]}, not {names[kind]}. Give those columns.")
        self.names = names
        if self._data_seed not in (None, self._data.source.seed):
            say(f"The model may have trained on these validation events: its data had the seed {self._data_seed}.")

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # A fused optimiser unscales gradients itself, so Lightning cannot clip them under mixed precision.
        clipped = self.trainer.gradient_clip_val and "mixed" in self.trainer.precision
        return self.recipe.optimizer.build(self.live, fused=not clipped)

    def planned_steps(self) -> float:
        steps = self.trainer.estimated_stepping_batches
        return min(steps if steps > 0 else math.inf, self.step_limit)

    def on_train_start(self) -> None:
        self._total_steps, self._epoch, config = self.planned_steps(), None, self.recipe.optimizer
        if self._total_steps == math.inf and (config.schedule == "one_cycle" or config.average):
            raise SigmaError("This optimiser plans over the whole fit. Set --trainer.max_epochs to a positive number.")
        fused = self.trainer.precision == "32-true" and kernels_for(self.members()[0].live)
        self._loss = compiled_or_plain(self.loss) if self.recipe.compile and not fused else self.loss
        self._paired = self._is_paired()
        self._fit_neighbours = self._find_neighbours() if self._paired else None
        # A user's loss or path may wait for the device, or decide in Python.
        is_ours = is_our_code(self.loss) and isinstance(self.recipe.path, str)
        self._graphed = GraphedLoss(self.live, self._step_loss) if is_ours and self.device.type == "cuda" else None
        self._set_rate()

    def on_train_end(self) -> None:
        self._fit_neighbours = self._graphed = None

    def _set_rate(self) -> float:
        """Set the learning rate of the current step. It is also set ahead, for callbacks that read it there."""
        rate = self.rate_scale * self.recipe.optimizer.rate(self.global_step, self._total_steps)
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = rate
        return rate

    def _is_paired(self) -> bool:
        batch = self._data.whole_batch(self.trainer.world_size)
        return paired_noise.are_used(self.recipe.path, self.recipe.optimizer.name, batch)

    def _find_neighbours(self) -> neighbours.Neighbours | None:
        return neighbours.of_fit(self.loss, self.trainer.train_dataloader)

    @contextmanager
    def _neighbours_of(self, batch: tuple[Tensor, Tensor]) -> Iterator[neighbours.Neighbours | None]:
        """Let `loss` use the neighbours, unless a user's hook or `training_step` has changed this batch.

        They hold only for the training events as they are.
        """
        found, batches = self._fit_neighbours, cast(TrainingBatches, self.trainer.train_dataloader)
        if found is not None and not batches.is_latest(batch):
            found = None
            neighbours.say_unused("Code of your own has changed or replaced a batch.")
        try:
            for member in self.members():
                member._batch_neighbours = found
            yield found
        finally:
            for member in self.members():
                member._batch_neighbours = None

    def _step_loss(self, *drawn: Tensor) -> Tensor:
        return self._loss(*(paired_noise.in_pairs(*drawn) if self._paired else drawn))

    def training_step(self, batch: tuple[Tensor, Tensor], batch_idx: int) -> Tensor:
        z, m = batch
        if self._epoch is None:  # not in on_train_epoch_start, which Lightning skips when it resumes within an epoch
            seed, ranks = self._data.source.seed, self.trainer.world_size
            self._epoch = Epoch(seed, self.current_epoch, self.global_rank, ranks, z.device)
            for _ in range(batch_idx):
                self._epoch.draw(z)
        self._rate = self._set_rate()
        drawn = z, m, *self._epoch.draw(z)
        with self._neighbours_of(batch) as used:
            loss = self._graphed(*drawn, settings=used) if self._graphed else self._step_loss(*drawn)
        self._epoch.add(loss, len(z))
        return loss

    def backward(self, loss: Tensor, *args: Any, **kwargs: Any) -> None:
        with torch.autograd.set_multithreading_enabled(False):  # waking the GPU's thread takes longer than its work
            super().backward(loss, *args, **kwargs)

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        self._set_rate()
        if self.network is not self.live:
            update_average(self.network, self.live, self.global_step, self.recipe.optimizer.average * self._total_steps)

    def on_train_epoch_end(self) -> None:
        """Log the epoch. A diverged model stops here, before it can replace a checkpoint."""
        epoch, self._epoch = self._epoch, None
        if epoch is None:
            return
        loss = float(self.trainer.strategy.reduce(epoch.loss_sum, reduce_op="mean")) / epoch.batches
        if not math.isfinite(loss):
            number = self.current_epoch + 1
            raise SigmaError(f"Training diverged in epoch {number}: the loss is {loss}. {solvers.DIVERGED}")
        self.log("train_loss", loss, logger=False, prog_bar=True, sync_dist=True)
        self._record(
            {
                "train/loss": loss,
                "train/learning_rate": self._rate,
                "train/events_per_second": epoch.events_per_second,
                "train/epoch": self.current_epoch + 1,
            }
        )

    def _record(self, metrics: dict[str, float]) -> None:
        for logger in self.loggers:
            logger.log_metrics(metrics, self.global_step)

    # Validation

    def on_validation_epoch_start(self) -> None:
        self._nll_sum, self._nll_count = 0.0, 0.0
        self._failure: SigmaError | None = None

    def validation_step(self, batch: tuple[Tensor, ...], batch_idx: int) -> None:
        z, m, log_det = batch[:3]
        weights = batch[3].cpu().double() if batch[3:] else torch.ones(len(z), dtype=torch.float64)
        if len(z) and self._failure is None:
            try:
                with torch.autocast(self.device.type, enabled=False):
                    self._nll_sum -= float(((self.log_density(z, m) + log_det).cpu() * weights).sum())
            except SigmaError as error:  # raised below, on every rank, so that none waits for this one
                self._failure, self._nll_sum = error, math.nan
            self._nll_count += float(weights.sum())

    def on_validation_epoch_end(self) -> None:
        totals = torch.tensor([self._nll_sum, self._nll_count], dtype=torch.float64)
        if self.trainer.world_size > 1:
            totals = self.trainer.strategy.reduce(totals.to(self.device), reduce_op="sum")
        self.nll = float(totals[0] / totals[1])
        if not math.isfinite(self.nll):
            raise self._failure or SigmaError(f"The model has diverged: its NLL is not finite. {solvers.DIVERGED}")
        in_fit = self.trainer.state.fn == "fit"  # Trainer.validate returns only what is logged
        self.log("val_nll", self.nll, logger=False if in_fit else None, prog_bar=True, sync_dist=True)
        if in_fit and not self.trainer.sanity_checking:
            self._record({"validation/nll": self.nll})
