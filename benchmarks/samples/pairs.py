"""Toy particle pairs without a resonance, over more than three decades in mass.

The spectrum has a turn-on and a broad hump where two populations mix. The features drift with the mass, and have a
trigger edge and correlations that move with it, as those of muon pairs do.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

FEATURES = ["pt1", "eta1", "pt2"]
LOWEST, HIGHEST = 1.0, 4000.0


def pairs(events: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    grid = np.linspace(np.log(LOWEST), np.log(HIGHEST), 20_001)
    continuum = expit((grid - 0.35) / 0.12) * np.exp(-0.15 * grid)
    hump = 0.8 * np.exp(-0.5 * ((grid - 3.0) / 0.5) ** 2)
    cdf = np.cumsum(continuum + hump)
    log_mass = np.interp(rng.random(events), cdf / cdf[-1], grid)
    in_hump = rng.random(events) < np.interp(log_mass, grid, hump / (continuum + hump))
    mass, noise = np.exp(log_mass), rng.standard_normal((4, events))
    gap = np.where(in_hump, 1.0, 0.5) * noise[0]
    boost = np.where(in_hump, 2.0, 10.0) * np.exp(0.6 * noise[1])
    hard = mass / (2 * np.cosh(gap / 2))
    pt1 = 3 + np.hypot(hard, boost) * np.exp(0.25 * noise[2])
    pt2 = 3 + (pt1 - 3) * rng.beta(np.where(in_hump, 5, 2), 1.5)
    eta1 = 2.4 * np.tanh((gap / 2 + noise[3]) / 2)
    return pd.DataFrame({"M": mass, "pt1": pt1, "eta1": eta1, "pt2": pt2}).round(5)
