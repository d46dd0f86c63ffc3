"""Features as normal scores, in which one classifier serves a window and its sidebands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ndtr, ndtri

from sigma_lightning.data.discrete_values import ValueCounts
from sigma_lightning.data.weights import picked
from sigma_lightning.scoring.grid import LEVELS, REACH, Levels, quantiles
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.lookup import LOOPS, count_below, even_levels, within_levels
from sigma_lightning.thresholds import THRESHOLDS

Encoder = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from features and masses to the flow's latent space

_SCORES = np.linspace(-REACH, REACH, 33)  # where the quantiles are measured
_MASS_STEPS = THRESHOLDS.coordinates.mass_steps
_OUTERMOST = 1e-5  # a share stays this far from 0 and 1
_ARRAYS = "level_edges", "mass_edges", "table", "stepped"
_LEVEL_WIDTH = 2 * REACH / (LEVELS - 2)


def to_scores(levels: np.ndarray) -> np.ndarray:
    """The normal score of a position on the scale of `Levels`, where level l runs from l to l + 1."""
    return ((levels - LEVELS / 2) * _LEVEL_WIDTH).astype(np.float32)


def to_levels(scores: np.ndarray) -> np.ndarray:
    """The inverse of `to_scores`, rounded down to whole levels."""
    return even_levels(scores, _LEVEL_WIDTH, LEVELS, LOOPS())


@dataclass(frozen=True)
class _Slices:
    """The `rows` of each slice of mass, its mean step, and the `degree` of the polynomial that so many bear.

    `peak` is in proportion to a signal's share of each slice, if the polynomials are to be fitted beside one.
    """

    rows: list[np.ndarray]
    centres: list[float]
    degree: int
    peak: list[float] | None

    @classmethod
    def of(cls, step: np.ndarray, peak: np.ndarray | None) -> "_Slices":
        settings, filled_steps = THRESHOLDS.coordinates, int(np.count_nonzero(np.bincount(step)))
        count = max(1, min(len(step) // settings.slice_events, settings.mass_slices, filled_steps))
        slices = np.array_split(np.argsort(step, kind="stable"), count)
        centres = [float(step[rows].mean()) for rows in slices]
        degree = min(settings.drift_degree, (len(set(centres)) - 1) // 2)
        shares = None if peak is None or not degree else [float(peak[rows].mean()) for rows in slices]
        return cls(slices, centres, degree, shares)

    def polynomial(self, values: np.ndarray, trust: np.ndarray | None = None) -> np.ndarray:
        """The coefficients of the polynomials through `values` (slices, ...), without what follows the peak."""
        if self.peak is None:
            return polynomial.polyfit(self.centres, values, self.degree, w=trust)
        design = np.c_[polynomial.polyvander(self.centres, self.degree), self.peak]
        trust = np.ones(len(design)) if trust is None else trust
        return np.linalg.lstsq((design.T * trust).T, (values.T * trust).T, rcond=None)[0][:-1]


def _shares_below(levels: np.ndarray, slices: _Slices) -> np.ndarray:
    """F at each edge of one feature's `levels`, (steps, levels + 1). Its normal score is a polynomial in the mass."""
    counts = np.array([np.bincount(levels[rows], minlength=LEVELS).cumsum() for rows in slices.rows])
    below, sizes = counts[:, :-1], counts[:, -1:]
    shares = (below + 0.5) / (sizes + 1)
    scores = ndtri(shares)
    trust = np.exp(-(scores**2) / 2) * np.sqrt(sizes / shares / (1 - shares))  # 1 / the error of a score
    curves = [slices.polynomial(own, w) for own, w in zip(scores.T, trust.T, strict=True)]
    inner = np.sort(ndtr(polynomial.polyval(np.arange(_MASS_STEPS), np.transpose(curves)).T))
    return np.pad(inner, [(0, 0), (1, 1)], constant_values=(0, 1)).clip(_OUTERMOST, 1 - _OUTERMOST)


def _scores_below(position: np.ndarray, slices: _Slices) -> np.ndarray:
    """z at each edge of one feature's levels, (steps, levels + 1). Beyond the last quantile the slope is one."""
    measured = np.array([quantiles(position[rows], ndtr(_SCORES)) for rows in slices.rows])
    drifted = polynomial.polyval(np.arange(_MASS_STEPS), slices.polynomial(measured)).T
    edges = to_scores(np.arange(LEVELS + 1))
    return np.array([edges + np.interp(edges, q, _SCORES - q) for q in np.sort(drifted)])


