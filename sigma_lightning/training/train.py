"""A fit from its objects to a run folder, with a `Trainer` that is set up for it."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lightning import Callback
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint, ProgressBar
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.utilities.exceptions import SIGTERMException

from sigma_lightning.data.module import EventData
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.checkpoints import read_checkpoint
from sigma_lightning.flow.fused import NARROW, own_threads, suits_kernels
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.locks import locked
from sigma_lightning.progress import say
from sigma_lightning.training import replacement, resuming
from sigma_lightning.training.cluster import requeued
from sigma_lightning.training.fit_callbacks import NEVER, DefaultLength, ScheduledChecks, TimeLimit
from sigma_lightning.training.monitoring import FitProgress, SampleFigures
from sigma_lightning.training.run import CHECKPOINTS, HPC_FILES, LAST, TENSORBOARD, Run
from sigma_lightning.training.run_folder import OWN_SECTIONS, RunFolder
from sigma_lightning.training.trainer import listed, new_trainer, quiet_lightning


def _check_options(options: Mapping[str, Any]) -> None:
    if options.get("enable_checkpointing") is False or options.get("barebones"):
        raise SigmaError("A run is its checkpoints, so a fit must write them. For a trial use --trainer.fast_dev_run.")
    if options.get("max_epochs") == 0 or options.get("max_steps", -1) == 0 or options.get("max_steps", -1) < -1:
        raise SigmaError("A fit needs at least one step. Raise --trainer.max_epochs or --trainer.max_steps.")
    if any(isinstance(callback, RunFolder) for callback in listed(options.get("callbacks"))):
        raise SigmaError("`fit` has its own RunFolder, which --run names. Leave that callback out.")


def _validates_on_schedule(options: Mapping[str, Any], schedule: Mapping[str, Any]) -> bool:
    """Whether the schedule decides when to validate.

    The Trainer's own pace holds if the user has set it, or has callbacks that expect it and no schedule.
    """
    if options.get("check_val_every_n_epoch", 1) != 1 or options.get("val_check_interval") is not None:
        return False
    watched = any(isinstance(c, EarlyStopping | ModelCheckpoint) for c in listed(options.get("callbacks")))
    return not watched or (schedule.get("start") or 1, schedule.get("interval") or 1) != (1, 1)


def _completed(model: FlowMatching, run_folder: RunFolder, given: Mapping[str, Any], schedule: Any) -> dict[str, Any]:
    """The Trainer's arguments, with the callbacks of a fit."""
    options = {**given, "max_time": None}
    callbacks: list[Callback] = [*listed(given.get("callbacks")), SampleFigures(), run_folder]
    if given.get("enable_progress_bar") is not False and not any(isinstance(c, ProgressBar) for c in callbacks):
        callbacks.append(FitProgress())
    if given.get("fast_dev_run"):
        return {**options, "callbacks": callbacks}
    if given.get("max_time") is not None:
        callbacks.append(TimeLimit(given["max_time"]))
    if given.get("max_steps", -1) != -1:  # with its own max_steps, Lightning counts an epoch twice when it resumes
        model.step_limit = given["max_steps"]
        options.update(max_steps=-1, max_epochs=-1 if given.get("max_epochs") is None else given["max_epochs"])
    elif given.get("max_epochs") is None:
        callbacks.append(DefaultLength())
    if _validates_on_schedule(given, schedule):
        options["check_val_every_n_epoch"] = NEVER  # which also tells EarlyStopping to act at checks only
        callbacks.append(ScheduledChecks(run_folder))
    return {**options, "callbacks": callbacks}


def _threads_for(model: FlowMatching) -> AbstractContextManager[None]:
    """The context that gives PyTorch's threads to the kernels, where that is faster.

    PyTorch keeps them for a wide network, or if the user has set their number and the kernels do not apply.
    """
    network = model.recipe.network
    if "OMP_NUM_THREADS" in os.environ and not (isinstance(network, NetworkConfig) and suits_kernels(network)):
        return nullcontext()
    return own_threads() if model.recipe.width <= NARROW else nullcontext()


