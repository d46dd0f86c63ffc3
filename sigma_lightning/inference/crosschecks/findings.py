"""All that `crosscheck` has measured."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.crosschecks.halves import Halves
from sigma_lightning.inference.crosschecks.injection import Injected
from sigma_lightning.inference.crosschecks.spurious import CheckedPeaks, Spurious, uncertainty_to_take
from sigma_lightning.inference.crosschecks.stability import Variant


@dataclass(frozen=True)
class CheckedPeak:
    """One of the scan's peaks, with its `mass`, `width`, `local_z` and `channel` as the scan gave them."""

    mass: list[float]
    width: list[float]
    local_z: float
    channel: str
    variants: list[Variant]
    halves: list[Halves]


@dataclass(frozen=True)
class Findings:
    """The measurements, from which the checks' verdicts follow.

    Attributes:
        mass_names: What was searched.
        blind: Whether the scan was. It then has no `peaks`.
        grid: The peaks whose spurious yields were measured.
        toys: Of each function.
        functions: The spurious signal from each, by its name.
        control: That from a control sample, if one was named.
        injections: In the order of their masses and sizes. One whose toys did not converge is None.
        peaks: Those of the scan.
        beside_guided: Whether the scan has a guided search too, which is not checked.
    """

    mass_names: tuple[str, ...]
    blind: bool
    grid: CheckedPeaks
    toys: int
    functions: dict[str, Spurious]
    control: Spurious | None
    injections: list[Injected | None]
    peaks: list[CheckedPeak]
    beside_guided: bool = False

    @property
    def to_take(self) -> np.ndarray | None:
        """The uncertainty for a limit at each generic peak, which is NaN where nothing was measured."""
        return uncertainty_to_take(self.grid, self.functions.values(), self.control)
