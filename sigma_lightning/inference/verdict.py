"""One window's tests, joined into its local significance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories, CategoryFit
from sigma_lightning.inference.likelihood import Fit, Goodness, signed_root
from sigma_lightning.inference.spectrum import SpectrumFit, fit_spectrum, free_peak
from sigma_lightning.inference.trials import largest_of

Channel = Literal["spectrum", "score", "both"]
NOTABLE_Z = 3.0  # from here on an excess is measured and listed
REPORTED_CUTS = (0.1, 1e-2, 1e-3, 1e-4)
_BROAD = 0.01  # a signal of this scale or more is large enough to show in the spectrum too
_FITTED = 4  # how many of the score's tests get a full fit, after all have been ranked to first order


@dataclass(frozen=True)
class Cut:
    """The mass fit after one cut on the score, or with none if `efficiency` is 1.

    Attributes:
        efficiency: The share of the template that passes.
        z: The Z of the window's peak in this fit alone, before any trials.
        signal: The events in the peak, at any mass, and tested or not.
        signal_error: Its error.
        observed: The tested events that pass in the window.
        expected: The fitted background among them.
        expected_error: Its error.
        nominal: What the template alone predicts for it.
        centres: The fitted mass bins.
        counts: The tested events that pass in each.
        background: The fitted background in each.
        total: The same with the peak.
        scale: All events over the tested ones, in each.
    """

    efficiency: float
    z: float
    signal: float
    signal_error: float
    observed: int
    expected: float
    expected_error: float
    nominal: float
    centres: np.ndarray
    counts: np.ndarray
    background: np.ndarray
    total: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, efficiency: float, z: float, fit: Fit, region: Region, rows: np.ndarray, events: np.ndarray) -> "Cut":
        inside = np.flatnonzero(region.inside[rows])  # the data's bins come first in every fit
        expected, trials = float(fit.background[inside].sum()), fit.counts.trials
        nominal = expected if trials is None else efficiency * float(trials[inside].sum())
        bins = slice(int(rows.sum()))
        return cls(
            efficiency=efficiency,
            z=z,
            signal=fit.strength,
            signal_error=fit.strength_error,
            observed=int(fit.counts.observed[inside].sum()),
            expected=expected,
            expected_error=fit.background_error(inside),
            nominal=nominal,
            centres=region.centres[rows],
            counts=fit.counts.observed[bins],
            background=fit.background[bins],
            total=fit.total[bins],
            scale=np.ones(rows.sum()) if trials is None else events[rows] / np.maximum(trials[bins], 1),
        )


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


def _with_score(
    spectrum: SpectrumFit, score: CategoryFit, shapes: Sequence[Shape], plain: _Best
) -> tuple[_Best, np.ndarray, float]:
    """The best of all tests, their correlations, and the score's own local Z.

    The spectrum and the categories are independent, so (Z_spectrum + Z_score) / √2 is one more unit normal.
    """
    tests = [(shape, scale) for shape in shapes for scale in score.categories.scales]
    z_mass, of_mass = spectrum.null.directions(spectrum.signals(shapes))
    z_score, of_score = score.null.directions(score.signals(tests))
    candidates = [
        _Best(score.significance(*tests[i]), "score", tests[i][0]) for i in np.argsort(-z_score)[:_FITTED].tolist()
    ]
    alone = largest_of(max(candidate.z for candidate in candidates), of_score)
    unit = np.eye(len(shapes) + len(tests))
    broad = [(shapes.index(shape), i) for i, (shape, scale) in enumerate(tests) if scale >= _BROAD]
    sums = np.array([unit[j] + unit[len(shapes) + i] for j, i in broad]) / np.sqrt(2)
    shape, scale = tests[broad[int(np.argmax(sums @ np.r_[z_mass, z_score]))][1]]
    both = _Best((spectrum.significance(shape) + score.significance(shape, scale)) / np.sqrt(2), "both", shape)
    weights = np.vstack([unit, sums])
    best = max([plain, *candidates, both], key=lambda candidate: candidate.z)
    return best, weights @ block_diag(of_mass, of_score) @ weights.T, alone


def _after_cuts(
    score: CategoryFit | None, shape: Shape, known: Sequence[Shape]
) -> dict[float, tuple[CategoryFit, Fit]]:
    if score is None:
        return {}
    fits = {}
    for efficiency in (value for value in REPORTED_CUTS if value in score.categories.efficiencies):
        cut = CategoryFit(score.region, score.categories.cut(efficiency), score.rows, known, [shape])
        fits[efficiency] = cut, cut.null.counts.fit(cut.peak(shape), cut.null)
    return fits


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
) -> Verdict:
    """Test `shapes` in the spectrum and, if every check passes, in the score's categories.

    Args:
        region: The window and its sidebands.
        observed: The spectrum in its bins.
        categories: The counts by score, or None where there is no classifier.
        shapes: The peaks to test.
        known: Peaks to leave out of the fits.
    """
    spectrum = fit_spectrum(region, observed, shapes, known)
    best = _Best(spectrum.significance(spectrum.shape), "spectrum", spectrum.shape)
    correlation = spectrum.null.directions(spectrum.signals(shapes))[1]
    spectrum_z, score_z = largest_of(best.z, correlation), None
    score = None if categories is None else CategoryFit(region, categories, spectrum.rows, known, shapes)
    failure = spectrum_failure(spectrum) or (None if score is None else score.failure())
    if score is not None and failure is None:
        best, correlation, score_z = _with_score(spectrum, score, shapes, best)
    after = _after_cuts(score, best.shape, known)
    local_z, shape = largest_of(best.z, correlation), best.shape

    if local_z >= NOTABLE_Z:
        widths = min(shape.width, region.width / 24), max(shape.width, region.width / 2)
        if best.channel == "spectrum":
            shape = spectrum.measure(widths).shape
        else:
            cut, fit = max(after.values(), key=lambda pair: signed_root(pair[0].null, pair[1]))
            shape = free_peak(fit, shape, cut.peak, region, widths)[0]
        after = _after_cuts(score, shape, known)
    uncut = spectrum.null.counts.fit(spectrum.signals([shape])[0], spectrum.best)
    cuts = [Cut.of(1.0, spectrum.significance(shape), uncut, region, spectrum.rows, observed)]
    cuts += [
        Cut.of(value, signed_root(cut.null, fit), fit, region, cut.rows, cut.categories.events)
        for value, (cut, fit) in after.items()
    ]
    return Verdict(
        window=region.window,
        local_z=local_z,
        tests=len(correlation),
        channel=best.channel,
        shape=shape,
        spectrum_z=spectrum_z,
        score_z=score_z,
        failure=failure,
        degree=spectrum.degree,
        spectrum_goodness=spectrum.goodness,
        score_goodness=None if score is None else score.goodness,
        cuts=tuple(cuts),
    )
