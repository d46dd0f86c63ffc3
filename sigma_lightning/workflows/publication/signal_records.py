"""A simulated signal's result: its limits, the effects of its variations, and its warnings."""

from contextlib import suppress

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.exclusion import LimitsAtSize
from sigma_lightning.report.limit_results import SignalLimit, VariationEffect
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.publication.limit_options import StatedVariation
from sigma_lightning.workflows.publication.limit_search import LimitSearch
from sigma_lightning.workflows.publication.signal_files import SignalFile


def _effect(search: LimitSearch, stated: StatedVariation) -> VariationEffect:
    """The efficiency is that of the classifiers on pseudo-data at the first size above the expected limit."""
    samples, expected = search.plan.hypothesis.samples, search.limit.expected[2]
    down, up = samples.variations[stated.name]

    def changes(factors: list[np.ndarray]) -> list:
        return (np.array([1 / factors[0], factors[0]] if down is None else factors) - 1).tolist()

    ends, efficiency = [each for each in (down, up) if each], None
    peaks = [samples.peak_of(end) for end in ends]
    shifts = [np.subtract(peak.mass, samples.peak.mass) for peak in peaks]
    if sizes := search.sizes:
        own = next((size for size in sizes if size.events >= expected), sizes[-1]).on_pseudo_data
        varied = np.sum([each.variations[stated.name].efficiency for each in own if each.variations], axis=0)
        with suppress(ZeroDivisionError):
            efficiency = [each / sum(one.efficiency for one in own) - 1 for each in varied.tolist()]
    return VariationEffect(
        **vars(stated),
        yield_change=changes([end.weight.sum() for end in ends]),
        mass_shift=np.array([-shifts[0], shifts[0]] if down is None else shifts).tolist(),
        width_change=changes([np.divide(peak.width, samples.peak.width) for peak in peaks]),
        efficiency_change=efficiency,
        limit_change=expected / search.expected_without(stated.name) - 1,
    )


def _warnings(search: LimitSearch) -> list[str]:
    found, own = [], search.plan.hypothesis
    if not own.window.contains(np.array([own.samples.peak.mass]))[0]:
        found.append("Its median mass lies outside --window, which weakens the limit. Leave that option out.")
    if search.plan.refusal:
        found.append(f"The limit is from the spectrum alone. {search.plan.refusal}")
    elif search.limit.expected[2] > own.samples.most_trained * own.samples.added_weight:
        found.append("The signal file has too few events to train at the size of the limit. More may lower it.")
    if lower := " and the ".join(search.at_most):
        found.append(f"Even the smallest size is excluded, so the {lower} limit would be lower. Add smaller --sizes.")
    if (z := search.z or 0) > THRESHOLDS.claims.listed_z:
        found.append(f"The data have an excess like this signal, of {z:.1f}σ before any trials. See what `scan` says.")
    return found


def signal_record(
    name: str, file: SignalFile, given: Window | None, search: LimitSearch, sizes: list[LimitsAtSize]
) -> SignalLimit:
    """The result of a signal that tables call `name`, for which a window may have been `given`."""
    own, limit = search.plan.hypothesis, search.limit
    window = given or own.window
    return SignalLimit(
        name=name,
        file=file.name,
        mass=own.mass,
        window=window.edges,
        classifier_window=own.window.edges,
        signal_events=file.count,
        weight=file.weight,
        share_in_window=float(own.samples.weight @ window.contains(own.samples.events.mass)),
        observed=limit.observed,
        expected=limit.expected,
        inclusive=search.inclusive,
        cross_section=limit.over(own.exposure) if own.exposure else None,
        inclusive_cross_section=search.inclusive.over(own.exposure) if own.exposure else None,
        spurious_signal=own.spurious,
        variations=[_effect(search, each) for each in file.stated],
        sizes=sizes,
        at_most=bool(search.at_most),
        warnings=[*file.warnings, *_warnings(search)],
    )
