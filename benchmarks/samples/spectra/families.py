"""The families of spectra that the search may be designed on: backgrounds, structures and line shapes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr, voigt_profile

Profile = Callable[[np.ndarray], np.ndarray]
Form = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the masses and the parameters


@dataclass(frozen=True)
class Frame:
    """The range of masses, and the expected rows of background in it."""

    low: float
    high: float
    events: float

    @property
    def span(self) -> float:
        return math.log(self.high / self.low)

    @property
    def broad(self) -> float:
        """The relative width from which on a maximum is background and no peak."""
        return min(0.1, self.span / 6)

    def linear(self, mass: np.ndarray) -> np.ndarray:
        """From 0 to 1, evenly in the mass."""
        return (mass - self.low) / (self.high - self.low)

    def logarithmic(self, mass: np.ndarray) -> np.ndarray:
        """From 0 to 1, evenly in log mass."""
        return np.log(mass / self.low) / self.span


@dataclass(frozen=True)
class Curve:
    """A function of the mass, with the true values of the parameters that a fit of its form would leave free."""

    form: Form
    truth: tuple[float, ...] = ()

    def __call__(self, mass: np.ndarray) -> np.ndarray:
        return self.form(mass, np.array(self.truth))


@dataclass(frozen=True)
class Site:
    """The mass at which a structure lies, if it has a place, and the log density of the smooth background."""

    frame: Frame
    mass: float
    background: Curve

    def distance(self, mass: np.ndarray) -> np.ndarray:
        """In log mass, in units of the frame's broad width."""
        return np.log(mass / self.mass) / self.frame.broad


@dataclass(frozen=True)
class Rounding:
    apply: Callable[[Generator, np.ndarray], np.ndarray]
    step: Callable[[float], float]


@dataclass(frozen=True)
class Weights:
    """A weight is `mean` at its mass, times a factor from `scatter` that has mean 1 and the mean square `square`."""

    mean: Profile
    scatter: Callable[[Generator, int], np.ndarray]
    square: float


@dataclass(frozen=True)
class Rows:
    """Several rows for each collision, which share its features.

    Attributes:
        count: Draws the rows of the collisions at these masses.
        mean: Their mean.
        square: Their mean square.
        smear: How far their masses scatter, relative to the median mass.
        digits: The significant digits of all rows but the first, if those went through a text file.
    """

    count: Callable[[Generator, np.ndarray], np.ndarray]
    mean: Profile
    square: Profile
    smear: float = 0.0
    digits: int | None = None


@dataclass(frozen=True)
class Structure:
    """What an analysis does to a smooth spectrum. `factor` multiplies the background, and `hole` holds no event."""

    factor: Curve | None = None
    hole: tuple[float, float] | None = None
    rounding: Rounding | None = None
    weights: Weights | None = None
    rows: Rows | None = None


@dataclass(frozen=True)
class Families:
    """Backgrounds give log dN/dm. Shapes give a density whose core is about 1 wide, at any mode and height."""

    backgrounds: tuple[Callable[[Generator, Frame], Curve], ...]
    structures: tuple[Callable[[Generator, Site], Structure], ...]
    shapes: tuple[Callable[[Generator], Profile], ...]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def constant(value: float) -> Profile:
    return lambda mass: np.full(len(mass), value)


def fall(rng: Generator, frame: Frame) -> float:
    """By how much a log density falls over the range. The steepest leave the end of the range empty."""
    return rng.uniform(0.3, min(math.log(frame.events) + 3, 1 + 20 * frame.span))


def to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    places = digits - 1 - np.floor(np.log10(np.abs(values)))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.rint(values * up / down) * down / up


def exponential(rng: Generator, frame: Frame) -> Curve:
    return Curve(lambda m, t: -t[0] * frame.linear(m), (fall(rng, frame),))


def power_law(rng: Generator, frame: Frame) -> Curve:
    return Curve(lambda m, t: -t[0] * frame.logarithmic(m), (fall(rng, frame) + frame.span * rng.random(),))


def _dijet(rng: Generator, frame: Frame, powers: np.ndarray) -> Curve:
    energy = frame.high * rng.uniform(1.15, 4)

    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        log = np.log(mass / energy)
        return t[0] * np.log1p(-mass / energy) - log * np.polyval(t[:0:-1], log)

    natural = np.ptp(form(np.geomspace(frame.low, frame.high, 50), powers))
    return Curve(form, tuple(powers * min(1.0, (math.log(frame.events) + frame.span + 2) / natural)))


