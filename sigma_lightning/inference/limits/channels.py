"""The scan's likelihood as the channels of a HistFactory model: the spectrum, and each category of the score.

Each is a piece of the scan's own fit. A binomial count with the share p becomes a Poisson count of the same variance.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit

from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.limits.histfactory import BackgroundVariation, Channel, HistFactoryModel
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum, directions
from sigma_lightning.inference.limits.signals import BinnedSignal
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

SignalIn = Callable[[Edges], BinnedSignal]  # from the edges of any bins


def category_name(loose: float, tight: float) -> str:
    """The name of the events that pass one cut and fail the next. It is also valid in ROOT's interpreter."""
    return f"score_{loose:.3g}_to_{tight:.3g}".replace(".", "p").replace("-", "m")


def _variations(name: str, changes: np.ndarray, centres: np.ndarray) -> dict[str, BackgroundVariation]:
    return {f"{name}_background_{k}": BackgroundVariation(changes[k], float(at)) for k, at in enumerate(centres)}


def linearised_about(search: SpectrumSearch, region: Region, signal: MassPeak) -> LinearisedSpectrum:
    """The real spectrum about a window.

    A peak that is like the signal, or not prominent, may be a part of the signal and is taken out.
    """
    near = {
        peak: own
        for peak, own in search.fitted_peaks.items()
        if own and region.extent.contains(np.array([own.mass]))[0]
    }
    faint = [peak for peak, own in near.items() if own.local_z < THRESHOLDS.claims.prominent_z]
    same = search.same_as(search.probe(signal.mass, signal.width))
    return LinearisedSpectrum.of(search.fit, region.edges, {*faint, *filter(None, [same])})


def spectrum_channel(linearised: LinearisedSpectrum, signal_in: SignalIn) -> Channel:
    """The spectrum's channel, with a signal."""
    shares = (signal := signal_in(linearised.edges)).between(1.0, 0.0)
    counts = (linearised.merging @ shares.T).T
    channel = signal.channel("spectrum", (1.0, 0.0), counts, linearised.middles, linearised.observed)
    return replace(
        channel,
        background=linearised.background,
        variations=_variations("spectrum", linearised.variations, linearised.centres),
    )


def usable_cuts(layout: CategoryLayout) -> list[int]:
    """The numbers of the cuts that keep enough events for the asymptotic formulae."""
    categories = layout.categories
    tested = np.sum((categories.data / categories.weight_scales)[:, layout.region.inside])
    return [
        number
        for number, kept in enumerate(categories.efficiencies)
        if kept * tested >= THRESHOLDS.limits.tightest_category
    ]


def score_channels(layout: CategoryLayout, shape: MassPeak, signal: BinnedSignal) -> list[Channel]:
    """The categories' channels, for a signal of about this `shape`. There are none if the fit fails its check.

    The background is that of the fit with the signal, and the signal's counts are exact at its fitted size.
    """
    region, pairs = layout.region, list(pairwise([1.0, *layout.categories.efficiencies, 0.0]))
    shares = np.array([signal.between(*pair) for pair in pairs]).swapaxes(0, 1)
    odds = np.array([layout.odds(each) for each in shares]) / region.unit
    model = CategoryFit.of(layout, shape, odds[0] * region.unit)
    if model.goodness.p < THRESHOLDS.checks.level:
        return []
    fit = model.null.with_peak(odds[0])
    fit, (cuts, rows) = fit if fit.strength > 0 else model.null, np.nonzero(layout.used)
    counts, own = fit.counts, rows < len(layout.fitted_bins)
    design, failing = counts.design[own], expit(-fit.log_background)[own]
    weight_scale = np.asarray(counts.weight_scale)[own] * expit(-fit.log_odds)[own]
    background, parameters = fit.background[own] / weight_scale, fit.parameters[: design.shape[1]]

    # What the template and the priors know, and how they pull at the fit's minimum.
    sampled, information = counts.design[~own], counts.information(fit.log_background)[~own]
    others = np.diag(counts.precision) + (sampled.T * information) @ sampled
    slopes = (background * failing)[:, None] * design
    moves = directions(background, slopes, others)
    centres = -(counts.precision * parameters + (fit.background - counts.observed)[~own] @ sampled) @ moves
    added = odds[:, own] * counts.trials[own] * failing / np.asarray(counts.weight_scale)[own]

    channels = []
    for number, pair in enumerate(pairs[1:]):
        name, bins = category_name(*pair), cuts[own] == number
        masses, observed = region.centres[rows[own][bins]], (counts.observed[own] / weight_scale)[bins]
        channel = signal.channel(name, pair, added[:, bins], masses, observed)
        channels.append(
            replace(
                channel, background=background[bins], variations=_variations("score", (slopes[bins] @ moves).T, centres)
            )
        )
    return channels


def joint_model(
    linearised: LinearisedSpectrum, layout: CategoryLayout | None, shape: MassPeak, signal_in: SignalIn
) -> HistFactoryModel:
    """The model of the spectrum and of those categories that hold enough events."""
    channels = [spectrum_channel(linearised, signal_in)]
    if layout is not None and (cuts := usable_cuts(layout)):
        layout = replace(layout, categories=layout.categories.at(cuts))
        channels += score_channels(layout, shape, signal_in(layout.region.bounds))
    return HistFactoryModel(channels)
