"""The classifiers alone, on arrays that belong to no run."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.weights import weight_scale
from sigma_lightning.data.window import Window
from sigma_lightning.inference.classification.classify import RegionEvents, classify_region
from sigma_lightning.inference.filters.search import FilterTargets
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.inference.score.category_fit import CategoryLayout
from sigma_lightning.inference.significance.score_tests import filter_test, trees_test
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.scoring.sequence import MappedEvents
from sigma_lightning.scoring.trees.ensemble import held_out_scores
from sigma_lightning.workflows.settings import complete_config

FEATURES = 1, 2, 3, 3, 3, 4, 4, 5, 5, 8  # a window without a signal has one of these numbers
NO_CANDIDATE = -6.0  # the Z of a window in which no filter is tested
PAPER_SIGNAL, PAPER_BACKGROUND, PAPER_TEMPLATE = 380, 121_000, 272_000  # the authors' events in the window
TESTED_SIGNAL = 20_000


def auc_between(template: np.ndarray, background: np.ndarray, seed: int) -> float:
    """The AUC of `evaluate`, between any two sets of features."""
    return metrics.template_auc(template, background, seed, 1)


def z_without_signal(seed: int, fewest: int, most: int, trees: bool) -> float:
    """The Z of the trees, or of the best filter, in a new window of so many events with a perfect template.

    The features are correlated with each other, but not with the mass. A sixth of the windows have weights, and
    another sixth have several rows for a collision.
    """
    rng, region = np.random.default_rng(seed), Region.around(Window(94.0, 106.0))
    events, features, kind = round(fewest * (most / fewest) ** rng.random()), int(rng.choice(FEATURES)), seed % 6
    means = np.exp(-rng.uniform(0, 1.2) * region.places[:, 0])
    bins = np.repeat(np.arange(len(means)), rng.poisson(events * means / means[region.inside].sum()))
    sampled = rng.permutation(np.tile(bins[region.inside[bins]], 4))
    mixing = np.eye(features) + rng.uniform(0, 0.5) * rng.normal(size=(features, features))
    mixing = (mixing / np.linalg.norm(mixing, axis=0)).astype(np.float32)
    z, template = (rng.standard_normal((len(own), features), np.float32) @ mixing for own in (bins, sampled))
    weights, collision = rng.lognormal(0, 0.7, len(bins)) if kind == 4 else None, None
    if kind == 5:
        collision = np.repeat(np.arange(len(bins)), 1 + rng.poisson(1, len(bins)))
        z, bins = z[collision], bins[collision]
    region = replace(region, unit=weight_scale(weights, collision))
    keys = [EventKeys.of(own, np.zeros((len(own), 1)), seed) for own in (z, template)]
    samples = MappedEvents(z, keys[0], weights, collision), MappedEvents(template, keys[1])
    region_events = RegionEvents(region, *samples, BinnedEvents.of(region, bins, sampled, weights, collision))
    targets = FilterTargets.of(region)
    if trees:
        counts = classify_region(region_events, None, Trees(members=2), rng).scores.trees
        return trees_test(None, CategoryLayout(region, counts, targets.usable_bins), region.shapes()).z
    tests = (
        filter_test(None, CategoryLayout(region, own.categories, targets.usable_bins), own, region.shapes())
        for own in region_events.filters(targets, rng)
    )
    return max((test.z for test in tests), default=NO_CANDIDATE)


def paper_classifier_sic(path: Path, seed: int) -> float:
    """The SIC at 10⁻³ of the `paper` classifier as IAD, on an array of mJJ, mJ1, Δm, both τ21 and the label.

    Half of the background is the data, and half the template. The signal has the same S / √(B + B² / T) as the
    authors' 500 injected events.
    """
    events, rng = np.load(path), np.random.default_rng(seed)
    background, signal = (rng.permutation(events[events[:, 5] == label, 1:5]) for label in (0, 1))
    half = len(background) // 2
    size = round(PAPER_SIGNAL * math.sqrt(2 * half / (PAPER_BACKGROUND + PAPER_BACKGROUND**2 / PAPER_TEMPLATE)))
    samples = np.r_[background[:half], signal[:size]], background[half:], [signal[size:][:TESTED_SIGNAL]]
    config = ClassifierConfig(**complete_config(["paper"])["classifier"])
    data, _, tested = held_out_scores(*samples, config=config, seed=seed, threads=1)
    return metrics.sic(tested, data[:half]).sic_at_1e_3
