"""Features as normal scores, in which one classifier serves a window and its sidebands."""

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ndtr, ndtri

from sigma_lightning.data.atoms import Values
from sigma_lightning.scoring.grid import LEVELS, REACH, Levels
from sigma_lightning.scoring.loops import count_below

_SCORES = np.linspace(-REACH, REACH, 33)  # where the quantiles are measured
_MOST_SLICES, _SLICE_EVENTS = 12, 300  # slices of mass in which they are measured, and the fewest events in one
MOST_EVENTS = 400_000  # a larger template is thinned
_DRIFT_DEGREE = 2  # of each quantile's polynomial in the mass
_MASS_STEPS = 48  # the polynomials are tabulated in this many even steps of mass
_OUTERMOST = 1e-5  # a share stays this far from 0 and 1
_CHUNK = 2**16  # events mapped at once
_LEVEL_WIDTH = 2 * REACH / (LEVELS - 2)


def to_scores(levels: np.ndarray) -> np.ndarray:
    """The normal score of a position on the scale of `Levels`, where level l runs from l to l + 1."""
    return ((levels - LEVELS / 2) * _LEVEL_WIDTH).astype(np.float32)


def to_levels(scores: np.ndarray) -> np.ndarray:
    """The inverse of `to_scores`, rounded down to whole levels."""
    levels = np.empty(scores.shape, np.uint8)
    for start in range(0, len(scores), _CHUNK):
        levels[start : start + _CHUNK] = (scores[start : start + _CHUNK] / _LEVEL_WIDTH + LEVELS / 2).clip(
            0, LEVELS - 1
        )
    return levels


def _shares_below(levels: np.ndarray, slices: list[np.ndarray], centres: list[float], degree: int) -> np.ndarray:
    """F at each edge of one feature's `levels`, (steps, levels + 1). Its normal score is a polynomial in the mass."""
    below = np.array([np.bincount(levels[rows], minlength=LEVELS).cumsum()[:-1] for rows in slices])
    sizes = np.array([[len(rows)] for rows in slices])
    shares = (below + 0.5) / (sizes + 1)
    scores = ndtri(shares)
    trust = np.exp(-(scores**2) / 2) * np.sqrt(sizes / shares / (1 - shares))  # 1 / the error of a score
    curves = [polynomial.polyfit(centres, own, degree, w=w) for own, w in zip(scores.T, trust.T, strict=True)]
    inner = np.sort(ndtr(polynomial.polyval(np.arange(_MASS_STEPS), np.transpose(curves)).T))
    return np.pad(inner, [(0, 0), (1, 1)], constant_values=(0, 1)).clip(_OUTERMOST, 1 - _OUTERMOST)


class Coordinates:
    """z = Φ⁻¹(F(x | m)) for each feature, with F from a template.

    Every quantile of F is a parabola in the mass. A cut on z therefore keeps about the same share of the background at
    every mass, even beside a kinematic edge that moves, and a parabola is too stiff to make or hide a peak. Each event
    is put at a random place within its level, so that rounded or repeated values cross a cut gradually.

    The quantiles of a discrete or spiked feature jump from value to value as it drifts, which would make a cut's share
    oscillate with the mass. There the parabolas are those of Φ⁻¹(F) at each level's edge.

    Args:
        data: The data's features (n, d). Only the values that occur are used.
        template: The template's features.
        mass: The template's masses. If all are equal, F does not depend on the mass.
        rng: The source of the places within a level.
    """

    def __init__(self, data: np.ndarray, template: np.ndarray, mass: np.ndarray, rng: np.random.Generator) -> None:
        every = 1 + len(mass) // MOST_EVENTS
        template, mass = template[::every], mass[::every]
        self._levels, self._rng = Levels(data, template), rng
        self._edges = np.linspace(mass.min(), mass.max(), _MASS_STEPS + 1)
        levels = self._levels(template)
        position = to_scores(levels + rng.random(template.shape, np.float32))
        step = self._step(mass)
        count = max(1, min(len(mass) // _SLICE_EVENTS, _MOST_SLICES, len(np.unique(step))))
        slices = np.array_split(np.argsort(step, kind="stable"), count)
        quantiles = np.array([np.quantile(position[rows], ndtr(_SCORES), axis=0).T.ravel() for rows in slices])
        centres = [step[rows].mean() for rows in slices]
        degree = min(_DRIFT_DEGREE, (len(set(centres)) - 1) // 2)
        curves = polynomial.polyfit(centres, quantiles, degree)
        drifted = polynomial.polyval(np.arange(_MASS_STEPS), curves).T.reshape(_MASS_STEPS, -1, len(_SCORES))
        # The score at each edge of each level, (steps, d, levels + 1). Beyond the last quantile the slope is one.
        edges = to_scores(np.arange(LEVELS + 1))
        table = np.apply_along_axis(lambda q: edges + np.interp(edges, q, _SCORES - q), 2, np.sort(drifted))
        self._stepped = [i for i, column in enumerate(template.T) if Values.of(column).atoms.any()]
        for column in self._stepped:
            table[:, column] = _shares_below(levels[:, column], slices, centres, degree)
        self._table = table.astype(np.float32).ravel()

    def _step(self, mass: np.ndarray) -> np.ndarray:
        return count_below(self._edges[1:-1], mass)

    def __call__(self, features: np.ndarray, mass: np.ndarray) -> np.ndarray:
        scores, columns = np.empty(features.shape, np.float32), features.shape[1]
        for start in range(0, len(mass), _CHUNK):
            part = slice(start, start + _CHUNK)
            row = self._step(mass[part]).astype(np.intp)[:, None] * columns + np.arange(columns)
            index = row * (LEVELS + 1) + self._levels(features[part])
            low = self._table.take(index)
            scores[part] = low + (self._table.take(index + 1) - low) * self._rng.random(low.shape, np.float32)
            scores[part, self._stepped] = ndtri(scores[part, self._stepped])
        return scores
