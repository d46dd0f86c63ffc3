"""What a guided search has found in each window, and its significance after all hypotheses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import log_ndtr

from sigma_lightning.inference.filters import family
from sigma_lightning.inference.filters.candidates import FilterSample
from sigma_lightning.inference.filters.ridges import is_ridge
from sigma_lightning.inference.guided.grid import Hypotheses, Place
from sigma_lightning.inference.guided.parameters import Parameter, measure_parameters
from sigma_lightning.inference.guided.search import Counted, GuidedWindow, search_window
from sigma_lightning.inference.limits.signals import peak_of_events
from sigma_lightning.inference.significance.cuts import Cut
from sigma_lightning.inference.significance.scan import ScanResult
from sigma_lightning.inference.significance.score_tests import MISFIT, RIDGE
from sigma_lightning.inference.trials import log_any, z_of
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.thresholds import THRESHOLDS


def _on_ridge(window: GuidedWindow, best: Counted) -> bool:
    """The filters' check, with the filter that is most like the better half of the signal."""
    signal = window.classifier.signal(best.place)
    core = peak_of_events(signal.z.T, window.own_peak(signal)[2])
    profiles = family.nearest(np.array(core.mass), np.array(core.width))
    sample = FilterSample(window.rows, to_levels(window.z.T).T)
    return is_ridge(window.region, best.layout.fitted_bins, sample, profiles, best.shape)


@dataclass(frozen=True, eq=False)
class GuidedFinding:
    """The best hypothesis of one grid in one window.

    Attributes:
        signal: The file, for a signal without parameters.
        best: Its counts.
        values: Its parameters.
        hypotheses: The number of all that the window could test.
        tried: The parameters of each that it did test, and then its Z over the usual drift.
        columns: The features that the classifier uses.
        parameters: As they were measured, if the excess is notable.
        fitted: The signal that has those, and else the best hypothesis.
        on_ridge: Whether a notable excess is the slice of a ridge that moves with the mass.
    """

    signal: str | None
    best: Counted
    values: list[float]
    hypotheses: int
    tried: np.ndarray
    columns: list[int]
    parameters: list[Parameter]
    fitted: Place
    on_ridge: bool

    @classmethod
    def of(cls, window: GuidedWindow, hypotheses: Hypotheses) -> Self:
        """Search a window, and measure the parameters of a notable excess."""
        grid, (best, tried) = window.classifier.grid, search_window(window, hypotheses)
        is_notable = best.z >= THRESHOLDS.claims.listed_z
        fitted, parameters = measure_parameters(window, best) if is_notable and grid.parameters else (best.place, [])
        return cls(
            signal=None if grid.parameters else grid.signals[0].name,
            best=best,
            values=best.place.of(grid.points).tolist(),
            hypotheses=len(hypotheses),
            tried=np.c_[hypotheses.places[np.array([*tried])].of(grid.points), [*tried.values()]],
            columns=window.classifier.columns.tolist(),
            parameters=parameters,
            fitted=fitted,
            on_ridge=is_notable and _on_ridge(window, best),
        )

    @property
    def region(self) -> Region:
        return self.best.layout.region

    @property
    def failure(self) -> str | None:
        """Which check it fails, if any. It then makes no claim."""
        return RIDGE if self.on_ridge else MISFIT if self.best.model.goodness.p < THRESHOLDS.checks.level else None

    @property
    def events(self) -> tuple[float, float]:
        """The yield of the whole signal before any cut on the score, and its error."""
        size, error = self.best.events
        return self.region.unit * size, self.region.unit * error

    @cached_property
    def cut(self) -> Cut:
        """The cut after which the excess is plainest."""
        cuts = (Cut.of_score(self.best.layout, self.best.fit, number) for number in range(len(self.best.cuts)))
        return max(cuts, key=lambda cut: cut.z)


@dataclass(frozen=True)
class GuidedResult:
    """A whole guided search.

    Attributes:
        parameters: The names of the grid's.
        signals: The number of simulated signals.
        spacing: No signal of the grid lies farther from a hypothesis, in its widths.
        findings: Those of each window, and without parameters of each signal.
        warnings: What was not used or not searched, and why.
    """

    parameters: tuple[str, ...]
    signals: int
    spacing: float
    findings: Sequence[GuidedFinding]
    warnings: Sequence[str]

    @property
    def trials(self) -> int:
        """Every hypothesis counts as an independent one, whether or not a climb has reached it."""
        return sum(each.hypotheses for each in self.findings)

    @cached_property
    def ranked(self) -> list[GuidedFinding]:
        """The most significant first, and last those that fail a check."""
        return sorted(self.findings, key=lambda each: (bool(each.failure), -each.best.z))

    @property
    def highest(self) -> GuidedFinding | None:
        return next((each for each in self.ranked if not each.failure), None)

    def log_global_p(self, finding: GuidedFinding) -> float:
        return log_any(float(log_ndtr(-finding.best.z)), self.trials)

    def global_z(self, finding: GuidedFinding) -> float:
        return max(0.0, z_of(self.log_global_p(finding)))

    def log_p_of_both(self, without_model: ScanResult) -> float | None:
        """That of the better of this search and the other, after paying for that choice. None if neither has one."""
        made = [self.log_global_p(self.highest)] if self.highest else []
        made += [without_model.highest.log_global_p] if without_model.highest else []
        return log_any(min(made), 2) if made else None
