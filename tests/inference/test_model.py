"""The spectrum's likelihood and its statistic, against finite differences, scipy, iminuit and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from iminuit import Minuit
from scipy import stats
from scipy.special import ndtr, xlogy
from support import discover_bins

import sigma_lightning as sl
from sigma_lightning.inference.spectrum.bump_grid import bump_scores
from sigma_lightning.inference.spectrum.bumps import Hump, Peak
from sigma_lightning.inference.spectrum.discovery import NO_FIT, NO_MODEL, SearchRequest, search_spectrum
from sigma_lightning.inference.spectrum.fit import first_model
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.structures import Bend, Step, Threshold, Veto
from sigma_lightning.inference.spectrum.trials_field import log_p_anywhere
from sigma_lightning.thresholds import THRESHOLDS

EDGES = np.geomspace(100, 300, 201)
FALLING = -1e5 * np.diff(np.exp(-(EDGES - 100) / 60))
PLACE, WIDTH = np.log(171.3), np.log(0.013)


def peak_of(mass, width):
    return np.diff(ndtr((EDGES - mass) / width))


@pytest.mark.parametrize(
    "term",
    [
        Step(np.array([PLACE, WIDTH, 1.0])),
        Step(np.array([PLACE, WIDTH - 2.5, -2.0]), logistic=True),
        Step(np.array([PLACE, WIDTH, 3.0])).set_free(),
        Threshold(np.array([PLACE, WIDTH, 0.3, 0.7]), scale=-0.06),
        Bend(np.array([PLACE, WIDTH, -3.0])),
        Veto(np.array([PLACE, WIDTH - 2, -2.0, 0.03])),
        Hump(np.array([900, PLACE, 0.6])),
        Peak(np.array([900, PLACE, -1.0]), sl.CrystalBall()).set_free(),
    ],
    ids=lambda term: type(term).__name__,
)
def test_the_gradient_is_that_of_finite_differences(term):
    rng = np.random.default_rng(0)
    spectrum = Spectrum.of((100 + rng.exponential(60, (20_000, 1))).round())
    term = term.at(term.values + 0.02 * rng.random(len(term.values)) * (np.arange(len(term.values)) > 2))
    model = first_model(spectrum, None).with_term(term).with_term(Peak(np.array([300, PLACE + 0.1, -1.1])))
    steps = 1e-6 * np.minimum(np.maximum(1, np.abs(model.values)), 100 * model.ranges[4])
    differences = [
        (model.expand(model.values + step).value - model.expand(model.values - step).value) / 4
        for step in np.diag(steps)
    ]
    assert model.expand(model.values).gradient * steps == pytest.approx(differences, rel=2e-3, abs=1e-9)


def test_the_shapes_are_scipys():
    pulls = np.linspace(-12, 6, 37)
    assert sl.CrystalBall(1.2, 3.0, 30.0, 5.0).cumulative(pulls) == pytest.approx(stats.crystalball.cdf(pulls, 1.2, 3))
    cauchy = stats.cauchy(scale=0.75).ppf((np.arange(20_000) + 0.5) / 20_000)
    assert sl.BreitWigner(1.5).cumulative(pulls) == pytest.approx(ndtr(pulls[:, None] - cauchy).mean(1), abs=1e-4)
    mass, logs = np.linspace(2.1, 4.9, 9), np.array([0.3, -1.0, 0.5])
    parts = stats.binom.pmf(np.arange(4), 3, (mass[:, None] - 2) / 3)
    assert np.exp(sl.Bernstein().log_density(mass, logs, 2, 5)) == pytest.approx(parts @ np.exp(np.r_[0, logs]))


class Exponential(sl.Background):
    def log_density(self, mass, parameters, low, high):
        return -parameters[0] * mass / 100


def test_z_and_the_yield_are_iminuits():
    counts, centres = np.random.default_rng(1).poisson(FALLING + 250 * peak_of(180, 3)), (EDGES[1:] + EDGES[:-1]) / 2

    def deviance(level, slope, events):
        mean = np.exp(level - slope * centres / 100) * np.diff(EDGES) + events * peak_of(180, 3)
        return 2 * np.sum(mean - counts + xlogy(counts, counts / mean))

    free, null = (Minuit(deviance, 9, 1.6, 0) for _ in range(2))
    null.fixed["events"] = True
    ours = discover_bins(EDGES, counts, background=Exponential()).test([180], [3])
    assert ours.local_z == pytest.approx(np.sqrt(null.migrad().fval - free.migrad().fval), abs=0.02)
    assert (ours.events, ours.events_error) == pytest.approx((free.values[2], free.hesse().errors[2]), rel=0.02)


@pytest.mark.parametrize(("bend", "order"), [(0, 1), (0.3, 2)])
def test_a_family_gets_the_order_that_the_counts_need(bend, order):
    counts = FALLING * np.exp(bend * ((EDGES[1:] - 200) / 100) ** 2)
    curve = discover_bins(EDGES, counts, background=sl.ExponentialPolynomial()).fit.model.curve
    assert curve.family.orders[curve.place] == order


def test_the_trials_are_those_of_simulated_fields():
    """With 4,000 fields the shares have errors of 7% and 15%. The search's grid misses the tips of a few."""
    found, rng = discover_bins(EDGES, FALLING), np.random.default_rng(2)
    shares, at = found.proposer.peaks.shares.toarray(), found.fit.at
    design = at.jacobian * np.sqrt(at.mean)[:, None]
    signals = shares / np.sqrt(at.mean)
    signals -= signals @ design @ found.fit.covariance @ design.T
    highest = (signals / np.linalg.norm(signals, axis=1)[:, None] @ rng.normal(size=(200, 4000))).max(0)
    for z in (3.3, 3.7):
        assert 0.6 < np.mean(highest > z) / np.exp(log_p_anywhere(z, found.field.sizes())) < 1.1
    assert log_p_anywhere(2.0, [1, 0, 0]) == pytest.approx(stats.norm.logsf(2))
    assert np.abs(bump_scores(found.fit, found.proposer.peaks.shares)[0]).max() < 0.1


