"""The outcome of an injection test, and the order that it gives the methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.significance.verdict import Verdict
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Leak:
    """The added events that lie in the window, and the share of them that the template holds."""

    in_window: int
    in_template: float
    in_template_error: float


@dataclass(frozen=True)
class Injection:
    """One method's search with `size` added events. With none added there is no `leak`."""

    method: str
    size: int
    leak: Leak | None
    verdict: Verdict


@dataclass(frozen=True)
class Rank:
    method: str
    baseline_z: float
    smallest_found: int | None
    mean_gain: float


@dataclass(frozen=True)
class InjectionTest:
    """`noise` is √B for the window's data, in events of the mean weight."""

    window: Window
    data_events: int
    noise: float
    signal: str
    signal_mean: dict[str, float]
    ranking: list[Rank]
    injections: list[Injection]


def rank(injections: Sequence[Injection]) -> list[Rank]:
    """Methods by the smallest size from which on they reach 5σ, then by what the injections add to their Z.

    Each method's trials must rise in size from 0.
    """
    ranking = []
    for method in dict.fromkeys(injection.method for injection in injections):
        first, *tried = (injection for injection in injections if injection.method == method)
        baseline, z = first.verdict.local_z, [injection.verdict.local_z for injection in tried]
        found = [injection.size for i, injection in enumerate(tried) if min(z[i:]) >= THRESHOLDS.claims.discovery_z]
        smallest = found[0] if found and baseline < THRESHOLDS.claims.listed_z else None
        ranking.append(Rank(method, baseline, smallest, float(np.mean(z)) - max(0.0, baseline)))
    return sorted(ranking, key=lambda entry: (entry.smallest_found or math.inf, -entry.mean_gain))
