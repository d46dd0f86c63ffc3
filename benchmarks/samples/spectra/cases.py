"""Random spectra whose truth is known. `draw(kind, seed)` always gives the same one."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator
from scipy.signal import find_peaks
from scipy.special import ndtr, ndtri

from benchmarks.samples.spectra.families import (
    DESIGN,
    Curve,
    Families,
    Frame,
    Profile,
    Site,
    Structure,
    log_uniform,
    to_digits,
)
from benchmarks.samples.spectra.kept_out import KEPT_OUT

KINDS = ("smooth", "structured", "peaks")
CELLS = 2**16  # of the inverse CDF. The density changes by about 1e-4 of itself from one to the next
BINS = 2**11  # of the Asimov fits
LEAST_Z, MOST_Z = 10.3, 100.0  # the margin over 10 covers what rounding takes
LEAST_SIGNAL = 20  # independent events in a peak, since one or two are 10σ where there is no background
MOST_SIGNAL = 10  # times the background
_FWHM = 2.3548
_TRIES = 60  # of parameters, before other families are chosen
_T = TypeVar("_T")


@dataclass(frozen=True)
class TruePeak:
    """A peak's mode, its FWHM / 2.355, and its expected rows or sum of weights within the range."""

    mass: float
    width: float
    events: float


@dataclass(frozen=True)
class RandomSpectrum:
    """The rows of a spectrum, its true peaks, and the mass and width of a `probe` at which Z is tested.

    Only correlated rows have `features`, and half of those spectra give their `collision` away.
    """

    mass: np.ndarray
    weight: np.ndarray | None
    features: np.ndarray
    collision: np.ndarray | None
    peaks: tuple[TruePeak, ...]
    probe: tuple[float, float]


class _UnfitError(Exception):
    """These parameters make no fair case."""


@dataclass(frozen=True)
class _Recipe:
    background: Callable[[Generator, Frame], Curve]
    structures: tuple[Callable[[Generator, Site], Structure], ...]
    shapes: tuple[Callable[[Generator], Profile], ...]


@dataclass(frozen=True)
class _Model:
    """The background. Its densities are sums of weights over rows, which is what a histogram of the data shows."""

    frame: Frame
    smooth: Curve
    structures: tuple[Structure, ...] = ()

    def parts(self, name: str) -> list[Any]:
        return [part for structure in self.structures if (part := getattr(structure, name)) is not None]

    @cached_property
    def edges(self) -> np.ndarray:
        """In log mass."""
        return np.linspace(math.log(self.frame.low), math.log(self.frame.high), CELLS + 1)

    @cached_property
    def centres(self) -> np.ndarray:
        return np.exp((self.edges[1:] + self.edges[:-1]) / 2)

    @property
    def truth(self) -> np.ndarray:
        return np.concatenate([curve.truth for curve in (self.smooth, *self.parts("factor"))])

    def log_density(self, mass: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """For each unit of log mass, up to a constant, and without the holes."""
        at = len(self.smooth.truth)
        log = self.smooth.form(mass, parameters[:at]) + np.log(mass)
        for factor in self.parts("factor"):
            log = log + np.log(np.maximum(factor.form(mass, parameters[at : at + len(factor.truth)]), 1e-30))
            at += len(factor.truth)
        return log

    def is_open(self, mass: np.ndarray) -> np.ndarray:
        return ~np.any([np.zeros(len(mass), bool), *((mass > a) & (mass < b) for a, b in self.parts("hole"))], axis=0)

    def weight(self, mass: np.ndarray) -> np.ndarray:
        return math.prod((part.mean(mass) for part in self.parts("weights")), start=np.ones(len(mass)))

    def rows(self, mass: np.ndarray) -> np.ndarray:
        return math.prod((part.mean(mass) for part in self.parts("rows")), start=np.ones(len(mass)))

    def grain(self, mass: np.ndarray) -> np.ndarray:
        """The variance of a bin over its mean, or a bound on it where a collision's rows scatter."""
        grain = self.weight(mass) * math.prod(part.square for part in self.parts("weights"))
        return math.prod((part.square(mass) / part.mean(mass) for part in self.parts("rows")), start=grain)

    @cached_property
    def cells(self) -> np.ndarray:
        log = self.log_density(self.centres, self.truth)
        density = np.exp(log - log.max()) * self.is_open(self.centres)
        return density * self.frame.events / np.sum(density / self.weight(self.centres))

    @cached_property
    def _cumulative(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.cells / self.weight(self.centres))] / self.frame.events

    def quantile(self, share: float) -> float:
        """Of the rows, in log mass."""
        return float(np.interp(share, self._cumulative, self.edges))

    @cached_property
    def filled(self) -> tuple[float, float]:
        """Where the first and the last row are expected, in log mass."""
        return self.quantile(1 / self.frame.events), self.quantile(1 - 1 / self.frame.events)


