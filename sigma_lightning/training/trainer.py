"""The `Trainer` of a command: its cluster environment, and its messages and errors as a user should see them."""

import logging
import re
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.plugins.environments import ClusterEnvironment
from lightning.pytorch.utilities import rank_zero_only
from torch.multiprocessing.spawn import ProcessRaisedException

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.devices import default_device
from sigma_lightning.flow.trainer_checks import check_hardware
from sigma_lightning.training.cluster import environment, requeueing

DEFAULTS = {"num_sanity_val_steps": 0, "enable_model_summary": False, "log_every_n_steps": 1, "devices": 1}
_NEEDLESS_ADVICE = (
    ".*LeafSpec",
    ".*`max_epochs` was not set",
    ".*batch indices",
    ".*`srun` command is available",
    "[GT]PU available but not used",
)
_LEVELS = {
    **dict.fromkeys(("pytorch", "fabric"), logging.WARNING),
    **dict.fromkeys(("pytorch.callbacks", "pytorch.profilers"), logging.INFO),  # the user has asked for these
}


def listed(value: Any) -> list[Any]:
    """The callbacks or plugins as a list. Lightning also takes None or a single one."""
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _raised_by_lightning(error: Exception) -> bool:
    """Whether one of Lightning's checks raised this. An error from a user's code should keep its traceback."""
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    return str(innermost.f_globals.get("__name__")).startswith(("lightning.", "lightning_utilities."))


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's hardware summary and the advice that does not apply, and turn its refusals into our error."""
    loggers = [logging.getLogger(f"lightning.{name}") for name in _LEVELS]
    levels, rank = [logger.level for logger in loggers], rank_zero_only.rank  # type: ignore[attr-defined]
    with warnings.catch_warnings():
        for message in _NEEDLESS_ADVICE:
            warnings.filterwarnings("ignore", message)
        for logger, level in zip(loggers, _LEVELS.values(), strict=True):
            logger.setLevel(level)
        try:
            yield
        except (MisconfigurationException, ValueError, TypeError, RuntimeError, ImportError) as error:
            if _raised_by_lightning(error):
                raise SigmaError(f"Lightning refuses these settings: {str(error).strip()}") from error
            raise
        except ProcessRaisedException as error:  # a rank of ddp_spawn or ddp_notebook; it carries only text
            if ours := re.findall(r"errors\.SigmaError: (.*)", str(error)):
                raise SigmaError(ours[-1]) from error
            raise
        finally:
            rank_zero_only.rank = rank  # type: ignore[attr-defined]
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


@contextmanager
def new_trainer(options: Mapping[str, Any]) -> Iterator[Trainer]:
    """A Trainer with these arguments, to be used within the block."""
    options = {**DEFAULTS, **options, "use_distributed_sampler": False}
    if options.get("accelerator", "auto") == "auto" and getattr(options.get("strategy"), "accelerator", None) is None:
        options["accelerator"] = default_device()  # Lightning would take Apple's GPU
    plugins = listed(options.pop("plugins", None))
    with quiet_lightning():
        cluster = next((plugin for plugin in plugins if isinstance(plugin, ClusterEnvironment)), None)
        if cluster is None and getattr(options.get("strategy"), "cluster_environment", None) is None:
            cluster = environment(options["devices"], options.get("num_nodes", 1))
            plugins += listed(cluster)
        trainer = Trainer(**options, plugins=plugins)
        check_hardware(trainer)
        rank_zero_only.rank = trainer.global_rank  # type: ignore[attr-defined]  # Lightning took it from SLURM_PROCID
        with requeueing(cluster):
            yield trainer
