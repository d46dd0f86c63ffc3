"""What every scan in one mass starts with: the search of the spectrum, and the windows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.layout import even_windows, lay_windows
from sigma_lightning.inference.sidebands import plain_peaks
from sigma_lightning.workflows.searches.fit_options import FitOptions


@dataclass(frozen=True)
class SpectrumOptions:
    """Those of `scan` that need no run, checked. `span` is its `range`; `widths` and `steps` have one for each mass."""

    span: list[float] | None
    widths: list[float] | None
    steps: list[float] | None
    seed: int
    blind: bool
    fit: FitOptions

    @property
    def width(self) -> float | None:
        """In the first mass."""
        return self.widths[0] if self.widths else None

    @property
    def step(self) -> float | None:
        """In the first mass."""
        return self.steps[0] if self.steps else None

    def arguments(self) -> dict[str, Any]:
        """For the provenance of a scan in one mass."""
        return {"range": self.span, "width": self.width, "step": self.step, "seed": self.seed, "blind": self.blind}


def axis_of(events: Events, spectrum: Spectrum) -> Axis:
    return Axis.of(spectrum, events.mass[:, 0], events.weight, events.collision)


def refusal(found: Discovery, axis: Axis, window: Window, blind: bool = False) -> str | None:
    """Why a window can have no verdict, if so."""
    if reason := axis.refusal(window, blind):
        return reason
    return None if found.best_in(window) else f"The window {window} lies in a range that is not searched."


@dataclass(frozen=True)
class Plan:
    """What was `found` in the `events`' spectrum, the `regions` of the windows, and why others were `skipped`."""

    events: Events
    found: Discovery
    axis: Axis
    regions: dict[Window, Region]
    skipped: dict[Window, str]

    @classmethod
    def of(cls, events: Events, spectrum: Spectrum, options: SpectrumOptions) -> Self:
        axis, span, width = axis_of(events, spectrum), options.span, options.width
        planned = None if width is None else even_windows(axis, span, width, options.step or width / 2)
        found = options.fit.discover(spectrum, span)
        if planned is None:
            peaks = plain_peaks(found)
            if options.blind:  # only what is not under test may set the resolution
                named, (low, high) = [peak.mass[0] for peak in found.known], span or (-np.inf, np.inf)
                peaks = [p for p in peaks if p.mass in named or not p.covers(np.clip(p.mass, low, high))]
            planned = lay_windows(axis, peaks, span, options.step)
        skipped = {window: reason for window in planned if (reason := refusal(found, axis, window, options.blind))}
        return cls(events, found, axis, {w: axis.region(w) for w in planned if w not in skipped}, skipped)
