"""What a blind scan may say of a window: checks in its real sidebands, and what it could find."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.binned_model import Channel, Model
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.channels import Setting, category_channel, spectrum_channel, usable_cuts
from sigma_lightning.inference.cls import Calculator
from sigma_lightning.inference.cuts import REPORTED_CUTS
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.signals import Signal

DISCOVERY_Z = 5.0


@dataclass(frozen=True)
class Reach:
    """For a peak that fills the window, in events that pass a cut which keeps `efficiency` of the background."""

    efficiency: float
    expected_limit: float
    events_for_5_sigma: float


@dataclass(frozen=True)
class SidebandChecks:
    """The scan's checks, with the window's bins left out. Degrees of freedom would show where a peak is masked."""

    spectrum_p: float
    score_p: float | None
    failure: str | None


def _reach(efficiency: float, channel: Channel) -> Reach:
    calculator = Calculator(Model([channel]))
    return Reach(efficiency, calculator.expected(), calculator.needed_for(DISCOVERY_Z))


def sensitivity(region: Region, piece: Piece, means: Categories | None) -> list[Reach]:
    """With no cut, and after each reported one. The `piece` is the expectation's, and `means` are of pseudo-data."""

    def signal_in(edges: np.ndarray) -> Signal:
        return Signal.of_peak(region.central_shape.shares(edges))

    found, setting = [_reach(1.0, spectrum_channel(piece, signal_in))], Setting(region, region.clear_of([]), ())
    for kept in [] if means is None else usable_cuts(region, means):
        if (
            means
            and kept in REPORTED_CUTS
            and (channel := category_channel(setting, means, (kept, 0.0), signal_in(region.bounds)))
        ):
            found.append(_reach(kept, channel))
    return found
