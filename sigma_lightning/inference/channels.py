"""A window's counts as the channels of one likelihood: the spectrum, and each category of the score.

The spectrum is a piece of the scan's own model. A category's background is a fitted curve times a free Bernstein
polynomial of the same degree. That curve is a smooth share of the events that were tested in each bin, so the
categories are independent of the spectrum, and nothing that the flow has learned of a signal counts as background.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.stats import binom

from sigma_lightning.inference.binned_model import MOST_PULL, Channel, Doubt, Model
from sigma_lightning.inference.bins import SHAPE_ERROR, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import SMOOTH_DEGREE, smooth_curve
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.likelihood import PARAMETER_COST, Counts, Fit
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.settings import CHECK_LEVEL, PLAIN_Z
from sigma_lightning.inference.signals import Signal

SignalIn = Callable[[np.ndarray], Signal]  # from the edges of any bins
LOOSEST = 0.1  # a looser cut can sculpt more than its statistical error
_LEAST_EXPECTED = 10  # tested events of the window in the tightest channel, for the asymptotic formulae
_NOTABLE_ERROR = 0.01  # a smaller statistical error of the simulated signal gets no parameter
_DEEPEST_DIP = 0.5  # of the background. A category with a deeper one is not used


@dataclass(frozen=True)
class Setting:
    """The `rows` of a region that the categories take, and the `known` peaks that they leave out."""

    region: Region
    rows: np.ndarray
    known: tuple[Shape, ...]


def _bernstein(centres: np.ndarray, degree: int) -> np.ndarray:
    """(degree + 1, bins). They are positive and sum to one."""
    return binom.pmf(np.arange(degree + 1)[:, None], degree, (centres - centres[0]) / np.ptp(centres))


def _channel(
    name: str, setting: Setting, counts: Counts, curve: np.ndarray, degree: int, shares: np.ndarray, signal: Signal
) -> Channel:
    """For a background `curve`, and `shares` of one unit of signal.

    Weighted counts become the equal events that they are worth. Each tail of a known peak gets a free part.
    """
    used, centres = curve > 0, setting.region.centres[setting.rows]
    grain = np.broadcast_to(counts.grain, curve.shape)[used]
    observed, curve, shares = (
        each[..., used] / grain for each in (counts.observed, curve, shares / setting.region.unit)
    )
    tails = setting.region.tails(setting.known, setting.rows)[used].T
    tails = tails / (2 * max(1, tails.sum(0).max()))
    parts = np.vstack([_bernstein(centres[used], degree) * (1 - tails.sum(0)), tails[tails.any(1)]])
    shapes = dict(zip(signal.shapes, shares[1:].reshape(-1, 2, used.sum()), strict=True))
    return Channel(name, centres[used], observed, parts * curve, shares[0], shapes, signal.scales)


def _with_statistics(signal: Signal, name: str, share: float) -> Signal:
    """With the binomial error of the `share` of the simulated events that lies in a channel."""
    if signal.simulated is None:
        return signal
    error = np.sqrt(max(0.0, 1 - share) / max(share * signal.simulated, 1))
    scales = {**signal.scales, **({f"statistics_{name}": float(error)} if error > _NOTABLE_ERROR else {})}
    return replace(signal, scales=scales)


def _best(counts: Mapping[int, Counts], signal: np.ndarray) -> tuple[int, Fit]:
    """The degree with the least deviance + cost × degree, with the signal in the fit, and that fit."""
    fits = {degree: each.fit(signal, each.fit()) for degree, each in counts.items()}
    return min(fits.items(), key=lambda item: item[1].deviance + PARAMETER_COST * item[0])


def piece_for(found: Discovery, region: Region, signal: Shape) -> Piece:
    """The real spectrum about a window. A peak that is like the signal or not plain may be a part of the signal."""
    same, (low, high) = found.same_as(found.probe([signal.mass], [signal.width])), region.edges[[0, -1]]
    faint = [peak for peak, own in found.found.items() if own and own.local_z < PLAIN_Z and low < own.mass[0] < high]
    return Piece.of(found.fit, region.edges, {*faint, *filter(None, [same])})


def spectrum_channel(piece: Piece, signal_in: SignalIn) -> Channel:
    shares = (signal := signal_in(piece.edges)).between(1.0, 0.0)[:, piece.used]
    scales, shares = _with_statistics(signal, "spectrum", shares[0].sum()).scales, shares / piece.grain
    shapes = dict(zip(signal.shapes, shares[1:].reshape(-1, 2, len(piece.grain)), strict=True))
    doubts = {f"spectrum_background_{k}": Doubt(piece.doubts[k], float(at)) for k, at in enumerate(piece.centres)}
    free = np.empty((0, len(piece.grain)))
    return Channel("spectrum", piece.middles, piece.observed, free, shares[0], shapes, scales, piece.background, doubts)


def _dip(setting: Setting, template: np.ndarray, own: slice, degree: int, odds: np.ndarray) -> tuple[np.ndarray, float]:
    """The relative dip in the signal's shape that the categories `own` have among the flow's events, and its σ.

    A peak there may be a signal that the flow has learned. It is left in the data, where it only loosens a limit.
    """
    design, precision = smooth_curve(setting.region, setting.rows, setting.known, degree)
    counts = Counts(template[own].sum(0)[setting.rows], design, template.sum(0)[setting.rows], precision)
    fit = counts.fit(odds, counts.fit())
    depth = max(0.0, -fit.strength)
    return -np.expm1(-depth * odds * np.exp(-fit.log_background)), depth / fit.strength_error


def category_channel(
    setting: Setting, categories: Categories, cuts: tuple[float, float], signal: Signal
) -> Channel | None:
    """The tested events that pass the first of two cuts and fail the second.

    A signal also raises the tested events, of which the background is a share; that part of it is taken off. None if
    nothing is then left, or if no smooth share describes the data.
    """
    region, rows, kept = setting.region, setting.rows, [1.0, *categories.efficiencies, 0.0]
    own, trials = slice(*map(kept.index, cuts)), categories.data.sum(0)
    tested = np.where(region.inside, trials[region.inside].sum() / categories.events[region.inside].sum(), 1)
    passing = signal.between(*cuts)
    shares, every = ((each * tested)[:, rows] for each in (passing, signal.between(1.0, 0.0)))
    if shares[0].sum() <= (cuts[0] - cuts[1]) * every[0].sum():
        return None
    observed, grain, trials, options = categories.data[own].sum(0)[rows], categories.grain(own)[rows], trials[rows], {}
    for degree in (2, SMOOTH_DEGREE):
        design, precision = smooth_curve(region, rows, setting.known, degree)
        options[degree] = Counts(observed, design, trials, precision, grain)
    odds = shares[0] / region.unit / np.maximum(trials, grain)
    degree, fit = _best(options, odds)
    dip, sigmas = _dip(setting, categories.template, own, degree, odds)
    net, used = (shares - every * fit.background / np.maximum(trials, 1e-300)).clip(0), fit.background > 0
    if fit.goodness(SHAPE_ERROR).p < CHECK_LEVEL or not net[0, used].any() or dip[used].max() > _DEEPEST_DIP:
        return None
    name = f"score_{cuts[0]:g}_to_{cuts[1]:g}".replace(".", "p")
    signal = _with_statistics(signal, name, passing[0, rows].sum())
    channel = _channel(name, setting, fit.counts, fit.background * (1 - dip), degree, net, signal)
    if sigmas < 1:
        return channel
    change = channel.backgrounds.sum(0) * np.minimum(dip[used] / sigmas, 0.9 / MOST_PULL)
    return replace(channel, doubts={f"{name}_sculpting": Doubt(change)})


def usable_cuts(region: Region, categories: Categories) -> list[float]:
    tested = np.sum((categories.data.sum(0) / region.grain)[region.inside])
    return [kept for kept in categories.efficiencies if _LEAST_EXPECTED / tested <= kept <= LOOSEST]


def joint_model(piece: Piece, setting: Setting, categories: Categories | None, signal_in: SignalIn) -> Model:
    """The spectrum, with each category that helps."""
    channels: list[Channel | None] = [spectrum_channel(piece, signal_in)]
    if categories is not None:
        signal, pairs = signal_in(setting.region.bounds), pairwise([*usable_cuts(setting.region, categories), 0.0])
        channels += [category_channel(setting, categories, cuts, signal) for cuts in pairs]
    return Model([channel for channel in channels if channel])
