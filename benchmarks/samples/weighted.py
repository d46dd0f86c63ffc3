"""Weighted events that stand for a known unweighted sample."""

from typing import Literal

import numpy as np
import pandas as pd

from benchmarks.samples.spectra.cases import RandomSpectrum, TruePeak

Weighting = Literal["prescaled", "falling", "log-normal", "negative"]
_MOST_ROWS = 3.0  # for one unit of weight


def _signs(negative: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """-1, 0 or 1, with one mean for all events. There are so many `negative` rows for one unit of weight."""
    drawn = _MOST_ROWS * rng.random(len(negative))
    return np.where(drawn < negative, -1, 1) * (drawn < 1 + 2 * negative)


def weighted_dijets(dijets: pd.DataFrame, weighting: Weighting, rng: np.random.Generator) -> pd.DataFrame:
    """Some of the events, with a `weight` that gives them the distribution of all.

    With `negative`, a fifth have the weight -1, and the sum is a third of the events. The negative share depends on
    the mass and on a feature, and has a bump at 4 TeV. The sum of weights shows none of that.
    """
    mass, tau21, jet_mass = dijets["mJJ"].to_numpy(), dijets["tau21_J1"], dijets["mJ1"]
    if weighting == "negative":
        in_mass = 0.8 + 0.2 * np.tanh(mass - 3) + 0.5 * np.exp(-(((mass - 4) / 0.15) ** 2) / 2)
        weights = _signs(in_mass * (0.15 + 0.53 * tau21.rank(pct=True).to_numpy()), rng)
        return dijets.assign(weight=weights)[weights != 0]
    weights = {
        "prescaled": np.where(mass < 3.5, 3, 1) * np.where(tau21 > tau21.median(), 5, 1),
        "falling": np.exp(2 * (4.2 - mass)).clip(1) * (1 + jet_mass.rank(pct=True)),
        "log-normal": 1 + 3 * rng.lognormal(0, 1, len(mass)),
    }[weighting]
    return dijets.assign(weight=weights)[rng.random(len(mass)) < 1 / weights]


def negative_spectrum(seed: int, with_peak: bool = False) -> RandomSpectrum:
    """A falling spectrum of 300 to 300,000 rows, of which about a fifth have a negative weight."""
    rng = np.random.default_rng(seed)
    drawn, slope, scatter = round(10 ** rng.uniform(2.7, 5.7)), rng.uniform(-0.3, 0.3), rng.choice([0, 0.5])
    place, added = rng.uniform(115, 180), round(12 * drawn**0.5)
    mass = np.r_[100 + rng.exponential(40, drawn), rng.normal(place, 0.02 * place, added)]
    weight = _signs(1 / 3 + slope * np.tanh(mass / 70 - 2), rng) * rng.lognormal(0, scatter, len(mass))
    kept = (weight != 0) & (with_peak | (np.arange(len(mass)) < drawn))
    peaks = (TruePeak(place, 0.02 * place, added * np.exp(scatter**2 / 2) / _MOST_ROWS),) if with_peak else ()
    return RandomSpectrum(mass[kept], weight[kept], np.empty((kept.sum(), 0)), None, peaks, (place, 0.02 * place))
