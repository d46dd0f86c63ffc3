"""One window of a stored scan, as `export` hands it over: its likelihood, its counts, and its record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.channels import category_name
from sigma_lightning.inference.limits.cls import ClsCalculator, Limit
from sigma_lightning.inference.limits.fitted_counts import FittedCounts
from sigma_lightning.inference.limits.toy_cls import has_few_events
from sigma_lightning.inference.limits.window_likelihood import (
    WITHOUT_PEAK,
    WindowLikelihood,
    model_peak,
    score_likelihood,
    spectrum_likelihood,
)
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import SignalPattern
from sigma_lightning.inference.significance.cuts import REPORTED_CUTS
from sigma_lightning.inference.spectrum.discovery import SpectrumPeak, SpectrumSearch
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import as_mass_peak, with_bends
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.searches.counts_file import StoredWindow
from sigma_lightning.workflows.searches.result_keys import paired
from sigma_lightning.workflows.searches.scan_file import bounds

Z_STEPS = {
    "without_peak_held": f"The workspace with its parameter {WITHOUT_PEAK} held at 0. That parameter leads to the "
    "scan's background without the peak. Its width is set from the scan's likelihood ratio, so where it is present "
    "the spectrum's Z agrees with the scan's by construction.",
    "workspace": "The root of q0 in the workspace. A deficit gives 0.",
    "scan_before_trials": "The scan's own likelihood ratio for the same peak. A deficit is negative.",
    "after_trials": "After the window's masses and widths. For the score, also after its patterns, its free shape and "
    "the search for a filter.",
    "after_classifiers": "After the choice between the trees and the filters.",
    "local_z": "The window's Z in scan.json. Where the score may claim, it is after the choice of spectrum or score.",
}


def valid_name(text: str) -> str:
    """A name with numbers in it, in the letters that ROOT's interpreter and Combine take."""
    return text.replace(".", "p").replace("-", "m").replace("+", "")


