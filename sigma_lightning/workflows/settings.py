"""The settings of `fit`, `validate` and `predict`: their parser, and what it gives."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from pathlib import Path
from typing import Any, Literal

import numpy as np
import yaml
from jsonargparse import ArgumentError, Namespace
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.cli import LightningArgumentParser

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.flow.optimization import OptimizerConfig
from sigma_lightning.flow.preprocessing import PreprocessingConfig
from sigma_lightning.flow.recipe import LIKELIHOOD
from sigma_lightning.flow.solvers import Solver
from sigma_lightning.parts import Part, accepts, plain
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import Sampling
from sigma_lightning.training.presets import find_config
from sigma_lightning.training.run import SECTIONS, read_config
from sigma_lightning.training.schedule import Schedule
from sigma_lightning.training.trainer import DEFAULTS, listed
from sigma_lightning.workflows.classes import Classes, flatten, nest

Config = str | Path | Mapping[str, Any]
_MODEL_GROUPS = {"network": NetworkConfig(), "preprocessing": PreprocessingConfig(), "optimizer": OptimizerConfig()}
_GROUPS = {*SECTIONS[1:], "sampling.solver", *(f"model.{name}" for name in (*_MODEL_GROUPS, "likelihood", "path"))}


class Parser(LightningArgumentParser):
    """Prints a config that can be read again, with any classes of the user's own."""

    classes: Classes | None = None

    def dump(self, *args: Any, **kwargs: Any) -> str:
        text = super().dump(*args, **kwargs)
        nested = nest(yaml.safe_load(text), self.classes or {})
        return text if nested == yaml.safe_load(text) else yaml.safe_dump(nested, sort_keys=False)


@dataclass(frozen=True)
class Settings:
    """A checked and complete config.

    Attributes:
        config: The sections, as plain values.
        trainer: The arguments of the `Trainer`, with callbacks, loggers and the like as objects.
        command: What concerns this one command, such as `run` and `ckpt_path`.
        parts: The model, the data or parts of the model, where they were given as objects.
    """

    config: dict[str, Any]
    trainer: dict[str, Any]
    command: dict[str, Any]
    parts: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, parser: LightningArgumentParser, parsed: Namespace) -> "Settings":
        dumped = yaml.safe_load(parser.dump(parsed, skip_none=False))
        config = {name: dumped.pop(name) for name in SECTIONS}
        Classifier(**config["classifier"])  # a bad value must not wait for the scan
        Sampling(**{**config["sampling"], "solver": Solver(**config["sampling"]["solver"])})
        try:
            trainer = parser.instantiate_classes(Namespace(trainer=parsed.trainer), instantiate_groups=False).trainer
        except (ValueError, TypeError, ImportError, MisconfigurationException) as error:
            raise SigmaError(f"An object under `trainer` cannot be made: {error}") from error
        return cls(config, {name: trainer[name] for name in config["trainer"]}, dumped)


def add_sections(parser: Parser, classes: Classes) -> None:
    """Every section, with the arguments of the classes in use."""
    parser.classes = classes
    parser.add_lightning_class_args(Trainer, "trainer")
    parser.set_defaults({f"trainer.{name}": value for name, value in DEFAULTS.items()})
    model, flat = classes["model"], {"fail_untyped": False, "sub_configs": True}
    groups = {**_MODEL_GROUPS, "likelihood": LIKELIHOOD}
    parser.add_class_arguments(model, "model", skip={*groups, "path"}, **flat)
    for name in (name for name in (*groups, "path") if accepts(model, name)):
        key = f"model.{name}"
        if key in classes:
            parser.add_class_arguments(classes[key], key, **flat)
        elif name == "path":
            about = "The probability path; `straight` is the paper's. Or the class_path of your own."
            parser.groups["model"].add_argument(
                f"--{key}", type=Literal["circular", "straight"], default="circular", help=about
            )
        else:
            parser.add_class_arguments(type(groups[name]), key, default=vars(groups[name]), **flat)
    parser.add_class_arguments(classes["data"], "data", skip={"path"}, **flat)
    if accepts(classes["data"], "path"):
        about = "A data file, a list of them, or `lhco` to download the LHC Olympics R&D features."
        parser.groups["data"].add_argument("--data.path", type=str | list[str] | None, help=about)
    for name, section in {"schedule": Schedule, "sampling": Sampling, "classifier": Classifier}.items():
        parser.add_class_arguments(section, name)
    parser.add_argument("--run", type=str | None, help="The run folder.")
    parser.add_argument("--ckpt_path", type=str | None, help="A checkpoint to use: a file, `last`, or `best`.")


