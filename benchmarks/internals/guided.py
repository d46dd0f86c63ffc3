"""The guided search of one made-up window, without a flow. Its signals are Gaussians about two parameters, a and b."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from sigma_lightning.data.events import Events, concatenate
from sigma_lightning.data.weights import weight_scale
from sigma_lightning.data.window import Window
from sigma_lightning.inference.classification.mapping import real_region_events
from sigma_lightning.inference.guided.findings import GuidedFinding, GuidedResult
from sigma_lightning.inference.guided.grid import Hypotheses, SignalGrid, SimulatedSignal
from sigma_lightning.inference.guided.search import GuidedWindow, search_window
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.templates.template import Template

WINDOW, PEAK = Window(94.0, 106.0), (100.0, 2.5)
VALUES, WIDTH = (0.5, 1.25, 2.0), 0.3  # of each parameter in the grid, and of a signal in the features


def events_of(mass: np.ndarray, features: np.ndarray, **further: np.ndarray | None) -> Events:
    return Events.from_columns({"m": mass}, dict(zip("xyz", features.T, strict=True)), **further)


def signal(a: float, b: float, count: int, rng: np.random.Generator) -> Events:
    """It peaks at x = a and y = b, and is like the background in z."""
    return events_of(rng.normal(*PEAK, count), rng.normal([a, b, 0], [WIDTH, WIDTH, 1], (count, 3)))


@cache
def grid() -> tuple[SignalGrid, Hypotheses]:
    rng, weight = np.random.default_rng(0), np.full(1000, 1e-3)
    signals = [SimulatedSignal("", (a, b), signal(a, b, len(weight), rng), weight) for a in VALUES for b in VALUES]
    return (found := SignalGrid(("a", "b"), signals)), found.hypotheses()


@dataclass(frozen=True)
class Background:
    """The features' means, spreads and correlation drift with the mass. The template is off by `mismatch`, in σ."""

    events: int
    slope: float = 0.6
    drift: float = 0.1
    mismatch: float = 0.03
    weighted: bool = False
    rows_per_collision: float = 1.0

    def _features(self, mass: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        x, y, z = rng.standard_normal((3, len(mass)))
        shift = self.drift * (mass - 100) / 12
        return np.c_[x + shift, (0.3 + shift / 2) * x + y * np.exp(shift / 2), z]

    def window(self, rng: np.random.Generator, added: Events | None = None) -> GuidedWindow:
        region, fine = Region.around(WINDOW), np.linspace(76, 124, 4800, endpoint=False)
        means = np.exp(-self.slope * (fine - 100) / 12)
        mass = np.repeat(fine, rng.poisson(means * self.events / means[WINDOW.contains(fine[:, None])].sum()))
        mass = mass + rng.uniform(0, 0.01, len(mass))
        data = events_of(mass, self._features(mass, rng))
        data = data if added is None else concatenate([data, added])
        if self.weighted:
            data = replace(data, weight=rng.lognormal(-0.245, 0.7, len(data)))  # with a mean of 1
        if self.rows_per_collision > 1:
            collision = np.repeat(np.arange(len(data)), 1 + rng.poisson(self.rows_per_collision - 1, len(data)))
            data = replace(data[collision], collision=collision)
        sampled = rng.permutation(np.tile(mass[WINDOW.contains(mass[:, None])], 4))
        drawn = events_of(sampled, self._features(sampled, rng) + self.mismatch)
        template = Template(drawn.mass, drawn.features, data.mass_names, data.feature_names, WINDOW, "polynomial", {})
        region = replace(region, unit=weight_scale(data.weight, data.collision))
        return GuidedWindow.of(grid()[0], grid()[1].places, *real_region_events(region, data, template, (), 0), ())


def without_signal(seed: int, fewest: int, most: int) -> tuple[float, float]:
    """The local Z of one hypothesis that the seed picks, and the log p of the best after its trials, in a new window.

    A sixth of the windows have weights, and another sixth have several rows for a collision.
    """
    rng, kind, hypotheses = np.random.default_rng(seed), seed % 6, grid()[1]
    shape = rng.uniform(0, 1.2), rng.uniform(-0.2, 0.2), rng.normal(0, 0.05), kind == 4, 1 + (kind == 5)
    window = Background(round(fewest * (most / fewest) ** rng.random()), *shape).window(rng)
    best, fixed = search_window(window, hypotheses)[0], window.counted(hypotheses.places[seed % len(hypotheses)])
    found = GuidedFinding(None, best, [], len(hypotheses), np.empty(0), [], [], best.place, False)
    return fixed.z, GuidedResult((), 0, 0.0, [found], []).log_global_p(found)


def with_signal(seed: int, events: int, injected: int) -> tuple[np.ndarray, GuidedFinding]:
    """A signal's parameters, which lie anywhere well inside the grid, and what the search finds of it."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0.9, 1.6, 2)
    return truth, GuidedFinding.of(Background(events).window(rng, signal(*truth, injected, rng)), grid()[1])
