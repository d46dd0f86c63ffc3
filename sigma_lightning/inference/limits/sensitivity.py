"""What a blind scan may say of a window: checks in its real sidebands, and what it could find."""

from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.limits.channels import score_channels, spectrum_channel, usable_cuts
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.histfactory import Channel, HistFactoryModel
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.limits.signals import BinnedSignal
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.cuts import REPORTED_CUTS
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Sensitivity:
    """What a window could find of a peak that fills it, in events after a cut that keeps this `efficiency`."""

    efficiency: float
    expected_limit: float
    events_for_5_sigma: float


@dataclass(frozen=True)
class BlindPreview:
    """A window's checks with its own bins left out, and its sensitivity.

    It has no degrees of freedom, since those would show a masked peak.
    """

    spectrum_p: float
    score_p: float | None
    failure: str | None
    sensitivities: list[Sensitivity]


def _reach(efficiency: float, channel: Channel) -> Sensitivity:
    calculator = ClsCalculator(HistFactoryModel([channel]))
    return Sensitivity(efficiency, calculator.expected(), calculator.needed_for(THRESHOLDS.claims.discovery_z))


def sensitivity(region: Region, linearised: LinearisedSpectrum, categories: Categories | None) -> list[Sensitivity]:
    """The sensitivity with no cut and after each reported one, from the expected spectrum and pseudo-data."""

    def signal_in(edges: Edges) -> BinnedSignal:
        return BinnedSignal.of_peak(
            region.central_shape.shares(edges), [min(THRESHOLDS.folds.efficiencies)], np.array([0.0, 1.0])
        )

    found = [_reach(1.0, spectrum_channel(linearised, signal_in))]
    for number in usable_cuts(layout := CategoryLayout(region, categories, region.usable)) if categories else ():
        if (kept := layout.categories.efficiencies[number]) in REPORTED_CUTS:
            cut = replace(layout, categories=layout.categories.at([number]))
            found += [_reach(kept, own) for own in score_channels(cut, region.central_shape, signal_in(region.bounds))]
    return found
