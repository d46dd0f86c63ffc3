"""What `calibrate` hands to its report and its JSON file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.inference.significance.toys import EmpiricalP, Tail


@dataclass(frozen=True)
class CalibratedWindow:
    """A window's toys: their `mean` and `width`, and how many `failed` a check. A blind scan has no `local`.

    In two masses, `low` and `high` are pairs.
    """

    low: Any
    high: Any
    mean: float
    width: float
    failed: int
    local_z: float | None
    local: EmpiricalP | None


@dataclass(frozen=True)
class Calibration:
    """The `local_z` of each toy and window, the `global_z` of each toy, and what follows.

    `overall` is the global p, unless the scan is blind. `beside_guided` is set if it has a guided search too.
    """

    windows: list[CalibratedWindow]
    overall: EmpiricalP | None
    tails: list[Tail]
    global_tails: list[Tail]
    local_z: np.ndarray
    global_z: np.ndarray
    beside_guided: bool | None = None
