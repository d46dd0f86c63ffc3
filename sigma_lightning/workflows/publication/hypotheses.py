"""A simulated signal that is to be excluded, and its window."""

from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.sources import locate
from sigma_lightning.data.weights import mean_near
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import WIDTHS_IN_WINDOW
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.sidebands import usable
from sigma_lightning.inference.signals import width_of
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.publication.other_files import check_alike

LEAST_IN_WINDOW = 300
_MOST_EVENTS = 50_000  # of a file. More would only take longer
_TAUGHT_SHARE = 0.7  # of a file at most; the rest measures the efficiency
_WIDEST = 2  # a signal's own window, in default ones


@dataclass(frozen=True)
class Hypothesis:
    """The signal in some `files`: how many events it has in all, a shuffled part of those `events`, and its window."""

    name: str
    files: list[str]
    count: int
    events: Events
    window: Window

    @classmethod
    def read(cls, run: Run, found: Discovery, axis: Axis, name: str, window: Window | None, seed: int) -> "Hypothesis":
        """Of a labelled file, only the signal counts."""
        data = run.dataset.events
        try:
            events = run.read_events(name)
        except SigmaError as error:
            raise SigmaError(
                f"--signal {name} cannot be read like the run's data. Its --data options are those of the fit, so "
                f"it is the file that must change. {error}"
            ) from error
        check_alike(events, name, data.mass_names + data.feature_names, data._origin.get("categories", {}))
        events = events if events.label is None else events[events.label]
        if not len(events):
            raise SigmaError(
                f"--signal {name} has labels, and none of them means signal. Correct or remove that column."
            )
        window = window or _window_about(found, axis, events.mass[:, 0])
        if (inside := int(window.contains(events.mass).sum())) < LEAST_IN_WINDOW:
            raise SigmaError(
                f"{inside:,} of the {len(events):,} signal events in {name} lie in {window}, and {LEAST_IN_WINDOW} are "
                f"needed. Their median mass is {np.median(events.mass):.4g}: move --window, or simulate more."
            )
        kept = events[np.random.RandomState(seed).permutation(len(events))[:_MOST_EVENTS]]
        weight = None if data.positive is None else mean_near(kept.mass[:, 0], data.mass[:, 0], data.positive)
        return cls(name, locate([name]), len(events), replace(kept, weight=weight), window)

    @property
    def most_taught(self) -> int:
        return int(_TAUGHT_SHARE * len(self.events))

    @property
    def weight(self) -> float:
        """What one added event adds to the data."""
        return 1.0 if self.events.weight is None else float(self.events.weight.mean())


def _window_about(found: Discovery, axis: Axis, mass: np.ndarray) -> Window:
    """±2σ about the median, within one or two default windows. If the score can make no claim there, one."""
    centre = float(np.median(mass))
    width = WIDTHS_IN_WINDOW * width_of(mass) / axis.stretch(max(centre, 1e-300))
    own, usual = (
        axis.window(axis.position(centre), each) for each in np.clip([width, 0], axis.width, _WIDEST * axis.width)
    )
    return usual if axis.refusal(own) or usable(found, axis.region(own))[1] else own
