"""`fit`, `validate` and `predict`, as a LightningCLI."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import torch
import yaml
from jsonargparse import ArgumentError, Namespace
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.utilities import rank_zero_only
from lightning.pytorch.utilities.exceptions import SIGTERMException

from sigma_lightning.data.module import EventData
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.checkpoints import SafeCheckpointIO
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.progress import say
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import Method, Sampling
from sigma_lightning.templates.interpolator import Interpolator
from sigma_lightning.templates.prediction import Sampler, TemplateWriter
from sigma_lightning.templates.template import is_template
from sigma_lightning.training import folder as folders
from sigma_lightning.training.keeper import Keeper, TimeLimit
from sigma_lightning.training.monitoring import FitProgress, Monitor
from sigma_lightning.training.presets import expand_configs, inline
from sigma_lightning.training.run import CHECKPOINTS, CONFIG, LAST, MANIFEST, Run, new_manifest, read_config
from sigma_lightning.training.schedule import Schedule

_TRAINER = {"num_sanity_val_steps": 0, "enable_model_summary": False, "log_every_n_steps": 1, "devices": 1}
_SKIPPED = {"model", "datamodule", "dataloaders", "train_dataloaders", "val_dataloaders", "weights_only"}


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Hide Lightning's hardware summary and its advice, which does not apply to batches that are in memory."""
    loggers = [logging.getLogger(f"lightning.{name}") for name in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        for message in (
            ".*LeafSpec",
            ".*`max_epochs` was not set",
            ".*sync_dist=True",
            ".*ended before the epoch",
            ".*batch indices",
        ):
            warnings.filterwarnings("ignore", message)
        for logger in loggers:
            logger.setLevel(logging.WARNING)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def run_command(args: list[str], kind: "type[Command] | None" = None) -> "Command":
    with _quiet_lightning():
        try:
            return (kind or Command)(
                FlowMatching,
                EventData,
                args=args,
                seed_everything_default=1,
                trainer_defaults=_TRAINER,
                save_config_callback=None,
                auto_configure_optimizers=False,
                load_from_checkpoint_support=False,
                parser_kwargs={"prog": "sigma-lightning", "exit_on_error": False},
            )
        except (ArgumentError, MisconfigurationException) as error:
            raise SigmaError(f"{error}\nSee `sigma-lightning {args[0]} --help`.") from error


class Command(LightningCLI):
    """The three subcommands take the same settings, so one config file serves all. A run supplies its own."""

    @staticmethod
    def subcommands() -> dict[str, set[str]]:
        return {"fit": _SKIPPED, "validate": _SKIPPED, "predict": _SKIPPED | {"return_predictions"}}

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument("--run", type=str | None, help="The run folder.")
        for name, section in {"schedule": Schedule, "sampling": Sampling, "classifier": Classifier}.items():
            parser.add_class_arguments(section, name)

    def _prepare_subcommand_parser(self, klass: type, subcommand: str, **kwargs: Any) -> LightningArgumentParser:
        parser = super()._prepare_subcommand_parser(klass, subcommand, **kwargs)
        add = parser.add_argument
        if subcommand == "fit":
            add("--overwrite", action="store_true", help="Replace the run that is in the folder.")
        if subcommand == "predict":
            add("--window", type=float, nargs="+", help="LOW HIGH for each mass.")
            add("--method", type=Method, default="polynomial", help="The interpolation across the window.")
            add("--n_samples", type=int | None, help="Size of the template. By default, three for each data event.")
            add("--out", type=str | None, help="The template file to write.")
        return parser

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        """Parse twice: first to find the run, then with its settings beneath the user's."""
        name, rest = args[0], expand_configs(args[1:])
        given = parser.parse_args([name, *(arg for arg in rest if not arg.startswith("--print_config"))])[name]
        folder = given.run
        if folder is None and given.ckpt_path and (Path(given.ckpt_path).absolute().parents[1] / MANIFEST).is_file():
            folder = str(Path(given.ckpt_path).absolute().parents[1])
        stored: dict[str, Any] = {}
        if folder and name != "fit":
            self._run = Run(folder, given.data.path)
            stored = {key: value for key, value in self._run.config.items() if key != "trainer"}
        elif folder and given.data.path is None and (Path(folder) / CONFIG).is_file():  # a bare `fit --run RUN`
            source, stored = Run(folder).source, read_config(Path(folder) / CONFIG)
            stored["data"].update(path=source.path, added=source.added)
        self.config = parser.parse_args([name, inline({**stored, "run": folder}), *rest])
        if folder is None:
            raise SigmaError(f"`{name}` needs a run folder. Name it with --run.")

    def _parse_ckpt_path(self) -> None:
        """Lightning would let a checkpoint silently override --model.*. A difference is an error here instead."""

    def dump(self) -> dict[str, Any]:
        name = str(self.subcommand)
        config = yaml.safe_load(self._parser(name).dump(self.config[name], skip_none=False))
        return {key: value for key, value in config.items() if key not in ("run", "ckpt_path", "overwrite")}

    def _settings(self) -> dict[str, Any]:
        """What decides the fitted model, and so cannot change in a run."""
        config = self.dump()
        data = {key: value for key, value in config["data"].items() if key not in ("path", "added")}
        model = {key: value for key, value in config["model"].items() if key not in ("compile", "likelihood")}
        return {"data": {**data, "seed": self.datamodule.source.seed}, "model": model, "schedule": config["schedule"]}

    def before_instantiate_classes(self) -> None:
        config = self.config[self.subcommand]
        if self.subcommand != "fit":
            source = self._run.source
            config.data.update(Namespace(path=source.path, added=source.added, seed=source.seed))

    def instantiate_classes(self) -> None:
        try:
            super().instantiate_classes()
        except (ValueError, TypeError) as error:  # the trainer's own checks of its arguments
            raise SigmaError(f"{error}\nSee `sigma-lightning {self.subcommand} --help`.") from error

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        options = self.config_init[self.subcommand]
        given, folder = options.trainer, Path(options.run).absolute()
        callbacks = given.callbacks if isinstance(given.callbacks, list) else [given.callbacks or None]
        callbacks = [callback for callback in callbacks if callback is not None]
        plugins = given.plugins if isinstance(given.plugins, list) else [given.plugins] if given.plugins else []
        kwargs.update(default_root_dir=folder, plugins=[*plugins, SafeCheckpointIO()], use_distributed_sampler=False)
        if self.subcommand != "fit":
            if changed := folders.differences(self._run.manifest["settings"], self._settings()):
                raise SigmaError(f"These settings were fixed by the fit: {'; '.join(changed)}. Leave them out.")
            kwargs.update(logger=False, enable_progress_bar=False, enable_checkpointing=False)
            return super().instantiate_trainer(**kwargs, callbacks=callbacks)
        if given.enable_checkpointing is False or given.fast_dev_run or given.barebones:
            raise SigmaError("A fit always writes checkpoints. For a quick trial use --trainer.max_steps 10.")
        if given.max_epochs == 0 or given.max_steps == 0 or given.max_steps < -1:
            raise SigmaError("A fit needs at least one step. Raise --trainer.max_epochs or --trainer.max_steps.")
        if given.check_val_every_n_epoch != 1 or given.val_check_interval is not None:
            raise SigmaError("Set the NLL checks with --schedule.start and --schedule.interval, not on the trainer.")
        source, config = self.datamodule.source, self.dump()
        self.datamodule.splits  # noqa: B018 (bad data must stop the fit before it touches the folder)
        config["data"].update(path=source.path, added=source.added)
        manifest = {**new_manifest(folder, source, self.datamodule.exclude), "settings": self._settings()}
        planned = given.max_epochs is not None or given.max_steps != -1
        self._keeper = Keeper(folder, options.schedule, manifest, yaml.safe_dump(config, sort_keys=False), planned)
        callbacks += [Monitor(), self._keeper, *([] if given.enable_progress_bar is False else [FitProgress()])]
        if given.max_time is not None:
            callbacks.append(TimeLimit(given.max_time))
        if given.max_steps != -1:  # with its own max_steps, Lightning resumes into an epoch without starting it
            self.model.step_limit = given.max_steps
            kwargs.update(max_steps=-1, max_epochs=-1 if given.max_epochs is None else given.max_epochs)
        if given.logger in (None, True):
            kwargs["logger"] = TensorBoardLogger(folder, name=folders.TENSORBOARD, version="", default_hp_metric=False)
        return super().instantiate_trainer(**kwargs, callbacks=callbacks, max_time=None)

    def fit(self, ckpt_path: str | None, **unused: Any) -> None:
        folder, overwrite = self._keeper.folder, self.config["fit"].overwrite
        first = rank_zero_only.rank == 0  # type: ignore[attr-defined]
        with ExitStack() as stack:
            # A narrow network gains nothing from more threads, and on a busy machine they slow it tenfold.
            if self.model.network_config.width <= 128 and "OMP_NUM_THREADS" not in os.environ:
                stack.callback(torch.set_num_threads, torch.get_num_threads())
                torch.set_num_threads(1)
            if first:
                stack.enter_context(folders.locked(folder))
            start = folders.starting_point(folder, self._keeper.manifest, ckpt_path and str(ckpt_path), overwrite)
            if first and overwrite:
                folders.clear(folder)
            if first and start:
                say(f"Resuming from {start}")
            try:
                with suppress(SIGTERMException):  # it would exit with status 0
                    self.trainer.fit(self.model, datamodule=self.datamodule, ckpt_path=start)
            except OSError as error:
                raise SigmaError(f"The fit in {folder} stopped: {error}. Remove the cause and run it again.") from error
            if self.trainer.received_sigterm:
                raise SystemExit(f"Terminated. Run the same command to resume the fit in {folder}.")

    def outcome(self) -> str:
        """One line on the fit that has just ended."""
        manifest, folder = self._keeper.manifest, self._keeper.folder
        if not manifest["finished"]:
            return f"The fit stopped early. Resume it with: sigma-lightning fit --run {folder}"
        best = "".join(f", best validation NLL {entry['nll']:.4f}" for entry in manifest["checkpoints"][:1])
        return f"Fitted {folder} in {manifest['fit_seconds']:.0f} s{best}."

    def _checkpoint(self, ckpt_path: Any) -> Path | None:
        named = {"best": self._run.checkpoints[0], "last": self._run.path / CHECKPOINTS / LAST}
        return None if ckpt_path is None else named.get(str(ckpt_path), Path(ckpt_path))

    def validate(self, ckpt_path: str | None, verbose: bool, **unused: Any) -> None:
        path = self._checkpoint(ckpt_path or "best")
        assert path is not None
        model = FlowMatching.from_checkpoint(self._run.read(path))
        model.likelihood = self.model.likelihood
        self.trainer.validate(model, datamodule=self.datamodule, verbose=False)
        if self.trainer.is_global_zero and verbose:
            print(f"Validation NLL of {path.name}: {model.nll:.6f}")

    def predict(self, ckpt_path: str | None, **unused: Any) -> None:
        options = self.config_init["predict"]
        if not options.window or not options.out:
            raise SigmaError("`predict` needs a window and a file to write, as in --window 3.3 3.7 --out template.h5.")
        out = Path(options.out)
        if out.exists() and not is_template(out):
            raise SigmaError(f"{out} exists and is not a template, so it is not replaced. Choose another --out.")
        interpolator = Interpolator(
            self._run, checkpoint=self._checkpoint(ckpt_path), sampling=self.dump()["sampling"], device="cpu"
        )
        seed = int(self.config["predict"].seed_everything)
        sampler = Sampler(interpolator, Window(*options.window), options.method, options.n_samples, seed)
        self.trainer.callbacks.append(TemplateWriter(out))  # type: ignore[attr-defined]
        self.trainer.predict(sampler, return_predictions=False)
