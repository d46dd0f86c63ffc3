"""A peak's mass and width with their errors, from toy counts. No classifier is trained and no report is written."""

from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.peak_errors import PeakEstimates, of_score, of_spectrum
from sigma_lightning.inference.significance.score_tests import trees_test
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region

CUTS = 0.3, 0.1, 0.03, 0.01, 0.003
SIGNAL_SHARES = 0.1, 0.1, 0.1, 0.15, 0.2, 0.35  # in the categories


def _pulls(found: PeakEstimates, mass: Any, width: Any) -> dict[str, list[float]]:
    """A value without an error has no pull."""
    pairs = {"mass_pull": zip(found.mass, mass, strict=True), "width_pull": zip(found.width, width, strict=True)}
    return {name: [(each.value - true) / each.error for each, true in own if each.error] for name, own in pairs.items()}


def in_spectrum(rng: np.random.Generator, events: int, masses: int = 1) -> dict[str, list[float]]:
    """The pulls of a Gaussian peak on 20,000 events of a falling spectrum, if it is listed."""
    mass = rng.uniform(140, 160, masses)
    width = mass * rng.uniform(*((0.01, 0.025) if masses == 1 else (0.03, 0.04)), masses)
    background = 100 + rng.exponential(40, (rng.poisson(20_000), masses))
    signal = rng.normal(mass, width, (rng.poisson(events), masses))
    search = search_spectrum(Spectrum.of(np.r_[background[(background < 250).all(1)], signal]))
    near = [peak for peak in search.peaks if (np.abs(peak.mass - mass) < 3 * width).all()]
    return _pulls(of_spectrum(search, near[0].mass), mass, width) if near else {}


def in_score(rng: np.random.Generator, events: int) -> dict[str, list[float]]:
    """The pulls of a peak in the trees' categories, if it has 3σ. Its tails are those that the test starts from."""
    region, shape = Region.around(Window(3.3, 3.7)), MassPeak.at(rng.uniform(3.42, 3.58), rng.uniform(0.04, 0.1))
    drift = np.exp(0.2 * np.outer(np.linspace(0, 1, len(SIGNAL_SHARES)), region.centres[:, 0] - 3.5))
    background = np.outer(-np.diff([1, *CUTS, 0]), 2000 * np.exp(-1.5 * (region.centres[:, 0] - 3.5))) * drift
    data = rng.poisson(background + events * np.outer(SIGNAL_SHARES, shape.shares(region.edges))).astype(float)
    categories = Categories(CUTS, data, rng.poisson(background) * region.inside, data.sum(0), np.ones(data.shape))
    test = trees_test(None, CategoryLayout(region, categories, region.usable), region.shapes())
    return _pulls(of_score(test), shape.mass, shape.width) if test.z >= 3 else {}
