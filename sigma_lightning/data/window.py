"""A signal region: an interval in one mass, or a rectangle in two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.errors import SigmaError


@dataclass(frozen=True, init=False)
class Window:
    """A range of the mass, low <= m < high. `Window(3.3, 3.7, 0.4, 0.6)` is a rectangle in two masses.

    Attributes:
        low: The lower edge in each mass.
        high: The upper edge in each mass.

    Example:
        >>> sl.Window(3.3, 3.7).contains(np.array([[3.3], [3.5], [3.7]])).tolist()
        [True, True, False]
    """

    low: tuple[float, ...]
    high: tuple[float, ...]

    def __init__(self, *edges: float) -> None:
        object.__setattr__(self, "low", tuple(float(edge) for edge in edges[::2]))
        object.__setattr__(self, "high", tuple(float(edge) for edge in edges[1::2]))
        paired = edges and len(edges) % 2 == 0
        if not paired or not all(-math.inf < a < b < math.inf for a, b in zip(self.low, self.high, strict=True)):
            raise SigmaError(f"{list(edges)} is not a window. Give LOW HIGH for each mass, with LOW below HIGH.")

    @classmethod
    def between(cls, low: float | Sequence[float], high: float | Sequence[float]) -> "Window":
        """From its lowest corner to its highest."""
        return cls(*np.column_stack([np.ravel(low), np.ravel(high)]).ravel())

    @property
    def edges(self) -> list[float]:
        """LOW and HIGH for each mass in turn."""
        return [edge for pair in zip(self.low, self.high, strict=True) for edge in pair]

    def __str__(self) -> str:
        return " × ".join(f"{a:g} to {b:g}" for a, b in zip(self.low, self.high, strict=True))

    def contains(self, mass: np.ndarray) -> np.ndarray:
        """Which rows of `mass` (n, k) lie inside."""
        if mass.shape[1] != len(self.low):
            raise SigmaError(
                f"The window {self} is in {len(self.low)} mass(es) and the data have {mass.shape[1]}. "
                "Give LOW HIGH for each mass."
            )
        return np.all((mass >= self.low) & (mass < self.high), axis=1)


WindowLike = Window | Sequence[float]


def as_window(window: WindowLike) -> Window:
    return window if isinstance(window, Window) else Window(*window)


def select(window: Window, mass: np.ndarray, unit: str) -> np.ndarray:
    """Which masses lie inside the window. An empty window is an error that shows where the data are."""
    inside = window.contains(mass)
    if not inside.any():
        span = " × ".join(f"{column.min():.4g} to {column.max():.4g}" for column in mass.T)
        raise SigmaError(
            f"No event lies in the window {window}: the data's masses span {span} {unit}".rstrip()
            + f". Give the window in {unit or 'the units of the file'}."
        )
    return inside