def _resumed_sizes(run_folder: RunFolder, ckpt_path: str | None) -> tuple[Any, float | None]:
    """The width and the learning rate in the checkpoint that the fit goes on from. `_start` reports a damaged one."""
    last = [] if run_folder.overwrite else [run_folder.path / CHECKPOINTS / LAST]
    for path in [Path(ckpt_path), *last] if ckpt_path else last:
        with suppress(SigmaError):
            if path.is_file():
                stored = read_checkpoint(path)["flow"]
                return stored["network"].get("width"), stored["optimizer"]["learning_rate"]
    return None, None


def _start(run_folder: RunFolder, manifest: dict[str, Any], ckpt_path: str | None) -> Path | None:
    """The checkpoint to start from. `RunFolder` repeats these checks under its lock, but only once the ranks are up."""
    if requeued() and resuming.is_same_fit(run_folder.path, manifest):
        run_folder.overwrite = False  # the job found the folder empty at first, and must not replace its own work
    start = resuming.starting_point(run_folder.path, manifest, ckpt_path, run_folder.overwrite)
    resuming.check_folder(run_folder.path, manifest, start, run_folder.overwrite)
    if start is not None:
        resuming.check_start(start, manifest)
    return start


def train(
    model: FlowMatching,
    data: EventData,
    folder: str | Path,
    config: Mapping[str, Any],
    options: Mapping[str, Any],
    ckpt_path: str | None = None,
    overwrite: bool = False,
) -> Run | None:
    """Fit the model into the folder, going on from where an earlier call stopped.

    Args:
        model: The model.
        data: Its events.
        folder: The run folder.
        config: What the run records beside the model and the data, and the schedule.
        options: The arguments of the `Trainer`.
        ckpt_path: A checkpoint to start from, or `last`.
        overwrite: Replace the run that is in the folder.

    Returns:
        The run, finished or not. It is None after a `fast_dev_run`, and on all ranks but the first.
    """
    _check_options(options)
    run_folder = RunFolder(folder, {name: config[name] for name in OWN_SECTIONS}, overwrite)
    run_folder.recorded.update({name: config[name] for name in ("seed_everything", "trainer")})
    trial = options.get("fast_dev_run")
    width, rate = _resumed_sizes(run_folder, ckpt_path)
    model.recipe = model.recipe.sized(len(data.names["features"]), width).rated(data.training_events, rate)
    manifest, _ = run_folder.records(model, data, {})  # bad data stop the fit here, before any rank starts
    if replacement.awaits_promotion(run_folder.path) and not trial:  # an earlier fit was stopped at its very end
        with locked(run_folder.path, "--run"):
            replacement.promote(run_folder.path)
        if not (overwrite or ckpt_path or resuming.changes(Run(run_folder.path), manifest)):
            return Run(run_folder.path)
    start = None if trial else _start(run_folder, manifest, ckpt_path)
    with quiet_lightning(), _threads_for(model), TemporaryDirectory() as elsewhere, ExitStack() as stack:
        working = replacement.working_folder(run_folder.path, run_folder.overwrite)
        # Under SLURM, Lightning would take a checkpoint that it finds in its root folder for the start.
        root = elsewhere if trial or (start is None and any(working.glob(HPC_FILES))) else working
        logger = TensorBoardLogger(working, name=TENSORBOARD, version="", default_hp_metric=False)
        logging = {"logger": logger} if options.get("logger") in (None, True) else {}
        given = {**options, **logging, "default_root_dir": root}
        trainer = stack.enter_context(new_trainer(_completed(model, run_folder, given, config["schedule"])))
        if trainer.world_size == 1 and not trial:
            with locked(run_folder.path, "--run"):
                pass  # refused now, the logger leaves no file in a busy folder
        if start is not None and trainer.is_global_zero:
            say(f"Resuming from {start}")
        try:
            with suppress(SIGTERMException):  # it would exit with status 0
                trainer.fit(model, datamodule=data, ckpt_path=start)
        except OSError as error:
            raise SigmaError(f"The fit in {folder} stopped: {error}. Remove the cause and run it again.") from error
    if trainer.received_sigterm:
        raise SystemExit(f"Terminated. Run the same command to resume the fit in {run_folder.path}.")
    if trial or not trainer.is_global_zero:
        return None
    return Run(replacement.working_folder(run_folder.path, overwrite=False))
