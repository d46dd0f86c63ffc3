"""Templates through Lightning: `Trainer.predict` on any number of devices, and a callback for the end of a fit."""

from pathlib import Path
from typing import Any

import numpy as np
import torch.distributed
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import BasePredictionWriter

from sigma_lightning.data.batches import RankBatches
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import progress, say
from sigma_lightning.templates.interpolator import Interpolator
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import TEMPLATES
from sigma_lightning.training.run_folder import RunFolder


class Sampler(LightningModule):
    """One template's blocks as prediction batches."""

    def __init__(self, interpolator: Interpolator, window: Window, method: Method, size: int | None, seed: int) -> None:
        super().__init__()
        self.interpolator, self.models = interpolator, torch.nn.ModuleList(interpolator._models)
        self.plan = interpolator._plan(window, method, size, seed)

    def predict_dataloader(self) -> RankBatches:
        return RankBatches(range(len(self.plan.blocks)), -1, self.global_rank, self.trainer.world_size)

    def predict_step(self, index: int) -> dict[int, np.ndarray]:
        with torch.autocast(self.device.type, enabled=False):
            return {} if index < 0 else {index: self.interpolator._sample(self.plan, index)}


class TemplateWriter(BasePredictionWriter):
    """Collects the blocks of all ranks into one file."""

    def __init__(self, path: Path) -> None:
        super().__init__("batch")
        self.path = path
        self.blocks: dict[int, np.ndarray] = {}

    def on_predict_start(self, trainer: Trainer, pl_module: Any) -> None:
        plan = pl_module.plan
        self._bar = progress(f"Sampling {len(plan.mass):,} events for {plan.window}", len(plan.blocks))
        self._advance = self._bar.__enter__()

    def write_on_batch_end(self, trainer: Trainer, pl_module: Any, prediction: Any, *unused: Any) -> None:
        self.blocks.update(prediction)
        self._advance(trainer.world_size)

    def on_predict_end(self, trainer: Trainer, pl_module: Any) -> None:
        self._bar.__exit__(None, None, None)
        shares = [self.blocks] * trainer.world_size
        if trainer.world_size > 1:
            torch.distributed.gather_object(self.blocks, shares if trainer.is_global_zero else None)
        if trainer.is_global_zero:
            plan, blocks = pl_module.plan, {index: block for share in shares for index, block in share.items()}
            features = np.empty((len(plan.mass), blocks[0].shape[1]), np.float32)
            for index, rows in enumerate(plan.blocks):
                features[rows] = blocks.pop(index)
            pl_module.interpolator._assemble(plan, features).save(self.path)
            print(f"Wrote {len(features):,} events to {self.path}")


class TemplatesAtFitEnd(Callback):
    """Writes `RUN/templates/METHOD-LOW-HIGH.h5` for each window when a fit has finished.

    Example:
        >>> callback = sl.TemplatesAtFitEnd([[3.3, 3.7]], n_samples=100)
        >>> run = sl.fit("events.h5", "runs/with-template", {"trainer": {"max_steps": 5}}, callbacks=[callback])
        >>> len(sl.Template.load(run.path / "templates" / "polynomial-3.3-3.7.h5"))
        100

    Args:
        windows: The windows, as in [[3.1, 3.5], [3.3, 3.7]].
        method: The interpolation.
        n_samples: Size of each template. By default, three events for each data event in the window.
    """

    def __init__(self, windows: list[list[float]], method: Method = "polynomial", n_samples: int | None = None) -> None:
        self._windows = [Window(*edges) for edges in windows]
        self._method, self._n_samples = method, n_samples

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        folders = [callback for callback in trainer.checkpoint_callbacks if isinstance(callback, RunFolder)]
        if folders:
            self._folder = folders[0]
        elif stage == "fit":
            raise SigmaError("TemplatesAtFitEnd writes into a run. Add a RunFolder to the Trainer's callbacks.")

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if stage != "fit" or not trainer.is_global_zero or trainer.fast_dev_run:  # type: ignore[attr-defined]
            return
        if not self._folder.finished:
            return say("The fit has not finished, so its templates wait until it has.")
        interpolator = Interpolator(self._folder.path, device=trainer.strategy.root_device)
        for window in self._windows:
            name = "-".join([self._method, *(f"{edge:g}" for edge in window.edges)])
            path = self._folder.path / TEMPLATES / f"{name}.h5"
            interpolator.template(window, self._method, self._n_samples).save(path)
            say(f"Wrote {path}")
