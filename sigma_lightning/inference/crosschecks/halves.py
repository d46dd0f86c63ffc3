"""Whether two halves of the data hold a peak in proportion to their backgrounds.

Given a bin's events, the first half's part is binomial. Its share is a smooth π(m) of the background, and
expit(logit π + θ) of a peak. So θ is the log ratio of the halves' signal over background. At θ = 0 the share is smooth
whatever the spectrum is, so the test depends neither on the peak's exact shape nor on how it was found.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc, expit, xlogy

from sigma_lightning.data.collisions import collision_sums
from sigma_lightning.data.events import Events
from sigma_lightning.inference.crosschecks.outcomes import Status, critical_z
from sigma_lightning.inference.crosschecks.splits import Split, holds_only_peaks
from sigma_lightning.inference.grids import middles, monomials
from sigma_lightning.inference.newton import solve
from sigma_lightning.inference.spectrum.bumps import Bump, Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.variances import bin_weight_scales, without_negatives
from sigma_lightning.inference.windows.axis import WindowAxis
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

UNLIKE = "The halves' backgrounds differ by more than a smooth curve near the peak."
UNEVEN = "One half has too little of the background here to show the peak."
APPENDED = (
    "The peak's events follow each other with hardly any background between them, as those of an appended simulated "
    "signal do. In recorded data that is a fault."
)
_CORE = 2.0  # widths, within which a half's background is quoted
_LOOSE = 30.0  # a prior that only keeps θ finite for a peak of one half
_TINY = 1e-12


@dataclass(frozen=True)
class Halves:
    """One peak in the two halves of one split.

    Attributes:
        column: What they are split by.
        names: The values that each holds.
        verdict: Under the criterion.
        reason: Why the check was not made, if so.
        z: The significance of the first half's surplus, or of its lack.
        reach: What that would be for a peak in one half alone.
        events: The peak's events in each half.
        errors: Their errors.
        background: The events of each half under the peak.
    """

    column: str
    names: tuple[str, str]
    verdict: Status
    reason: str | None
    z: float | None = None
    reach: float | None = None
    events: list[float] | None = None
    errors: list[float] | None = None
    background: list[float] | None = None


def _sidebands(spectrum: Spectrum, pulls: np.ndarray, background: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The `usable` bins about a peak. They reach further than usual where that has little `background`."""
    limits, distance = THRESHOLDS.crosschecks, np.abs(pulls).max(1)
    order = np.argsort(distance)
    passed = np.cumsum((background.clip(0) * spectrum.precision * usable)[order])
    enough = distance[order[min(int(passed.searchsorted(limits.halves_background)), len(order) - 1)]]
    return usable & (distance <= max(limits.halves_reach[pulls.shape[1] - 1], enough))


@dataclass(frozen=True, eq=False)
class PeakSample:
    """The events about a peak, in the bins of the spectrum.

    Attributes:
        near: Which bins are compared.
        rows: Their events.
        bins: Each one's place among those bins.
        pulls: Those bins' distances from the peak in widths, (bins, masses).
        peaks: The events that each bin expects of the peak and then of any neighbours, (peaks, bins).
        background: What it expects besides.
        error: That of the peak's events, as a share of them.
    """

    near: np.ndarray
    rows: np.ndarray
    bins: np.ndarray
    pulls: np.ndarray
    peaks: np.ndarray
    background: np.ndarray
    error: float

    @classmethod
    def of(
        cls, search: SpectrumSearch, events: Events, shape: MassPeak, own: Peak | None, kept: np.ndarray | bool = True
    ) -> Self:
        """For the search's `own` peak, if it has one of this shape. Only the bins that are `kept` count."""
        spectrum, model = search.spectrum, search.fit.model
        place = np.unravel_index(spectrum.bins_of(np.array([shape.mass]))[0], spectrum.shape)
        width = np.maximum(
            shape.width, [np.diff(edges)[at] / 2 for edges, at in zip(spectrum.edges, place, strict=True)]
        )
        pulls = (middles(spectrum.edges) - shape.mass) / width  # a peak may be narrower than its bin
        others = [term for term in model.terms if isinstance(term, Bump) and term is not own]
        parts = [np.zeros(len(pulls)) if term is None else term.counts(spectrum) for term in (own, *others)]
        near = _sidebands(spectrum, pulls, search.fit.at.mean - np.sum(parts, axis=0), spectrum.fitted & kept)
        peaks, total = np.array(parts)[:, near] * spectrum.exposed[near], (search.fit.at.mean * spectrum.exposed)[near]
        is_felt = np.r_[True, (peaks[1:] / total).max(1, initial=0) > 1e-3]
        held = [WindowAxis.of(spectrum, events.mass, axis).holds(mass) for axis, mass in enumerate(events.mass.T)]
        rows = np.flatnonzero(np.all(held, axis=0) & near[bins := spectrum.bins_of(events.mass)])
        error = search.fit.error(own) / max(own.events, _TINY) if own else 0.0
        background = (total - peaks.sum(0)).clip(_TINY * total)
        return cls(near, rows, (near.cumsum() - 1)[bins[rows]], pulls[near], peaks[is_felt], background, error)

    def after_cut(self, events: Events, passing: np.ndarray, shares: np.ndarray) -> Self:
        """The same for those of its rows that are `passing` a cut on the score. `shares` are the peak's in all bins."""
        counts = np.bincount(self.bins[passing], _weights(events)[self.rows[passing]], len(self.background))
        rest, core = self.background + self.peaks[1:].sum(0), np.linalg.norm(self.pulls, axis=1) < _CORE
        beside = np.linalg.norm(self.pulls, axis=1) > THRESHOLDS.sidebands.masked_widths
        shares = shares[self.near]
        kept = max(counts[beside].sum(), _TINY) / max(rest[beside].sum(), _TINY)
        excess = max((counts - kept * rest)[core].sum(), _TINY)
        squares = np.square(_weights(events)[self.rows[passing]]) @ core[self.bins[passing]]
        return replace(
            self,
            rows=self.rows[passing],
            bins=self.bins[passing],
            peaks=np.vstack([shares * excess / max(shares[core].sum(), _TINY), kept * self.peaks[1:]]),
            background=kept * self.background,
            error=min(1.0, float(np.sqrt(squares)) / excess),
        )


