"""The search for compact excesses, on normal scores that the tests draw."""

import numpy as np
import pytest
from scipy.special import logsumexp, ndtr
from scipy.stats import binom, norm
from support import categories_of

from sigma_lightning.data.window import Window
from sigma_lightning.inference.classification.feature_steps import features_with_steps
from sigma_lightning.inference.filters import family
from sigma_lightning.inference.filters.candidates import FilterCandidate, FilterSample
from sigma_lightning.inference.filters.search import FilterTargets, find_candidates
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.score_tests import MISFIT, RIDGE, filter_test
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.thresholds import THRESHOLDS

REGION = Region.around(Window(94.0, 106.0))
ALL, CORE = np.ones(48, bool), np.array([1.5, -1.0, 0.5])


def background(rng, count=20_000, features=3):
    return rng.uniform(76, 124, count), rng.standard_normal((count, features))


def peak(rng, count, features=3, mass=100.0):
    z = rng.standard_normal((count, features))
    z[:, :3] = rng.normal(CORE, 0.2, (count, 3))
    return rng.normal(mass, 2.5, count), z


def joined(*parts):
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def sample_of(rng, data, template=None, weights=None, collision=None):
    """The template is the flat background's, unless one is given."""
    if template is None:
        template = rng.uniform(94, 106, 15_000), rng.standard_normal((15_000, data[1].shape[1]))
    masses, z = zip(data, template, strict=True)
    rows = BinnedEvents.of(REGION, *(REGION.bins_of(mass[:, None]) for mass in masses), weights, collision)
    return FilterSample(rows, to_levels(np.concatenate(z)).T.copy())


def tried(candidate, rows=ALL, known=()):
    return filter_test(None, CategoryLayout(REGION, candidate.categories, rows, known), candidate)


def best(rng, *given, **options):
    found = find_candidates(REGION, FilterTargets.of(REGION), sample_of(rng, *given, **options), rng)
    return max(map(tried, found), key=lambda test: test.z)


def core_only(passing, others, shape):
    """A filter whose events all lie in its innermost band."""
    counts = np.vstack([others, np.zeros((5, 48)), passing])
    kept = passing.sum() / counts.sum() * (1 + 1e-9 * np.arange(6)[::-1])
    return FilterCandidate(np.array([1]), shape, -4.0, categories_of(tuple(kept), counts, 0 * counts))


@pytest.mark.parametrize("features", [1, 5, 40])
def test_the_prior_of_each_feature_sums_to_one(features):
    assert logsumexp(family.log_priors(features)) == pytest.approx(0, abs=1e-12)


def test_without_drift_p_is_that_of_two_binomials_over_the_filters_weight(monkeypatch):
    monkeypatch.setattr("sigma_lightning.inference.score.drift.cut_modes", lambda kept, _: np.zeros((len(kept), 1)))
    monkeypatch.setitem(vars(THRESHOLDS.claims), "prominent_z", np.inf)
    passing = np.where(np.arange(48) == 24, 30.0, 5.0)
    test = tried(core_only(passing, 1005 - passing, MassPeak.at(REGION.centres[24], 0.01, 0)))
    pooled = passing.mean() / 1005
    ratio = sum(n * (binom.logpmf(k, 1005, k / 1005) - binom.logpmf(k, 1005, pooled)) for n, k in ((47, 5), (1, 30)))
    assert norm.logsf(test.z) == pytest.approx(4 + norm.logsf(np.sqrt(2 * ratio)), rel=2e-3)


@pytest.mark.parametrize("features", [3, 12])
def test_a_few_compact_events_are_found_measured_and_named(features):
    rng = np.random.default_rng(1)
    test = best(rng, joined(background(rng, features=features), peak(rng, 80, features)))
    narrow, (events, error) = (blob := test.candidate.blob(1.0)).width < 1, test.seen()
    assert test.z > 5 and not test.failure and test.pattern.shape.mass == pytest.approx([100], abs=1.5)
    assert list(blob.columns[narrow]) == [0, 1, 2] and blob.centre[narrow] == pytest.approx(CORE, abs=0.4)
    assert events == pytest.approx(80, abs=1.5 * error) and error < events / 2


@pytest.mark.slow
def test_a_background_has_no_more_small_p_than_it_should():
    z = [best(rng := np.random.default_rng(seed), background(rng, 4000, 2)).z for seed in range(60)]
    assert 0 < np.sum(np.array(z) > norm.isf(0.3)) <= 22 and max(z) < 3


