"""`fit`, `validate` and `predict`, as a LightningCLI."""

import shlex
from typing import Any

from lightning.pytorch.cli import LightningArgumentParser, LightningCLI

from sigma_lightning.cli.layers import read_command_line, stored_layer
from sigma_lightning.errors import SigmaError
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import REPLACEMENT, Run
from sigma_lightning.training.trainer import quiet_lightning
from sigma_lightning.workflows.classes import flatten
from sigma_lightning.workflows.fitting import fit_settings
from sigma_lightning.workflows.prediction import predict, validate
from sigma_lightning.workflows.settings import Parser, Settings, add_sections, parse_layers, refusals


class Command(LightningCLI):
    """Reads a command's `settings`. The three commands take the same sections, so one config file serves all."""

    def __init__(self, name: str, summary: str, args: list[str]) -> None:
        given = read_command_line(args)
        self.name, self.layers = name, [stored_layer(name, given), *given]
        self.classes = flatten([layer for layer in self.layers if isinstance(layer, dict)])
        with refusals(name), quiet_lightning():
            super().__init__(
                args=args,
                run=False,
                parser_class=Parser,
                seed_everything_default=1,
                auto_configure_optimizers=False,
                load_from_checkpoint_support=False,
                parser_kwargs={"prog": f"sigma-lightning {name}", "description": summary, "exit_on_error": False},
            )

    def add_core_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        assert isinstance(parser, Parser)
        add_sections(parser, self.classes)

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        add = parser.add_argument
        if self.name == "fit":
            add("--overwrite", action="store_true", help="Replace the run in the folder, once this fit has finished.")
        if self.name == "validate":
            add("--verbose", type=bool, default=True, help="Print the result.")
        if self.name == "predict":
            add("--window", type=float, nargs="+", help="LOW HIGH for each mass.")
            add("--method", type=Method, default="polynomial", help="The interpolation across the window.")
            add("--n_samples", type=int | None, help="Size of the template. By default, three for each data event.")
            add("--out", type=str | None, help="The template file to write.")

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        self.config = parse_layers(parser, self.layers)

    def instantiate_classes(self) -> None:
        """The functions that run a command make its objects."""
        self.settings = Settings.of(self.parser, self.config)


def _outcome(run: Run) -> str:
    if not run.manifest["finished"]:
        folder = run.path.parent if run.path.name == REPLACEMENT else run.path
        kept = " The earlier run stays until it has finished." * (folder != run.path)
        return f"The fit stopped early.{kept} Resume it with: sigma-lightning fit --run {shlex.quote(str(folder))}"
    best = "".join(f", best validation NLL {entry['nll']:.4f}" for entry in run.manifest["checkpoints"][:1])
    return f"Fitted {run.path} in {run.manifest['fit_seconds']:.0f} s{best}."


def run_command(name: str, summary: str, args: list[str]) -> None:
    settings = Command(name, summary, args).settings
    if settings.command["run"] is None:
        raise SigmaError(f"`{name}` needs a run folder. Name it with --run.")
    if name == "predict":
        predict(settings)
    elif name == "validate":
        if (found := validate(settings)) and settings.command["verbose"]:
            print(f"Validation NLL of {found[0].name}: {found[1]:.6f}")
    elif run := fit_settings(settings):
        print(_outcome(run))
    elif settings.trainer["fast_dev_run"]:
        print("The trial ran. It has written nothing.")
