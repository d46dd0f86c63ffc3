"""The callbacks that only `fit` adds: they set its length, and skip needless validation."""

import math
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping, Timer
from lightning.pytorch.callbacks.early_stopping import EarlyStoppingReason

from sigma_lightning.data.batches import steps_in_epoch
from sigma_lightning.flow.optimization import default_steps
from sigma_lightning.training.run_folder import RunFolder

NEVER = 10**9  # as check_val_every_n_epoch


class TimeLimit(Timer):
    """Stops a fit between epochs after `max_time`, which counts anew each time that the fit is started."""

    def __init__(self, duration: Any) -> None:
        super().__init__(duration, interval="epoch", verbose=False)

    def state_dict(self) -> dict[str, Any]:
        return {}


class StopAt(EarlyStopping):
    """Ends a refit at the step where an `EarlyStopping` ended the run's own fit."""

    def __init__(self, step: int) -> None:
        super().__init__("val_nll", patience=NEVER, strict=False, check_on_train_epoch_end=False)
        self.step = step

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        if trainer.global_step >= self.step:
            trainer.should_stop, self.stopping_reason = True, EarlyStoppingReason.STOPPING_THRESHOLD


class DefaultLength(Callback):
    """Sets `max_epochs` from the events, the features and the whole batch. A resumed fit keeps its own."""

    _epochs: int | None = None

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint["planned_epochs"] = self._epochs

    def on_load_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        self._epochs = checkpoint.get("planned_epochs")

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._epochs is None:
            data = trainer.datamodule  # type: ignore[attr-defined]
            events, batch = data.training_events, data.whole_batch(trainer.world_size)
            steps = default_steps(events, batch, len(data.names["features"]))
            self._epochs = math.ceil(steps / steps_in_epoch(events, batch, data.epoch_batches))
        trainer.fit_loop.max_epochs = self._epochs


class ScheduledChecks(Callback):
    """Validates only in the epochs whose NLL the run folder takes in."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder

    def on_train_batch_start(self, trainer: Trainer, pl_module: Any, batch: Any, batch_idx: int) -> None:
        epoch = trainer.current_epoch + 1
        trainer.check_val_every_n_epoch = epoch if self.folder.is_due(epoch) else NEVER
