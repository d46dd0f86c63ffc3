"""Pseudo-experiments, the mismatch that they carry, and p-values from counting them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import beta, norm
from support import evidence_of

from sigma_lightning import Window
from sigma_lightning.inference.classification.toy_events import ToyTemplate
from sigma_lightning.inference.significance.toys import EmpiricalP, tails
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.mismatch import log_mismatch

MASS = 2 + np.random.default_rng(0).exponential(1.0, 200_000)
TREES = ClassifierConfig(members=2, boxes=0)


def smooth_of(mass):
    judge, evidence = evidence_of(mass, Window(3.3, 3.7))
    return WindowBackground.of(judge.search, judge.expectation, evidence.region)


@pytest.mark.parametrize("signal", [0, 5000])
def test_the_background_is_the_true_one_whatever_the_window_holds(signal):
    smooth = smooth_of(np.r_[MASS, np.random.default_rng(1).normal(3.5, 0.06, signal)])
    assert smooth.means == pytest.approx(-len(MASS) * np.diff(np.exp(2 - smooth.region.edges[0])), rel=0.015)


def test_pseudo_data_are_poisson_and_the_same_events_in_the_spectrum_and_every_window():
    (judge, evidence), rng = evidence_of(MASS, Window(3.3, 3.7), np.full(len(MASS), 0.5)), np.random.default_rng(2)
    edges = judge.search.spectrum.dimensions[0].edges
    regions = [evidence.region, replace(evidence.region, bounds=(edges[40:71:10],))]
    drawn = [judge.expectation.draw([each.bounds for each in regions], rng) for _ in range(300)]
    means = judge.expectation.between(evidence.region.edges) / 0.5
    pulls = (np.array([parts[0] for _, parts in drawn]) - means) / np.sqrt(means)
    assert pulls.mean() == pytest.approx(0, abs=0.03) and pulls.std() == pytest.approx(1, abs=0.03)
    spectrum, (_, coarse) = drawn[0]
    assert spectrum.counts[40:70].reshape(3, 10).sum(1) == pytest.approx(0.5 * coarse)


def test_the_mismatch_is_measured_and_noise_is_not():
    rng = np.random.default_rng(3)
    data, same, model, at = (rng.normal(size=(size, 2)).astype("f4") for size in (60_000, 60_000, 120_000, 5000))
    data[:, 0] += 0.2  # so the log ratio is 0.2 x - 0.02
    assert np.polyfit(at[:, 0], log_mismatch(data, None, model, at, TREES, rng), 1)[0] == pytest.approx(0.2, abs=0.03)
    assert log_mismatch(same, None, model, at, TREES, rng).std() < 0.02
    weighted = log_mismatch(same, np.exp(0.2 * same[:, 1]), model, at, TREES, rng)
    assert np.polyfit(at[:, 1], weighted, 1)[0] == pytest.approx(0.2, abs=0.05)


def test_a_toy_has_the_mismatch_of_each_sideband_and_no_step_at_the_window():
    rng, smooth = np.random.default_rng(4), smooth_of(MASS)
    z = rng.normal(size=(80_000, 2)).astype("f4")
    toy_template = ToyTemplate(z, np.log([[1.2], [1.8]]) * (z[:, 0] > 1.645))
    region_events = toy_template.region_events(
        smooth.region, counts := rng.poisson(smooth.means), toy_template.draw(50_000, rng), rng
    )
    bins, places = region_events.rows.bins[: len(region_events.data)], smooth.region.places[:, 0]
    shares = np.bincount(bins, region_events.data.z[:, 0] > 1.645) / counts / 0.05
    line = np.interp(places, [-1.25, 1.25], [1.2 / 1.01, 1.8 / 1.04])
    assert (
        np.array_equal(np.bincount(bins), counts)
        and smooth.region.inside[region_events.rows.bins[len(bins) :] - 48].all()
    )
    assert np.mean((shares - line) ** 2 * 0.05 * counts / line) == pytest.approx(1, abs=0.5)
    assert toy_template.shared().log_mismatch.max(1) == pytest.approx(np.log([1.2, 1.2]))


def test_an_empirical_p_has_its_interval_and_stops_where_the_toys_do():
    toys = norm.ppf((np.arange(1000) + 0.5) / 1000)
    within, beyond = (EmpiricalP.of(z, toys, norm.sf(z)) for z in (2.0, 4.0))
    assert (within.above, within.p, within.extrapolated) == (23, 24 / 1001, False)
    assert within.interval == pytest.approx((beta.ppf(0.1587, 23, 978), beta.ppf(0.8413, 24, 977)), rel=1e-3)
    assert (beyond.p, beyond.z, beyond.extrapolated) == (None, None, True)
    assert beyond.at_most == pytest.approx(1 - 0.05**0.001)
    assert not any(tail.too_many for tail in tails(toys)) and tails(1.3 * toys)[1].too_many