def _pick(rng: Generator, options: Sequence[_T]) -> _T:
    return options[rng.integers(len(options))]


def _recipe(rng: Generator, kind: str, kept_out: bool, structured: bool) -> _Recipe:
    """Of a kept-out case, one part is kept out for certain, and each other one with a chance of a third."""
    structures = (1 + int(rng.random() < 0.25)) * structured
    peaks = _pick(rng, (1, 1, 2, 2, 3)) * (kind == "peaks")
    certain = _pick(rng, ["structure"] * structured + ["shape", "shape", "background"] * bool(peaks) or ["background"])

    def source(part: str, index: int = 0) -> Families:
        return KEPT_OUT if kept_out and ((part, index) == (certain, 0) or rng.random() < 1 / 3) else DESIGN

    return _Recipe(
        _pick(rng, source("background").backgrounds),
        tuple(_pick(rng, source("structure", i).structures) for i in range(structures)),
        tuple(_pick(rng, source("shape", i).shapes) for i in range(peaks)),
    )


def _has_a_peak(model: _Model) -> bool:
    """Whether a maximum is narrow: in its FWHM if it is one-sided, as after a step, and otherwise in its σ."""
    log = model.log_density(model.centres[::8], model.truth)
    for top in find_peaks(log, prominence=math.log(2))[0]:
        below = np.flatnonzero(log <= log[top] - math.log(2))
        sides = np.array([top - below[below < top][-1], below[below > top][0] - top]) * model.frame.span / len(log)
        if sides.sum() < model.frame.broad * (_FWHM if sides.max() < 3 * sides.min() else 1):
            return True
    return False


def _background(rng: Generator, recipe: _Recipe, events: float) -> _Model:
    low = log_uniform(rng, 0.1, 5000)
    frame = Frame(low, low * math.exp(log_uniform(rng, 0.05, math.log(1e4))), events)
    smooth = _Model(frame, recipe.background(rng, frame))
    structures, places = [], []
    for family in recipe.structures:
        even = rng.uniform(smooth.quantile(0.01), smooth.quantile(1 - 30 / events))
        place = smooth.quantile(rng.uniform(0.03, 0.95)) if rng.random() < 0.5 else even
        if not 0.02 < (place - smooth.edges[0]) / frame.span < 0.95:
            raise _UnfitError
        structures.append(structure := family(rng, Site(frame, math.exp(place), smooth.smooth)))
        places += [place] * bool(structure.factor or structure.hole)
    model = _Model(frame, smooth.smooth, tuple(structures))
    repeated = any(len(model.parts(name)) > 1 for name in ("rounding", "weights", "rows"))
    crowded = len(places) > 1 and np.ptp(places) < _FWHM * frame.broad  # what lies between them would be a peak
    if repeated or crowded or np.ptp(model.filled) < max(0.04, frame.span / 4) or _has_a_peak(model):
        raise _UnfitError
    return model


def _width_limits(model: _Model) -> tuple[float, float]:
    """Relative to the mass."""
    span = float(np.ptp(model.filled))
    most = min(0.05, span / 20)
    return min(most, max(0.003, span / 300)), most