@dataclass(frozen=True, eq=False)
class ExportedWindow:
    """A window that has the `scanned` keys in `scan.json`, and the spectrum's best `excess` in it."""

    search: SpectrumSearch
    stored: StoredWindow
    scanned: Mapping[str, Any]
    excess: SpectrumPeak

    @classmethod
    def about(cls, search: SpectrumSearch, peak: SpectrumPeak) -> Self:
        """A window in the spectrum's own bins, for a listed peak that no window of the scan has tested."""
        spectrum, mass, half = (
            search.spectrum,
            np.array(peak.mass),
            np.multiply(peak.width, THRESHOLDS.windows.peak_widths / 2),
        )
        window = Window.between(*([float(f"{end:.6g}") for end in mass + side * half] for side in (-1, 1)))
        bins = spectrum.reaching(Region.around(window).extent) & (spectrum.beyond < 0)
        places = np.unravel_index(np.flatnonzero(bins), spectrum.shape)
        edges = tuple(own[at.min() : at.max() + 2] for own, at in zip(spectrum.edges, places, strict=True))
        counts, weight_scale = ((each * spectrum.exposed)[bins] for each in (spectrum.counts, spectrum.weight_scale))
        region = Region(window, edges, edges, spectrum.used[bins], weight_scale)
        stored = StoredWindow(region, counts, as_mass_peak(peak), None, [], peak.events)
        keys = {**bounds(window), "local_z": peak.local_z, "channel": "spectrum", "efficiency": 1.0}
        return cls(search, stored, keys, peak)

    def has_tested(self, peak: SpectrumPeak) -> bool:
        return self.stored.shape.covers(peak.mass).item() if self._is_of_score else self.excess.mass == peak.mass

    @property
    def name(self) -> str:
        ranges = zip(self.stored.region.window.low, self.stored.region.window.high, strict=True)
        return valid_name("window_" + "_by_".join(f"{low:.12g}_to_{high:.12g}" for low, high in ranges))

    @cached_property
    def _score(self) -> tuple[CategoryFit, SignalPattern] | None:
        """The test behind the cuts. An older scan has stored neither the spectrum's bends nor its best signal."""
        stored, layout = self.stored, self.stored.layout
        if layout is None:
            return None
        layout = replace(layout, region=with_bends(self.search, layout.region))
        patterns = [stored.test.pattern] if stored.test else [SignalPattern(stored.shape, s) for s in stored.shares]
        tests = ((CategoryFit.for_peak(layout, pattern), pattern) for pattern in patterns)
        return min(tests, key=lambda test: test[0].fit(test[1]).deviance - test[0].null.deviance, default=None)

    @property
    def _is_of_score(self) -> bool:
        """Whether the score has given the window's Z."""
        return bool(self.stored.shares) and self.scanned.get("channel") != "spectrum"

    @cached_property
    def likelihood(self) -> WindowLikelihood:
        if self._score and self._is_of_score:
            return score_likelihood(self.search, *self._score)
        claimed = self._score if self.stored.shares else None
        return spectrum_likelihood(self.search, self.stored.region, self.excess, claimed)

    @cached_property
    def _calculator(self) -> ClsCalculator:
        return ClsCalculator(self.likelihood.model)

    @cached_property
    def _limit(self) -> Limit:
        return self._calculator.limit()

    @property
    def events(self) -> float:
        """The limit, which is the unit of the signal's strength in the files."""
        return float(f"{self._limit.observed:.6g}")

    @cached_property
    def counts(self) -> dict[float, FittedCounts]:
        """The counts before any cut and after each reported one, by the share of the background that it keeps."""
        stored, search = self.stored, self.search
        shape = stored.shape if self._is_of_score else self.excess
        probe = search.probe(shape.mass, shape.width)
        own = search.same_as(probe) if self._is_of_score else model_peak(search, self.excess)
        events = self._calculator.best.strength if stored.events is None else stored.events
        found = {1.0: FittedCounts.of_region(search, stored.region, stored.counts, own or probe, events)}
        if self._score:
            layout, fit = self._score[0].layout, self._score[0].fit(self._score[1])
            for number, kept in enumerate(layout.categories.efficiencies):
                if number in stored.test.cuts if stored.test else kept in REPORTED_CUTS:
                    found[float(f"{kept:.2g}")] = FittedCounts.after_cut(layout, fit, number)
        return found

    def _z_steps(self) -> dict[str, float]:
        likelihood, test = self.likelihood, self.stored.test
        steps = {
            "without_peak_held": ClsCalculator(likelihood.held).z
            if WITHOUT_PEAK in likelihood.model.variations
            else None,
            "workspace": self._calculator.z,
            "scan_before_trials": likelihood.z,
            "after_trials": (test and test.z) if self._is_of_score else self.scanned.get("spectrum_z"),
            "after_classifiers": (test and test.joint_z) if self._is_of_score else None,
            "local_z": self.scanned["local_z"],
        }
        return {name: z for name, z in steps.items() if z is not None}

    def _signal(self) -> dict[str, Any]:
        """The peak in the workspace."""
        if not (self._score and self._is_of_score):
            return {"mass": paired(self.excess.mass), "width": paired(self.excess.width), "shares": None}
        layout, pattern = self._score[0].layout, self._score[1]
        cuts = [1.0, *layout.categories.efficiencies, 0.0]
        shares = dict(zip(map(category_name, cuts, cuts[1:]), layout.whole(pattern).tolist(), strict=True))
        return {"mass": paired(pattern.shape.mass), "width": paired(pattern.shape.width), "shares": shares}

    def record(self) -> dict[str, Any]:
        """Its keys in `export.json`."""
        model, shape = self.likelihood.model, self.stored.shape if self._is_of_score else self.excess
        return {
            "name": self.name,
            **{
                key: self.scanned.get(key)
                for key in ("low", "high", "local_z", "failed_check", "channel", "efficiency")
            },
            "mass": paired(shape.mass),
            "width": paired(shape.width),
            "signal": self._signal(),
            "uncorrected_z": self._calculator.z,
            "z_steps": self._z_steps(),
            "limit": self.events,
            "expected_limits": self._limit.expected,
            "few_events": has_few_events(model),
            "bins": {channel.name: list(map(paired, channel.centres.tolist())) for channel in model.channels},
        }
