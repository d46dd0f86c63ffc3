"""How the share of the events that passes a filter may change with the mass.

Rows are the data's bins, and then the same bins of the template.
"""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.bins import Region, Shape


@dataclass(frozen=True)
class Drift:
    """What a background does: the prior widths of terms in the log odds. Data and template share the first three.

    Attributes:
        slope: For each width of the window.
        bend: The same for the square of the distance from its middle. A cubic term has a quarter of it.
        sculpting: A peak that the filter makes of the background.
        mismatch: The template's error, and its slope.
    """

    slope: float
    bend: float
    sculpting: float
    mismatch: float

    def columns(self, region: Region, shape: Shape) -> np.ndarray:
        """One for each term, whose coefficient has a unit normal prior."""
        x = (region.centres - region.middle) / region.width
        peak = np.exp(-(((region.centres - shape.mass) / shape.width) ** 2) / 2)
        shared = np.column_stack([self.slope * x, self.bend * x**2, self.bend / 4 * x**3, self.sculpting * peak])
        own = self.mismatch * np.column_stack([np.ones(len(x)), x])
        return np.block([[shared, 0 * own], [shared, own]])


# Normal scores leave a drift of some per cent. Where an edge or a ridge moves through a filter, it is a factor.
USUAL, STRONG = Drift(0.15, 0.04, 0.03, 0.15), Drift(0.7, 0.3, 0.5, 0.3)


def peak_shares(region: Region, shape: Shape, events: np.ndarray) -> np.ndarray:
    """What one event of a peak adds to each row, as a share of its `events`. A template has no peak."""
    return np.r_[shape.shares(region.bounds) / region.grain, 0 * region.centres] / np.maximum(events, 1)
