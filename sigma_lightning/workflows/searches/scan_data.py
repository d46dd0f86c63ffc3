"""What a scan takes for its data: the real events, or pseudo-data if it is blind."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch, search_spectrum
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.progress import say
from sigma_lightning.workflows.searches.scan_plan import ScanPlan


@dataclass(frozen=True)
class PseudoWindow:
    """A blind window's background, the same in a limit's form, and the events that were `drawn` in its bins."""

    background: WindowBackground
    linearised: LinearisedSpectrum
    drawn: np.ndarray


@dataclass(frozen=True)
class ScanData:
    """The `search` of the data's spectrum, and each window's `counts` and `events`. A blind scan has `pseudo` too."""

    search: SpectrumSearch
    counts: dict[Window, np.ndarray]
    events: dict[Window, int]
    pseudo: dict[Window, PseudoWindow] | None = None

    @classmethod
    def real(cls, plan: ScanPlan) -> Self:
        counts = {window: plan.masses.counts(region) for window, region in plan.regions.items()}
        return cls(plan.search, counts, {window: plan.masses.events_in(window) for window in counts})

    @classmethod
    def drawn(cls, plan: ScanPlan, seed: int) -> Self:
        expectation, counts, events, pseudo = Expectation.of(plan.search), {}, {}, {}
        spectrum, drawn = expectation.draw(
            [region.bounds for region in plan.regions.values()], np.random.default_rng(seed)
        )
        for (window, region), own in zip(plan.regions.items(), drawn, strict=True):
            counts[window], events[window] = own * region.weight_scale, int(own[region.inside].sum())
            pseudo[window] = PseudoWindow(
                WindowBackground.of(plan.search, expectation, region),
                LinearisedSpectrum.of(expectation.fit, region.edges),
                own,
            )
        say("Fitting the pseudo-data ...")
        return cls(search_spectrum(spectrum, expectation.request), counts, events, pseudo)
