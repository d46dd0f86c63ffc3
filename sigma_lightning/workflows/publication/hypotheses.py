"""A simulated signal that is to be excluded, its window, and its uncertainties."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import iqr

from sigma_lightning.data.dataset import locate
from sigma_lightning.data.events import Events, summary
from sigma_lightning.data.weights import mean_near
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import WIDTHS_IN_WINDOW, Region
from sigma_lightning.inference.channels import Signal
from sigma_lightning.tables.readers.table import fold, listing
from sigma_lightning.training.run import Run

LEAST_IN_WINDOW = 100
_MOST_EVENTS = 50_000  # of a file. More would only take longer
_TAUGHT_SHARE = 0.8  # of a file at most; the rest measures the efficiency
_WIDEST = 2  # a signal's own window, in default ones
_LARGEST_ERROR = 0.5


@dataclass(frozen=True)
class Errors:
    """Relative errors on a signal's yield, on the position of its peak, and on its width."""

    yield_error: float = 0.0
    position_error: float = 0.0
    width_error: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= _LARGEST_ERROR:
                raise SigmaError(
                    f"--{name} is {value:g}. Give a share from 0 to {_LARGEST_ERROR}, such as 0.1 for 10%."
                )

    def signal(self, region: Region, mass: np.ndarray, ranks: np.ndarray) -> Signal:
        """From simulated events and their ranks. Moving the masses leaves the ranks as they are."""
        centre, varied, shapes = np.median(mass), [mass], []
        for name, error, lever in (
            ("position", self.position_error, centre),
            ("width", self.width_error, mass - centre),
        ):
            if error:
                shapes.append(f"signal_{name}")
                varied += [mass - error * lever, mass + error * lever]

        def passing(kept: float) -> np.ndarray:
            rows = (ranks <= kept) & (kept > 0)
            return np.array([region.histogram(np.sort(each[rows])) for each in varied]) / len(mass)

        return Signal(passing, tuple(shapes), {"signal_yield": self.yield_error} if self.yield_error else {}, len(mass))


@dataclass(frozen=True)
class Hypothesis:
    """The signal in some `files`: how many events it has in all, a shuffled part of those `events`, and its window."""

    name: str
    files: list[str]
    count: int
    events: Events
    window: Window

    @classmethod
    def read(cls, run: Run, axis: Axis, name: str, window: Window | None, seed: int) -> "Hypothesis":
        """Of a labelled file, only the signal counts."""
        data = run.dataset.events
        try:
            events = run.read_events(name)
        except SigmaError as error:
            raise SigmaError(f"--signal {name} cannot be read like the run's data. {error}") from error
        wanted, found = ([*each.mass_names, *each.feature_names] for each in (data, events))
        if list(map(fold, wanted)) != list(map(fold, found)):
            raise SigmaError(
                f"--signal {name} gives {listing(found)}, and the run has {listing(wanted)}. Use its columns."
            )
        summary(events)  # refuses what a user's own `read` has left non-finite
        events = events if events.label is None else events[events.label]
        if not len(events):
            raise SigmaError(
                f"--signal {name} has labels, and none of them means signal. Correct or remove that column."
            )
        window = window or _window_about(axis, events.mass[:, 0])
        if (inside := int(window.contains(events.mass).sum())) < LEAST_IN_WINDOW:
            raise SigmaError(
                f"{inside:,} of the {len(events):,} signal events in {name} lie in {window}, and {LEAST_IN_WINDOW} are "
                f"needed. Their median mass is {np.median(events.mass):.4g}: move --window, or simulate more."
            )
        kept = events[np.random.RandomState(seed).permutation(len(events))[:_MOST_EVENTS]]
        weight = None if data.weight is None else mean_near(kept.mass[:, 0], data.mass[:, 0], data.weight)
        return cls(name, locate([name]), len(events), replace(kept, weight=weight), window)

    @property
    def most_taught(self) -> int:
        return int(_TAUGHT_SHARE * len(self.events))

    @property
    def weight(self) -> float:
        """What one added event adds to the data."""
        return 1.0 if self.events.weight is None else float(self.events.weight.mean())


def _window_about(axis: Axis, mass: np.ndarray) -> Window:
    """±2σ about the median, and from one to two default windows wide."""
    centre = float(np.median(mass))
    width = WIDTHS_IN_WINDOW * iqr(mass, scale="normal") / axis.stretch(max(centre, 1e-300))
    return axis.window(axis.position(centre), float(np.clip(width, axis.width, _WIDEST * axis.width)))