def dijet_three(rng: Generator, frame: Frame) -> Curve:
    return _dijet(rng, frame, rng.uniform([4, 2], [14, 7]))


def dijet_four(rng: Generator, frame: Frame) -> Curve:
    return _dijet(rng, frame, rng.uniform([4, 3, -0.1], [14, 7, 0.4]))


def log_normal_hump(rng: Generator, frame: Frame) -> Curve:
    centre, width = rng.uniform(0.1, 0.8), rng.uniform(0.17, 0.6)
    return Curve(lambda m, t: -0.5 * ((frame.logarithmic(m) - t[0]) / t[1]) ** 2 - np.log(m), (centre, width))


def gamma_hump(rng: Generator, frame: Frame) -> Curve:
    start, power = rng.uniform(0.01, 0.2) * min(1, frame.low / (frame.high - frame.low)), rng.uniform(0.5, 3)
    slope = power / rng.uniform(0.2, 0.7)
    return Curve(lambda m, t: t[0] * np.log(frame.linear(m) + start) - t[1] * frame.linear(m), (power, slope))


def flat(rng: Generator, frame: Frame) -> Curve:
    return Curve(lambda m, t: np.zeros(len(m)))


def straight_line(rng: Generator, frame: Frame) -> Curve:
    return Curve(lambda m, t: np.log1p(np.expm1(t[0]) * frame.linear(m)), (rng.uniform(-2, 2),))


def step(rng: Generator, site: Site) -> Structure:
    """A prescale, or a change of efficiency."""
    height = log_uniform(rng, 0.03, 2.3) * rng.choice([1, 1, -1])
    return Structure(Curve(lambda m, t: np.exp(t[0] * (m > site.mass)), (height,)))


def _turn_on(rng: Generator, site: Site, rise: Profile) -> Structure:
    truth = (0.0, math.log(log_uniform(rng, 0.1, 1.5)))
    return Structure(Curve(lambda m, t: rise((site.distance(m) - t[0]) / np.exp(t[1])), truth))


def error_function_turn_on(rng: Generator, site: Site) -> Structure:
    return _turn_on(rng, site, ndtr)


def logistic_turn_on(rng: Generator, site: Site) -> Structure:
    return _turn_on(rng, site, lambda x: expit(1.7 * x))


def second_trigger(rng: Generator, site: Site) -> Structure:
    truth = (0.0, math.log(log_uniform(rng, 0.05, 1)), math.log(log_uniform(rng, 0.1, 10)))
    return Structure(Curve(lambda m, t: 1 + np.exp(t[2]) * ndtr((site.distance(m) - t[0]) / np.exp(t[1])), truth))


def threshold(rng: Generator, site: Site) -> Structure:
    """A second continuum opens as a square root."""

    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        return 1 + np.exp(t[0]) * np.sqrt(-np.expm1(-np.maximum(site.distance(mass), 0) / np.exp(t[1])))

    return Structure(Curve(form, (math.log(log_uniform(rng, 0.1, 4)), math.log(rng.uniform(1, 5)))))


def edge(rng: Generator, site: Site) -> Structure:
    """A part of the background ends at a kinematic limit, seen with a resolution."""
    truth = (0.0, math.log(log_uniform(rng, 0.03, 0.6)), math.log(log_uniform(rng, 0.2, 30)))
    return Structure(Curve(lambda m, t: 1 + np.exp(t[2]) * ndtr((t[0] - site.distance(m)) / np.exp(t[1])), truth))


def veto(rng: Generator, site: Site) -> Structure:
    half = min(site.frame.broad * log_uniform(rng, 0.1, 1), 0.8 * math.log(site.mass / site.frame.low))
    return Structure(hole=(site.mass * math.exp(-half), site.mass * math.exp(half)))


def _rounded(rng: Generator, frame: Frame, share: float) -> Structure:
    size = min((frame.high - frame.low) / 30, frame.low / 2) * log_uniform(rng, 0.05, 1)
    power = 10.0 ** math.floor(math.log10(size))
    size = power * max(factor for factor in (1, 2, 5) if factor * power <= size * 1.001)

    def apply(rng: Generator, mass: np.ndarray) -> np.ndarray:
        rounded = np.rint(mass / size) * size
        return rounded if share == 1 else np.where(rng.random(len(mass)) < share, rounded, mass)

    return Structure(rounding=Rounding(apply, lambda mass: size))


