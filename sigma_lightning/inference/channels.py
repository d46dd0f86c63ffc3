"""The scan's likelihood as the channels of a HistFactory model: the spectrum, and each category of the score.

Each is a piece of the scan's own fit. A binomial count with the share p becomes a Poisson count of the same variance.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit

from sigma_lightning.inference.binned_model import Channel, Doubt, Model
from sigma_lightning.inference.bins import Edges, Region, Shape
from sigma_lightning.inference.category_fit import CategoryFit, Layout
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.piece import Piece, directions
from sigma_lightning.inference.settings import CHECK_LEVEL, PLAIN_Z
from sigma_lightning.inference.signals import Signal

SignalIn = Callable[[Edges], Signal]  # from the edges of any bins
_LEAST_EXPECTED = 10  # tested events of the window in the tightest channel, for the asymptotic formulae
_NOTABLE_ERROR = 0.01  # a smaller statistical error of the simulated signal gets no parameter


def _channel(
    name: str, signal: Signal, share: float, counts: np.ndarray, masses: np.ndarray, observed: np.ndarray
) -> Channel:
    """Without a background. One signal event adds these `counts`, and this `share` of the simulated ones lies in it."""
    error = np.sqrt(max(0.0, 1 - share) / max(share * signal.simulated, 1)) if signal.simulated else 0.0
    scales = {**signal.scales, **({f"statistics_{name}": float(error)} if error > _NOTABLE_ERROR else {})}
    shapes = dict(zip(signal.shapes, counts[1:].reshape(-1, 2, len(observed)), strict=True))
    return Channel(name, masses, observed, counts[0], shapes=shapes, scales=scales)


def category_name(loose: float, tight: float) -> str:
    """Of the events that pass one cut and fail the next. Also a valid name in ROOT's interpreter."""
    return f"score_{loose:.3g}_to_{tight:.3g}".replace(".", "p").replace("-", "m")


def _doubts(name: str, changes: np.ndarray, centres: np.ndarray) -> dict[str, Doubt]:
    return {f"{name}_background_{k}": Doubt(changes[k], float(at)) for k, at in enumerate(centres)}


def piece_for(found: Discovery, region: Region, signal: Shape) -> Piece:
    """The real spectrum about a window. A peak that is like the signal or not plain may be a part of the signal."""
    near = {peak: own for peak, own in found.found.items() if own and region.extent.contains(np.array([own.mass]))[0]}
    faint = [peak for peak, own in near.items() if own.local_z < PLAIN_Z]
    same = found.same_as(found.probe(signal.mass, signal.width))
    return Piece.of(found.fit, region.edges, {*faint, *filter(None, [same])})


def spectrum_channel(piece: Piece, signal_in: SignalIn) -> Channel:
    shares = (signal := signal_in(piece.edges)).between(1.0, 0.0)
    channel = _channel("spectrum", signal, shares[0].sum(), (piece.merging @ shares.T).T, piece.middles, piece.observed)
    return replace(channel, background=piece.background, doubts=_doubts("spectrum", piece.doubts, piece.centres))


def usable_cuts(layout: Layout) -> list[int]:
    """The numbers of those that keep enough events."""
    categories = layout.categories
    tested = np.sum((categories.data / categories.grains)[:, layout.region.inside])
    return [number for number, kept in enumerate(categories.efficiencies) if kept * tested >= _LEAST_EXPECTED]


def score_channels(layout: Layout, shape: Shape, signal: Signal) -> list[Channel]:
    """For a signal of about this `shape`. There are none if the fit fails its check.

    The background is that of the fit with the signal, and the signal's counts are exact at its fitted size.
    """
    region, pairs = layout.region, list(pairwise([1.0, *layout.categories.efficiencies, 0.0]))
    shares = np.array([signal.between(*pair) for pair in pairs]).swapaxes(0, 1)
    odds = np.array([layout.odds(each) for each in shares]) / region.unit
    model = CategoryFit.of(layout, shape, odds[0] * region.unit)
    if model.goodness.p < CHECK_LEVEL:
        return []
    fit = model.null.with_peak(odds[0])
    fit, (cuts, rows) = fit if fit.strength > 0 else model.null, np.nonzero(layout.used)
    counts, own = fit.counts, rows < len(layout.rows)
    design, failing = counts.design[own], expit(-fit.log_background)[own]
    grain = np.asarray(counts.grain)[own] * expit(-fit.log_odds)[own]
    background, parameters = fit.background[own] / grain, fit.parameters[: design.shape[1]]

    # What the template and the priors know, and how they pull at the fit's minimum.
    sampled, information = counts.design[~own], counts.information(fit.log_background)[~own]
    others = np.diag(counts.precision) + (sampled.T * information) @ sampled
    slopes = (background * failing)[:, None] * design
    moves = directions(background, slopes, others)
    centres = -(counts.precision * parameters + (fit.background - counts.observed)[~own] @ sampled) @ moves
    added = odds[:, own] * counts.trials[own] * failing / np.asarray(counts.grain)[own]

    channels = []
    for number, pair in enumerate(pairs[1:]):
        name, bins = category_name(*pair), cuts[own] == number
        masses, observed = region.centres[rows[own][bins]], (counts.observed[own] / grain)[bins]
        channel = _channel(name, signal, shares[0, number + 1].sum(), added[:, bins], masses, observed)
        channels.append(
            replace(channel, background=background[bins], doubts=_doubts("score", (slopes[bins] @ moves).T, centres))
        )
    return channels


def joint_model(piece: Piece, layout: Layout | None, shape: Shape, signal_in: SignalIn) -> Model:
    """The spectrum, and the categories that hold enough events."""
    channels = [spectrum_channel(piece, signal_in)]
    if layout is not None and (cuts := usable_cuts(layout)):
        layout = replace(layout, categories=layout.categories.at(cuts))
        channels += score_channels(layout, shape, signal_in(layout.region.bounds))
    return Model(channels)
