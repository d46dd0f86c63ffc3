"""A window's counts as the channels of one likelihood: the spectrum, and each category of the score.

A channel's background is a fitted curve times a free Bernstein polynomial of the same degree or more. In a category
that curve is a smooth share of the events that were tested in each bin, so the categories are independent of the
spectrum, and nothing that the flow has learned of a signal can be taken for background.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.stats import binom

from sigma_lightning.inference.binned_model import MOST_PULL, Channel, Model
from sigma_lightning.inference.bins import SHAPE_ERROR, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import smooth_curve
from sigma_lightning.inference.likelihood import Counts, Fit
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
_DIP_SIGMAS = 2


@dataclass(frozen=True)
class Signal:
    """A signal in the bins of a region.

    Attributes:
        passing: For a cut that keeps this share of the background, the share of the signal that passes in each bin.
            The first row is nominal, and two follow for each of `shapes`, at -1σ and +1σ.
        shapes: The names of those uncertainties.
        scales: The relative errors of its size, by name.
        simulated: The number of events from which the shares are known, if they are not exact.
    """

    passing: Callable[[float], np.ndarray]
    shapes: tuple[str, ...] = ()
    scales: Mapping[str, float] = field(default_factory=dict)
    simulated: int | None = None

    @classmethod
    def of_peak(cls, region: Region, shape: Shape, scale: float = 0.0) -> "Signal":
        """One of the scan's own signals; see `Categories.scales`. At scale 0, all of it passes every cut."""
        shares = shape.shares(region.edges)[None]
        return cls(lambda kept: shares * (kept / (kept + scale) * (1 + scale) if kept else 0))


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
    name: str, centres: np.ndarray, fit: Fit, degree: int, shares: np.ndarray, signal: Signal, dip: np.ndarray | None
) -> Channel:
    """`shares` are in the unit of the fit's counts. Weighted counts become the equal events that they are worth."""
    grain, used, scales = np.broadcast_to(fit.counts.grain, centres.shape), fit.background > 0, dict(signal.scales)
    observed, background, shares = (
        each[..., used] / grain[used] for each in (fit.counts.observed, fit.background, shares)
    )
    shapes = dict(zip(signal.shapes, shares[1:].reshape(-1, 2, used.sum()), strict=True))
    sculpting = None if dip is None else np.minimum((dip / grain)[used], background / (2 * MOST_PULL))
    backgrounds = _bernstein(centres[used], degree) * background
    return Channel(name, centres[used], observed, backgrounds, shares[0], shapes, scales, sculpting)


def _with_statistics(signal: Signal, name: str, share: float) -> Signal:
    """With the binomial error of the `share` of the simulated events that lies in a channel."""
    if signal.simulated is None:
        return signal
    error = np.sqrt(max(0.0, 1 - share) / max(share * signal.simulated, 1))
    scales = {**signal.scales, **({f"statistics_{name}": float(error)} if error > _NOTABLE_ERROR else {})}
    return Signal(signal.passing, signal.shapes, scales, signal.simulated)


def _best(counts: Mapping[int, Counts], signal: np.ndarray) -> tuple[int, Fit]:
    """The degree with the least deviance + cost × degree, with the signal in the fit, and that fit."""
    fits = {degree: each.fit(signal, each.fit()) for degree, each in counts.items()}
    return min(fits.items(), key=lambda item: item[1].deviance + PARAMETER_COST * item[0])


def spectrum_channel(setting: Setting, observed: np.ndarray, signal: Signal) -> tuple[Channel, bool]:
    """The channel, and whether its fit passes its check. A stiff curve gets the next even degree, as in the scan."""
    region, rows, degree = setting.region, setting.rows, setting.degree
    degree += (degree < SMOOTH_DEGREE) * (2 - degree % 2)
    shares = signal.passing(1.0)[:, rows]
    options = {
        each: spectrum_counts(region, observed, rows, setting.known, each) for each in range(degree, HIGHEST_DEGREE + 1)
    }
    degree, fit = _best(options, shares[0] / region.unit)
    own = _with_statistics(signal, "spectrum", shares[0].sum())
    channel = _channel("spectrum", region.centres[rows], fit, degree, shares / region.unit, own, None)
    return channel, fit.goodness(SHAPE_ERROR).p >= CHECK_LEVEL


def _dip(setting: Setting, template: np.ndarray, trials: np.ndarray, degree: int, shape: np.ndarray) -> float:
    """How deep a dip in the signal's `shape` the cut sculpts into the flow's own events, relative to that shape."""
    design, precision = smooth_curve(setting.region, setting.rows, setting.known, degree)
    counts = Counts(template, design, trials, precision)
    fit = counts.fit(shape, counts.fit())
    return -fit.strength if fit.strength < -_DIP_SIGMAS * fit.strength_error else 0.0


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
    shares = ((signal.passing(cuts[0]) - signal.passing(cuts[1])) * tested)[:, rows]
    every, observed = (signal.passing(1.0) * tested)[:, rows], categories.data[own].sum(0)[rows]
    if shares[0].sum() <= (cuts[0] - cuts[1]) * every[0].sum():
        return None
    grain, trials = categories.grain(own)[rows], trials[rows]
    options = {}
    for degree in (2, SMOOTH_DEGREE):
        design, precision = smooth_curve(region, rows, setting.known, degree)
        options[degree] = Counts(observed, design, trials, precision, grain)
    odds = shares[0] / region.unit / np.maximum(trials, grain)
    degree, fit = _best(options, odds)
    net = (shares - every * fit.background / np.maximum(trials, 1e-300)).clip(0) / region.unit
    if fit.goodness(SHAPE_ERROR).p < CHECK_LEVEL or not net[0, fit.background > 0].any():
        return None
    depth = _dip(setting, categories.template[own].sum(0)[rows], categories.template.sum(0)[rows], degree, odds)
    name = f"score_{cuts[0]:g}_to_{cuts[1]:g}".replace(".", "p")
    signal = _with_statistics(signal, name, (signal.passing(cuts[0]) - signal.passing(cuts[1]))[0, rows].sum())
    return _channel(name, region.centres[rows], fit, degree, net, signal, depth * odds * trials if depth else None)


def usable_cuts(region: Region, categories: Categories) -> list[float]:
    tested = np.sum((categories.data.sum(0) / region.grain)[region.inside])
    return [kept for kept in categories.efficiencies if _LEAST_EXPECTED / tested <= kept <= LOOSEST]


def joint_model(setting: Setting, spectrum: Channel, categories: Categories | None, signal: Signal) -> Model:
    """The spectrum, with each category that helps."""
    if categories is None:
        return Model([spectrum])
    pairs = pairwise([*usable_cuts(setting.region, categories), 0.0])
    return Model([spectrum, *filter(None, (category_channel(setting, categories, cuts, signal) for cuts in pairs))])
