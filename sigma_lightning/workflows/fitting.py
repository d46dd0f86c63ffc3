"""A fit from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.training.presets import inline
from sigma_lightning.training.run import MANIFEST, Run
from sigma_lightning.workflows.command import Command, run_command

Config = str | Path | Mapping[str, Any]


def _arguments(configs: Sequence[Config]) -> list[str]:
    return [inline(dict(item)) if isinstance(item, Mapping) else f"--config={item}" for item in configs]


class _Parser(Command):
    """Reads settings and runs nothing."""

    def _set_seed(self) -> None: ...

    def instantiate_classes(self) -> None: ...

    def _run_subcommand(self, subcommand: str) -> None: ...


def complete_config(configs: Sequence[Config]) -> dict[str, Any]:
    """Stacked configs as one, checked, with every default of the package filled in."""
    command = run_command(["fit", *_arguments(configs), "--run", os.devnull], _Parser)
    config, defaults = command.dump(), command._parser("fit").get_defaults().trainer
    # Lightning's defaults are left out: they change with its version, and would make finished jobs look outdated.
    return {**config, "trainer": {key: value for key, value in config["trainer"].items() if value != defaults[key]}}


def fit(
    data: str | Path | Sequence[str | Path],
    run: str | Path,
    config: Config | Sequence[Config] = "fast",
    *,
    seed: int = 1,
    overwrite: bool = False,
) -> Run:
    """Train the flow, as the `fit` command does. An interrupted fit resumes.

    Args:
        data: A data file or several.
        run: The run folder.
        config: Presets, YAML files or dictionaries of settings; later ones win.
        seed: The seed of everything.
        overwrite: Replace the run that is in the folder.
    """
    paths = [str(data)] if isinstance(data, str | Path) else [str(path) for path in data]
    configs = [config] if isinstance(config, str | Path | Mapping) else config
    args = _arguments([*configs, {"data": {"path": paths}, "run": str(run), "seed_everything": seed}])
    run_command(["fit", *args, *(["--overwrite"] if overwrite else [])])
    return Run(run)


def fit_job(folder: Path, data: list[str], config: list[Any], seed: int) -> dict[str, Any]:
    """One fit of a study or an injection test, on one device."""
    if not ((folder / MANIFEST).is_file() and Run(folder).manifest["finished"]):
        single = {"trainer": {"devices": 1, "num_nodes": 1, "strategy": "auto", "enable_progress_bar": False}}
        fit(data, folder, [*config, single], seed=seed)
    manifest = Run(folder).manifest
    if not manifest["finished"]:
        raise SigmaError(f"The fit in {folder} was stopped before its end. Run the command again to resume it.")
    return {"seconds": manifest["fit_seconds"]}
