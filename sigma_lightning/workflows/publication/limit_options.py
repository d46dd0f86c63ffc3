"""The options of `limit` that have a value for each signal, checked."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError


def _for_each(values: Sequence[Any] | None, count: int, option: str, what: str) -> list[Any]:
    if values is None or len(values) == 1:
        return [values and values[0]] * count
    if len(values) != count:
        raise SigmaError(f"--{option} takes {what} for all signals, or for each of the {count}.")
    return list(values)


def signal_windows(edges: Sequence[float] | None, count: int, masses: int) -> list[Window | None]:
    if edges is not None and len(edges) % (2 * masses):
        raise SigmaError(
            f"--window takes LOW HIGH for each of the run's {masses} mass(es), and has {len(edges)} numbers."
        )
    windows = None if edges is None else [Window(*own) for own in np.reshape(edges, (-1, 2 * masses))]
    return _for_each(windows, count, "window", "one window")


def signal_exposures(luminosity: float | None, acceptance: Sequence[float] | None, count: int) -> list[float | None]:
    """Each signal's events for a cross-section of 1 fb."""
    if luminosity is None and acceptance is None:
        return [None] * count
    if luminosity is None or acceptance is None:
        raise SigmaError(
            "A cross-section needs both --luminosity and --acceptance. Use 1 to leave the acceptance in it."
        )
    shares = _for_each(acceptance, count, "acceptance", "one share")
    if not 0 < luminosity < math.inf or not all(0 < share <= 1 for share in shares):
        raise SigmaError("--luminosity must be positive, in 1/fb, and --acceptance must be above 0 and at most 1.")
    return [luminosity * share for share in shares]


def as_list(values: Any, kind: type) -> list[Any] | None:
    return None if values is None else [kind(value) for value in np.ravel(values)]
