"""Toy events with discrete and spiked features."""

import numpy as np
import pandas as pd


def discrete_events(mass: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """A count, a category, a tag and two spiked columns, which depend on each other and on the mass."""
    n, energy = len(mass), rng.lognormal(0.1 * (mass - 3), 0.4)
    tracks = rng.poisson(1.5 * mass + 2 * energy)
    category = np.argmax(np.c_[0 * mass, np.log(energy), 0.3 * (mass - 4)] + rng.gumbel(size=(n, 3)), axis=1)
    return pd.DataFrame(
        {
            "m": mass,
            "energy": energy,
            "tracks": tracks,
            "category": category,
            "tag": (rng.random(n) < 0.05 + 0.03 * np.minimum(tracks, 15)).astype(int),
            "isolation": rng.exponential(energy) * (rng.random(n) > np.exp(-0.05 * tracks)),
            "angle": np.where(rng.random(n) < 0.5 / mass, -999, rng.normal(0.3 * category)),
        }
    )
