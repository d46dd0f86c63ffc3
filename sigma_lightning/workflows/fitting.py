"""A fit from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.training.run import MANIFEST, Run
from sigma_lightning.workflows.command import run_command
from sigma_lightning.workflows.presets import inline

Config = str | Path | Mapping[str, Any]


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
    args = [inline(dict(item)) if isinstance(item, Mapping) else f"--config={item}" for item in configs]
    args.append(inline({"data": {"path": paths}, "run": str(run), "seed_everything": seed}))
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
