"""A step in one feature, which need not show in the spectrum.

Normal scores follow a feature with a parabola in the mass. Of a step they leave a sawtooth, which looks like a peak.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from sigma_lightning.inference.bins import BINS_IN_WINDOW, Region
from sigma_lightning.inference.compact.sample import Sample
from sigma_lightning.inference.likelihood import Counts, Fit
from sigma_lightning.inference.settings import STRUCTURE_COST
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.grid import LEVELS

_CUTS = to_levels(np.array([-1.9, -1.2, 0.0, 1.2, 1.9]))
_CUBIC = 0, 0, 1, 1  # the precision of each term of the log odds
_SLIGHT, _ANY = 0.05, 3.0  # the prior width of a log height that the usual drift takes, and of any other
_STEPS, _PEAKS = (np.arange(-reach * BINS_IN_WINDOW, reach * BINS_IN_WINDOW + 1) / BINS_IN_WINDOW for reach in (1, 2))
_PEAK_WIDTHS = 0.1, 0.25, 0.5  # in windows from the middle, like the places


def _leading(null: Fit, terms: np.ndarray) -> np.ndarray:
    """The Z of each of these further terms of the log odds, to first order."""
    return null.directions(terms * np.exp(null.log_rate))[0]


@dataclass(frozen=True)
class Split:
    """The data's `events` in each bin, those `below` a cut on one feature, and what an independent one weighs."""

    events: np.ndarray
    below: np.ndarray
    grain: float

    @classmethod
    def sharpest(cls, region: Region, rows: np.ndarray, sample: Sample) -> Self:
        """Of several cuts on each feature, the one whose share is most like a step."""
        bins, splits = len(region.centres), []
        own = sample[np.flatnonzero(sample.rows < bins)]
        for levels in own.levels:
            table = np.bincount(levels * np.uint16(bins) + own.rows, own.weights, LEVELS * bins)
            table = table.reshape(LEVELS, bins).cumsum(0)
            sums, squares = (np.bincount(levels, each, LEVELS) for each in own.moments[:2])
            for cut in _CUTS:
                grain = max(1, *(squares[side].sum() / max(sums[side].sum(), 1e-9) for side in np.s_[:cut, cut:]))
                splits.append(cls(table[-1].clip(0), table[cut - 1].clip(0, table[-1].clip(0)), float(grain)))
        return max(splits, key=lambda split: np.abs(split._steps(region, rows)[1]).max())

    def _fit(self, region: Region, rows: np.ndarray, term: np.ndarray | None = None, width: float = _ANY) -> Fit:
        design, precision = region.polynomials(3)[rows], np.array(_CUBIC)
        if term is not None:
            design, precision = np.column_stack([design, term]), np.r_[precision, width**-2]
        return Counts(self.below[rows], design, self.events[rows], precision, self.grain).fit()

    def _steps(self, region: Region, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Fit]:
        x = (region.centres[rows] - region.middle) / region.width
        steps, null = ndtr((x - _STEPS[:, None]) * BINS_IN_WINDOW), self._fit(region, rows)
        return steps, _leading(null, steps), null

    def has_step(self, region: Region, rows: np.ndarray) -> bool:
        """One that pays a structure's cost over a slight one, and fits better than any peak."""
        steps, z, null = self._steps(region, rows)
        slight, stepped = (self._fit(region, rows, steps[np.abs(z).argmax()], w).deviance for w in (_SLIGHT, _ANY))
        if slight - stepped < STRUCTURE_COST:
            return False
        x = (region.centres[rows] - region.middle) / region.width
        peaks = np.vstack([np.exp(-(((x - _PEAKS[:, None]) / width) ** 2) / 2) for width in _PEAK_WIDTHS])
        rarer = 1 if 2 * self.below[rows].sum() < self.events[rows].sum() else -1
        peaked = self._fit(region, rows, peaks[(rarer * _leading(null, peaks)).argmax()]).deviance
        return stepped < peaked
