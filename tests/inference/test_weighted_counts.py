"""Counts and their errors for weighted events."""

from dataclasses import replace

import numpy as np
import pytest
from support import evidence_of

from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.score.binomial import BinomialCounts
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.significance.scan import judge_window
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.blobs.blob import Blob, fit_blob
from sigma_lightning.scoring.counting import count

WINDOW, CUTS = Window(3.3, 3.7), (0.3, 0.1, 0.03, 0.01)


def spectrum(rng, events=10_000, signal=0):
    """Masses, and ranks by a perfect classifier."""
    mass = np.r_[2.5 + rng.exponential(0.8, events), rng.normal(3.5, 0.1, signal)]
    return mass, np.r_[rng.random(events), 0.003 * rng.random(signal)]


def counted(region, mass, rank, weights):
    """The template has the window's masses twice."""
    near, sampled = region.extent.contains(mass[:, None]), np.tile(mass[WINDOW.contains(mass[:, None])], 2)
    bins = [region.bins_of(each[:, None]) for each in (mass[near], sampled)]
    ranks = np.r_[rank[near], np.random.default_rng(0).random(len(sampled))]
    return Categories.count(
        region, BinnedEvents.of(region, *bins, picked(weights, near)), -ranks, -np.array(CUTS), CUTS
    )


def verdict(mass, rank, weights):
    judge, evidence = evidence_of(mass, WINDOW, weights)
    return judge_window(judge, replace(evidence, scores=ScoreCounts(counted(evidence.region, mass, rank, weights), [])))


def test_the_error_of_a_weighted_count_is_the_root_of_the_summed_squares():
    weights = np.random.default_rng(0).lognormal(size=(2, 500))
    sums, squares = weights.sum(1), np.square(weights).sum(1)
    counts = BinomialCounts(sums * [1.5, 1], np.ones((2, 1)), np.full(2, 1e8), np.zeros(1), squares / sums * [1.5, 1])
    fit = counts.fit(np.array([1e-8, 0.0]))
    assert fit.strength == pytest.approx(1.5 * sums[0] - sums[1], rel=1e-3)
    assert fit.covariance[-1, -1] ** 0.5 == pytest.approx(np.sqrt(squares @ [1.5**2, 1]), rel=1e-3)


@pytest.mark.parametrize("weight", [1.0, 1e-12, 1e9])
def test_equal_weights_scale_the_counts_and_leave_the_significance(weight):
    mass, rank = spectrum(np.random.default_rng(1), signal=40)
    plain, weighted = verdict(mass, rank, None), verdict(mass, rank, np.full(len(mass), weight))
    assert plain.local_z > 4 and weighted.local_z == pytest.approx(plain.local_z, abs=1e-3)
    assert (weighted.events, weighted.events_error) == pytest.approx(
        (weight * plain.events, weight * plain.events_error), rel=0.01
    )
    for before, after in zip(plain.cuts, weighted.cuts, strict=True):
        for name in ("observed", "expected", "expected_error"):
            assert getattr(after, name) / weight == pytest.approx(getattr(before, name), rel=1e-2)


def test_whole_weights_count_what_repeated_rows_do_with_larger_errors():
    rng = np.random.default_rng(2)
    mass, rank = spectrum(rng)
    weights = rng.integers(1, 6, len(mass))
    region = (evidence := evidence_of(mass, WINDOW, weights.astype(float))[1]).region
    repeated = np.histogram(mass.repeat(weights), region.edges[0])[0]
    assert region.unit * evidence.counts == pytest.approx(repeated)
    assert region.unit * region.weight_scale == pytest.approx(11 / 3, rel=0.12)  # ⟨w²⟩ / ⟨w⟩
    found = counted(region, mass, rank, weights.astype(float))
    tightest = (rank <= found.efficiencies[-1]).repeat(weights)
    assert region.unit * found.data[-1] == pytest.approx(
        np.histogram(mass.repeat(weights)[tightest], region.edges[0])[0], rel=1e-5
    )


def test_one_heavy_event_is_no_discovery():
    mass, rank = spectrum(np.random.default_rng(3))
    heavy = verdict(np.r_[mass, 3.5], np.r_[rank, 0.0], np.r_[np.ones(len(mass)), 200])
    assert (
        heavy.local_z < 2 and verdict(np.r_[mass, np.linspace(3.4, 3.6, 200)], np.r_[rank, [0] * 200], None).local_z > 8
    )


@pytest.mark.parametrize("kind", ["scattered", "rare", "prescaled", "by score"])
def test_weights_fake_no_excess(kind):
    rng, z = np.random.default_rng(4), []
    for _ in range(8):
        mass, rank = spectrum(rng, 30_000)
        thinned = {"prescaled": mass < 3.45, "by score": rank < 0.03, "rare": rng.random(len(mass)) < 0.3}
        weights = np.where(thinned[kind], 10.0, 1.0) if kind in thinned else rng.lognormal(size=len(mass))
        kept = (rng.random(len(mass)) < 1 / weights) | (kind not in thinned)
        z.append((found := verdict(mass[kept], rank[kept], weights[kept])).local_z)
        assert found.failure is None
    assert max(z) < 2.5 and np.mean(z) < 0.6


def test_the_counts_above_cuts_sum_the_weights():
    rng = np.random.default_rng(5)
    data, template, weights = rng.normal(0.3, 1, 8000), rng.normal(size=24_000), rng.integers(1, 4, 8000)
    ours, repeated = count(data, template, weights.astype(float)), count(data.repeat(weights), template)
    assert [(c.observed, c.nominal) for c in ours] == [(c.observed, c.nominal) for c in repeated]


def test_figures_of_merit_and_a_blob_agree_with_repeated_rows():
    rng = np.random.default_rng(6)
    signal, background = rng.normal(1, 0.3, (300, 2)).astype("f4"), rng.normal(size=(6000, 2)).astype("f4")
    own, other = rng.integers(1, 4, 300), rng.integers(1, 4, 6000)
    first, second = signal[:, 0], background[:, 0]
    assert metrics.auc(first, second, own) == pytest.approx(metrics.auc(first.repeat(own), second))
    curve = metrics.sic(first, second, own, other).sic_curve
    assert curve == pytest.approx(metrics.sic(first.repeat(own), second.repeat(other)).sic_curve[: len(curve)])
    edges = metrics.bin_edges(background)
    assert metrics.histograms(signal, edges, own).counts == metrics.histograms(signal.repeat(own, 0), edges).counts

    data, weights, template = np.r_[signal, background], np.r_[own, other], rng.normal(size=(20_000, 2)).astype("f4")
    start = Blob(np.arange(2), 0.0, np.ones(2), np.full(2, 0.4), 0.0)
    ours, repeated = fit_blob(data, template, start, weights), fit_blob(data.repeat(weights, 0), template, start)
    assert ours.gain == pytest.approx(repeated.gain, rel=1e-3) and ours.width == pytest.approx(repeated.width, rel=1e-2)
