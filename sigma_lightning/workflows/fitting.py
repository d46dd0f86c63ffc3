"""The `fit` command as a function, and as a job."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, seed_everything
from lightning.pytorch.plugins.environments import LightningEnvironment

from sigma_lightning.data.locations import as_names
from sigma_lightning.data.module import EventData
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.parts import arguments_of, rebuild
from sigma_lightning.training.fit_callbacks import StopAt
from sigma_lightning.training.manifest import TRAINING_OPTIONS
from sigma_lightning.training.run import Run, is_run
from sigma_lightning.training.train import train
from sigma_lightning.training.trainer import listed
from sigma_lightning.training.warm import warm_start
from sigma_lightning.workflows.configs import Config
from sigma_lightning.workflows.settings import Settings, load_settings
from sigma_lightning.workflows.template_requests import RunAddress


def _seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise SigmaError(f"The seed is {seed}. Choose one from 0 to {2**32 - 1}.")
    if seed is not False:
        seed_everything(seed, workers=True, verbose=False)


def fit_settings(settings: Settings) -> Run | None:
    """Make the model and the data, and train. The result is that of `train`."""
    config, command = settings.config, settings.command
    _seed(config["seed_everything"])
    data, section = rebuild(config["data"], EventData), copy.deepcopy(config["model"])
    arguments_of(section).update(settings.parts)
    model = rebuild(section, FlowMatching)
    return train(model, data, command["run"], config, settings.trainer, command["ckpt_path"], command["overwrite"])


def fit(
    data: Any,
    run: str | Path,
    config: Config | Sequence[Config] = "fast",
    *,
    seed: int = 1,
    overwrite: bool = False,
    callbacks: Sequence[Callback] = (),
) -> Run | Any:
    """Train the flow, as the `fit` command does. An interrupted fit resumes.

    Example:
        >>> run = sl.fit("events.h5", "runs/short", ["fast", {"trainer": {"max_steps": 5}}], seed=2)
        >>> run.manifest["finished"]
        True

    Args:
        data: Files or URLs; or a DataFrame, an Arrow table or a dictionary of arrays, which the run keeps.
        run: The run folder.
        config: Presets, YAML files or dictionaries of settings; later ones win. A dictionary may hold objects
            under `trainer`, and a `Network` or a `ProbabilityPath` under `model`.
        seed: The seed of everything.
        overwrite: Replace the run that is in the folder, once the new fit has finished.
        callbacks: Lightning callbacks, beside any in the config.

    Returns:
        The `Run`. A `fast_dev_run` writes none, and returns None.
    """
    configs = [config] if isinstance(config, str | Path | Mapping) else config
    last = {
        "data": {"path": as_names(data)},
        "run": run,
        "seed_everything": seed,
        **({"overwrite": True} if overwrite else {}),
    }
    settings = load_settings([*configs, last])
    trainer = {**settings.trainer, "callbacks": [*listed(settings.trainer["callbacks"]), *listed(callbacks or None)]}
    return fit_settings(replace(settings, trainer=trainer))


def _job_trainer(device: str, accelerator: str = "auto") -> dict[str, Any]:
    """The Trainer's arguments for a job. It has its worker's one device, and is no rank of any SLURM job around it."""
    place = torch.device(device)
    on_gpu = place.type == "cuda" and accelerator != "cpu"
    return {
        "accelerator": place.type if accelerator == "auto" else accelerator,
        "devices": [place.index or 0] if on_gpu else 1,
        "num_nodes": 1,
        "strategy": "auto",
        "plugins": [LightningEnvironment()],
        "enable_progress_bar": False,
        "fast_dev_run": False,
    }


def _is_finished(folder: Path) -> bool:
    return is_run(folder) and Run(folder).manifest["finished"]


def _job_result(folder: Path) -> dict[str, Any]:
    if not _is_finished(folder):
        raise SigmaError(f"The fit in {folder} was stopped before its end. Run the command again to resume it.")
    return {"seconds": Run(folder).manifest["fit_seconds"]}


def fit_job(folder: Path, data: list[str], config: list[Any], seed: int, device: str = "cpu") -> dict[str, Any]:
    """One fit of a study."""
    if not _is_finished(folder):
        settings = load_settings([*config, {"data": {"path": data}, "run": folder, "seed_everything": seed}])
        trainer = {**settings.trainer, **_job_trainer(device, settings.trainer["accelerator"])}
        fit_settings(replace(settings, trainer=trainer))
    return _job_result(folder)


def _planned_epochs(run: Run) -> int | None:
    """The default length of a run's own release. Where that stored none, the run's last good epoch stands for it."""
    stored = run.read(run.checkpoints[0]).get("planned_epochs")
    return stored or max((entry["epoch"] for entry in run.manifest["checkpoints"]), default=None)


def refit_job(folder: Path, run: Run, added: str, device: str = "cpu", warm_in: Window | None = None) -> dict[str, Any]:
    """A run's fit again with more events: its recipe, batch and length, but not its hardware, loggers or callbacks.

    With `warm_in`, it starts from the run's weights, and is good for that window alone.
    """
    if not _is_finished(folder):
        _seed(run.config["seed_everything"])
        data = run.datamodule()
        is_plain = type(data) is EventData and not run.source.added
        data.set_added(added, RunAddress.of(run).open().dataset if is_plain else None)  # a worker's jobs share it
        data.load_state_dict({"whole_batch": run.whole_batch(data.training_events)})
        options = {name: value for name, value in run.config["trainer"].items() if name in TRAINING_OPTIONS}
        config, more = {**run.config, "trainer": options}, _job_trainer(device)
        if warm_in is None:
            model = rebuild(run.config["model"], FlowMatching)
            model.recipe = model.recipe.rated(0, run.manifest["settings"]["model"]["optimizer"]["learning_rate"])
            more["callbacks"] = [StopAt(step)] if (step := run.manifest.get("stopped_early_at")) else []
            if options.get("max_epochs") is None and options.get("max_steps", -1) == -1:
                options["max_epochs"] = _planned_epochs(run)
        else:
            start = warm_start(run, data, warm_in, max(config["sampling"][name] for name in ("reach", "offset")))
            model, more["logger"] = start.model, False
            config.update(trainer=options | start.trainer, schedule=config["schedule"] | start.schedule)
        train(model, data, folder, config, config["trainer"] | more)
    return _job_result(folder)
