import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from sigma_lightning.inference.score.binomial import BinomialCounts, signed_root
from sigma_lightning.inference.trials import largest_of, z_with_free_parameters

MANY = 1e9


def rare(observed, design, weight_scale=1.0):
    """Among so many trials the counts are Poisson, and their mean is `MANY` times the odds."""
    precision = 1e-3 * (np.arange(design.shape[1]) > 0)
    return BinomialCounts(observed, design, np.full(len(observed), MANY), precision, weight_scale)


@pytest.mark.parametrize(("on", "off"), [(130, 400), (4, 5), (70, 400), (5000, 400)])
def test_one_bin_with_its_sidebands_gives_the_on_off_significance(on, off):
    counts = rare(np.array([on, *[off / 4] * 4]), np.ones((5, 1)))
    null = counts.fit()
    best = counts.fit(np.eye(5)[0] / MANY, null)
    half = on * np.log(5 * on / (on + off)) + off * np.log(1.25 * off / (on + off))  # Li and Ma's equation 17
    assert signed_root(null, best) == pytest.approx(np.sign(on - off / 4) * np.sqrt(2 * half), abs=0.03)
    if on > off / 4:
        assert (best.strength, best.covariance[-1, -1] ** 0.5) == pytest.approx(
            (on - off / 4, np.sqrt(on + off / 16)), rel=1e-2
        )


def test_a_cut_in_two_bins_gives_the_g_test_of_their_table():
    passing, trials = np.array([60, 100]), np.array([200, 600])
    counts = BinomialCounts(passing, np.ones((2, 1)), trials, np.zeros(1))
    z = signed_root(counts.fit(), counts.fit(np.array([1.0, 0.0])))
    table = stats.chi2_contingency([passing, trials - passing], correction=False, lambda_="log-likelihood")
    assert z**2 == pytest.approx(table.statistic, rel=1e-3)


def test_a_peak_on_a_slope_agrees_with_a_plain_minimisation():
    x = np.linspace(-1, 1, 40)
    peak = stats.norm.pdf(x, 0.1, 0.1) * 0.05
    observed = np.random.default_rng(0).poisson(np.exp(4 - x) + 150 * peak)
    found = rare(observed, np.column_stack([x**0, x])).fit(peak / MANY)
    plain = minimize(
        lambda p: -stats.poisson.logpmf(observed, np.exp(p[0] + p[1] * x) + p[2] * peak).sum(),
        [4, -1, 100],
        method="Nelder-Mead",
    )
    assert found.parameters + np.array([np.log(MANY), 0, 0]) == pytest.approx(plain.x, rel=2e-3)


def test_a_fitted_signal_costs_one_degree_of_freedom_however_large():
    x = np.linspace(-1, 1, 40)
    design, peak = np.vander(x, 3, True), np.exp(-50 * x**2)
    fit = rare(np.random.default_rng(0).poisson(100 + 1e5 * peak), design).fit(peak / MANY)
    assert fit.goodness(0).freedom == pytest.approx(40 - 3 - 1, abs=0.01)


@pytest.mark.parametrize("mean", [2, 200])
def test_the_goodness_of_a_right_model_is_uniform_and_that_of_a_wrong_one_is_not(mean):
    rng, x = np.random.default_rng(1), np.linspace(-1, 1, 48)
    design = np.column_stack([x**0, x])
    p = np.array([rare(rng.poisson(mean * np.exp(-x / 2)), design).fit().goodness(0).p for _ in range(200)])
    assert stats.kstest(p, "uniform").pvalue > 0.01
    assert rare(rng.poisson(mean * np.exp(2 * np.cos(5 * x))), design).fit().goodness(0).p < 1e-6


@pytest.mark.parametrize("z", [-1.0, 1.0, 2.5, 6.0, 40.0])
def test_the_largest_of_independent_and_of_identical_tests(z):
    expected = stats.norm.cdf(z) ** 3 if z < 5 else None
    found = largest_of(z, np.eye(3))
    if expected:
        assert stats.norm.cdf(found) == pytest.approx(expected, abs=0.02)
    else:
        assert stats.norm.logsf(found) == pytest.approx(stats.norm.logsf(z) + np.log(3))
    assert largest_of(z, np.ones((3, 3))) == pytest.approx(z, abs=0.06) and largest_of(z, np.eye(1)) <= z + 1e-9


@pytest.mark.parametrize(("root", "freed"), [(2.0, 5), (6.0, 7), (30.0, 5)])
def test_freed_parameters_cost_what_a_chi_square_says(root, freed):
    assert stats.norm.logsf(z_with_free_parameters(root, freed)) == pytest.approx(stats.chi2.logsf(root**2, freed + 1))


def test_the_largest_of_correlated_tests_is_that_of_plain_draws():
    x = np.arange(12)
    correlation = np.exp(-0.5 * ((x[:, None] - x) / 2) ** 2)
    largest = np.random.default_rng(2).multivariate_normal(0 * x, correlation, 400_000).max(1)
    for z in (-0.5, 0.5, 2.0, 3.0):
        assert stats.norm.sf(largest_of(z, correlation)) == pytest.approx(
            np.mean(largest > z), rel=0.1 if z > 2 else 0.04
        )
