"""What cut and count finds in one window, and in a scan."""

from dataclasses import dataclass

from sigma_lightning.data.window import Window
from sigma_lightning.inference.assessment import Assessment
from sigma_lightning.inference.counting import Count


@dataclass(frozen=True)
class Edges:
    mass: list[float]
    features: list[list[float]]


@dataclass(frozen=True)
class Spectra:
    """One sample's events in the bins of `Edges`."""

    mass: list[float]
    features: list[list[float]]


@dataclass(frozen=True)
class Passing:
    data: Spectra
    template: Spectra


@dataclass(frozen=True)
class WindowCounts:
    """Counts at each cut, and the spectra `before` any cut and `after` that of each working point's efficiency.

    Weighted data have a `data_weight`, which is the sum.
    """

    data_events: int
    template_events: int
    counts: list[Count]
    auc_against_data: float
    edges: Edges
    before: Passing
    after: dict[float, Passing]
    data_weight: float | None = None

    @property
    def scale(self) -> float:
        """The factor that takes the template to the size of the data."""
        return (self.data_weight or self.data_events) / self.template_events

    def grain(self, efficiency: float) -> float:
        return next(count.unit for count in self.counts if count.efficiency == efficiency)


@dataclass(frozen=True)
class SearchedWindow:
    window: Window
    counted: WindowCounts
    assessment: Assessment
    warnings: list[str]


@dataclass(frozen=True)
class Excess:
    """A count knows no mass but the middle of its window."""

    mass: float
    signal_events: float
    local_z: float
    global_z: float


@dataclass(frozen=True)
class CountScan:
    """`controls` serve the non-closure only. `skipped` has the reason for each window that was not searched."""

    global_z: float
    global_p: float
    tests: int
    peaks: list[Excess]
    windows: list[SearchedWindow]
    skipped: dict[Window, str]
    controls: dict[Window, list[Count]]

    @property
    def highest(self) -> SearchedWindow:
        return max(self.windows, key=lambda searched: searched.assessment.local_z)
