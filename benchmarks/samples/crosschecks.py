"""Spectra for `crosscheck`: with a true signal, with a planted bias, or with a peak that only one run period has."""

import numpy as np
import pandas as pd

import sigma_lightning as sl

LOW, HIGH, MASS, WIDTH = 60.0, 160.0, 100.0, 2.0
PERIODS = "A", "B", "C", "D"


class Exponential(sl.Background):
    """Too stiff for any spectrum whose logarithm is curved."""

    def log_density(self, mass: np.ndarray, parameters: np.ndarray, low: float, high: float) -> np.ndarray:
        return parameters[0] * (mass - low) / (high - low)


def events(
    rng: np.random.Generator, background: int, signal: int = 0, curvature: float = 0.0, period: str | None = None
) -> pd.DataFrame:
    """Events `m` in the order of their `period`. The signal is in all periods alike, unless it has one of its own.

    The background falls by a factor of e³. With a `curvature`, its logarithm sags by that much in the middle.
    """
    grid = np.linspace(0, 1, 2001)
    passed = np.cumsum(np.exp(-3 * grid - 4 * curvature * grid * (1 - grid)))
    smooth = np.interp(rng.uniform(passed[0], passed[-1], rng.poisson(background)), passed, LOW + (HIGH - LOW) * grid)
    peak = rng.normal(MASS, WIDTH, rng.poisson(signal))
    periods = np.r_[rng.choice(PERIODS, len(smooth)), rng.choice([period] if period else PERIODS, len(peak))]
    table = pd.DataFrame({"m": np.r_[smooth, peak], "period": periods}).sample(frac=1, random_state=rng)
    return table.sort_values("period", kind="stable", ignore_index=True)