@contextmanager
def refusals(command: str) -> Iterator[None]:
    try:
        yield
    except ArgumentError as error:
        raise SigmaError(f"{error}\nSee `sigma-lightning {command} --help`.") from error


def _copied(value: Any) -> Any:
    """A config in fresh lists and dictionaries, with paths as text. Other objects stay."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_copied(item) for item in value]
    return plain(value, "A setting") if isinstance(value, os.PathLike | np.generic) else value


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}
    return new


def _expanded(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The same settings with dotted keys nested, and with the content of any file that stands for a section."""
    result: dict[str, Any] = {}
    for key, value in config.items():
        name, _, rest = str(key).partition(".")
        value, dotted = {rest: value} if rest else value, prefix + name
        if dotted in _GROUPS and isinstance(value, str) and (value.startswith("{") or Path(value).is_file()):
            value = _read(value)
        if dotted in _GROUPS and isinstance(value, dict):
            value = _expanded(value, f"{dotted}.")
        result[name] = _merged(result.get(name), value)
    return result


def _read(text: str | Path) -> dict[str, Any]:
    if not str(text).startswith("{"):
        return read_config(find_config(text))
    try:
        return yaml.safe_load(str(text))
    except yaml.YAMLError as error:
        raise SigmaError(f"{text} is neither JSON nor YAML. Correct it at this place: {error}") from error


def read_layer(config: Config) -> dict[str, Any]:
    """A preset, a file in any text encoding, JSON text, or a dictionary."""
    return _expanded(_copied(config) if isinstance(config, Mapping) else _read(config))


def _is_object(value: Any) -> bool:
    return any(not isinstance(item, str | float | int | list | dict) for item in listed(value))


def _take_objects(layers: Sequence[dict[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The Trainer's arguments that are objects, which leave the configs, and the model's parts that are."""
    trainer: dict[str, Any] = {}
    parts: dict[str, Any] = {}
    for layer in layers:
        for section, found in (("trainer", trainer), ("model", parts)):
            values = layer[section] if isinstance(layer.get(section), dict) else {}
            for name in list(values):
                found.pop(name, None)
                if section == "trainer" and _is_object(values[name]):
                    found[name] = values.pop(name)
                elif isinstance(values[name], Part):
                    found[name] = values[name]
        if isinstance(layer.get("model"), Part) or isinstance(layer.get("data"), Part):
            raise SigmaError("`fit` makes the model and the data. Train your own with a Trainer and a RunFolder.")
    return trainer, parts


@lru_cache(maxsize=4)
def _parser(*classes: tuple[str, type[Any]]) -> Parser:
    parser = Parser(exit_on_error=False)
    parser.add_argument("--seed_everything", type=bool | int, default=1)
    parser.add_argument("--overwrite", action="store_true")
    add_sections(parser, dict(classes))
    return parser


def _parse(layers: list[dict[str, Any]]) -> tuple[Parser, Settings]:
    parser = _parser(*flatten(layers).items())
    with refusals("fit"):
        # A class's required argument may come in any config, so only the Trainer's sections are taken one by one.
        trainers = [{"trainer": layer.pop("trainer")} for layer in layers if "trainer" in layer]
        parsed = parser.parse_object(reduce(_merged, layers, {}))
        for layer in trainers:
            parsed = parser.parse_object(layer, parsed, defaults=False)
        return parser, Settings.of(parser, parsed)


def load_settings(configs: Sequence[Config]) -> Settings:
    """Stacked configs as one; later ones win."""
    layers = [read_layer(config) for config in configs]
    objects, parts = _take_objects(layers)
    settings = _parse(layers)[1]
    return Settings(settings.config, {**settings.trainer, **objects}, settings.command, parts)


def complete_config(configs: Sequence[Config]) -> dict[str, Any]:
    """Stacked configs as one, checked, with every default of the package filled in."""
    parser, settings = _parse([read_layer(config) for config in configs])
    config, defaults = settings.config, parser.get_defaults().trainer
    # Lightning's defaults are left out: they change with its version, and would make finished jobs look outdated.
    return {**config, "trainer": {key: value for key, value in config["trainer"].items() if value != defaults[key]}}
