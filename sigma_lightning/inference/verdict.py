"""One window's tests, joined into its local significance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.cuts import Cut, fit_cuts, measure_after_cut, with_shape
from sigma_lightning.inference.likelihood import Goodness
from sigma_lightning.inference.lineshape import AT_LIMIT
from sigma_lightning.inference.spectrum import SpectrumFit, fit_spectrum
from sigma_lightning.inference.trials import largest_of

Channel = Literal["spectrum", "score", "both"]
NOTABLE_Z = 3.0  # from here on an excess is measured and listed
BROAD = 0.01  # a signal of this scale or more is large enough to show in the spectrum too
_NARROWEST, _WIDEST = 1 / 24, 1 / 2  # of a measured peak, in windows
_FITTED = 4  # how many of the score's tests get a full fit, after all have been ranked to first order


@dataclass(frozen=True)
class Verdict:
    """What one window shows.

    Attributes:
        window: The window.
        local_z: The largest Z of its tests, corrected for their number. Without a signal it is a unit normal or less.
        tests: That number.
        channel: What the best test looks at.
        shape: Its peak; measured freely if the excess is notable.
        spectrum_z: What `local_z` would be from the spectrum alone.
        score_z: The same from the score alone. None where the score makes no claim.
        failure: Which check failed, if any did.
        degree: The degree of the spectrum's background.
        spectrum_goodness: The goodness of that fit.
        score_goodness: The goodness of the categories' fit, where there is one.
        cuts: The fit with no cut, then those after ever tighter cuts, which are there even if a check failed.
        known: The peaks that the fits leave out.
    """

    window: Window
    local_z: float
    tests: int
    channel: Channel
    shape: Shape
    spectrum_z: float
    score_z: float | None
    failure: str | None
    degree: int
    spectrum_goodness: Goodness
    score_goodness: Goodness | None
    cuts: tuple[Cut, ...]
    known: tuple[Shape, ...]

    @property
    def best_cut(self) -> Cut:
        """The cut after which the excess is plainest."""
        return self.cuts[0] if self.channel == "spectrum" else max(self.cuts[1:], key=lambda cut: cut.z)

    @property
    def fullest_cut(self) -> Cut:
        """The loosest cut that still measures the excess, and so the one that loses least of it."""
        usable = self.cuts[:1] if self.channel == "spectrum" else self.cuts
        return next((cut for cut in usable if cut.z >= NOTABLE_Z), self.best_cut)


@dataclass(frozen=True)
class _Best:
    z: float
    channel: Channel
    shape: Shape


@dataclass(frozen=True)
class _Tests:
    """A set of tests: the best one after its full fit, the Z of each to first order, and their correlations."""

    best: _Best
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


def _with_score(
    spectrum: SpectrumFit, score: CategoryFit, shapes: Sequence[Shape], plain: _Tests
) -> tuple[_Tests, _Tests]:
    """The score's tests, and all tests together.

    The spectrum and the categories are independent, so (Z_spectrum + Z_score) / √2 is one more unit normal.
    """
    tests = [(shape, scale) for shape in shapes for scale in score.categories.scales]
    first_order, correlation = score.null.directions(score.signals(tests))
    leading = [tests[i] for i in np.argsort(-first_order)[:_FITTED]]
    fitted = [_Best(score.significance(shape, scale), "score", shape) for shape, scale in leading]
    alone = _Tests(max(fitted, key=lambda best: best.z), first_order, correlation)

    unit, first_order = np.eye(len(shapes) + len(tests)), np.r_[plain.first_order, first_order]
    broad = [(shapes.index(shape), i) for i, (shape, scale) in enumerate(tests) if scale >= BROAD]
    sums = np.array([unit[j] + unit[len(shapes) + i] for j, i in broad]) / np.sqrt(2)
    shape, scale = tests[broad[int(np.argmax(sums @ first_order))][1]]
    both = _Best((spectrum.significance(shape) + score.significance(shape, scale)) / np.sqrt(2), "both", shape)
    weights, best = np.vstack([unit, sums]), max([plain.best, alone.best, both], key=lambda best: best.z)
    return alone, _Tests(best, weights @ first_order, weights @ block_diag(plain.correlation, correlation) @ weights.T)


def spectrum_failure(spectrum: SpectrumFit) -> str | None:
    """Why the spectrum alone rules out a claim from the score, if it does."""
    if spectrum.has_shoulder:
        return "The background fit fails its check: the spectrum has a turn-on or a shoulder, where features jump too."
    return None if spectrum.passes else "The background fit fails its check: no smooth curve describes the spectrum."


def judge(
    region: Region,
    observed: np.ndarray,
    categories: Categories | None,
    shapes: Sequence[Shape],
    known: Sequence[Shape] = (),
    veto: str | None = None,
) -> Verdict:
    """Test `shapes` in the spectrum and, if every check passes, in the score's categories.

    Args:
        region: The window and its sidebands.
        observed: The spectrum in its bins.
        categories: The counts by score, or None where there is no classifier.
        shapes: The peaks to test.
        known: Peaks to leave out of the fits.
        veto: A reason from outside the window why the score may make no claim.
    """
    spectrum = fit_spectrum(region, observed, shapes, known)
    best = _Best(spectrum.significance(spectrum.shape), "spectrum", spectrum.shape)
    tests = _Tests(best, *spectrum.null.directions(spectrum.signals(shapes)))
    spectrum_z, score_z = tests.local_z, None
    score = None if categories is None else CategoryFit(region, categories, spectrum.rows, known, shapes)
    failure = spectrum_failure(spectrum) or veto or (None if score is None else score.failure())
    if score is not None and failure is None:
        alone, tests = _with_score(spectrum, score, shapes, tests)
        best, score_z = tests.best, alone.local_z

    local_z, measured = tests.local_z, with_shape(spectrum, best.shape)
    if local_z >= NOTABLE_Z:
        widths = min(best.shape.width, _NARROWEST * region.width), max(best.shape.width, _WIDEST * region.width)
        if score is None or best.channel == "spectrum" or spectrum_z >= (score_z or 0):
            measured = spectrum.measure(widths)
        else:
            measured = with_shape(measured, measure_after_cut(score, best.shape, known, widths))
        # What is as wide as allowed, on a background that does not fit, is that background and no peak.
        if spectrum_failure(spectrum) and measured.shape.width > AT_LIMIT * _WIDEST * region.width:
            local_z = spectrum_z = 0.0
    return Verdict(
        window=region.window,
        local_z=local_z,
        tests=len(tests.correlation),
        channel=best.channel,
        shape=measured.shape,
        spectrum_z=spectrum_z,
        score_z=score_z,
        failure=failure,
        degree=spectrum.degree,
        spectrum_goodness=spectrum.goodness,
        score_goodness=None if score is None else score.goodness,
        cuts=fit_cuts(spectrum, measured, score),
        known=spectrum.known,
    )
