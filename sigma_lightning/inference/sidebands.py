"""How much of a window's sidebands the score may use, and the background that pseudo-data get there."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sigma_lightning.inference.bins import LEAST_SIDEBAND, Region, Shape
from sigma_lightning.inference.checks import Goodness, goodness
from sigma_lightning.inference.description import structures_of
from sigma_lightning.inference.discovery import Discovery, Excess
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.model import Model
from sigma_lightning.inference.settings import PLAIN_Z

_SHOULDER = 0.3  # the background's logarithmic slope, for each window's width, bends by this much at a shoulder
_SLOPE_REACH = 1.5  # on each side of the window's middle, in its widths


def shape_of(excess: Excess) -> Shape:
    return Shape(excess.mass[0], excess.width[0])


def plain_peaks(found: Discovery) -> list[Shape]:
    """The known peaks, and those that the spectrum shows plainly, by rising mass."""
    plain = *found.known, *(peak for peak in found.modelled if peak.local_z >= PLAIN_Z)
    return sorted(map(shape_of, plain), key=lambda peak: peak.mass)


def _has_shoulder(model: Model, region: Region) -> bool:
    (dimension,), clear = model.spectrum.dimensions, region.centres[region.clear_of([])]
    ends = np.clip(region.middle + np.array([-1, 1]) * _SLOPE_REACH * region.width, clear[0], clear[-1])
    points, spacing = np.linspace(ends[0], ends[1], 5, retstep=True)
    curve = model.log_smooth(model.values)[0] - model.spectrum.log_volume
    logs = np.interp(points, dimension.mass(dimension.centres), curve)
    return bool(np.ptp(np.diff(logs, 2)) * region.width / spacing > _SHOULDER)


def usable(found: Discovery, region: Region) -> tuple[Region, str | None]:
    """The region without what lies beyond a structure or a failed range. Also why the score can make no claim, if so.

    The score's fit takes the features to change smoothly. Where a selection sets in, they need not.
    """
    (low, high), certain = region.window.edges, found.certain
    holes = [(gap.low[0], gap.high[0]) for gap in found.not_searched]
    region = replace(region, holes=(*region.holes, *holes))
    barriers = [(gap.low[0], gap.high[0], f"The spectrum is not searched here. {gap.reason}") for gap in found.failed]
    barriers += [
        (each.low, each.high, f"The spectrum's {each.kind} at {each.mass:.4g} is near, where features may change too.")
        for each in structures_of(certain)
    ]
    cleared = region
    for start, end, reason in barriers:
        if start < high and end >= low:
            return region, reason
        cleared = replace(cleared, holes=(*cleared.holes, (-np.inf, end) if end < low else (start, np.inf)))
        if region.has_sidebands() and not cleared.has_sidebands():
            return region, reason
    if not cleared.has_sidebands() or not cleared.free_shapes(0.0, []):
        return region, "A veto takes too much of the window or of its sidebands."
    if _has_shoulder(certain, cleared):
        return region, "The spectrum bends abruptly, as at a turn-on, where features may change too."
    return cleared, None


@dataclass(frozen=True)
class Smooth:
    """A window's background.

    Attributes:
        region: The window and its usable sidebands.
        means: In each bin, as the number of equal events that is worth as much.
        known: The plain peaks that the real sidebands leave out.
        goodness: That of the spectrum's fit in the sidebands.
        failure: Why the score can make no claim, if so.
    """

    region: Region
    means: np.ndarray
    known: tuple[Shape, ...]
    goodness: Goodness
    failure: str | None

    @classmethod
    def of(cls, found: Discovery, expectation: Expectation, region: Region) -> Self:
        """The plain peaks are left out, unless that leaves nothing of a sideband."""
        region, failure = usable(found, region)
        known = [peak for peak in plain_peaks(found) if region.feels(peak)]
        known = known if region.has_sidebands(known, LEAST_SIDEBAND // 2) else []
        means, spectrum = expectation.equal_between(region.bounds), found.spectrum
        grain = spectrum.grain[spectrum.bins_of(region.centres[:, None])]
        grain = np.divide(expectation.between(region.bounds), means, out=grain, where=(means > 0) & (grain != 1))
        region = replace(region, unit=float(np.median(grain)), grain=grain / np.median(grain))
        beside = bins_within(found, region.edges[0], region.edges[-1]) & ~bins_within(found, *region.window.edges)
        return cls(region, means, tuple(known), goodness(found.fit, beside), failure)

    @property
    def events(self) -> float:
        """The equal events in the window."""
        return float(self.means[self.region.inside].sum())

    @property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        return self.region.sides(self.known)


def bins_within(found: Discovery, *ends: float) -> np.ndarray:
    """The spectrum's bins that reach in between two masses."""
    return found.spectrum.within(np.mean(ends, keepdims=True), np.diff(ends) / 2)