def rounding(rng: Generator, site: Site) -> Structure:
    return _rounded(rng, site.frame, 1)


def partial_rounding(rng: Generator, site: Site) -> Structure:
    return _rounded(rng, site.frame, log_uniform(rng, 0.02, 0.7))


def significant_digits(rng: Generator, site: Site) -> Structure:
    masses = np.geomspace(site.frame.low, site.frame.high, 2000)
    digits = next(n for n in range(2, 9) if len(np.unique(to_digits(masses, n))) >= 30) + int(rng.random() < 0.4)
    return Structure(
        rounding=Rounding(lambda _, m: to_digits(m, digits), lambda m: 10.0 ** (math.floor(math.log10(m)) + 1 - digits))
    )


def _log_normal_weights(mean: Profile, width: float) -> Structure:
    return Structure(weights=Weights(mean, lambda rng, n: rng.lognormal(-(width**2) / 2, width, n), math.exp(width**2)))


def scattered_weights(rng: Generator, site: Site) -> Structure:
    return _log_normal_weights(constant(log_uniform(rng, 0.01, 100)), rng.uniform(0.1, 1))


def falling_weights(rng: Generator, site: Site) -> Structure:
    """A simulation that was biased towards its tail."""
    power, level = rng.uniform(0.2, 0.8), site.background(np.array([site.mass]))[0]
    return _log_normal_weights(lambda m: np.exp(power * (site.background(m) - level)), rng.uniform(0.02, 0.4))


def candidates(rng: Generator, site: Site) -> Structure:
    """Several candidates for each collision, at nearly the same mass."""
    more, smear = log_uniform(rng, 0.2, 3), site.frame.broad * log_uniform(rng, 0.01, 0.4)
    mean, square = constant(1 + more), constant((1 + more) ** 2 + more)
    return Structure(rows=Rows(lambda rng, m: 1 + rng.poisson(more, len(m)), mean, square, smear))


def _twice(share: Profile, digits: int | None = None) -> Rows:
    def count(rng: Generator, mass: np.ndarray) -> np.ndarray:
        return 1 + (rng.random(len(mass)) < share(mass))

    return Rows(count, lambda m: 1 + share(m), lambda m: 1 + 3 * share(m), digits=digits)


def copies(rng: Generator, site: Site) -> Structure:
    return Structure(rows=_twice(constant(min(1.0, rng.uniform(0.1, 1.4)))))


def reprocessed(rng: Generator, site: Site) -> Structure:
    return Structure(rows=_twice(constant(min(1.0, rng.uniform(0.3, 1.7))), int(rng.integers(6, 9))))


def overlapping_streams(rng: Generator, site: Site) -> Structure:
    """The events above a mass are there twice."""
    factor = Curve(lambda m, t: np.exp(t[0] * (m > site.mass)), (math.log(2),))
    return Structure(factor, rows=_twice(lambda m: 1.0 * (m > site.mass)))


def _power_tail(x: np.ndarray, start: float, power: float) -> np.ndarray:
    """A Gaussian that turns into a power law above `start`."""
    tail = math.exp(-(start**2) / 2) * (1 + start / power * np.maximum(x - start, 0)) ** -power
    return np.where(x > start, tail, np.exp(-(x**2) / 2))


def gaussian(rng: Generator) -> Profile:
    return lambda x: np.exp(-(x**2) / 2)


def crystal_ball(rng: Generator) -> Profile:
    start, power = rng.uniform(1, 2.2), rng.uniform(2.5, 10)
    return lambda x: _power_tail(-x, start, power)


def double_crystal_ball(rng: Generator) -> Profile:
    left, right = rng.uniform([1, 2.5], [2.2, 10]), rng.uniform([1.3, 3], [2.5, 12])
    return lambda x: np.where(x < 0, _power_tail(-x, *left), _power_tail(x, *right))


def voigt(rng: Generator) -> Profile:
    natural = log_uniform(rng, 0.1, 1.5)
    return lambda x: voigt_profile(x, 1, natural)


DESIGN = Families(
    (exponential, power_law, dijet_three, dijet_four, log_normal_hump, gamma_hump, flat, straight_line),
    (
        *(step, error_function_turn_on, logistic_turn_on, second_trigger, threshold, edge, veto),
        *(rounding, partial_rounding, significant_digits, scattered_weights, falling_weights),
        *(candidates, copies, reprocessed, overlapping_streams),
    ),
    (gaussian, crystal_ball, double_crystal_ball, voigt),
)