def _places(rng: Generator, model: _Model, number: int) -> list[tuple[float, float]]:
    """The log mass and the relative width of each peak."""
    limits, (first, last), places = _width_limits(model), model.filled, []
    for _ in range(number):
        width, gap = log_uniform(rng, *limits), 8.0
        if places and rng.random() < 0.4:
            width, gap = float(np.clip(places[-1][1] * rng.uniform(0.85, 1.2), *limits)), 4.0
            place = places[-1][0] + _pick(rng, (-1, 1)) * rng.uniform(4, 7) * max(width, places[-1][1])
        else:
            margin = rng.uniform(2, 5) * width
            near_an_end, anywhere = _pick(rng, (first + margin, last - margin)), rng.uniform(*model.edges[[0, -1]])
            among_the_events = model.quantile(rng.random())
            place = _pick(rng, (near_an_end, anywhere, among_the_events, *rng.uniform(first, last, 2)))
        mass = math.exp(place)
        if (
            not model.edges[0] + 2 * width <= place <= model.edges[-1] - 2 * width
            or any(abs(place - other) < gap * max(width, its) for other, its in places)
            or any(a < mass * (1 + 4 * width) and b > mass * (1 - 4 * width) for a, b in model.parts("hole"))
            or any(rounding.step(mass) > width * mass for rounding in model.parts("rounding"))
        ):
            raise _UnfitError
        places.append((place, width))
    return places


def _line(shape: Profile, model: _Model, mass: float, width: float) -> np.ndarray:
    """The share of a peak in each cell, with its mode at `mass` and a FWHM of 2.355 `width`."""
    x = np.linspace(-8, 8, 16_001)
    height = shape(x)
    mode, scale = x[height.argmax()], np.ptp(x[height >= height.max() / 2]) / _FWHM
    cells = shape(mode + scale * (model.centres - mass) / width) * model.centres * model.is_open(model.centres)
    return cells / cells.sum()


def _least_deviance(data: np.ndarray, log_mean: Profile, start: np.ndarray) -> float:
    """The Poisson deviance at the best parameters, by damped Fisher scoring."""

    def deviance(log: np.ndarray) -> float:
        return float(2 * np.sum(np.exp(log) - data + data * (np.log(data) - log)))

    at, damping = start, 1e-6
    best = deviance(log := log_mean(at))
    for _ in range(40):
        slopes = np.array([log_mean(at + shift) - log for shift in 1e-6 * np.eye(len(at))]) / 1e-6
        fisher, score = slopes * np.exp(log) @ slopes.T, slopes @ (data - np.exp(log))
        if not np.isfinite(fisher).all():
            break
        while damping < 1e6:
            tried = at + np.linalg.solve(fisher + damping * np.diag(np.diag(fisher) + 1e-6), score)
            if (value := deviance(tried_log := log_mean(tried))) < best:
                break
            damping *= 10
        else:
            break
        gain, at, log, best, damping = best - value, tried, tried_log, value, max(damping / 10, 1e-9)
        if gain < 1e-5 * best:
            break
    return best


