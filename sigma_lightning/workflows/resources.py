"""Where a command's jobs may run."""

from dataclasses import dataclass
from typing import Literal

from sigma_lightning.errors import SigmaError, check_choice

Accelerator = Literal["auto", "cpu"]


@dataclass(frozen=True)
class Resources:
    """So many `workers` on this machine, or those of a Dask `scheduler`. With `auto` they use any CUDA devices."""

    workers: int | None = None
    scheduler: str | None = None
    accelerator: Accelerator = "auto"

    def __post_init__(self) -> None:
        check_choice("accelerator", self.accelerator, Accelerator)
        if self.workers is not None and self.workers < 1:
            raise SigmaError(f"--workers is {self.workers}. Choose at least 1.")
