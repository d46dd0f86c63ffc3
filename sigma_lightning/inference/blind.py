"""What a blind scan may say of a window: checks in its real sidebands, and what it could find."""

from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.inference.binned_model import Channel, Model
from sigma_lightning.inference.bins import Edges, Region
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import Layout
from sigma_lightning.inference.channels import score_channels, spectrum_channel, usable_cuts
from sigma_lightning.inference.cls import Calculator
from sigma_lightning.inference.cuts import REPORTED_CUTS
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.signals import Signal
from sigma_lightning.scoring.sequence import EFFICIENCIES

DISCOVERY_Z = 5.0


@dataclass(frozen=True)
class Reach:
    """For a peak that fills the window, in events that pass a cut which keeps `efficiency` of the background."""

    efficiency: float
    expected_limit: float
    events_for_5_sigma: float


@dataclass(frozen=True)
class Preview:
    """A window's checks with its own bins left out, and its `reach`. Degrees of freedom would show a masked peak."""

    spectrum_p: float
    score_p: float | None
    failure: str | None
    reach: list[Reach]


def _reach(efficiency: float, channel: Channel) -> Reach:
    calculator = Calculator(Model([channel]))
    return Reach(efficiency, calculator.expected(), calculator.needed_for(DISCOVERY_Z))


def sensitivity(region: Region, piece: Piece, categories: Categories | None) -> list[Reach]:
    """With no cut, and after each reported one. The `piece` is the expectation's, and the rest is of pseudo-data."""

    def signal_in(edges: Edges) -> Signal:
        return Signal.of_peak(region.central_shape.shares(edges), [min(EFFICIENCIES)], np.array([0.0, 1.0]))

    found = [_reach(1.0, spectrum_channel(piece, signal_in))]
    for number in usable_cuts(layout := Layout(region, categories, region.usable)) if categories else ():
        if (kept := layout.categories.efficiencies[number]) in REPORTED_CUTS:
            cut = replace(layout, categories=layout.categories.at([number]))
            found += [_reach(kept, own) for own in score_channels(cut, region.central_shape, signal_in(region.bounds))]
    return found
