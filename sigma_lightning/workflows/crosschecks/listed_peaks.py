"""The peaks of a `scan.json`, and their variants that need no classifier."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.crosschecks.refits import NOT_CONVERGED
from sigma_lightning.inference.crosschecks.stability import Kind, Variant
from sigma_lightning.inference.spectrum.bumps import Peak
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.workflows.crosschecks.finished_scan import NO_EVENTS, FinishedScan
from sigma_lightning.workflows.crosschecks.spectrum_jobs import SpectrumJobs, refitted_of

_OF_THE_SPECTRUM = "The peak's Z is the spectrum's, which has no random numbers and no features."
_NOT_AGAIN = "This release's fit of the spectrum does not have the peak. Run `scan` again."
_ROUNDED = "The masses are rounded so coarsely that they allow no other bins."


@dataclass(frozen=True, eq=False)
class ListedPeak:
    """A peak's `record` in `scan.json`, its `shape`, and its `term` in the spectrum's model if it has one."""

    record: dict[str, Any]
    shape: MassPeak
    term: Peak | None

    @classmethod
    def of(cls, scan: FinishedScan, record: dict[str, Any]) -> Self:
        shape, search = MassPeak.at(np.array(record["mass"]), np.array(record["width"])), scan.search
        listed = {term: own for term, own in search.fitted_peaks.items() if own and shape.covers(own.mass)}
        nearest = min(listed, key=lambda term: np.linalg.norm(shape.pulls(listed[term].mass)), default=None)
        return cls(record, shape, nearest)

    @property
    def needs_score(self) -> bool:
        return self.record["channel"] != "spectrum"

    @property
    def window(self) -> Window:
        return Window.between(self.record["low"], self.record["high"])


def spectrum_variants(scan: FinishedScan, peak: ListedPeak, jobs: SpectrumJobs) -> list[Variant]:
    """The variants of a peak whose Z is the spectrum's. A kind that has none gets the reason."""
    found = [Variant(kind, "", None, _OF_THE_SPECTRUM) for kind in ("seeds", "features")]
    kinds: dict[Kind, Any] = {"binnings": jobs.binnings, "backgrounds": jobs.functions}
    if peak.term is None:
        return found + [Variant(kind, "", None, _NOT_AGAIN) for kind in kinds]
    place = list(scan.search.fitted_peaks).index(peak.term)
    for kind, own in kinds.items():
        for name, refitted in zip(own, map(refitted_of, own.values()), strict=True):
            z = refitted.z[place]
            found.append(Variant(kind, name, z, refitted.fault or (NOT_CONVERGED if z is None else None)))
    return found + [Variant("binnings", "", None, _ROUNDED if scan.events else NO_EVENTS)] * (not jobs.binnings)