def test_copies_and_heavy_weights_count_as_one_event():
    rng = np.random.default_rng(2)
    mass, z = joined(background(rng), peak(rng, 5))
    times = np.r_[np.ones(20_000, int), np.full(5, 20)]
    rows = np.repeat(np.arange(len(mass)), times)
    assert best(rng, (mass[rows], z[rows])).z > 4
    assert best(rng, (mass[rows], z[rows]), collision=rows).z < 2.5
    assert best(rng, (mass, z), weights=times.astype(float)).z < 2.5


def test_a_peak_that_the_template_has_too_is_the_backgrounds():
    rng = np.random.default_rng(3)
    data, (mass, z) = joined(background(rng), peak(rng, 100)), joined(background(rng, 60_000), peak(rng, 300))
    inside = np.abs(mass - 100) < 6
    assert best(rng, data, (mass[inside], z[inside])).z < 3 < 7 < best(rng, data).z


def test_the_drift_is_larger_on_an_edge_of_the_events():
    z = np.random.default_rng(6).normal(size=(200_000, 1))
    profiles = family.nearest(np.array([1.6]), np.array([0.08]))

    def steepness(own):
        return family.steepness(levels := to_levels(own).T, profiles, np.exp(family.distance(levels, profiles) / -2))

    assert steepness(z) == pytest.approx(1.6, abs=0.4)
    assert steepness(z[z[:, 0] < 1.6]) == pytest.approx(np.sqrt(2 / np.pi) / 0.08, rel=0.15)


def test_the_tail_of_a_known_peak_is_no_further_one():
    known = (MassPeak.at(91.5, 1.0),)
    passing = 5 + 3000 / np.maximum(np.abs(REGION.centres[:, 0] - 91.5), 3.5) ** 3
    assert tried(core_only(passing, np.full(48, 1000.0), MassPeak.at(97.0, 3.0)), REGION.clear_of(known), known).z < 1


def test_a_step_in_a_feature_is_named_and_a_strong_peak_is_none():
    rng = np.random.default_rng(5)
    mass, z = background(rng)
    kept = (z[:, 0] < 1.3) | (rng.random(len(mass)) < 0.3 + 0.7 * ndtr(mass - 98))
    assert list(features_with_steps(REGION, ALL, sample_of(rng, (mass[kept], z[kept])))) == [True, False, False]
    assert not features_with_steps(REGION, ALL, sample_of(rng, joined((mass, z), peak(rng, 2000)))).any()


def test_a_step_under_a_filter_is_a_term_of_its_background():
    passing = np.where(REGION.centres[:, 0] > 98, 60.0, 20.0) * np.exp(-REGION.places[:, 0] / 2)
    test = tried(core_only(passing, np.full(48, 5000.0), MassPeak.at(101.0, 3.0)))
    assert test.model.is_uneven and test.z < 1 and not test.failure


def test_an_edge_that_moves_into_a_filter_is_no_wide_peak():
    passing = 40 * ndtr(REGION.places[:, 0] / 0.6 + 1) * np.exp(-REGION.places[:, 0].clip(0) / 2) + 1
    test = tried(core_only(passing, np.full(48, 5000.0), MassPeak.at(100.0, 6.0)))
    assert test.model.is_uneven and test.z < 2


def test_a_comb_under_a_filter_fails_its_check():
    passing = np.where(np.arange(48) % 3, 20.0, 80.0)
    assert tried(core_only(passing, np.full(48, 5000.0), MassPeak.at(100.5, 1.2))).failure == MISFIT


@pytest.mark.parametrize("slopes", [(0.06, 0, 0), (0.05, -0.05, 0)])
def test_a_ridge_that_moves_with_the_mass_is_no_peak_but_a_peak_on_a_still_ridge_is(slopes):
    rng = np.random.default_rng(7)
    mass, z = rng.uniform(76, 124, 1500), rng.normal(CORE, [0.1, 0.1, 0.3], (1500, 3))
    moving = best(rng, joined(background(rng), (mass, z + np.outer(mass - 100, slopes))))
    assert moving.candidate.on_ridge and (moving.failure == RIDGE or moving.z < 2)
    template = joined(background(rng, 60_000), (mass.repeat(3), rng.normal(CORE, [0.1, 0.1, 0.3], (4500, 3))))
    data, inside = joined(background(rng), (mass, z), peak(rng, 400)), np.abs(template[0] - 100) < 6
    still = best(rng, data, (template[0][inside], template[1][inside]))
    assert still.z > 4 and not still.failure
