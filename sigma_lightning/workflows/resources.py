"""Where a command's jobs may run."""

import sys
from dataclasses import dataclass
from typing import Literal

from sigma_lightning.errors import SigmaError, check_choice

Accelerator = Literal["auto", "cpu"]


@dataclass(frozen=True)
class Resources:
    """The workers that a command may use.

    Attributes:
        workers: The most jobs that run at once on this machine. By default there is one for each core or GPU.
        scheduler: The address of a Dask scheduler, whose workers then run the jobs instead.
        accelerator: With `auto`, workers use any CUDA devices.
    """

    workers: int | None = None
    scheduler: str | None = None
    accelerator: Accelerator = "auto"

    def __post_init__(self) -> None:
        check_choice("accelerator", self.accelerator, Accelerator)
        if self.workers is not None and self.workers < 1:
            raise SigmaError(f"--workers is {self.workers}. Choose at least 1.")


def gpus(accelerator: Accelerator) -> list[str]:
    """The names of the CUDA devices that this process may use."""
    if accelerator == "cpu":
        return []
    import torch  # only now, since the work on a spectrum alone must not import it

    return [f"cuda:{index}" for index in range(torch.cuda.device_count() if torch.cuda.is_available() else 0)]


def has_accelerator() -> bool:
    """Whether PyTorch is loaded and sees any GPU. A fork could then use neither its driver nor autograd."""
    return "torch" in sys.modules and sys.modules["torch"].accelerator.is_available()
