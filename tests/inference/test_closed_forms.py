"""The formulae of the manual's method pages, written out again and held against the code."""

import numpy as np
import pytest
from iminuit import Minuit
from scipy import stats
from scipy.special import expit, ndtr
from support import categories_of, discover_bins

from sigma_lightning import Window
from sigma_lightning.inference.grids import rebinned
from sigma_lightning.inference.score.binomial import signed_root
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout, SignalPattern
from sigma_lightning.inference.significance.cuts import _counting_z
from sigma_lightning.inference.significance.score_tests import better_of_two, tree_shares
from sigma_lightning.inference.significance.yields import whole_yield
from sigma_lightning.inference.spectrum.curves import Spline
from sigma_lightning.inference.spectrum.fit import SpectrumFit, _minimise
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.trials_field import log_p_anywhere
from sigma_lightning.inference.variances import collision_weights
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region

REGION = Region.around(Window(3.3, 3.7))
CUTS, BACKGROUND = (0.3, 0.03), np.array([0.7, 0.27, 0.03])
PEAK = MassPeak.at(3.5, 0.1)


def layout_with(signal, seed=0):
    rng, falling = np.random.default_rng(seed), 3000 * np.exp(-1.5 * (REGION.centres[:, 0] - 3.5))
    data = rng.poisson(np.outer(BACKGROUND, falling) + signal * np.outer([0.1, 0.2, 0.7], PEAK.shares(REGION.edges)))
    template = rng.poisson(np.outer(BACKGROUND, falling)) * REGION.inside
    return CategoryLayout(REGION, categories_of(CUTS, data, template), REGION.usable)


def test_the_chain_of_binomials_is_the_multinomial_of_each_bin():
    layout = layout_with(0)
    fit, table = layout.usual_fit(PEAK), np.hstack([layout.categories.data, layout.categories.template])
    passing = np.zeros(layout.used.shape)
    passing[layout.used] = expit(fit.log_odds)
    chances = np.array([(1 - passing[1]) * (1 - passing[0]), (1 - passing[1]) * passing[0], passing[1]])
    filled = np.flatnonzero(table.sum(0))
    ratio = sum(
        stats.multinomial.logpmf(n, n.sum(), n / n.sum()) - stats.multinomial.logpmf(n, n.sum(), p)
        for n, p in zip(table.T[filled], chances.T[filled], strict=True)
    )
    assert fit.counts.deviances(fit.log_odds).sum() == pytest.approx(2 * ratio, rel=1e-8)


@pytest.mark.parametrize("spectrum", [(0.0, np.inf), (500.0, 250.0), (-100.0, 150.0)])
def test_the_scores_z_with_its_priors_and_the_spectrums_factor_is_iminuits(spectrum):
    layout = layout_with(250)
    pattern = SignalPattern(PEAK, tree_shares(layout.categories)[0])
    model = CategoryFit.for_peak(layout, pattern)
    counts, added = model.null.counts, layout.signal(pattern)
    widths = np.where(counts.precision > 0, counts.precision, 1.0) ** -0.5

    def deviance(point):
        beta, events = widths * point[:-1], 100 * point[-1]
        odds = np.exp(counts.design @ beta) + events * added
        likelihood = stats.binom.logpmf(counts.observed, counts.trials, odds / (1 + odds)).sum()
        return -2 * likelihood + counts.precision @ beta**2 + ((events - spectrum[0]) / spectrum[1]) ** 2

    start = np.r_[np.log([0.27 / 0.7, 0.03 / 0.97]), np.zeros(len(widths) - 1)]
    free, null = Minuit(deviance, start), Minuit(deviance, start)
    free.limits[-1], null.fixed[-1] = (0, None), True
    free.values[-1], free.strategy, null.strategy = 1, 0, 0
    ours = model.fit(pattern, spectrum)
    assert signed_root(model.null, ours) == pytest.approx(np.sqrt(null.migrad().fval - free.migrad().fval), abs=0.02)
    assert ours.strength == pytest.approx(100 * free.values[-1], rel=0.02) and signed_root(model.null, ours) > 2


@pytest.mark.parametrize(("spectrum", "events", "z"), [((0, np.inf), 389, 3.95), ((400, 250), 391, 4.26)])
def test_the_manuals_example(spectrum, events, z):
    """These figures also come from a script that was written from the manual alone."""
    background = np.outer(BACKGROUND, 3000 * np.exp(-1.5 * (REGION.centres[:, 0] - 3.5)))
    data = background + 300 * np.outer([0.1, 0.2, 0.7], PEAK.shares(REGION.edges))
    layout = CategoryLayout(REGION, categories_of(CUTS, data, background * REGION.inside), REGION.usable)
    model = CategoryFit.usual(layout, PEAK)
    fit = model.fit(SignalPattern(PEAK, tree_shares(layout.categories)[0]), spectrum)
    assert (round(fit.strength), round(signed_root(model.null, fit), 2)) == (events, z)


