"""Templates through Lightning: `Trainer.predict` on any number of devices, and a callback for the end of a fit."""

from pathlib import Path
from typing import Any

import numpy as np
import torch.distributed
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import BasePredictionWriter

from sigma_lightning.data.batches import Share
from sigma_lightning.data.window import Window
from sigma_lightning.progress import progress, say
from sigma_lightning.templates.anchors import Method
from sigma_lightning.templates.interpolator import Interpolator


class Sampler(LightningModule):
    """One template's blocks as prediction batches."""

    def __init__(self, interpolator: Interpolator, window: Window, method: Method, size: int | None, seed: int) -> None:
        super().__init__()
        self.interpolator, self.models = interpolator, torch.nn.ModuleList(interpolator._models)
        self.plan = interpolator._plan(window, method, size, seed)

    def predict_dataloader(self) -> Share:
        return Share(range(len(self.plan.blocks)), -1, self.global_rank, self.trainer.world_size)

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

    Args:
        windows: The windows, as in [[3.1, 3.5], [3.3, 3.7]].
        method: The interpolation.
        n_samples: Size of each template. By default, three events for each data event in the window.
    """

    def __init__(self, windows: list[list[float]], method: Method = "polynomial", n_samples: int | None = None) -> None:
        self._windows = [Window(*edges) for edges in windows]
        self._method, self._n_samples = method, n_samples

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if stage == "fit" and trainer.is_global_zero:
            folder = Path(trainer.default_root_dir)
            interpolator = Interpolator(folder)
            for window in self._windows:
                path = folder / "templates" / ("-".join([self._method, *(f"{e:g}" for e in window.edges)]) + ".h5")
                interpolator.template(window, self._method, self._n_samples).save(path)
                say(f"Wrote {path}")
