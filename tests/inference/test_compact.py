"""The search for compact excesses, on normal scores that the tests draw."""

import numpy as np
import pytest
from scipy.special import logsumexp, ndtr
from scipy.stats import binom, norm

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.compact import filters, likelihood
from sigma_lightning.inference.compact.drift import Drift
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.compact.likelihood import FilterFit
from sigma_lightning.inference.compact.measurement import blob_of, filter_cuts, is_described
from sigma_lightning.inference.compact.sample import Candidate, Sample
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.likelihood import signed_root
from sigma_lightning.inference.trials import z_of
from sigma_lightning.scoring.coordinates import to_levels

REGION = Region.around(Window(94.0, 106.0), 0, np.inf)
ALL, CORE = np.ones(48, bool), np.array([1.5, -1.0, 0.5])


def background(rng, count=20_000, features=3):
    return rng.uniform(76, 124, count), rng.standard_normal((count, features))


def peak(rng, count, features=3, mass=100.0):
    z = rng.standard_normal((count, features))
    z[:, :3] = rng.normal(CORE, 0.2, (count, 3))
    return rng.normal(mass, 2.5, count), z


def joined(*parts):
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def search(rng, data, template=None, weights=None, collision=None):
    """The template is the flat background's, unless one is given."""
    if template is None:
        template = rng.uniform(94, 106, 15_000), rng.standard_normal((15_000, data[1].shape[1]))
    masses, z = zip(data, template, strict=True)
    bins = [REGION.edges[1:-1].searchsorted(mass) for mass in masses]
    sample = Sample.of(REGION, [*map(to_levels, z)], bins, weights, collision)
    return Compact.search(REGION, Sought.of(REGION, 0.0), sample, rng)


def z_of_best(found, rows=ALL, known=()):
    best = found.best(REGION, rows, known)
    return z_of(best.log_p) if best else -np.inf


@pytest.mark.parametrize("features", [1, 5, 40])
def test_the_prior_of_each_feature_sums_to_one(features):
    assert logsumexp(filters.log_priors(features)) == pytest.approx(0, abs=1e-12)


def test_without_drift_the_likelihood_ratio_is_that_of_two_binomials(monkeypatch):
    for name in ("USUAL", "STRONG"):
        monkeypatch.setattr(likelihood, name, Drift(0, 0, 0, 0))
    counts = np.array([np.r_[np.full(48, 5.0), np.zeros(48)], np.r_[np.full(48, 1000.0), np.zeros(48)]])
    counts[:, 24] = 30, 975
    candidate = Candidate(np.array([1]), Shape(REGION.centres[24], 0.01, 0.0), -4.0, counts, np.ones(1))
    fit, pooled = FilterFit(REGION, candidate, ALL), counts[0].sum() / counts.sum()
    ratio = sum(n * (binom.logpmf(k, 1005, k / 1005) - binom.logpmf(k, 1005, pooled)) for n, k in ((47, 5), (1, 30)))
    assert signed_root(fit.null, fit.best) == pytest.approx(np.sqrt(2 * ratio), rel=1e-4)
    assert fit.log_chance == pytest.approx(4 + norm.logsf(np.sqrt(2 * ratio)), rel=1e-3)


@pytest.mark.parametrize("features", [3, 12])
def test_a_few_compact_events_are_found_measured_and_named(features):
    rng = np.random.default_rng(1)
    found = search(rng, joined(background(rng, features=features), peak(rng, 80, features)))
    best = found.best(REGION, ALL, [])
    blob, shape = blob_of(best), best.candidate.shape
    narrow = blob.width < 1
    assert z_of(best.log_p) > 5 and is_described(best, shape) and not found.failure(REGION, ALL)
    assert list(blob.columns[narrow]) == [0, 1, 2] and blob.centre[narrow] == pytest.approx(CORE, abs=0.4)
    loosest, *_, tightest = filter_cuts(best, shape, blob)
    assert abs(loosest.signal - 80) < 2 * loosest.signal_error < 120
    assert tightest.observed == tightest.passing.counts[np.abs(tightest.passing.centres - 100) < 6].sum() > 15


