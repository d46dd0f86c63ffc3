"""The settings of `fit`, `validate` and `predict`: their parser, and what it gives."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any, Literal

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
from sigma_lightning.parts import accepts
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.templates.anchors import Sampling
from sigma_lightning.training.run import SECTIONS
from sigma_lightning.training.schedule import Schedule
from sigma_lightning.training.trainer import DEFAULTS
from sigma_lightning.workflows.classes import Classes, flatten, nest
from sigma_lightning.workflows.configs import Config, merged, read_layer, take_objects

_MODEL_GROUPS = {"network": NetworkConfig(), "preprocessing": PreprocessingConfig(), "optimizer": OptimizerConfig()}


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
        parts: The model's network and path, where they were given as objects.
    """

    config: dict[str, Any]
    trainer: dict[str, Any]
    command: dict[str, Any]
    parts: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, parser: LightningArgumentParser, parsed: Namespace) -> "Settings":
        dumped = yaml.safe_load(parser.dump(parsed, skip_none=False))
        config = {name: dumped.pop(name, {}) for name in SECTIONS}
        ClassifierConfig(**config["classifier"])  # a bad value must not wait for the scan
        Sampling(**{**config["sampling"], "solver": Solver(**config["sampling"]["solver"])})
        try:
            trainer = parser.instantiate_classes(Namespace(trainer=parsed.trainer), instantiate_groups=False).trainer
        except (ValueError, TypeError, ImportError, MisconfigurationException) as error:
            raise SigmaError(f"An object under `trainer` cannot be made: {error}") from error
        return cls(config, {name: trainer[name] for name in config["trainer"]}, dumped)


def _group(parser: Parser, name: str) -> Any:
    """The part of the help that an option belongs in. A class without arguments has none."""
    return (parser.groups or {}).get(name, parser)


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
            _group(parser, "model").add_argument(
                f"--{key}", type=Literal["circular", "straight"], default="circular", help=about
            )
        else:
            parser.add_class_arguments(type(groups[name]), key, default=vars(groups[name]), **flat)
    parser.add_class_arguments(classes["data"], "data", skip={"path"}, **flat)
    if accepts(classes["data"], "path"):
        about = "Data files, patterns or folders, or `lhco` to download the LHC Olympics R&D features."
        _group(parser, "data").add_argument("--data.path", type=str | list[str] | None, help=about)
    for name, section in {"schedule": Schedule, "sampling": Sampling, "classifier": ClassifierConfig}.items():
        parser.add_class_arguments(section, name)
    parser.add_argument("--run", type=str | None, help="The run folder.")
    parser.add_argument("--ckpt_path", type=str | None, help="A checkpoint to use: a file, `last`, or `best`.")


@contextmanager
def refusals(command: str) -> Iterator[None]:
    try:
        yield
    except ArgumentError as error:
        raise SigmaError(f"{error}\nSee `sigma-lightning {command} --help`.") from error


@lru_cache(maxsize=4)
def _parser(classes: frozenset[tuple[str, type[Any]]]) -> Parser:
    parser = Parser(exit_on_error=False)
    parser.add_argument("--seed_everything", type=bool | int, default=1)
    parser.add_argument("--overwrite", action="store_true")
    add_sections(parser, dict(classes))
    return parser


def _parse(layers: list[dict[str, Any]]) -> tuple[Parser, Settings]:
    parser = _parser(frozenset(flatten(layers).items()))
    with refusals("fit"):
        # A class's required argument may come in any config, so only the Trainer's sections are taken one by one.
        trainers = [{"trainer": layer.pop("trainer")} for layer in layers if "trainer" in layer]
        parsed = parser.parse_object(reduce(merged, layers, {}))
        for layer in trainers:
            parsed = parser.parse_object(layer, parsed, defaults=False)
        return parser, Settings.of(parser, parsed)


def load_settings(configs: Sequence[Config]) -> Settings:
    """Stacked configs as one; later ones win."""
    layers = [read_layer(config) for config in configs]
    objects, parts = take_objects(layers)
    settings = _parse(layers)[1]
    return Settings(settings.config, {**settings.trainer, **objects}, settings.command, parts)


def complete_config(configs: Sequence[Config]) -> dict[str, Any]:
    """Stacked configs as one, checked, with every default of the package filled in."""
    parser, settings = _parse([read_layer(config) for config in configs])
    config, defaults = settings.config, parser.get_defaults().trainer
    # Lightning's defaults are left out: they change with its version, and would make finished jobs look outdated.
    return {**config, "trainer": {key: value for key, value in config["trainer"].items() if value != defaults[key]}}
