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
from sigma_lightning.inference.score.binomial import BinomialFit
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

SignalIn = Callable[[Edges], BinnedSignal]  # from the edges of any bins


def category_name(loose: float, tight: float) -> str:
    """The name of the events that pass one cut and fail the next. It is also valid in ROOT's interpreter."""
    return f"score_{loose:.3g}_to_{tight:.3g}".replace(".", "p").replace("-", "m")


def _variations(name: str, changes: np.ndarray, centres: np.ndarray) -> dict[str, BackgroundVariation]:
    return {f"{name}_background_{k}": BackgroundVariation(changes[k], float(at)) for k, at in enumerate(centres)}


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


def _odds(layout: CategoryLayout, signal: BinnedSignal, leak: float) -> np.ndarray:
    """What one event adds to the odds of each count, for each of the signal's variations."""
    shares = np.array([signal.between(*pair) for pair in _categories(layout)]).swapaxes(0, 1)
    return np.array([layout.odds(each, leak) for each in shares]) / layout.region.unit


def _categories(layout: CategoryLayout) -> list[tuple[float, float]]:
    return list(pairwise([1.0, *layout.categories.efficiencies, 0.0]))


def category_channels(
    layout: CategoryLayout, null: BinomialFit, fit: BinomialFit, signal: BinnedSignal, leak: float | None = None
) -> list[Channel]:
    """The categories' channels, which are exact at the `fit` with a signal and at the `null` fit.

    The background is log-linear, and a strong peak raises that of the null fit manifold. So each bin's slope is that of
    the chord between the two. If the template holds a `leak` of the signal, it has channels too. Else it enters
    through the constraints.
    """
    fit = fit if fit.strength > 0 else null
    counts, bins, (cuts, rows) = fit.counts, len(layout.fitted_bins), np.nonzero(layout.used)
    own, weight_scale = (rows < bins) | (leak is not None), counts.weight_scale * expit(-fit.log_odds)
    observed, background, raised = (
        (each / weight_scale)[own] for each in (counts.observed, fit.background, null.background)
    )
    failing, way = expit(-fit.log_background), (null.log_background - fit.log_background)[own]
    chord = np.divide(raised - background, way, out=background * failing[own], where=np.abs(way) > 1e-6)
    slopes = chord[:, None] * counts.design[own]
    added = (_odds(layout, signal, leak or 0.0) * counts.trials * failing / counts.weight_scale)[:, own]

    # What the other counts and the priors know, and how they pull at the fit's minimum.
    sampled, information = counts.design[~own], counts.information(fit.log_background)[~own]
    others = np.diag(counts.precision) + (sampled.T * information) @ sampled
    pulls = counts.precision * fit.parameters[: len(others)] + (fit.background - counts.observed)[~own] @ sampled
    moves = directions(np.maximum(background, raised), slopes, others)
    changes, centres = (slopes @ moves).T, -pulls @ moves

    channels = []
    for prefix, is_template in (("", False), ("template_", True)):
        for number, pair in enumerate(_categories(layout)[1:]):
            name, its = prefix + category_name(*pair), ((cuts == number) & ((rows >= bins) == is_template))[own]
            if its.any():
                masses = layout.region.centres[rows[own][its] % bins]
                channel = signal.channel(name, pair, added[:, its], masses, observed[its])
                variations = _variations("score", changes[:, its], centres)
                channels.append(replace(channel, background=background[its], variations=variations))
    return channels


def score_channels(layout: CategoryLayout, shape: MassPeak, signal: BinnedSignal) -> list[Channel]:
    """The categories' channels, for a signal of about this `shape`. There are none if the fit fails its check."""
    odds = _odds(layout, signal, 1.0)[0]
    model = CategoryFit.of(layout, shape, odds * layout.region.unit)
    if model.goodness.p < THRESHOLDS.checks.level:
        return []
    return category_channels(layout, model.null, model.null.with_peak(odds), signal)


def joint_model(
    linearised: LinearisedSpectrum, layout: CategoryLayout | None, shape: MassPeak, signal_in: SignalIn
) -> HistFactoryModel:
    """The model of the spectrum and of those categories that hold enough events."""
    channels = [spectrum_channel(linearised, signal_in)]
    if layout is not None and (cuts := usable_cuts(layout)):
        layout = replace(layout, categories=layout.categories.at(cuts))
        channels += score_channels(layout, shape, signal_in(layout.region.bounds))
    return HistFactoryModel(channels)
