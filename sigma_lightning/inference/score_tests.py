"""The tests of a window's score: the trees', the filters', and the better of the two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import block_diag
from scipy.special import log_ndtr

from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.compact.likelihood import FilterFit
from sigma_lightning.inference.compact.measurement import is_described
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.lineshape import free_peak
from sigma_lightning.inference.settings import PLAIN_Z
from sigma_lightning.inference.sidebands import plain_peaks
from sigma_lightning.inference.trials import largest_of, log_any, z_of

Channel = Literal["spectrum", "score", "both", "compact"]
NOTABLE_Z = 3.0  # from here on an excess is measured and listed
BROAD = 0.01  # a signal of this scale or more is large enough to show in the spectrum too
_NARROWEST, _WIDEST = 1 / 24, 1 / 2  # of a measured peak, in windows
_FITTED = 4  # how many of the score's tests get a full fit, after all have been ranked to first order


@dataclass(frozen=True)
class Best:
    z: float
    channel: Channel
    shape: Shape


@dataclass(frozen=True)
class _Tests:
    """A set of tests: the best one after its full fit, the Z of each to first order, and their correlations."""

    best: Best
    first_order: np.ndarray
    correlation: np.ndarray

    @property
    def local_z(self) -> float:
        """The best Z, corrected for the number of tests.

        A full fit gives the smallest Z of several backgrounds. Below zero that caution would only turn ordinary windows
        into deficits, so there the first order is used, up to zero.
        """
        z = largest_of(self.best.z, self.correlation)
        return z if z >= 0 else min(0.0, max(z, largest_of(self.first_order.max(), self.correlation)))


def _with_score(found: Discovery, score: CategoryFit, shapes: Sequence[Shape]) -> tuple[_Tests, _Tests]:
    """The score's tests, and the same with those in which the spectrum joins it.

    The spectrum and the categories are independent, so (Z_spectrum + Z_score) / √2 is one more unit normal.
    """
    tests = [(shape, scale) for shape in shapes for scale in score.categories.scales]
    first_order, correlation = score.null.directions(score.signals(tests))
    leading = [tests[i] for i in np.argsort(-first_order)[:_FITTED]]
    fitted = [Best(score.significance(shape, scale), "score", shape) for shape, scale in leading]
    alone = _Tests(max(fitted, key=lambda best: best.z), first_order, correlation)

    plain, among = found.directions([found.probe([shape.mass], [shape.width]) for shape in shapes])
    unit, first_order = np.eye(len(shapes) + len(tests)), np.r_[plain, first_order]
    broad = [(shapes.index(shape), i) for i, (shape, scale) in enumerate(tests) if scale >= BROAD]
    sums = np.array([unit[j] + unit[len(shapes) + i] for j, i in broad]) / np.sqrt(2)
    shape, scale = tests[broad[int(np.argmax(sums @ first_order))][1]]
    if (own := found.test([shape.mass], [shape.width])) is None:
        return alone, alone
    both = Best((own.local_z + score.significance(shape, scale)) / np.sqrt(2), "both", shape)
    weights, best = np.vstack([unit[len(shapes) :], sums]), max([alone.best, both], key=lambda best: best.z)
    return alone, _Tests(best, weights @ first_order, weights @ block_diag(among, correlation) @ weights.T)


def better(*z: float) -> float:
    """The best of these searches, which pays for that choice."""
    return z_of(log_any(float(log_ndtr(-max(z))), len(z)))


def width_range(region: Region, shape: Shape) -> tuple[float, float]:
    return min(shape.width, _NARROWEST * region.width), max(shape.width, _WIDEST * region.width)


@dataclass(frozen=True)
class Scored:
    """The score's Z `alone` and `joined` with the spectrum, its `best` test of so many `tests`, and any `filter`."""

    alone: float
    joined: float
    best: Best
    tests: int
    filter: FilterFit | None = None


def score_tests(
    found: Discovery, score: CategoryFit, compact: Compact | None, shapes: Sequence[Shape], known: Sequence[Shape]
) -> Scored | str:
    """The better of the trees and the filters, or why neither can make a claim.

    Each has its own check. A strong excess that passes one of them is the reason why the other fails.
    """
    region, failure = score.region, score.failure()
    if compact and (stepped := compact.failure(region, score.rows & region.clear_of(plain_peaks(found)))):
        return stepped
    test = compact.best(region, score.rows, known) if compact else None
    best = Best(z_of(test.log_p), "compact", test.candidate.shape) if test else None
    if test and best and best.z >= NOTABLE_Z:
        if test.candidate.on_ridge:
            return "An excess in the features moves with the mass, as a ridge does. A ratio to the mass can cause that."
        shape = free_peak(test.best, best.shape, test.signal, region.window, width_range(region, best.shape))[0]
        best = replace(best, shape=shape) if is_described(test, shape) else None
    if failure:
        if best is None or best.z < PLAIN_Z or score.mismatch():
            return failure
        z = better(best.z, -np.inf)
        return Scored(z, z, best, 1, test)
    alone, joined = _with_score(found, score, shapes)
    if test and not best and joined.local_z < NOTABLE_Z:
        return "A filter fails its check: no smooth drift with a peak describes the events that pass it."
    others = [best.z if best else -np.inf] if compact else []
    figures = better(alone.local_z, *others), better(joined.local_z, *others)
    tests = len(joined.correlation) + len(others)
    return (
        Scored(*figures, best, tests, test)
        if best and best.z > joined.local_z
        else Scored(*figures, joined.best, tests)
    )