@pytest.mark.slow
def test_a_background_has_no_more_small_p_than_it_should():
    z = [z_of_best(search(rng := np.random.default_rng(seed), background(rng, 4000, 2))) for seed in range(100)]
    assert 0 < np.sum(np.array(z) > norm.isf(0.3)) <= 30 and max(z) < 3


def test_copies_and_heavy_weights_count_as_one_event():
    rng = np.random.default_rng(2)
    mass, z = joined(background(rng), peak(rng, 5))
    times = np.r_[np.ones(20_000, int), np.full(5, 20)]
    rows = np.repeat(np.arange(len(mass)), times)
    assert z_of_best(search(rng, (mass[rows], z[rows]))) > 6
    assert z_of_best(search(rng, (mass[rows], z[rows]), collision=rows)) < 2.5
    assert z_of_best(search(rng, (mass, z), weights=times.astype(float))) < 2.5


def test_a_peak_that_the_template_has_too_is_the_backgrounds():
    rng = np.random.default_rng(3)
    data, (mass, z) = joined(background(rng), peak(rng, 100)), joined(background(rng, 60_000), peak(rng, 300))
    inside = np.abs(mass - 100) < 6
    assert z_of_best(search(rng, data, (mass[inside], z[inside]))) < 3 < 7 < z_of_best(search(rng, data))


def test_the_tail_of_a_known_peak_is_no_further_one():
    known = [Shape(91.5, 1.0)]
    passing = np.r_[5 + 3000 / np.maximum(np.abs(REGION.centres - 91.5), 3.5) ** 3, np.zeros(48)]
    counts = np.array([passing, np.r_[np.full(48, 1000.0), np.zeros(48)]])
    candidate = Candidate(np.array([1]), Shape(97.0, 3.0), -4.0, counts, np.ones(1))
    with_tails, without = (FilterFit(REGION, candidate, REGION.clear_of(known), own) for own in (known, ()))
    assert signed_root(with_tails.null, with_tails.best) < 2.5 < 5 < signed_root(without.null, without.best)


def test_a_step_in_a_feature_fails_the_check_and_a_strong_peak_does_not():
    rng = np.random.default_rng(5)
    mass, z = background(rng)
    kept = (z[:, 0] < 1.3) | (rng.random(len(mass)) < 0.3 + 0.7 * ndtr(mass - 98))
    assert "step" in search(rng, (mass[kept], z[kept])).failure(REGION, ALL)
    assert not search(rng, joined((mass, z), peak(rng, 2000))).failure(REGION, ALL)


def test_two_peaks_under_one_filter_fail_its_check():
    rng = np.random.default_rng(6)
    best = search(rng, joined(background(rng), peak(rng, 200), peak(rng, 300, mass=114.0))).best(REGION, ALL, [])
    assert not is_described(best, best.candidate.shape)


@pytest.mark.parametrize("slopes", [(0.06, 0, 0), (0.05, -0.05, 0)])
def test_a_ridge_that_moves_with_the_mass_is_no_peak_but_a_peak_on_a_still_ridge_is(slopes):
    rng = np.random.default_rng(7)
    mass, z = rng.uniform(76, 124, 1500), rng.normal(CORE, [0.1, 0.1, 0.3], (1500, 3))
    moving = search(rng, joined(background(rng), (mass, z + np.outer(mass - 100, slopes)))).best(REGION, ALL, [])
    assert z_of(moving.log_p) > 4 and moving.candidate.on_ridge
    template = joined(background(rng, 60_000), (mass.repeat(3), rng.normal(CORE, [0.1, 0.1, 0.3], (4500, 3))))
    data, inside = joined(background(rng), (mass, z), peak(rng, 400)), np.abs(template[0] - 100) < 6
    still = search(rng, data, (template[0][inside], template[1][inside])).best(REGION, ALL, [])
    assert z_of(still.log_p) > 4 and not still.candidate.on_ridge
