"""What every scan starts with: the search of the spectrum, and the windows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.blinding import without_outposts
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.layout import even_windows, lay_plane, lay_windows
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import prominent_peaks
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.result_keys import paired


@dataclass(frozen=True)
class SpectrumOptions:
    """The checked options of `scan` that need no run. `span` is its `range`. Widths and steps are by mass.

    `windows` are those of another scan, if this one is to be like it.
    """

    span: list[float] | None
    widths: list[float] | None
    steps: list[float] | None
    seed: int
    blind: bool
    fit: FitOptions
    show: list[str]
    windows: list[Window] | None

    def arguments(self) -> dict[str, Any]:
        """These options, as the provenance records them."""
        width, step = (each and paired(each) for each in (self.widths, self.steps))
        windows = {"range": self.span, "width": width, "step": step}
        return windows | {"seed": self.seed, "blind": self.blind, "show": self.show}


def refusal(search: SpectrumSearch, masses: EventMasses, window: Window, blind: bool = False) -> str | None:
    """Why a window can have no verdict, if so."""
    if reason := masses.refusal(window, blind):
        return reason
    return None if search.best_in(window) else f"The window {window} lies in a range that is not searched."


def _fixed_windows(masses: EventMasses, options: SpectrumOptions) -> list[Window] | None:
    """The windows if they do not depend on the spectrum's peaks, and else None."""
    if options.windows is not None:
        return options.windows
    span, widths, steps = options.span, options.widths, options.steps
    if len(masses.axes) == 1:
        return (
            None
            if widths is None
            else even_windows(masses.axes[0], span, widths[0], steps[0] if steps else widths[0] / 2)
        )
    if steps and not widths:
        raise SigmaError("Default windows in two masses grow with them, and take no --step. Give --width too.")
    return lay_plane(masses.axes, span, widths, steps)


@dataclass(frozen=True)
class ScanPlan:
    """The `search` of the `events`' spectrum, the `regions` of the windows, and why others were `skipped`."""

    events: Events
    search: SpectrumSearch
    masses: EventMasses
    regions: dict[Window, Region]
    skipped: dict[Window, str]

    @classmethod
    def of(cls, events: Events, spectrum: Spectrum, options: SpectrumOptions) -> Self:
        if options.blind and not (kept := without_outposts(spectrum, events.mass, options.fit.known)).all():
            spectrum = options.fit.spectrum(events := events[kept])
        masses, span = EventMasses.of(spectrum, events.mass, events.weight), options.span
        planned, search = _fixed_windows(masses, options), options.fit.search(spectrum, span)
        if planned is None:
            peaks = prominent_peaks(search)
            if options.blind:  # only what is not under test may set the resolution
                named, (low, high) = [peak.mass for peak in search.known], span or (-np.inf, np.inf)
                peaks = [p for p in peaks if p.mass in named or not p.covers(np.clip(p.mass, low, high))]
            planned = lay_windows(masses.axes[0], peaks, span, options.steps[0] if options.steps else None)
        skipped = {window: reason for window in planned if (reason := refusal(search, masses, window, options.blind))}
        return cls(events, search, masses, {w: masses.region_of(w) for w in planned if w not in skipped}, skipped)