def test_a_fit_that_has_not_converged_gives_no_number(monkeypatch):
    monkeypatch.setitem(vars(THRESHOLDS.convergence), "tolerance", -1.0)
    monkeypatch.setitem(vars(THRESHOLDS.convergence), "most_steps", 2)
    found = discover_bins(EDGES, np.random.default_rng(3).poisson(FALLING))
    assert found.global_p is None and not found.peaks and [gap.reason for gap in found.not_searched] == [NO_FIT]


def test_a_range_that_nothing_describes_is_left_out_and_the_rest_is_searched():
    noise = np.where((EDGES[1:] > 130) & (EDGES[1:] < 150), 1 + 0.13 * (-1) ** np.arange(200), 1)
    found = discover_bins(EDGES, np.random.default_rng(4).poisson(FALLING * noise + 600 * peak_of(220, 3)))
    assert {gap.reason for gap in found.not_searched} == {NO_MODEL}
    assert 110 < found.not_searched[0].low[0] < 134 and 146 < found.not_searched[-1].high[0] < 180
    assert [peak.mass[0] for peak in found.peaks if peak.global_z > 3] == pytest.approx([220], abs=1.5)


def test_a_known_peak_is_no_excess_and_hides_no_neighbour():
    counts = np.random.default_rng(5).poisson(FALLING + 9000 * peak_of(170, 2.5) + 700 * peak_of(184, 2.7))
    found = discover_bins(EDGES, counts, known=((170.5,),))
    (known,), (peak,) = found.known, [peak for peak in found.peaks if peak.global_z > 2]
    assert (known.mass[0], known.events, peak.mass[0]) == pytest.approx((170, 9000, 184), rel=0.03)


def test_a_known_peak_without_any_background_is_no_excess():
    found = search_spectrum(
        Spectrum.of(np.random.default_rng(1).normal(91, 2, (20_000, 1))), SearchRequest(known=((91.0,),))
    )
    assert found.global_z < 2 and found.known[0].events == pytest.approx(20_000, rel=0.02)


def test_only_peaks_within_the_window_count_and_pay_its_trials():
    found = discover_bins(EDGES, FALLING + 700 * peak_of(140, 2) + 300 * peak_of(240, 4))
    within = replace(found, request=SearchRequest(window=sl.Window(220, 260)))
    assert [round(peak.mass[0]) for peak in within.peaks] == [240] and within.global_z > found.peaks[1].global_z + 0.2
    noise = discover_bins(EDGES, np.random.default_rng(7).poisson(FALLING))
    for low in (100, 150, 200):
        assert low <= replace(noise, request=SearchRequest(window=sl.Window(low, low + 1))).highest.mass[0] < low + 1
