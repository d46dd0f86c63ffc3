"""What a fit shows while it runs: samples against data in TensorBoard, and progress in the terminal."""

import time
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.loggers import TensorBoardLogger
from matplotlib.figure import Figure

from sigma_lightning.data.plot_bins import plot_edges
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.progress import progress, say

_FIGURE_SECONDS, _FIGURE_EVENTS = 60.0, 8192


class SampleFigures(Callback):
    """Draws the flow's samples against the validation data, at a check once a minute and at the end."""

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._drawn = time.monotonic()

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not trainer.sanity_checking and time.monotonic() - self._drawn > _FIGURE_SECONDS:
            self.on_train_end(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, FlowMatching)
        self._drawn = time.monotonic()
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger) and trainer.is_global_zero:
                features, mass = trainer.datamodule.unweighted("validation")  # type: ignore[attr-defined]
                figure = _samples_figure(pl_module, features[:_FIGURE_EVENTS], mass[:_FIGURE_EVENTS])
                logger.experiment.add_figure("validation/samples", figure, trainer.global_step, close=False)


def _samples_figure(model: FlowMatching, features: torch.Tensor, mass: torch.Tensor) -> Figure:
    samples = model.sample(mass).cpu().numpy()
    rows = -(-features.shape[1] // 3)
    figure = Figure(figsize=(10, 2.8 * rows))
    figure.subplots_adjust(0.06, 0.2 / rows, 0.98, 1 - 0.04 / rows, 0.25, 0.3)  # a layout engine is slow
    for i, name in enumerate(model.names["features"]):
        axes = figure.add_subplot(rows, 3, i + 1)
        edges = plot_edges([features[:, i].numpy()], 40, 0.001).tolist()
        low, high = edges[0], edges[-1]
        axes.hist(
            features[:, i].numpy().clip(low, high), edges, histtype="stepfilled", color="0.8", label="Validation data"
        )
        axes.hist(samples[:, i].clip(low, high), edges, histtype="step", label="Flow")
        axes.set_xlabel(name, parse_math=False)
    figure.axes[0].legend(frameon=False)
    return figure


class FitProgress(ProgressBar):
    """One bar for the whole fit, and a line for each NLL check."""

    def __init__(self) -> None:
        super().__init__()
        self._stack, self._enabled = ExitStack(), True
        self._advance: Callable[[int], None] | None = None

    def enable(self) -> None:
        self._enabled = True

    def disable(self) -> None:
        self._enabled = False

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, FlowMatching)
        if self._enabled and np.isfinite(total := pl_module.planned_steps()):
            self._advance = self._stack.enter_context(progress("Training steps", int(total)))
            self._advance(trainer.global_step)
        self._step = trainer.global_step

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._advance is not None:
            self._advance(trainer.global_step - self._step)
        self._step = trainer.global_step

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._enabled and not trainer.sanity_checking:
            say(f"Epoch {trainer.current_epoch + 1}: validation NLL {pl_module.nll:.4f}")

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._stack.close()

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        self._stack.close()
