"""The statistics of a guided search, on Gaussian signals whose right answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from benchmarks.internals.guided import WIDTH, Background, events_of, grid, signal, with_signal
from sigma_lightning.inference.guided.classifier import telling_features
from sigma_lightning.inference.guided.findings import GuidedFinding, GuidedResult
from sigma_lightning.inference.guided.grid import SignalGrid, SimulatedSignal
from sigma_lightning.inference.guided.mixtures import Mixture, fit_mixture
from sigma_lightning.inference.guided.parameters import interpolation_errors, measure_parameters
from sigma_lightning.inference.significance.score_tests import RIDGE
from sigma_lightning.thresholds import THRESHOLDS


def line_of(values, centre, width, count=4000):
    """A grid in one parameter, whose signals have this centre and width in x."""
    rng, noise = np.random.default_rng(0), np.random.default_rng(1).standard_normal((count, 3))
    mass = rng.normal(100, 2, count)
    events = [events_of(mass, noise * [width(a), 1, 1] + [centre(a), 0, 0]) for a in values]
    weight = np.full(count, 1 / count)
    return SignalGrid(("a",), [SimulatedSignal("", (a,), own, weight) for a, own in zip(values, events, strict=True)])


def test_a_mixture_has_the_density_of_its_gaussians():
    means, covariances = np.array([[0, 1.0], [2, -1]]), np.array([[[1, 0.6], [0.6, 2]], [[0.3, -0.1], [-0.1, 0.2]]])
    z = np.random.default_rng(0).normal(size=(5000, 2))
    expected = sum(s * multivariate_normal(m, c).pdf(z) for s, m, c in zip((0.3, 0.7), means, covariances, strict=True))
    assert Mixture.of_gaussians(np.array([0.3, 0.7]), means, covariances).density(z.T) == pytest.approx(expected)


def test_a_fitted_mixture_follows_the_weights():
    z, places = np.random.default_rng(0).uniform(-4, 4, (1, 20_000)), np.linspace(-2.5, 2.5, 21)[None]

    def density(x):
        return 0.25 * multivariate_normal(-1.5, 0.25).pdf(x) + 0.75 * multivariate_normal(1, 0.5).pdf(x)

    found = fit_mixture(z, density(z[0]) / density(z[0]).sum(), 4, np.random.default_rng(0))
    assert found.density(places) == pytest.approx(density(places[0]), abs=0.025)


def test_a_signal_between_two_has_one_peak_between_theirs():
    line = line_of([3.0, 1.0, 2.0], lambda a: 10 * a, lambda a: a)
    x = np.concatenate([events.features[:, 0] for *_, events in line.morphed(line.nearest(np.array([1.25])))])
    assert (x.mean(), x.std()) == pytest.approx((12.5, 1.25), abs=0.05)
    assert line.holds(np.array([3.0])) and not line.holds(np.array([3.01]))


def test_the_hypotheses_cover_the_grid_without_waste():
    line, spacing = line_of([0.0, 1.0], lambda a: 20 * a, lambda a: 1), THRESHOLDS.guided.spacing
    gaps = np.diff(np.sort(20 * line.hypotheses().places.of(line.points)[:, 0]))
    assert 0.9 * spacing < gaps.min() and gaps.max() < 2.2 * spacing


def test_the_error_of_the_interpolation_is_that_of_a_parabola():
    line = line_of([1.0, 2.0, 3.0, 4.0], lambda a: a**2, lambda a: 1)
    assert interpolation_errors(line, line.nearest(np.array([2.5]))) == pytest.approx([0.25 / 5], rel=0.01)
    pair = replace(line, signals=line.signals[:2])
    assert interpolation_errors(pair, pair.nearest(np.array([1.5]))) is None


def test_only_features_that_differ_are_used():
    rng = np.random.default_rng(0)
    template, own = rng.normal(size=(20_000, 30)), rng.normal(size=(300, 30))
    own[:, 4] += 0.8
    own[:, 20] = 0.8 * own[:, 11] + 0.6 * own[:, 20]  # neither differs alone
    assert telling_features(template, [(own, np.ones(300))]).tolist() == [4, 11, 20]


def test_the_classifier_is_as_good_as_the_true_likelihood_ratio():
    rng, centre, covariance = np.random.default_rng(0), [0.9, 1.6], [[1, 0.3], [0.3, 1.09]]
    scorer = Background(20_000, drift=0, mismatch=0).window(rng).classifier.scorer(grid()[0].nearest(centre), 0)
    own = signal(*centre, 20_000, rng)
    background = np.c_[rng.multivariate_normal([0, 0], covariance, 200_000), rng.normal(size=200_000)]

    def true(x, _):
        return multivariate_normal(centre, WIDTH**2).logpdf(x[:, :2]) - multivariate_normal(cov=covariance).logpdf(
            x[:, :2]
        )

    found, best = (
        np.mean(f(own.features, own.mass) > np.quantile(f(background, np.full((200_000, 1), 100.0)), 0.97))
        for f in (scorer, true)
    )
    assert 0.96 * best < found < 1.02 * best


def test_neither_a_drift_nor_a_wrong_template_gives_a_signal():
    """This template is three times as wrong as the likelihood expects."""
    places, z = grid()[1].places, []
    for seed in range(12):
        window = Background(5000, drift=0.2, mismatch=-0.15).window(np.random.default_rng(seed))
        z += [window.counted(places[corner]).z for corner in (0, 2, 4, 6, 8)]
    assert abs(np.mean(z)) < 0.8 and 0.6 < np.std(z) < 1.25


@pytest.mark.parametrize("kind", [{}, {"weighted": True}, {"rows_per_collision": 2}], ids=str)
def test_a_strong_signal_is_measured(kind):
    rng = np.random.default_rng(3)
    window = Background(5000, **kind).window(rng, signal(0.9, 1.6, 600, rng))
    best = window.counted(grid()[0].nearest(np.array([1.0, 1.5])))
    for found, true in zip(measure_parameters(window, best)[1], (0.9, 1.6), strict=True):
        assert WIDTH / np.sqrt(600) < found.error < 0.05 and abs(found.value - true) < 3 * found.error
        assert not found.at_edge
    size, error = np.multiply(best.events, window.region.unit / kind.get("rows_per_collision", 1))
    assert abs(size - 600) < 3 * error < 200


def test_the_search_finds_a_signal_between_the_points_and_pays_for_all_hypotheses():
    truth, found = with_signal(1, 5000, 130)
    result = GuidedResult(("a", "b"), 9, 0.4, [found, found], [])
    assert np.abs(found.values - truth).max() < WIDTH and len(found.tried) < len(grid()[1]) == found.hypotheses
    assert 5 < found.best.z < 12 and not found.failure
    assert ndtr(-result.global_z(found)) == pytest.approx(2 * len(grid()[1]) * ndtr(-found.best.z), rel=1e-3)


def test_a_signal_beyond_the_grid_is_only_bounded():
    rng = np.random.default_rng(4)
    found = GuidedFinding.of(Background(3000).window(rng, signal(2.3, 1.2, 300, rng)), grid()[1])
    beyond, within = found.parameters
    assert beyond.at_edge and beyond.value == pytest.approx(2, abs=0.05)
    assert not within.at_edge and abs(within.value - 1.2) < 2 * within.error < 0.2


def test_a_ridge_through_the_signal_makes_no_claim():
    rng = np.random.default_rng(5)
    mass = rng.uniform(76, 124, 600)
    ridge = rng.normal([1.25, 2, 0], [0.2, 0.3, 1], (600, 3)) + np.outer(mass - 100, [0.14, 0, 0])
    only = grid()[1][np.array([5])]
    found = GuidedFinding.of(Background(5000).window(rng, events_of(mass, ridge)), only)
    assert found.best.z > 3 and found.failure == RIDGE
    assert GuidedResult(("a", "b"), 9, 0.4, [found], []).highest is None
