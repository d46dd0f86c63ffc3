"""The settings of an ODE solve. They are apart from `solvers`, so that reading a run's config needs no PyTorch."""

from dataclasses import dataclass
from typing import Literal

from sigma_lightning.errors import SigmaError


@dataclass(frozen=True)
class Solver:
    """How the ODE is integrated.

    Args:
        method: `adaptive` is Dormand-Prince; `midpoint` (two evaluations a step) and `rk4` (four) take fixed steps.
        steps: Number of fixed steps.
        atol: Absolute tolerance of the adaptive method.
        rtol: Relative tolerance of the adaptive method.
    """

    method: Literal["adaptive", "midpoint", "rk4"] = "midpoint"
    steps: int = 4
    atol: float = 1e-6
    rtol: float = 1e-5

    def __post_init__(self) -> None:
        if self.method not in ("adaptive", "midpoint", "rk4"):
            raise SigmaError(f"There is no solver {self.method!r}. Choose adaptive, midpoint or rk4.")
        if self.steps < 1 or min(self.atol, self.rtol) <= 0:
            raise SigmaError(f"A solver needs at least one step and positive tolerances, not {self}.")

    @property
    def evaluations(self) -> int:
        """How often one solve with fixed steps evaluates the field."""
        return self.steps * (4 if self.method == "rk4" else 2)