@dataclass(frozen=True)
class Coordinates:
    """z = Φ⁻¹(F(x | m)) for each feature, with F from a sample of the background.

    Every quantile of F is a parabola in the mass. A cut on z therefore keeps about the same share of the background at
    every mass, even beside a kinematic edge that moves, and a parabola is too stiff to make or hide a peak. Each event
    is put at a random place within its level, so that rounded or repeated values cross a cut gradually.

    The quantiles of a discrete or spiked feature jump from value to value as it drifts, which would make a cut's share
    oscillate with the mass. There the parabolas are those of Φ⁻¹(F) at each level's edge.

    Attributes:
        level_edges: Between each feature's levels, (d, levels - 1).
        mass_edges: Of the steps in mass.
        table: z at each edge of each level, (steps, d, levels + 1), or F for a feature that is `stepped`.
        stepped: Which features are discrete or spiked, (d,).
        then: With a second mass, the same for that one, on these scores.
        encode: If given, the events first go to the flow's latent space, and x is their place there.
    """

    level_edges: np.ndarray
    mass_edges: np.ndarray
    table: np.ndarray
    stepped: np.ndarray
    then: "Coordinates | None" = None
    encode: Encoder | None = None

    @classmethod
    def fit(
        cls,
        data: np.ndarray,
        sample: np.ndarray,
        mass: np.ndarray,
        rng: np.random.Generator,
        real: int = 0,
        peak: np.ndarray | None = None,
        encode: Encoder | None = None,
    ) -> "Coordinates":
        """Fit F to a `sample` of the background with its `mass` (n, k). The `data` only tell which values occur.

        If all masses are equal, F does not depend on them. If the sample starts with so many `real` events, a stepped
        feature's F is theirs alone. A value whose share a template has wrong would otherwise make a peak at the mass
        where it drifts through a cut. `peak` has a signal's share of the sample at each event's mass, up to a factor.
        Whatever follows it is left out of F.
        """
        every = 1 + len(mass) // THRESHOLDS.coordinates.most_events
        sample, mass, own = sample[::every], mass[::every], mass[::every, 0]
        peak = picked(peak, slice(None, None, every))
        if encode:
            data = sample = encode(sample, mass)
        binning, edges = Levels(data, sample), np.linspace(own.min(), own.max(), _MASS_STEPS + 1)
        levels, drift = binning(sample), _Slices.of(step := count_below(edges[1:-1], own, LOOPS()), peak)
        trusted = _Slices.of(step[: -(-real // every)], peak) if real else drift
        position = to_scores(levels + rng.random(sample.shape, np.float32))
        stepped = np.array([ValueCounts.of(column).discrete.any() for column in sample.T])
        columns = [
            _shares_below(levels[:, i], trusted) if is_stepped else _scores_below(position[:, i], drift)
            for i, is_stepped in enumerate(stepped)
        ]
        first = cls(np.array(binning.edges), edges, np.stack(columns, axis=1).astype(np.float32), stepped)
        if mass.shape[1] == 1:
            return replace(first, encode=encode)
        z = first(sample, mass, rng)
        return replace(first, then=cls.fit(z, z, mass[:, 1:], rng, -(-real // every), peak), encode=encode)

    def _steps(self, mass: np.ndarray) -> np.ndarray:
        return count_below(self.mass_edges[1:-1], mass[:, 0], LOOPS())

    def following(
        self, chosen: np.ndarray, features: np.ndarray, mass: np.ndarray, weights: np.ndarray | None = None
    ) -> "Coordinates":
        """The same, with the F of the `chosen` features taken from these events at each step of mass.

        No such feature alone can then show an excess.
        """
        if self.encode:
            own = replace(self, encode=None).following(chosen, self.encode(features, mass), mass, weights)
            return replace(own, encode=self.encode)
        table, step = self.table.copy(), self._steps(mass).astype(np.intp)
        apart = np.abs(np.subtract.outer(*[np.arange(_MASS_STEPS)] * 2))
        reached = (apart <= np.arange(_MASS_STEPS)[:, None, None]) @ np.bincount(step, minlength=_MASS_STEPS)
        pooled = apart <= (reached < min(THRESHOLDS.coordinates.step_events, len(step))).sum(0)[:, None]
        for i in np.flatnonzero(chosen):
            cells = step * LEVELS + count_below(self.level_edges[i], features[:, i], LOOPS())
            below = (pooled @ np.bincount(cells, weights, _MASS_STEPS * LEVELS).reshape(-1, LEVELS)).cumsum(1)
            table[:, i] = np.pad(below / below[:, -1:], [(0, 0), (1, 0)]).clip(_OUTERMOST, 1 - _OUTERMOST)
        first = replace(self, table=table, stepped=self.stepped | chosen, then=None)
        if self.then is None:
            return first
        z = first(features, mass, np.random.default_rng(0))
        return replace(first, then=self.then.following(chosen, z, mass[:, 1:], weights))

    def arrays(self) -> dict[str, np.ndarray]:
        further = {} if self.then is None else self.then.arrays()
        return {name: getattr(self, name) for name in _ARRAYS} | {f"then.{name}": own for name, own in further.items()}

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str = "") -> "Coordinates":
        """The coordinates among some stored arrays."""
        then = cls.of_arrays(arrays, f"{prefix}then.") if f"{prefix}then.table" in arrays else None
        level_edges, mass_edges, table, stepped = (arrays[prefix + name] for name in _ARRAYS)
        return cls(level_edges, mass_edges, table, stepped, then)

    def __call__(self, features: np.ndarray, mass: np.ndarray, rng: np.random.Generator | EventKeys) -> np.ndarray:
        """The events' normal scores.

        `rng` gives the places within a level. With the events' keys, each always gets the same.
        """
        features = self.encode(features, mass) if self.encode and len(mass) else features
        keys = rng if isinstance(rng, EventKeys) else EventKeys.random(len(mass), rng)
        scores = within_levels(self.level_edges, features, self._steps(mass), keys, self.table, LOOPS())
        for column in np.flatnonzero(self.stepped):
            scores[:, column] = ndtri(scores[:, column])
        return scores if self.then is None else self.then(scores, mass[:, 1:], keys.further())
