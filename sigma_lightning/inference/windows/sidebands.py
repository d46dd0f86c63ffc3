"""How much of a window's sidebands the score may use, and the background that pseudo-data get there."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from sigma_lightning.inference.goodness import Goodness
from sigma_lightning.inference.grids import outer
from sigma_lightning.inference.spectrum.checks import goodness
from sigma_lightning.inference.spectrum.description import structures_of
from sigma_lightning.inference.spectrum.discovery import SpectrumPeak, SpectrumSearch
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS


def as_mass_peak(excess: SpectrumPeak) -> MassPeak:
    return MassPeak(excess.mass, excess.width)


def prominent_peaks(search: SpectrumSearch) -> list[MassPeak]:
    """The known peaks, and those of the spectrum that are beyond doubt, by rising mass."""
    peaks = *search.known, *(peak for peak in search.modelled if peak.local_z >= THRESHOLDS.claims.prominent_z)
    return sorted(map(as_mass_peak, peaks), key=lambda peak: peak.mass)


def _log_density(model: SpectrumModel, mass: np.ndarray) -> np.ndarray:
    """The logarithm of the spectrum without its peaks. It goes on straight beyond its ends."""
    (dimension,), curve = model.spectrum.dimensions, model.log_smooth(model.values)[0] - model.spectrum.log_volume
    return make_interp_spline(dimension.mass(dimension.centres), curve, k=1)(mass)


def with_bends(search: SpectrumSearch, region: Region) -> Region:
    """The region with the spectrum's slope and curvature, if it is in one mass."""
    if len(region.edges) > 1:
        return region
    step = THRESHOLDS.sidebands.bend_step
    below, at, above = _log_density(search.certain, region.centres + step * region.width * [-1, 0, 1]).T
    return replace(region, bends=np.c_[(above - below) / (2 * step), (above - 2 * at + below) / step**2])


def _has_shoulder(model: SpectrumModel, region: Region) -> bool:
    """Whether the curve itself has taken a turn-on."""
    clear = region.centres[region.usable, 0]
    ends = np.clip(
        region.middle + np.array([-1, 1]) * THRESHOLDS.sidebands.shoulder_reach * region.width, clear[0], clear[-1]
    )
    points, spacing = np.linspace(ends[0], ends[1], 5, retstep=True)
    logs = _log_density(model, points)
    return bool(np.ptp(np.diff(logs, 2)) * region.width[0] / spacing > THRESHOLDS.sidebands.shoulder)


def _without(region: Region, low: np.ndarray | tuple[float, ...], high: np.ndarray | tuple[float, ...]) -> Region:
    """The region without the bins that touch this range."""
    touched = outer([(own[1:] > a) & (own[:-1] <= b) for own, a, b in zip(region.edges, low, high, strict=True)])
    return replace(region, usable=region.usable & ~touched)


def usable_region(search: SpectrumSearch, region: Region) -> tuple[Region, str | None]:
    """The region without the bins that the spectrum does not search. Also why the score can make no claim, if so.

    Where a selection sets in, the features may change too. A sideband ends at such a structure, and one in or beside
    the window makes the region `near_structure`.
    """
    for unsearched in search.fails_in(region.window):
        return region, f"The spectrum is not searched here. {unsearched.reason}"
    for unsearched in search.not_searched:
        region = _without(region, unsearched.low, unsearched.high)
    if not (region.has_room() and region.shapes()):
        return region, "Too little of the window or of its sidebands is searched."
    if len(region.edges) > 1:  # what happens along one of two masses is no peak in both
        return region, None
    for each in structures_of(search.certain):
        low, high = (np.array([each.low, each.high]) - region.middle) / region.width
        ended = _without(region, *(((-np.inf,), (each.high,)) if high < 0 else ((each.low,), (np.inf,))))
        is_near = low < THRESHOLDS.sidebands.structure_within and high > -THRESHOLDS.sidebands.structure_within
        region = replace(region, near_structure=True) if is_near or not ended.has_room() else ended
    region = replace(region, near_structure=region.near_structure or _has_shoulder(search.certain, region))
    return with_bends(search, region), None


@dataclass(frozen=True)
class WindowBackground:
    """The background that a window's pseudo-data get.

    Attributes:
        region: The window and its usable sidebands.
        means: In each bin, as the number of equal events that is worth as much.
        masked: The prominent peaks that the real sidebands leave out.
        goodness: That of the spectrum's fit in the sidebands.
        failure: Why the score can make no claim, if so.
    """

    region: Region
    means: np.ndarray
    masked: tuple[MassPeak, ...]
    goodness: Goodness
    failure: str | None

    @classmethod
    def of(cls, search: SpectrumSearch, expectation: Expectation, region: Region) -> Self:
        """Take it from the spectrum's fit. Prominent peaks are left out, unless that leaves too little sideband."""
        region, failure = usable_region(search, region)
        masked = [peak for peak in prominent_peaks(search) if region.feels(peak)]
        masked = masked if region.clear_of(masked)[~region.inside].sum() >= region.inside.sum() / 2 else []
        beside = search.spectrum.reaching(region.extent) & ~search.spectrum.reaching(region.window)
        return cls(
            region, expectation.equal_between(region.bounds), tuple(masked), goodness(search.fit, beside), failure
        )

    @property
    def events(self) -> float:
        """The events that the window expects, as unweighted and independent ones."""
        return float(self.means[self.region.inside].sum())

    @property
    def beside(self) -> np.ndarray:
        """The sidebands' bins that hold background alone."""
        return self.region.clear_of(self.masked) & ~self.region.inside
