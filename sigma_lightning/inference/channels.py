"""A window's counts as the channels of one likelihood: the spectrum, and each category of the score.

A channel's background is a fitted curve times a free Bernstein polynomial of the same degree or more. In a category
that curve is a smooth share of the events that were tested in each bin, so the categories are independent of the
spectrum, and nothing that the flow has learned of a signal can be taken for background.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.stats import binom

from sigma_lightning.inference.binned_model import MOST_PULL, Channel, Model
from sigma_lightning.inference.bins import SHAPE_ERROR, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import smooth_curve
from sigma_lightning.inference.likelihood import Counts, Fit
from sigma_lightning.inference.signals import Signal
from sigma_lightning.inference.spectrum import (
    CHECK_LEVEL,
    HIGHEST_DEGREE,
    PARAMETER_COST,
    SMOOTH_DEGREE,
    spectrum_counts,
)

LOOSEST = 0.1  # a looser cut can sculpt more than its statistical error
_LEAST_EXPECTED = 10  # tested events of the window in the tightest channel, for the asymptotic formulae
_NOTABLE_ERROR = 0.01  # a smaller statistical error of the simulated signal gets no parameter
_DEEPEST_DIP = 0.5  # of the background. A category with a deeper one is not used


@dataclass(frozen=True)
class Setting:
    """The `rows` of a region to fit, the `known` peaks that they leave out, and the spectrum's least `degree`."""

    region: Region
    rows: np.ndarray
    known: tuple[Shape, ...]
    degree: int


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


def spectrum_channel(setting: Setting, observed: np.ndarray, signal: Signal) -> tuple[Channel, bool]:
    """The channel, and whether its fit passes its check. A stiffer curve than a quartic would not cover."""
    region, rows, degree = setting.region, setting.rows, max(setting.degree, SMOOTH_DEGREE)
    shares = signal.between(1.0, 0.0)[:, rows]
    options = {
        each: spectrum_counts(region, observed, rows, setting.known, each) for each in range(degree, HIGHEST_DEGREE + 1)
    }
    degree, fit = _best(options, shares[0] / region.unit)
    own = _with_statistics(signal, "spectrum", shares[0].sum())
    channel = _channel("spectrum", setting, fit.counts, fit.background, degree, shares, own)
    return channel, fit.goodness(SHAPE_ERROR).p >= CHECK_LEVEL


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
    return replace(channel, sculpting=channel.backgrounds.sum(0) * np.minimum(dip[used] / sigmas, 0.9 / MOST_PULL))


def usable_cuts(region: Region, categories: Categories) -> list[float]:
    tested = np.sum((categories.data.sum(0) / region.grain)[region.inside])
    return [kept for kept in categories.efficiencies if _LEAST_EXPECTED / tested <= kept <= LOOSEST]


def joint_model(setting: Setting, spectrum: np.ndarray, categories: Categories | None, signal: Signal) -> Model:
    """The spectrum, with each category that helps."""
    channels: list[Channel | None] = [spectrum_channel(setting, spectrum, signal)[0]]
    if categories is not None:
        comb = np.divide(categories.events, spectrum, out=np.ones(len(spectrum)), where=spectrum > 0)
        # Rounded masses are spread in the spectrum, but not in the categories.
        rounded = replace(signal, between=lambda *cuts: signal.between(*cuts) * comb)
        pairs = pairwise([*usable_cuts(setting.region, categories), 0.0])
        channels += [category_channel(setting, categories, cuts, rounded) for cuts in pairs]
    return Model([channel for channel in channels if channel])
