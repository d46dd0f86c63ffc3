"""The callback that runs the schedule and keeps the run folder up to date."""

import math
import time
from pathlib import Path
from typing import Any

from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, Timer

from sigma_lightning.files import write_bytes, write_json, write_text
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.optimization import default_steps
from sigma_lightning.progress import say
from sigma_lightning.training.run import CHECKPOINTS, CONFIG, LAST, MANIFEST, data_identity
from sigma_lightning.training.schedule import History, Schedule

_NEVER = 10**9


class TimeLimit(Timer):
    """`max_time` for each start of a fit. It acts between epochs, where a fit resumes exactly."""

    def __init__(self, duration: Any) -> None:
        super().__init__(duration, interval="epoch", verbose=False)

    def state_dict(self) -> dict[str, Any]:
        return {}


class Keeper(Checkpoint):
    """Schedules the NLL, cuts the rate, stops early, and saves the best checkpoints and the last one.

    Lightning's own callbacks count patience in checks, fail on a metric that is missing in most epochs, and forget
    their best checkpoints when the folder moves. Every decision here follows from the NLL, which is the same on
    all ranks.

    Files change in an order that is safe to interrupt: the new checkpoint, `last.ckpt`, the manifest, and only
    then the removal of what has left the list.
    """

    def __init__(self, folder: Path, schedule: Schedule, manifest: dict[str, Any], config: str, planned: bool) -> None:
        """`planned` says that the user has set the length of the fit."""
        self.folder, self.schedule, self.manifest = folder, schedule, manifest
        self.config, self.planned = config, planned
        self.history = History()
        self.checked = False

    def state_dict(self) -> dict[str, Any]:
        return self.history.state()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.history = History(**state_dict)

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint["data_identity"] = data_identity(self.manifest)
        checkpoint["settings"] = self.manifest["settings"]

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        data = trainer.datamodule  # type: ignore[attr-defined]
        if not self.planned:
            events = len(data.splits["train"][0])
            batch = min(events, data.device_batch_size() * trainer.world_size)
            per_epoch = min(events // batch, data.epoch_batches or events)
            trainer.fit_loop.max_epochs = math.ceil(default_steps(events, batch) / per_epoch)
        if trainer.is_global_zero:
            self._adopt(trainer.ckpt_path)
            self._publish()
            write_text(self.folder / CONFIG, self.config)

    def _adopt(self, resumed: Any) -> None:
        """Fetch the best checkpoints of a fit that is continued from another folder."""
        for entry in list(self.history.best):
            here, there = self.folder / CHECKPOINTS / entry["file"], Path(resumed).with_name(entry["file"])
            if there.is_file() and not (here.is_file() and here.samefile(there)):
                write_bytes(here, there.read_bytes())
            elif not here.is_file():
                say(f"The checkpoint {entry['file']} is no longer there, so it leaves the list of the best.")
                self.history.best.remove(entry)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, FlowMatching)
        self.history.best = trainer.strategy.broadcast(self.history.best)
        self._clock, self._steps = time.monotonic(), pl_module.planned_steps()
        self._epochs = self._steps / math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
        self._request_stop(trainer, trainer.current_epoch)

    def _request_stop(self, trainer: Trainer, epoch: int) -> None:
        # Lightning would hold on to a request made before min_epochs, and end a fit that is improving again.
        ready = epoch >= (trainer.min_epochs or 0) and trainer.global_step >= (trainer.min_steps or 0)
        trainer.should_stop |= (self.history.stop and ready) or trainer.global_step >= self._steps

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        trainer.should_stop |= trainer.global_step >= self._steps

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.checked = False
        trainer.check_val_every_n_epoch = 1 if self.schedule.due(trainer.current_epoch + 1, self._epochs) else _NEVER

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.checked = not trainer.sanity_checking

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, FlowMatching)
        pl_module.epoch_loss()  # a diverged model stops here, before it can replace last.ckpt
        epoch, now = trainer.current_epoch + 1, time.monotonic()
        self.history.seconds += now - self._clock
        self._clock = now
        names = [LAST]
        if self.checked:
            pl_module.rate_scale *= self.history.record(self.schedule, epoch, trainer.global_step, pl_module.nll)
            self._request_stop(trainer, epoch)
            names[:0] = [entry["file"] for entry in self.history.best if entry["step"] == trainer.global_step]
        for name in names:
            trainer.save_checkpoint(self.folder / CHECKPOINTS / name, weights_only=False)
        if trainer.is_global_zero and self.checked:
            self._publish()

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Mark the run finished, unless a time limit or a signal has cut it short."""
        assert isinstance(pl_module, FlowMatching)
        out_of_epochs = 0 <= (trainer.max_epochs or 0) <= trainer.current_epoch
        self.manifest["finished"] = (
            self.history.stop or out_of_epochs or trainer.global_step >= pl_module.planned_steps()
        )
        if trainer.is_global_zero:
            self._publish()
            kept = {entry["file"] for entry in self.history.best}
            for path in [*self.folder.glob(f"{CHECKPOINTS}/epoch-*-step-*.ckpt"), *self.folder.rglob(".*.partial")]:
                if path.name not in kept:
                    path.unlink()

    def _publish(self) -> None:
        before = {entry["file"] for entry in self.manifest["checkpoints"]}
        self.manifest.update(checkpoints=self.history.best, fit_seconds=self.history.seconds)
        write_json(self.folder / MANIFEST, self.manifest)
        for name in before - {entry["file"] for entry in self.history.best}:
            (self.folder / CHECKPOINTS / name).unlink(missing_ok=True)