def _sizes(rng: Generator, model: _Model, lines: np.ndarray) -> np.ndarray:
    """Yields with an Asimov Z of 10 to 100. The fit without a peak has the background and the other yields free."""
    mass = np.exp(model.edges[CELLS // BINS // 2 :: CELLS // BINS])
    used = model.is_open(mass) & ((background := model.cells.reshape(BINS, -1).sum(1)) > 0)
    mass, truth = mass[used], model.truth
    grain, true_log = model.grain(mass), model.log_density(mass, truth)
    background, signals = background[used] / grain, lines.reshape(len(lines), BINS, -1).sum(2)[:, used] / grain

    def asimov(yields: np.ndarray, peak: int) -> float:
        others = np.delete(yields[:, None] * signals, peak, axis=0)

        def log_mean(t: np.ndarray) -> np.ndarray:
            change = t[0] + model.log_density(mass, t[1 : 1 + len(truth)]) - true_log
            return np.log(background * np.exp(change) + np.exp(t[1 + len(truth) :]) @ others + 1e-100)

        start = np.r_[0, truth, np.zeros(len(others))]
        with np.errstate(all="ignore"):
            return math.sqrt(max(_least_deviance(background + yields @ signals + 1e-100, log_mean, start), 1e-6))

    targets = np.array([log_uniform(rng, LEAST_Z, MOST_Z) for _ in lines])
    least, most = LEAST_SIGNAL / signals.sum(1), MOST_SIGNAL * background.sum() / signals.sum(1) / len(lines)
    yields = np.clip(targets / np.sqrt(np.sum(signals**2 / (background + 1e-3), axis=1)), least, most)
    for _ in range(12):
        z = np.array([asimov(yields, peak) for peak in range(len(lines))])
        better = np.clip(yields * (targets / z) ** 1.3, least, most)
        if np.abs(np.log(better / yields)).max() < 0.02 and z.min() >= LEAST_Z:
            if z.max() < 1.2 * MOST_Z:
                return yields
            break
        yields = better
    raise _UnfitError


def _sample(rng: Generator, model: _Model, cells: np.ndarray) -> tuple[np.ndarray, Any, np.ndarray, Any]:
    """The masses, weights, features and collisions of all rows."""
    cumulative = np.r_[0, np.cumsum(cells / model.weight(model.centres) / model.rows(model.centres))]
    sums = np.cumsum(rng.standard_exponential(rng.poisson(cumulative[-1]) + 1))
    shares, cumulative = sums[:-1] / sums[-1], cumulative / cumulative[-1]
    mass = np.exp(np.interp(shares, cumulative, model.edges))
    scatter = [weights.scatter(rng, len(mass)) for weights in model.parts("weights")]
    features, collision, again, digits = np.empty((len(mass), 0)), None, np.zeros(0, bool), None
    for rows in model.parts("rows"):
        size = len(mass)
        features = np.column_stack([30 * rng.lognormal(0, 0.5, size), rng.normal(size=size), rng.random(size)])
        collision = np.repeat(np.arange(len(mass)), rows.count(rng, mass))
        mass, features, scatter = mass[collision], features[collision], [factor[collision] for factor in scatter]
        again, digits = np.diff(collision, prepend=-1) == 0, rows.digits
        if rows.smear:  # a Gaussian copula, which leaves the spectrum exactly as it is
            spread = np.ptp(np.interp(ndtr([-0.5, 0.5]), cumulative, model.edges))
            noise = min(0.9, rows.smear / spread)
            normal = math.sqrt(1 - noise**2) * ndtri(shares)[collision[again]] + noise * rng.normal(size=again.sum())
            mass[again] = np.exp(np.interp(ndtr(normal), cumulative, model.edges))
    weight = model.weight(mass) * scatter[0] if scatter else None
    for rounding in model.parts("rounding"):
        mass = rounding.apply(rng, mass)
    if digits:
        mass[again], features[again] = to_digits(mass[again], digits), to_digits(features[again], digits)
    return mass, weight, features, collision


def _case(rng: Generator, recipe: _Recipe, events: float) -> RandomSpectrum:
    model = _background(rng, recipe, events)
    cells, peaks = model.cells, ()
    if recipe.shapes:
        places = [(math.exp(at), width * math.exp(at)) for at, width in _places(rng, model, len(recipe.shapes))]
        lines = np.array([_line(shape(rng), model, *at) for shape, at in zip(recipe.shapes, places, strict=True)])
        yields = _sizes(rng, model, lines)
        cells = cells + yields @ lines
        peaks = tuple(TruePeak(*place, float(yields[i])) for i, place in enumerate(places))
    probe = math.exp(model.quantile(rng.uniform(0.1, 0.9)))
    width, told = probe * log_uniform(rng, *_width_limits(model)), rng.random() < 0.5
    mass, weight, features, collision = _sample(rng, model, cells)
    return RandomSpectrum(mass, weight, features, collision if told else None, peaks, (probe, width))


def is_kept_out(seed: int) -> bool:
    return seed % 3 == 2


def draw(kind: str, seed: int, most_events: float = 1e7) -> RandomSpectrum:
    """Parameters are drawn until they make a fair case, so that the families and the sizes keep their shares."""
    if kind not in KINDS:
        raise ValueError(f"There is no kind {kind!r}. Choose from {', '.join(KINDS)}.")
    rng, kept_out = np.random.default_rng([KINDS.index(kind), seed]), is_kept_out(seed)
    events = log_uniform(rng, 200, most_events)
    structured = kind == "structured" or (kind == "peaks" and rng.random() < 0.25)
    while True:
        recipe = _recipe(rng, kind, kept_out, structured)
        for _ in range(_TRIES):
            with suppress(_UnfitError):
                return _case(rng, recipe, events)
