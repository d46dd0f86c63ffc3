"""A window's significance, with the observed and expected events at each cut. The fields are keys of `scan.json`."""

from dataclasses import dataclass

from sigma_lightning.inference.goodness import Goodness


@dataclass(frozen=True)
class WorkingPoint:
    """One cut on the score. `expected` is `template_expected` times 1 + `non_closure`."""

    efficiency: float
    cut: float
    observed: float
    expected: float
    expected_error: float
    template_expected: float
    non_closure: float
    non_closure_error: float
    z: float


@dataclass(frozen=True)
class Assessment:
    """The first four fields are those of the best working point."""

    efficiency: float
    observed: float
    expected: float
    expected_error: float
    local_z: float
    working_points: list[WorkingPoint]
    channel: str
    spectrum_z: float
    score_z: float | None
    failed_check: str | None
    spectrum_goodness: Goodness
    score_goodness: Goodness | None
