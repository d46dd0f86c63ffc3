"""The limits between the simulated masses. Each observed one comes from the data at its own mass."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sigma_lightning.report.limit_results import CurvePoint
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.publication.hypotheses import SearchedData, SignalHypothesis
from sigma_lightning.workflows.publication.limit_jobs import LimitPlan
from sigma_lightning.workflows.publication.limit_search import LimitSearch


def _shares(low: SignalHypothesis, high: SignalHypothesis) -> np.ndarray | None:
    """The shares of the way between two signals at which peaks lie at most a step apart. None if they are too far."""
    settings, fine = THRESHOLDS.signal_limits, np.linspace(0, 1, 1001)
    widths = [
        max(each.samples.peak.width[0], settings.least_step * abs(each.samples.peak.mass[0])) for each in (low, high)
    ]
    apart = abs(high.samples.peak.mass[0] - low.samples.peak.mass[0]) / settings.curve_step
    steps = np.r_[0, np.cumsum(apart / np.interp(fine[1:], (0, 1), widths))] / (len(fine) - 1)
    if steps[-1] > settings.most_steps:
        return None
    return np.interp(np.linspace(0, steps[-1], int(np.ceil(steps[-1])) + 1)[1:-1], steps, fine)


def _morphed(
    data: SearchedData, low: SignalHypothesis, high: SignalHypothesis, share: float
) -> SignalHypothesis | None:
    """The signal at this share of the way, from the nearer one's events. None if the spectrum has no limit there."""
    near, far = (low, high) if share <= 0.5 else (high, low)
    samples = near.samples.towards(far.samples, min(share, 1 - share))
    if data.refusal(window := data.window_for(samples.peak)):
        return None
    mass = float(f"{np.interp(share, (0, 1), (low.mass[0], high.mass[0])):.6g}")
    exposure = low.exposure and high.exposure and float(np.interp(share, (0, 1), (low.exposure, high.exposure)))
    return data.hypothesis(samples, [mass], exposure, window)


@dataclass(frozen=True)
class Stretch:
    """The masses between the simulated signals with the numbers `low` and `high`, at these `shares` of the way.

    A mass that can have no limit has None for its hypothesis.
    """

    low: int
    high: int
    shares: Sequence[float]
    hypotheses: Sequence[SignalHypothesis | None]

    def searches(self, simulated: Sequence[LimitSearch]) -> list[LimitSearch | None]:
        """The score's gain over the spectrum alone is interpolated, if both ends have one. Else it is measured."""
        ends = simulated[self.low], simulated[self.high]
        low, high = (np.divide(each.limit.expected, each.inclusive.expected) for each in ends)
        is_guided = not any(each.plan.refusal for each in ends)
        return [
            LimitSearch(LimitPlan(ends[0].plan.settings, own), low * (high / low) ** share if is_guided else None)
            if own
            else None
            for own, share in zip(self.hypotheses, self.shares, strict=True)
        ]


def lay_stretches(data: SearchedData, signals: Sequence[SignalHypothesis]) -> tuple[list[Stretch], list[str]]:
    """What lies between each two neighbours in the mass, and warnings for what is left out."""
    order = sorted(range(len(signals)), key=lambda number: signals[number].mass)
    if len(signals[0].mass) > 1 or len({each.mass[0] for each in signals}) < len(signals):
        return [], []  # points in a plane, or several signals at one mass, make no curve
    stretches, warnings = [], []
    for numbers in pairwise(order):
        low, high = (signals[number] for number in numbers)
        span = f"between {low.mass[0]:g} and {high.mass[0]:g}"
        if (shares := _shares(low, high)) is None:
            warnings.append(f"There is no curve {span}, which lie too many widths apart. Simulate masses between them.")
            continue
        stretches.append(Stretch(*numbers, shares.tolist(), [_morphed(data, low, high, share) for share in shares]))
        if None in stretches[-1].hypotheses:
            warnings.append(f"The curve has a gap {span}, where the spectrum has no model or too few events.")
    return stretches, warnings


def _point(search: LimitSearch, is_simulated: bool, is_joined: bool) -> CurvePoint:
    own, limit = search.plan.hypothesis, search.limit
    return CurvePoint(
        mass=own.mass,
        width=list(own.samples.peak.width),
        observed=limit.observed,
        expected=limit.expected,
        inclusive=search.inclusive,
        cross_section=limit.over(own.exposure) if own.exposure else None,
        inclusive_cross_section=search.inclusive.over(own.exposure) if own.exposure else None,
        z=search.z,
        spurious_signal=own.spurious,
        simulated=is_simulated,
        spectrum_alone=bool(search.plan.refusal),
        at_most=bool(search.at_most),
        joined=is_joined,
    )


def curve_of(
    simulated: Sequence[LimitSearch], between: Sequence[tuple[Stretch, Sequence[LimitSearch | None]]]
) -> list[CurvePoint]:
    """All limits by rising mass."""
    above, points, is_joined = {stretch.low: own for stretch, own in between}, [], False
    for number in sorted(range(len(simulated)), key=lambda each: simulated[each].plan.hypothesis.mass):
        points.append(_point(simulated[number], True, is_joined))
        is_joined = number in above
        for search in above.get(number, ()):
            points += [_point(search, False, is_joined)] if search else []
            is_joined = search is not None
    return points


def curve_warnings(curve: Sequence[CurvePoint]) -> list[str]:
    """What the masses between the simulated ones show, that those do not."""
    found, z = [], [0, *(point.z or 0 for point in curve), 0]
    for point, before, own, after in zip(curve, z, z[1:], z[2:], strict=False):
        if not point.simulated and own > max(before, after, THRESHOLDS.claims.listed_z):
            found.append(
                f"The data have an excess at {point.mass[0]:.4g}, between the simulated masses, of {own:.1f}σ before "
                "any trials. See what `scan` says."
            )
    if alone := [point.mass[0] for point in curve if point.spectrum_alone and not point.simulated]:
        span = " to ".join(dict.fromkeys(f"{each:.4g}" for each in (alone[0], alone[-1])))
        found.append(
            f"{len(alone)} mass(es) of the curve, at {span}, allow no classifier and have the spectrum's limit."
        )
    return found
