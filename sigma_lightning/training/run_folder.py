"""The callback that makes a fit a run: it follows the schedule, and saves the checkpoints and the manifest."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, EarlyStopping
from lightning.pytorch.callbacks.early_stopping import EarlyStoppingReason
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.plugins import TorchCheckpointIO

from sigma_lightning.data.locations import kept_in
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.checkpoints import read_checkpoint
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.trainer_checks import check_trainer
from sigma_lightning.parts import arguments_of, plain, section
from sigma_lightning.training import replacement
from sigma_lightning.training.checkpoint_io import SafeCheckpointIO
from sigma_lightning.training.config_files import find_config, read_config
from sigma_lightning.training.manifest import new_manifest, training_options
from sigma_lightning.training.run import CHECKPOINTS, LAST, SECTIONS
from sigma_lightning.training.schedule import History, Schedule
from sigma_lightning.training.writer import RunWriter

OWN_SECTIONS = "schedule", "sampling", "classifier"


def _on_first_rank(trainer: Trainer, action: Callable[[], object]) -> None:
    """Do something on the first rank. If it is refused there, every rank stops, and none waits for the others."""
    failure = None
    if trainer.is_global_zero:
        try:
            action()
        except SigmaError as error:
            failure = str(error)
    if failure := trainer.strategy.broadcast(failure):
        raise SigmaError(failure)


def _stopped_early(trainer: Trainer) -> bool:
    stoppers = (c for c in trainer.early_stopping_callbacks if isinstance(c, EarlyStopping))
    return trainer.should_stop and any(c.stopping_reason != EarlyStoppingReason.NOT_STOPPED for c in stoppers)


def _close_event_files(trainer: Trainer) -> None:
    """Close TensorBoard's files. It would go on writing to a replacement's folder after that has gone."""
    for logger in trainer.loggers:
        if isinstance(logger, TensorBoardLogger):
            logger.finalize("success")


class RunFolder(Checkpoint):
    """Makes a `Trainer`'s fit a run, which `Interpolator`, `scan` and the other commands open.

    It saves the last checkpoint after each epoch, and keeps the ten with the best NLL from the last quarter of the
    fit. To resume, pass `ckpt_path="RUN/checkpoints/last.ckpt"` to `Trainer.fit`.

    Example:
        >>> options = {"accelerator": "cpu", "enable_progress_bar": False, "enable_model_summary": False}
        >>> trainer = lightning.Trainer(max_epochs=1, callbacks=[sl.RunFolder("runs/mine")], **options)
        >>> trainer.fit(sl.FlowMatching(), datamodule=sl.EventData("events.h5"))
        >>> sl.Interpolator("runs/mine").template((3.3, 3.7), n_samples=100).features.shape
        (100, 5)

    Args:
        path: The run folder.
        config: The `schedule`, `sampling` and `classifier` sections of a config. By default, those of `fast`.
        overwrite: Replace the run that is in the folder, once the new fit has finished.
    """

    # Every decision here follows from the NLL, which is the same on all ranks. Only the first rank has a writer.

    def __init__(self, path: str | Path, config: Mapping[str, Any] | None = None, overwrite: bool = False) -> None:
        given, fast = plain(config or {}, "A value in `config`"), read_config(find_config("fast"))
        if unknown := [name for name in given if name not in OWN_SECTIONS]:
            raise SigmaError(f"A RunFolder takes {', '.join(OWN_SECTIONS)}, not {unknown[0]!r}. Leave that out.")
        self.path, self.overwrite = Path(path).absolute(), overwrite
        self.best_model_path = ""  # for Trainer.validate(ckpt_path="best")
        self.finished = False
        self._schedule = section(Schedule, given.get("schedule", {}), "schedule")
        # Sections of the run's config. `train` adds the seed and the Trainer's arguments as the user gave them.
        self.recorded = {name: {**fast[name], **given.get(name, {})} for name in ("sampling", "classifier")}
        self._history, self._active = History(), False
        self._origin: str | None = None  # the checkpoint from elsewhere that the fit started from
        # A fit that goes on from a checkpoint keeps its name for the events, which templates and scans have stored.
        self._data_identity: str | None = None
        self._writer: RunWriter | None = None

    @property
    def state_key(self) -> str:
        return "Keeper"  # the key of its state in every checkpoint

    def state_dict(self) -> dict[str, Any]:
        return self._history.state()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._history = History(**state_dict)

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint.setdefault("settings", {})["schedule"] = asdict(self._schedule)
        checkpoint["origin"] = self._origin
        if self._data_identity:
            checkpoint["data_identity"] = self._data_identity

    def on_load_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        self._origin = checkpoint.get("origin")
        if not self._active:
            return
        self._resumed_at = checkpoint["epoch"] + 1, checkpoint["global_step"]
        self._data_identity = self._manifest["data_identity"] = checkpoint.get("data_identity")

    def records(self, model: FlowMatching, data: Any, options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The manifest and the complete config of a fit. The Trainer's `options` count if no config has given them."""
        model.recipe = model.recipe.sized(len(data.names["features"])).rated(data.training_events)
        seen = {"seed_everything": data.source.seed, "trainer": options}
        fixed = {"model": model.config(), "data": data.config(), "schedule": asdict(self._schedule)}
        config = {name: {**seen, **self.recorded, **fixed}[name] for name in SECTIONS}
        if "path" in (arguments := arguments_of(config["data"])):
            arguments["path"] = kept_in(self.path, arguments["path"])
        return new_manifest(self.path, config, model, data), config

    # The start. Nothing is written before `setup`, by when every rank has read its settings from the folder.

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self._active = stage == "fit" and not trainer.fast_dev_run  # type: ignore[attr-defined]
        if not self._active:
            return
        if not isinstance(pl_module, FlowMatching):
            raise SigmaError("A run holds a FlowMatching model. Derive the LightningModule from that class.")
        check_trainer(trainer)
        if trainer.global_step:
            raise SigmaError("This Trainer has already fitted, and would go on from its last step. Make a new one.")
        self._history, self._origin, self._data_identity, self.finished = History(), None, None, False
        self._resumed_at, self._verified = (0, 0), False
        # EarlyStopping may end the fit long before its last quarter, so every check must count.
        self._pace = self._schedule
        if trainer.early_stopping_callbacks and self._schedule.start is None:
            self._pace = replace(self._schedule, start=1, interval=self._schedule.interval or 1)
        self._data = trainer.datamodule  # type: ignore[attr-defined]
        self._manifest, self._config = self.records(pl_module, self._data, training_options(trainer))
        if type(trainer.strategy.checkpoint_io) is TorchCheckpointIO:
            trainer.strategy.checkpoint_io = SafeCheckpointIO()
        _on_first_rank(trainer, self._claim)
        self._checkpoints = trainer.strategy.broadcast(
            replacement.working_folder(self.path, self.overwrite) / CHECKPOINTS
        )

    def _claim(self) -> None:
        self._writer = RunWriter(self.path, self.overwrite, self._manifest, self._config)

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self._active:
            return
        assert isinstance(pl_module, FlowMatching)
        self._check_length(trainer, pl_module)
        self._manifest["whole_batch"] = self._data.whole_batch(trainer.world_size)
        start = Path(trainer.ckpt_path) if trainer.ckpt_path else None
        if start is None or start.resolve() != (self._checkpoints / LAST).resolve():
            self._origin = None if start is None else str(start.resolve())
        self._write(trainer, lambda writer: writer.open(start, self._history, self._data.source.path))
        self._history.best = trainer.strategy.broadcast(self._history.best)

    def _write(self, trainer: Trainer, action: Callable[[RunWriter], object]) -> None:
        _on_first_rank(trainer, lambda: self._writer and action(self._writer))

    def _check_length(self, trainer: Trainer, model: FlowMatching) -> None:
        epochs, steps = self._resumed_at
        if 0 <= (trainer.max_epochs or 0) < epochs or 0 <= trainer.max_steps < steps or model.step_limit < steps:
            raise SigmaError(
                f"{trainer.ckpt_path} is from epoch {epochs}, step {steps}, which is past the end of this fit. "
                "Raise --trainer.max_epochs or --trainer.max_steps."
            )

    # The schedule

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self._active:
            return
        assert isinstance(pl_module, FlowMatching)
        self._clock, self._steps = time.monotonic(), pl_module.planned_steps()
        self._epochs = self._steps / math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
        self._checked_epoch, self._validated_step, self._due_step = trainer.current_epoch, -1, -1
        self._request_stop(trainer, trainer.current_epoch)

    def is_due(self, epoch: int) -> bool:
        """Whether the schedule wants the NLL of this epoch, counted from 1."""
        return not self._active or self._pace.due(epoch, self._epochs)

    def _request_stop(self, trainer: Trainer, epoch: int) -> None:
        # Lightning would hold on to a request made before min_epochs, and end a fit that is improving again.
        ready = epoch >= (trainer.min_epochs or 0) and trainer.global_step >= (trainer.min_steps or 0)
        trainer.should_stop |= (self._history.stop and ready) or trainer.global_step >= self._steps

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        trainer.should_stop |= self._active and trainer.global_step >= self._steps

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Note a check of the NLL. A Trainer may validate at any pace, so the first on or after a scheduled epoch
        counts.
        """
        if not self._active or trainer.sanity_checking:
            return
        epoch, self._validated_step = trainer.current_epoch + 1, trainer.global_step
        if any(map(self.is_due, range(min(self._checked_epoch + 1, epoch), epoch + 1))):
            self._due_step = trainer.global_step
            if not (trainer.is_last_batch or trainer.should_stop):
                self._save(trainer, pl_module)
        self._checked_epoch = epoch

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._active:
            self._save(trainer, pl_module)

    def _save(self, trainer: Trainer, model: LightningModule) -> None:
        """Save the last checkpoint, and after a check that counts also update the best ones and the learning rate."""
        assert isinstance(model, FlowMatching)
        epoch, step, now = trainer.current_epoch + 1, trainer.global_step, time.monotonic()
        self._history.seconds += now - self._clock
        self._clock = now
        counts = step == (self._validated_step if _stopped_early(trainer) else self._due_step)
        counts &= all(entry["step"] != step for entry in self._history.best)  # a resumed fit may repeat a check
        if counts:
            model.rate_scale *= self._history.record(self._schedule, epoch, step, model.nll)
            self._request_stop(trainer, epoch)
        for name in [*(entry["file"] for entry in self._history.best if counts and entry["step"] == step), LAST]:
            trainer.save_checkpoint(self._checkpoints / name, weights_only=False)
        if not self._verified:  # what no command could open must stop the fit now, and not at its end
            self._verified = True
            self._write(trainer, lambda writer: read_checkpoint(writer.last))
        if counts and self._writer:
            self._writer.publish(self._history)

    # The end

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Mark the run finished, unless a time limit or a signal has cut it short."""
        if not self._active:
            return
        assert isinstance(pl_module, FlowMatching)
        if trainer.global_step == 0 and not trainer.should_stop:
            raise SigmaError("The fit took no step. Raise the Trainer's max_epochs, max_steps or limit_train_batches.")
        out_of_epochs = 0 <= (trainer.max_epochs or 0) <= trainer.current_epoch
        planned_end = out_of_epochs or trainer.global_step >= pl_module.planned_steps()
        self.finished = planned_end or self._history.stop or _stopped_early(trainer)
        if _stopped_early(trainer):
            self._manifest["stopped_early_at"] = trainer.global_step
        _close_event_files(trainer)
        self._write(trainer, lambda writer: writer.close(self._history, self.finished))
        best = self._history.best[0]["file"] if self._history.best else LAST
        self.best_model_path = str((self.path / CHECKPOINTS if self.finished else self._checkpoints) / best)

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if self._writer:
            self._writer.release()
        self._active, self._writer = False, None

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        if self._writer and isinstance(exception, SigmaError):
            _close_event_files(trainer)
            self._writer.abandon()
        self.teardown(trainer, pl_module, "fit")