def _weights(events: Events) -> np.ndarray:
    return np.ones(len(events)) if events.weight is None else events.weight


@dataclass(frozen=True)
class _Shares:
    """The likelihood of the `counts` (2, bins), with these weight `scales`, polynomial `design` and peaks' `parts`.

    The polynomial's prior is centred on the log `odds` of the halves in the whole spectrum.
    """

    counts: np.ndarray
    scales: np.ndarray
    design: np.ndarray
    parts: np.ndarray
    odds: float

    def first(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first half's share of the background, of each peak, and of all events."""
        odds = self.odds + self.design @ values[: self.design.shape[1]]
        smooth, own = expit(odds), expit(odds + values[self.design.shape[1] :, None])
        return smooth, own, (smooth + (self.parts * (own - smooth)).sum(0)).clip(_TINY, 1 - _TINY)

    @property
    def scale(self) -> np.ndarray:
        """The weight scale of one half against the other, (1 - p) g + p g'."""
        sums = self.counts.sum(1)
        return sums[::-1] @ self.scales / sums.sum()

    @property
    def _priors(self) -> np.ndarray:
        terms = np.arange(self.design.shape[1] + len(self.parts))
        return np.where(terms < self.design.shape[1], THRESHOLDS.crosschecks.halves_drift, _LOOSE)

    def _residuals(self, values: np.ndarray) -> np.ndarray:
        share = self.first(values)[2]
        expected = np.array([share, 1 - share]) * self.counts.sum(0) + 1e-300
        deviances = 2 * xlogy(self.counts, self.counts / expected).sum(0) / self.scale
        return np.r_[np.sign(self.counts[0] - expected[0]) * np.sqrt(deviances.clip(0)), values / self._priors]

    def fit(self) -> tuple[float, np.ndarray]:
        """The least -2 log likelihood, and the parameters there."""
        start = np.zeros(self.design.shape[1] + len(self.parts))
        found = least_squares(self._residuals, start, ftol=1e-9, max_nfev=100)
        return 2 * found.cost, found.x

    def share_error(self, values: np.ndarray) -> float:
        """The error of the first half's share of the first peak, if the halves are alike."""
        smooth = self.first(values)[0].clip(_TINY, 1 - _TINY)
        slopes = np.hstack([self.design * (smooth * (1 - smooth))[:, None], self.parts.T])
        information = (slopes.T * self.counts.sum(0) / self.scale / smooth / (1 - smooth)) @ slopes
        unit = np.eye(len(information))[place := self.design.shape[1]]
        neighbours = np.arange(len(unit)) > place  # their shares lie between 0 and 1
        return float(np.sqrt(solve(information + np.diag(4 * neighbours + self._priors**-2), unit)[place]))

    def misfits(self, values: np.ndarray, pulls: np.ndarray) -> bool:
        """Whether the sidebands depart from the fit, by more than chance and than could matter under the peak."""
        share, events = self.first(values)[2], self.counts.sum(0)
        groups = np.unique(np.round(pulls / _CORE), axis=0, return_inverse=True)[1].ravel()
        beside = np.linalg.norm(pulls, axis=1) > THRESHOLDS.sidebands.masked_widths
        spread = events * share * (1 - share)
        excess, variance, spread, scale = (
            np.bincount(groups[beside], each[beside])
            for each in (self.counts[0] - events * share, self.scale * spread, spread, self.scale)
        )
        harmless = np.log(THRESHOLDS.crosschecks.halves_ratio) / 4 * self.parts[0].max() * spread
        if not (filled := variance > 0).any():
            return False
        one = (scale / np.bincount(groups[beside]).clip(1)) ** 2 / 2  # few events are far from normal
        chi2 = (excess**2)[filled] @ (1 / (variance + harmless**2 + one)[filled])
        return bool(chdtrc(max(1, filled.sum() - self.design.shape[1]), chi2) < THRESHOLDS.checks.level)


def _polynomial(pulls: np.ndarray, degree: int) -> np.ndarray:
    return monomials(pulls / np.abs(pulls).max(0).clip(_TINY), degree).T


def _counted(sample: PeakSample, events: Events, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The counts of the two halves, and their weight scales, each (2, bins)."""
    counts, scales, size = [], [], len(sample.background)
    for half in (0, 1):
        rows, bins = sample.rows[side == half], sample.bins[side == half]
        weight = _weights(events)[rows]
        counts.append(without_negatives(np.bincount(bins, weight, size)))
        together = (
            np.abs(weight) if events.collision is None else collision_sums(events.collision[rows], np.abs(weight))
        )
        scales += [bin_weight_scales(bins, [size], weight, together)] if len(rows) else []
    return np.array(counts), np.array(scales or [np.ones(size)])[[0, -1]]  # an empty half varies like the other


def _best_degree(
    sample: PeakSample, counts: np.ndarray, scales: np.ndarray, odds: float
) -> tuple[_Shares, float, np.ndarray]:
    """The likelihood whose polynomial the counts ask for, with its minimum and its parameters."""
    parts, fits = sample.peaks / (sample.peaks.sum(0) + sample.background), []
    for degree in range(1, THRESHOLDS.crosschecks.halves_degree + 1):
        model = _Shares(counts, scales, _polynomial(sample.pulls, degree), parts, odds)
        fits.append((model, *model.fit()))
    return min(fits, key=lambda each: each[1] + THRESHOLDS.curve.order_cost * each[0].design.shape[1])


def compare(sample: PeakSample, events: Events, split: Split, in_a_peak: np.ndarray, tests: int) -> Halves:
    """Compare the halves, as one of so many `tests`. `in_a_peak` marks the events under any of the scan's peaks."""
    counts, scales = _counted(sample, events, split.side[sample.rows])
    if not counts.any() or not sample.peaks[0].any():
        return Halves(split.column, split.names, "not made", UNEVEN)
    sizes = [np.abs(_weights(events))[split.side == half].sum() for half in (0, 1)]
    model, deviance, values = _best_degree(sample, counts, scales, float(np.log(np.divide(*sizes))))
    alike, (smooth, own, _) = replace(model, parts=model.parts[1:]).fit()[0], model.first(values)
    total, log_ratio = float(sample.peaks[0].sum()), values[model.design.shape[1]]
    z, error = float(np.sign(log_ratio) * np.sqrt(max(0.0, alike - deviance))), model.share_error(values)
    usual, share = (float(each @ sample.peaks[0]) / total for each in (smooth, own[0]))
    limits, reach = THRESHOLDS.crosschecks, min(usual, 1 - usual) / error
    distance = np.linalg.norm(sample.pulls, axis=1)
    core = distance <= max(_CORE, distance.min())
    could_show = (1 - usual if log_ratio > 0 else usual) > limits.halves_least_share  # in the half that lacks it
    differs = abs(z) > critical_z(tests) and abs(log_ratio) > np.log(limits.halves_ratio) and could_show
    is_even = np.minimum(smooth, 1 - smooth)[core].min() > limits.halves_least_share
    reason = None
    if differs and split.order is not None and holds_only_peaks(split.order, in_a_peak, _weights(events), total):
        reason = APPENDED
    elif (
        model.misfits(values, sample.pulls)
        or np.ptp(smooth[distance <= max(2 * _CORE, distance.min())]) > limits.halves_steepest
    ):
        reason = UNLIKE
    elif not differs and (reach < limits.halves_least_z or not is_even):
        reason = UNEVEN
    return Halves(
        split.column,
        split.names,
        "not made" if reason else "fail" if differs else "pass",
        reason,
        z,
        reach,
        [total * each for each in (share, 1 - share)],
        [total * float(np.hypot(error, each * sample.error)) for each in (share, 1 - share)],
        [float(sample.background[core] @ each[core]) for each in (smooth, 1 - smooth)],
    )
