"""How the share of the background in a category may change with the mass.

Each column is a term of the log odds with a unit normal prior. Rows are the data's bins, and then the template's.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import eval_legendre, ndtr, ndtri

from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

_MODES = dict(enumerate(THRESHOLDS.drift.modes, 1))


def _leading(covariance: np.ndarray, most: int) -> np.ndarray:
    """Columns whose products give the largest part of a covariance matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(0)))[:, -most:]


def cut_modes(efficiencies: Sequence[float], steepness: float | None) -> np.ndarray:
    """How a term acts on each category, (categories, modes).

    A cut that lies h σ out in a tail changes its log share by about h for each σ that the events shift. A filter
    has a measured `steepness` in its place, which is great on a kinematic edge. Cuts of like depth change alike.
    """
    depth = -ndtri(np.minimum(efficiencies, 0.5))
    alike = np.exp(-((np.subtract.outer(depth, depth) / THRESHOLDS.drift.depth_length) ** 2) / 2)
    if steepness is None:
        sizes = depth + THRESHOLDS.drift.depth_offset
    else:
        sizes = np.full(len(depth), THRESHOLDS.drift.over_steepness * max(steepness, THRESHOLDS.drift.least_steepness))
    return _leading(alike * np.outer(sizes, sizes), THRESHOLDS.drift.cut_modes)


@lru_cache(64)
def _modes(places: tuple[tuple[float, ...], ...]) -> np.ndarray:
    squares = np.square(np.array(places)[:, None] - np.array(places)).sum(-1)
    covariance = sum(size**2 * np.exp(-squares / length**2 / 2) for length, size in THRESHOLDS.drift.parts)
    return _leading(np.asarray(covariance), _MODES[len(places[0])])


def _shared(columns: np.ndarray) -> np.ndarray:
    return np.vstack([columns, columns])


def _of_template(columns: np.ndarray) -> np.ndarray:
    return np.vstack([0 * columns, columns])


def _bump(region: Region, shape: MassPeak) -> np.ndarray:
    return np.exp(-np.square(shape.pulls(region.centres)).sum(1, keepdims=True) / 2)


def scaled_terms(region: Region, shape: MassPeak) -> tuple[np.ndarray, np.ndarray]:
    """The two groups of terms that each have a measured scale.

    The first has the drift, a sculpted peak of this `shape`, and the template's errors. The second has that peak
    alone, since the template can show one where nothing else drifts.
    """
    drift, peak = (
        _modes(tuple(map(tuple, region.places.round(3).tolist()))),
        THRESHOLDS.drift.sculpted_peak * _bump(region, shape),
    )
    own = np.column_stack([THRESHOLDS.drift.template_error * np.c_[np.ones(len(peak)), region.places], peak])
    return np.hstack([_shared(np.hstack([drift, peak])), _of_template(own)]), _shared(peak)


@lru_cache(64)
def _turn_on_modes(places: tuple[float, ...], slope: tuple[float, ...], curvature: tuple[float, ...]) -> np.ndarray:
    settings = THRESHOLDS.turn_ons
    shift, blur = (
        np.multiply(size, each).clip(-settings.most, settings.most)
        for size, each in ((settings.shift, slope), (settings.blur, curvature))
    )
    alike = np.exp(-np.square(np.subtract.outer(places, places) / settings.rest_length) / 2)
    rest = settings.rest * np.sqrt(alike @ blur**2 / alike.sum(1))
    modes = _leading(np.outer(shift, shift) + np.outer(blur, blur) + np.outer(rest, rest) * alike, len(places))
    return modes[:, np.abs(modes).max(0) > settings.least]


def _turn_on_terms(region: Region) -> np.ndarray:
    """The events under a cut may have the spectrum shifted and blurred, as when they pass a trigger at other masses.

    To first order their share then follows the spectrum's slope and its curvature, and a Gaussian process takes the
    rest. All that vanishes where the spectrum is smooth. The template has its own, as no line follows a turn-on.
    """
    if region.bends is None:
        return np.empty((2 * len(region.centres), 0))
    bends = region.bends - np.median(region.bends[region.usable], axis=0)
    return block_diag(*[_turn_on_modes(*map(tuple, np.c_[region.places, bends].T.tolist()))] * 2)


def fixed_terms(region: Region, shape: MassPeak, masked: Sequence[MassPeak]) -> np.ndarray:
    """The template's least error, the `masked` peaks' tails, a turn-on, and this `shape` in one of two masses."""
    lines = THRESHOLDS.drift.free_size * np.exp(-(shape.pulls(region.centres) ** 2) / 2)[:, : 2 * (len(shape.mass) - 1)]
    offset, tails = np.full((len(region.centres), 1), THRESHOLDS.drift.least_template_error), region.tails(masked)
    shared = _shared(THRESHOLDS.drift.free_size * tails)
    return np.hstack([_of_template(offset), shared, _turn_on_terms(region), np.vstack([lines, 0 * lines])])


def level_terms(region: Region) -> np.ndarray:
    """Terms that leave the template's level and slope free, so that only its shape counts."""
    return _of_template(THRESHOLDS.drift.trained_template_error * np.c_[np.ones(len(region.places)), region.places])


def step_terms(region: Region) -> np.ndarray:
    """A step at each edge of the bins, sharp or soft, (steps, rows, terms). The template has its own height."""
    apart = [(region.centres[:, a] - region.edges[a][1:-1, None]) / size for a, size in enumerate(region.width)]
    pulls = np.vstack([np.vstack(apart) / width for width in THRESHOLDS.drift.step_widths])
    rises = THRESHOLDS.drift.free_size * (ndtr(pulls) - 0.5)
    return np.stack([np.hstack([rises, 0 * rises]), np.hstack([0 * rises, rises])], axis=2)


def cubic_terms(region: Region) -> np.ndarray:
    """A smooth change of any size, as where an edge moves through a cut. A wide peak could pass for it."""
    x = (region.places / THRESHOLDS.drift.cubic_reach).T
    most = THRESHOLDS.drift.cubic_degree
    degrees = (each for each in product(range(most + 1), repeat=len(x)) if 0 < sum(each) <= most)
    columns = [np.prod(eval_legendre(np.array(each)[:, None], x), axis=0) / sum(each) for each in degrees]
    return _shared(2 * THRESHOLDS.drift.free_size * np.column_stack(columns))


def shape_terms(region: Region, shape: MassPeak) -> np.ndarray:
    """How a peak in the data may differ from this `shape`: in its height, its place and its width."""
    pulls = shape.pulls(region.centres) / np.sqrt(2)
    own = np.exp(-np.square(pulls).sum(1, keepdims=True) / 2) * np.column_stack([np.ones(len(pulls)), pulls, pulls**2])
    return THRESHOLDS.drift.free_size * np.vstack([own, 0 * own])
