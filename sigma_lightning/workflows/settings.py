"""The settings of `fit`, `validate` and `predict`. One parser merges and checks them, for Python and the command."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache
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
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.parts import accepts
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.templates.sampling import Sampling
from sigma_lightning.training.run import SECTIONS
from sigma_lightning.training.schedule import Schedule
from sigma_lightning.training.trainer import DEFAULTS
from sigma_lightning.workflows.classes import Classes, flatten, nest
from sigma_lightning.workflows.configs import Config, Layer, read_layer, take_objects

_MODEL_GROUPS = {"network": NetworkConfig(), "preprocessing": PreprocessingConfig(), "optimizer": OptimizerConfig()}


def _without_text_enums(value: Any) -> Any:
    """Some of Lightning's callbacks have an enum as the default of a text argument, which YAML cannot write."""
    if isinstance(value, Namespace):
        return Namespace(**{key: _without_text_enums(item) for key, item in vars(value).items()})
    if isinstance(value, list):
        return [_without_text_enums(item) for item in value]
    return value.value if isinstance(value, Enum) and isinstance(value, str) else value


class Parser(LightningArgumentParser):
    """A parser that prints a config which can be read again, with any classes of the user's own."""

    classes: Classes | None = None

    def dump(self, cfg: Namespace, *args: Any, **kwargs: Any) -> str:
        text = super().dump(_without_text_enums(cfg), *args, **kwargs)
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
    """Turn the parser's refusals into our error, with a pointer to the command's help."""
    try:
        yield
    except ArgumentError as error:
        raise SigmaError(f"{error}\nSee `sigma-lightning {command} --help`.") from error


class _QuotingDumper(yaml.SafeDumper):
    """Quotes all text, so that a column `1e3` stays text in the parser's own dialect of YAML."""


_QuotingDumper.add_representer(str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, '"'))


def _as_argument(layer: Layer) -> str:
    if isinstance(layer, str):
        return layer
    try:
        text = yaml.dump(layer, Dumper=_QuotingDumper, default_flow_style=True, sort_keys=False, width=math.inf)
    except yaml.representer.RepresenterError as error:
        raise SigmaError(f"A config holds {error.args[-1]!r}. Give numbers, text, lists and dictionaries.") from error
    return f"--config={text.strip()}"


def parse_layers(parser: LightningArgumentParser, layers: Sequence[Layer]) -> Namespace:
    """Merge the layers, of which later ones win, and check the result. jsonargparse does both for repeated --config."""
    return parser.parse_args([_as_argument(layer) for layer in layers])


@lru_cache(maxsize=4)
def _parser(classes: frozenset[tuple[str, type[Any]]]) -> Parser:
    """The parser of `fit`, for Python. The three options here are those that the command adds to the sections."""
    parser = Parser(exit_on_error=False)
    parser.add_argument("--config", action="config")
    parser.add_argument("--seed_everything", type=bool | int, default=1)
    parser.add_argument("--overwrite", action="store_true")
    add_sections(parser, dict(classes))
    return parser


def _parse(layers: list[dict[str, Any]]) -> tuple[Parser, Settings]:
    parser = _parser(frozenset(flatten(layers).items()))
    with refusals("fit"):
        return parser, Settings.of(parser, parse_layers(parser, layers))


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
