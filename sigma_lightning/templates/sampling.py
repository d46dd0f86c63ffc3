"""The `sampling` section of a config: how templates are drawn."""

from dataclasses import dataclass
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Sampling:
    """How templates are drawn. Distances are in units of the window's width.

    Args:
        solver: The solver that carries noise to events.
        oversample: Template events for each data event in the window, unless a number is asked for.
        offset: `context` and `linear` read the model this far outside each edge; 0.25 is the paper's 3.2 and 3.8.
        reach: `polynomial` reads the model from each edge to this far beyond it.
        anchors: Number of `polynomial` anchors on each side.
        degree: Degree of the `polynomial` fit.
        shortcut: From 20,000 data events on, fit a solver with fewer evaluations to the flow. It stands in for
            `solver` if that has fixed steps, and a test finds it the more exact of the two.
    """

    solver: Solver = Solver()
    oversample: float = 3.0
    offset: float = 0.25
    reach: float = 0.75
    anchors: int = 12
    degree: int = 1
    shortcut: bool = True

    def __post_init__(self) -> None:
        if min(self.oversample, self.reach) <= 0 or self.offset < 0 or not 0 <= self.degree < 2 * self.anchors:
            raise SigmaError("Sampling needs oversample > 0, reach > 0, offset >= 0 and 0 <= degree < 2 × anchors.")

    def tries_shortcut(self, events: int) -> bool:
        return self.shortcut and self.solver.method != "adaptive" and events >= THRESHOLDS.shortcut.least_events


def stored_sampling(config: dict[str, Any], changes: dict[str, Any] | None = None) -> Sampling:
    """The `Sampling` in a run's config, with any `changes`."""
    stored, changes = config["sampling"], changes or {}
    try:
        return Sampling(**{**stored, **changes, "solver": Solver(**{**stored["solver"], **changes.get("solver", {})})})
    except TypeError as error:
        raise SigmaError(f"The sampling settings are not valid ({error}). They have the form {stored}.") from error