def test_the_criterion_is_the_evidence_for_the_splines_stiffness():
    """With many events the log counts are Gaussian, and the evidence is the density of a multivariate normal."""
    edges = np.geomspace(100, 400, 81)
    x = np.log(edges[1:] * edges[:-1]) / 2 - np.log(200)
    counts = np.random.default_rng(1).poisson(1e6 * np.exp(-x + 0.01 * np.sin(12 * x)))
    spectrum = discover_bins(edges, counts).spectrum
    curve = Spline(spectrum)
    design, target = curve.evaluate(curve.start)[1], np.log(counts) - spectrum.log_volume

    def ours(stiffness):
        start = np.r_[target.mean(), curve.start[1:]]
        return SpectrumFit(*_minimise(SpectrumModel(spectrum, curve, start, stiffness, ()), np.inf)).criterion

    def theirs(stiffness):
        priors = np.r_[100, np.ones(design.shape[1] - curve.penalised - 1), np.full(curve.penalised, stiffness**-0.5)]
        covariance = np.diag(1 / counts) + design * priors**2 @ design.T
        return target @ np.linalg.solve(covariance, target) + np.linalg.slogdet(covariance)[1]

    changes = [[each(stiffness) - each(1e4) for stiffness in (1e6, 1e8)] for each in (ours, theirs)]
    assert changes[0] == pytest.approx(changes[1], abs=0.5) and min(map(abs, changes[1])) > 5


def test_the_global_p_has_rices_upcrossings_and_a_term_for_the_area():
    z, length = 3.5, 40 / np.sqrt(2)
    expected = length / (2 * np.pi) * np.exp(-(z**2) / 2)
    assert np.exp(log_p_anywhere(z, [1, length, 0])) == pytest.approx(1 - ndtr(z) * np.exp(-expected), rel=1e-9)
    area = 30 * z / (2 * np.pi) ** 1.5 * np.exp(-(z**2) / 2)
    assert np.exp(log_p_anywhere(z, [1, length, 30])) == pytest.approx(1 - ndtr(z) * np.exp(-expected - area), rel=1e-9)


@pytest.mark.parametrize("z", [-1.0, 2.0, 5.0])
def test_the_better_of_two_searches_is_the_larger_of_two_normals(z):
    assert ndtr(better_of_two(z)) == pytest.approx(ndtr(z) ** 2, rel=1e-9)


def test_a_cuts_z_is_li_and_mas():
    on, off, alpha = 130, 1000, 0.1
    total = on + off
    root = np.sqrt(2 * (on * np.log((1 + alpha) / alpha * on / total) + off * np.log((1 + alpha) * off / total)))
    assert _counting_z(on, alpha * off, alpha * np.sqrt(off)) == pytest.approx(root)


def test_a_yield_is_the_spectrums_if_that_is_precise_and_else_at_least_what_the_score_saw():
    assert whole_yield((600, 200), (1000, 10)) == pytest.approx((1000, 10), rel=0.02)
    sizes = np.linspace(1, 8000, 8000)  # with an exact part seen, the posterior is prior(seen / size) / size
    weights = ndtr((1.1 - 500 / sizes) / 0.2) / sizes * stats.norm.pdf(sizes, 900, 1000)
    assert whole_yield((500, 10), (900, 1000))[0] == pytest.approx(np.average(sizes, weights=weights), rel=0.01)


def test_a_row_comes_with_the_weights_of_its_collision_that_lie_near_it():
    places, weights = np.array([[0.0], [2.0], [0.1], [50.0]]), np.array([1.0, 3.0, 5.0, 7.0])
    expected = [1 + 3 * np.exp(-1), 3 + np.exp(-1), 5, 7]
    assert collision_weights(places, weights, np.array([0, 0, 1, 0])) == pytest.approx(expected)


def test_rebinning_shares_each_bin_by_its_overlap_in_both_masses():
    own, other = [np.array([0.0, 1, 2]), np.array([0.0, 2, 4])], [np.array([0.5, 2]), np.array([0.0, 1, 4])]
    assert rebinned(own, np.array([8.0, 4, 2, 1]), other) == pytest.approx([2 + 1, 2 + 2 + 1 + 1])
