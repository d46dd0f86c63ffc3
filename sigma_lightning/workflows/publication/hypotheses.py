"""A simulated signal that is to be excluded, and its window."""

from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.locations import locate
from sigma_lightning.data.weights import mean_near
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.limits.signals import peak_of_events
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.sidebands import usable_region
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.publication.other_files import check_alike


@dataclass(frozen=True)
class SignalHypothesis:
    """The signal in some `files`: how many events it has in all, a shuffled part of those `events`, and its window."""

    name: str
    files: list[str]
    count: int
    events: Events
    window: Window

    @classmethod
    def read(
        cls, run: Run, search: SpectrumSearch, masses: EventMasses, name: str, window: Window | None, seed: int
    ) -> "SignalHypothesis":
        """Read a signal, and choose its window. Of a labelled file, only the signal counts."""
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
        window = window or _window_about(search, masses, peak_of_events(events.mass))
        if (inside := int(window.contains(events.mass).sum())) < (
            least := THRESHOLDS.signal_limits.least_signal_events
        ):
            median = ", ".join(f"{mass:.4g}" for mass in np.median(events.mass, 0))
            raise SigmaError(
                f"{inside:,} of the {len(events):,} signal events in {name} lie in {window}, and {least} are "
                f"needed. Their median mass is {median}: move --window, or simulate more."
            )
        kept = events[
            np.random.RandomState(seed).permutation(len(events))[: THRESHOLDS.signal_limits.most_signal_events]
        ]
        weight = None if data.positive is None else mean_near(kept.mass[:, 0], data.mass[:, 0], data.positive)
        return cls(name, locate([name]), len(events), replace(kept, weight=weight), window)

    @property
    def most_trained(self) -> int:
        return int(THRESHOLDS.signal_limits.training_share * len(self.events))

    @property
    def weight(self) -> float:
        """What one added event adds to the data."""
        return 1.0 if self.events.weight is None else float(self.events.weight.mean())


def _window_about(search: SpectrumSearch, masses: EventMasses, peak: MassPeak) -> Window:
    """A window of ±2σ about a peak, one to two default windows wide. It is one wide if more allows no classifier."""

    def window(widest: float) -> Window:
        edges = []
        for axis, mass, width in zip(masses.axes, peak.mass, peak.width, strict=True):
            own = np.clip(
                THRESHOLDS.windows.peak_widths * width / axis.stretch(max(mass, 1e-300)),
                axis.width,
                widest * axis.width,
            )
            edges += axis.window(axis.position(mass), own).edges
        return Window(*edges)

    if masses.refusal(own := window(THRESHOLDS.signal_limits.widest_window)):
        return window(1)
    region, failure = usable_region(search, masses.region_of(own))
    return window(1) if failure or region.near_structure else own
