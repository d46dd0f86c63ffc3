"""What a spectrum in two masses has that one in a single mass lacks: edges that run aslant, and a surface."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import binary_dilation, convolve, label
from scipy.spatial import ConvexHull, QhullError
from scipy.special import ndtr

from sigma_lightning.errors import SigmaError
from sigma_lightning.thresholds import THRESHOLDS

ON_A_LINE = "The two masses lie on or near one line, so they span no plane. Fit with one of them, or with their gap."
_SLANT_KNOTS = ndtr(np.linspace(-3, 3, 11))


def order_of(mass: np.ndarray) -> int:
    """1 if there are two masses and the first is the lighter one, -1 if the second is, and else 0."""
    if mass.shape[1] != 2:
        return 0
    rising, falling = (np.mean(sign * np.diff(mass) >= 0) >= THRESHOLDS.plane.ordered_share for sign in (1, -1))
    is_touching = np.quantile(mass.min(1), 0.99) > np.quantile(mass.max(1), 0.01)
    return (int(rising) - int(falling)) * bool(is_touching)


def _inward(edges: np.ndarray) -> np.ndarray:
    """With both ends of the events' range moved into their bins, so that a cut on one mass costs no bin."""
    moved = edges.copy()
    moved[[0, -2]] += THRESHOLDS.plane.inward * (edges[[1, -3]] - edges[[0, -2]])
    return moved


def _holes(counts: np.ndarray, within: np.ndarray) -> np.ndarray:
    """The empty areas that well filled bins border on, as a cut on both masses leaves them, with a margin."""
    areas, _ = label(empty := within & (counts == 0))
    well_filled = convolve((counts >= THRESHOLDS.plane.well_filled).astype(int), np.ones((5, 5)), mode="constant")
    is_abrupt = well_filled >= THRESHOLDS.plane.hole_border
    is_hole = np.bincount(areas[empty & is_abrupt], minlength=areas.max() + 1) >= THRESHOLDS.plane.hole_border
    return binary_dilation(is_hole[areas], np.ones((3, 3)))


def exposure(mass: np.ndarray, edges: Sequence[np.ndarray], order: int) -> np.ndarray:
    """The share of each bin that events can fill. One that reaches into a hole, or beyond their convex hull, has none.

    Masses that have an `order` share their edges, and fill half of each bin on the diagonal.
    """
    points = np.concatenate([mass, mass[:, ::-1]]) if order else mass
    points = (points - (low := points.min())) / (size := np.ptp(points, axis=0).clip(1e-300))
    try:
        hull = ConvexHull(points)
        for _ in range(min(THRESHOLDS.plane.hull_layers, len(mass) // THRESHOLDS.plane.events_for_a_layer)):
            hull = ConvexHull(points := np.delete(points, hull.vertices, axis=0))
    except QhullError as error:
        raise SigmaError(ON_A_LINE) from error
    first, second = ((_inward(own) - low) / each for own, each in zip(edges, size, strict=True))
    a, b, c = hull.equations.T[..., None, None]
    corners = (a * first[:, None] + b * second + c <= 0).all(0)
    within = corners[1:, 1:] & corners[1:, :-1] & corners[:-1, 1:] & corners[:-1, :-1]
    rows, columns = np.indices(within.shape)
    shares = within * ((1 + order * np.sign(columns - rows)) / 2 if order else 1.0)
    return (shares * ~_holes(np.histogramdd(mass, edges)[0], shares > 0)).ravel()


def interaction(positions: Sequence[np.ndarray], smooth_scales: Sequence[float]) -> np.ndarray:
    """Waves in both masses, (cells, waves). With unit priors, their variance on scales below `smooth_scales` is 1."""
    lengths = np.array([np.ptp(own) / scale for own, scale in zip(positions, smooth_scales, strict=True)])
    numbers = np.indices((THRESHOLDS.plane.waves // 4,) * 2).reshape(2, -1).T + 1
    frequencies = np.linalg.norm(np.pi * numbers / lengths, axis=1)
    kept = np.argsort(frequencies, kind="stable")[: THRESHOLDS.plane.waves]
    first, second = (
        np.cos(np.pi * np.outer((own - own[0]) / np.ptp(own), n))
        for own, n in zip(positions, numbers[kept].T, strict=True)
    )
    return (
        (first[:, None] * second).reshape(-1, len(kept)) * np.sqrt(32 * np.pi / lengths.prod()) / frequencies[kept] ** 3
    )


def slanted(along: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A spline in one function of the two masses, with knots at quantiles of the events. These have the `weights`."""
    order = np.argsort(along)
    inner = np.unique(np.interp(_SLANT_KNOTS, weights[order].cumsum() / weights.sum(), along[order]))
    low, high = along[weights > 0].min(), along[weights > 0].max()
    knots = np.r_[[low] * 4, inner[(inner > low) & (inner < high)], [high] * 4]
    return THRESHOLDS.plane.slant_prior * BSpline.design_matrix(along.clip(low, high), knots, 3).toarray()
