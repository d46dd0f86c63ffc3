"""The quantile map across gaps, at steps and beside spikes."""

import numpy as np
import pytest
import torch
from scipy import stats
from support import TINY, write_columns

import sigma_lightning as sl
from sigma_lightning.flow.marginals import Quantile
from sigma_lightning.thresholds import THRESHOLDS

EVENTS = 100_000
LEVELS = (np.arange(EVENTS) + 0.5) / EVENTS


def fitted(*columns):
    marginals = Quantile(len(columns))
    marginals.fit(torch.tensor(np.column_stack(columns), dtype=torch.float32))
    return marginals


def drawn(column):
    """What a perfect flow would give, without the noise of a draw."""
    return fitted(column).inverse(torch.tensor(stats.norm.ppf(LEVELS)).float()[:, None]).numpy()[:, 0]


def cracked(rng, events=EVENTS):
    """Uniform on [0, 1) and [2, 3)."""
    return rng.random(events) + 2 * (rng.random(events) < 0.49)


@pytest.mark.parametrize("decimals", [7, 4])
def test_a_gap_stays_empty(decimals):
    x = drawn(cracked(np.random.default_rng(0)).round(decimals))
    assert np.sum((x > 1.001) & (x < 1.999)) <= 10


@pytest.mark.parametrize("side", [-1, 1])
def test_a_tail_that_ends_at_a_spike_keeps_its_shape(side):
    rng = np.random.default_rng(1)
    x = side * drawn(np.where(rng.random(EVENTS) < 0.45, side * 999, rng.normal(size=EVENTS)))
    for cut in (2.0, 2.5, 3.0, 3.5):
        expected = 0.55 * EVENTS * stats.norm.sf(cut)
        assert np.sum((x > cut) & (x < 999)) == pytest.approx(expected, abs=5 * expected**0.5)


def test_a_step_in_the_density_stays_where_it_is():
    rng = np.random.default_rng(2)
    x = drawn(rng.random(EVENTS) + (rng.random(EVENTS) < 0.9))
    below, above = np.histogram(x, [0.98, 1, 1.02])[0]
    assert below == pytest.approx(200, abs=60) and above == pytest.approx(1800, abs=180)


@pytest.mark.parametrize("events", [300, 5000, EVENTS])
def test_smooth_features_get_no_further_knots(events):
    rng = np.random.default_rng(events)
    smooth = rng.normal(size=events), rng.random(events), rng.lognormal(0, 2, events), rng.standard_cauchy(events)
    assert not fitted(*smooth).has_further_knots


@pytest.mark.parametrize("spread", [1, 2])
def test_the_copies_of_heavy_events_are_not_taken_for_structure(spread):
    rng = np.random.default_rng(spread)
    weights = rng.lognormal(0, spread, EVENTS)
    marginals = fitted(rng.choice(rng.normal(size=EVENTS), EVENTS, p=weights / weights.sum()))
    z, log_det = marginals(torch.tensor(stats.norm.ppf(LEVELS)).float()[:, None])
    assert marginals.scores.shape[1] < 1.1 * THRESHOLDS.feature_maps.knots
    assert -np.mean(stats.norm.logpdf(z[:, 0]) + log_det.numpy()) == pytest.approx(stats.norm.entropy(), abs=0.1)


def test_values_that_crowd_at_the_smallest_floats_stay_finite():
    x = np.random.default_rng(5).gamma(0.05, size=EVENTS)
    assert all(part.isfinite().all() for part in fitted(x)(torch.tensor(x).float()[:, None]))


def test_beside_a_gap_the_map_is_inverted_and_gives_the_density():
    rng = np.random.default_rng(3)
    marginals = fitted(cracked(rng), rng.random(EVENTS))
    x = torch.tensor(
        np.c_[np.r_[rng.uniform(0.98, 0.999, 50), rng.uniform(2.001, 2.02, 50)], np.full(100, 0.5)]
    ).float()
    z, log_det = marginals(x)
    torch.testing.assert_close(marginals.inverse(z), x, atol=1e-5, rtol=0)
    density = np.exp(stats.norm.logpdf(z).sum(1) + log_det.numpy())
    assert density[:50].mean() == pytest.approx(0.51, rel=0.15) and density[50:].mean() == pytest.approx(0.49, rel=0.15)


def test_a_stored_run_keeps_the_gap_out_of_its_templates(tmp_path):
    rng = np.random.default_rng(4)
    path = write_columns(tmp_path / "events.h5", m=rng.uniform(0, 10, 20_000), x=cracked(rng, 20_000))
    sl.fit(path, tmp_path / "run", [TINY, {"data": {"mass": "m", "features": ["x"]}, "trainer": {"max_epochs": 12}}])
    x = sl.Interpolator(tmp_path / "run").template((4, 6), n_samples=10_000).features[:, 0]
    assert np.sum((x > 1.01) & (x < 1.99)) <= 10 and 0.3 < np.mean(x > 1.99) < 0.7
