"""Columns of mixed kinds that say nothing about any signal."""

from collections.abc import Iterator
from itertools import islice

import numpy as np


def _kinds(mass: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    """Ten kinds in turn. Two share a hidden cause, and two drift with the mass."""
    n, relative = len(mass), mass / np.median(mass)
    while True:
        cause = rng.normal(size=n)
        yield "normal", cause + 0.7 * rng.normal(size=n)
        yield "uniform", rng.uniform(-np.pi, np.pi, n)
        yield "tracks", rng.poisson(rng.uniform(3, 20) * relative)
        yield "momentum", relative * rng.lognormal(0, rng.uniform(0.3, 1), n)
        yield "tag", rng.random(n) < rng.uniform(0.05, 0.5)
        yield "isolation", rng.exponential(size=n) * (rng.random(n) < rng.uniform(0.2, 0.7))
        yield "energy", np.exp(0.4 * cause) * rng.gamma(4, size=n)
        yield "category", rng.choice(5, n, p=rng.dirichlet(np.full(5, 2.0)))
        yield "absent", np.where(rng.random(n) < rng.uniform(0.1, 0.5), -999, rng.normal(size=n))
        yield "heavy", rng.standard_t(3, n)


def useless_columns(mass: np.ndarray, count: int, seed: int) -> dict[str, np.ndarray]:
    kinds = islice(_kinds(mass, np.random.default_rng(seed)), count)
    return {f"{kind}{index // 10}": values.astype(np.float32) for index, (kind, values) in enumerate(kinds)}
