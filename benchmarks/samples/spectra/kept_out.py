"""The third of the families that takes no part in the design of the search.

Whoever changes the search should not read this file.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import expit, log_ndtr

from benchmarks.samples.spectra.families import (
    Curve,
    Families,
    Frame,
    Profile,
    Rounding,
    Rows,
    Site,
    Structure,
    Weights,
    constant,
    fall,
    log_uniform,
)


def tsallis(rng: Generator, frame: Frame) -> Curve:
    knee = log_uniform(rng, 0.03, 1)
    truth = (fall(rng, frame) / math.log1p(1 / knee), math.log(knee))
    return Curve(lambda m, t: -t[0] * np.log1p(frame.linear(m) / np.exp(t[1])), truth)


def exponential_and_power_law(rng: Generator, frame: Frame) -> Curve:
    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        return np.logaddexp(-t[0] * frame.linear(mass), t[1] - t[2] * frame.logarithmic(mass))

    steep = fall(rng, frame)
    return Curve(form, (steep + 2, rng.uniform(-3, 0), steep * rng.uniform(0.2, 0.8)))


def moyal_hump(rng: Generator, frame: Frame) -> Curve:
    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        x = (frame.logarithmic(mass) - t[0]) / t[1]
        return -(x + np.exp(-x)) / 2 - np.log(mass)

    return Curve(form, (rng.uniform(0.1, 0.5), rng.uniform(0.13, 0.3)))


def broken_power_law(rng: Generator, frame: Frame) -> Curve:
    softness, steep = rng.uniform(0.1, 0.25), fall(rng, frame)

    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        x = frame.logarithmic(mass)
        return -t[0] * x - t[1] * softness * np.logaddexp(0, (x - t[2]) / softness) - np.log(mass)

    return Curve(form, (steep * rng.uniform(-0.2, 0.5), steep, rng.uniform(0.3, 0.7)))


def ramp(rng: Generator, site: Site) -> Structure:
    width, height = log_uniform(rng, 0.05, 1.5), log_uniform(rng, 0.05, 1.6) * rng.choice([1, -1])
    return Structure(Curve(lambda m, t: 1 + np.expm1(t[0]) * np.clip(site.distance(m) / width + 0.5, 0, 1), (height,)))


def gompertz_turn_on(rng: Generator, site: Site) -> Structure:
    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        return floor + np.exp(-np.exp(np.minimum((t[0] - site.distance(mass)) / np.exp(t[1]), 50)))

    floor = log_uniform(rng, 0.01, 0.5) * (rng.random() < 0.5)
    return Structure(Curve(form, (0.0, math.log(log_uniform(rng, 0.1, 1.2)))))


def power_threshold(rng: Generator, site: Site) -> Structure:
    power = rng.choice([1, 1.5, 2])

    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        x = np.maximum(site.distance(mass), 0)
        return 1 + np.exp(t[0]) * (x / (x + np.exp(t[1]))) ** power

    return Structure(Curve(form, (math.log(log_uniform(rng, 0.2, 8)), math.log(rng.uniform(0.5, 3)))))


def phase_space_edge(rng: Generator, site: Site) -> Structure:
    power, floor = rng.uniform(0.4, 1.5), log_uniform(rng, 0.02, 1) * (rng.random() < 0.7)

    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        return floor + np.exp(t[1]) * np.tanh(np.maximum(-site.distance(mass), 0) / np.exp(t[0])) ** power

    return Structure(Curve(form, (math.log(rng.uniform(0.7, 4)), 0.0)))


def leaky_veto(rng: Generator, site: Site) -> Structure:
    """A veto on a related mass, which has soft sides and leaves some events."""
    half = log_uniform(rng, 0.2, 1)
    softness = half * log_uniform(rng, 0.02, 0.2)
    first, last = site.distance(np.array([site.frame.low, site.frame.high]))
    centre = np.clip(0, first + half + 1, last - half - 1)  # a narrower strip at an end would be a peak

    def form(mass: np.ndarray, t: np.ndarray) -> np.ndarray:
        x = site.distance(mass) - centre
        return 1 - expit(t[0]) * expit((x + half) / softness) * expit((half - x) / softness)

    return Structure(Curve(form, (rng.uniform(-0.5, 4),)))


def truncated_mantissa(rng: Generator, site: Site) -> Structure:
    bits = max(5, math.ceil(math.log2(60 / site.frame.span))) + int(rng.integers(0, 4))

    def apply(_: Generator, mass: np.ndarray) -> np.ndarray:
        mantissa, exponent = np.frexp(mass)
        return np.ldexp(np.floor(mantissa * 2 ** (bits + 1)), exponent - bits - 1)

    return Structure(rounding=Rounding(apply, lambda mass: 2.0 ** (math.floor(math.log2(mass)) - bits + 1)))


def prescale_weights(rng: Generator, site: Site) -> Structure:
    """Weights undo a prescale below a mass, and a second sample adds a few heavy events everywhere."""
    prescale, share, heavy = log_uniform(rng, 2, 30), rng.uniform(0.02, 0.3), rng.uniform(1, 6)
    mean = 1 + share * (heavy - 1)

    def scatter(rng: Generator, count: int) -> np.ndarray:
        return np.where(rng.random(count) < share, heavy, 1.0) / mean

    square = (1 + share * (heavy**2 - 1)) / mean**2
    return Structure(weights=Weights(lambda m: np.where(m < site.mass, prescale, 1.0), scatter, square))


def pairings(rng: Generator, site: Site) -> Structure:
    """Every pair of a collision's objects is a row, so a few collisions have very many."""
    objects = np.arange(2, 8)
    chance = rng.uniform(0.15, 0.5) ** objects
    pairs, chance = objects * (objects - 1) // 2, chance / chance.sum()
    mean, square = constant(chance @ pairs), constant(chance @ pairs**2)
    smear = site.frame.broad * log_uniform(rng, 0.02, 2)
    return Structure(rows=Rows(lambda rng, m: rng.choice(pairs, len(m), p=chance), mean, square, smear))


def johnson(rng: Generator) -> Profile:
    skew, shape = rng.uniform(-0.5, 0.8), rng.uniform(1.1, 2.5)
    return lambda x: np.exp(-((skew + shape * np.arcsinh(x / shape)) ** 2) / 2) / np.hypot(x, shape)


def exponentially_modified_gaussian(rng: Generator) -> Profile:
    rate, side = 1 / rng.uniform(0.6, 2), rng.choice([1, -1, -1])
    return lambda x: np.exp(log_ndtr(side * x - rate) - rate * side * x)


KEPT_OUT = Families(
    (tsallis, exponential_and_power_law, moyal_hump, broken_power_law),
    (
        *(ramp, gompertz_turn_on, power_threshold, phase_space_edge, leaky_veto),
        *(truncated_mantissa, prescale_weights, pairings),
    ),
    (johnson, exponentially_modified_gaussian),
)
