import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest

from sigma_lightning.flow.preprocessing import Preprocessing, PreprocessingConfig

CONFIGS = [PreprocessingConfig(), PreprocessingConfig("logit", 0, 0.0)]


def fitted(x, mass, config=CONFIGS[0]):
    x, mass = torch.tensor(x, dtype=torch.float32), torch.tensor(mass, dtype=torch.float32)
    preprocessing = Preprocessing(x.shape[1], mass.shape[1], config)
    preprocessing.fit(x, mass)
    return preprocessing, x, mass


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 1000),
    st.integers(200, 6000),
    st.sampled_from(["normal", "exponential", "uniform"]),
    st.floats(-6, 6),
    st.integers(1, 2),
    st.sampled_from(CONFIGS),
)
def test_the_map_is_invertible_in_any_units(seed, events, shape, exponent, masses, config):
    rng = np.random.default_rng(seed)
    mass = rng.exponential(size=(events, masses))
    values = 10**exponent * (getattr(rng, shape)(size=(events, 2)) + 0.3 * mass[:, :1])
    preprocessing, x, mass = fitted(values, 10**-exponent * mass, config)
    z, m, log_det = preprocessing(x, mass)
    assert z.isfinite().all() and log_det.isfinite().all()
    torch.testing.assert_close(preprocessing.inverse(z, m), x, atol=1e-3 * 10**exponent, rtol=1e-3)


@pytest.mark.parametrize("config", CONFIGS)
def test_the_log_determinant_is_that_of_the_derivative(config):
    rng = np.random.default_rng(1)
    mass = rng.uniform(size=(8000, 1))
    preprocessing, x, mass = fitted(rng.gamma(3, size=(8000, 2)) * (1 + mass), mass, config)
    x = x[:100].requires_grad_()
    z, _, log_det = preprocessing(x, mass[:100])
    torch.testing.assert_close(log_det, torch.autograd.grad(z.sum(), x)[0].log().sum(1), atol=1e-4, rtol=0)


def test_an_edge_that_moves_with_the_mass_stands_still():
    rng = np.random.default_rng(2)
    mass = rng.uniform(1, 3, (60_000, 1))
    preprocessing, x, m = fitted(mass * rng.uniform(size=mass.shape), mass)
    z = preprocessing(x, m)[0][:, 0].numpy()
    for low in (1.2, 2.0, 2.7):
        assert kstest(z[(low < mass[:, 0]) & (mass[:, 0] < low + 0.2)], "norm").statistic < 0.025


@pytest.mark.parametrize("spread", [0.6, 1.0])
def test_the_tails_beyond_the_outermost_quantiles_are_normal_at_each_mass(spread):
    """The feature's mean moves so that, at one mass, it has `spread` of its width over all masses."""
    rng = np.random.default_rng(4)
    mass = rng.normal(size=(60_000, 1))
    preprocessing = fitted(spread * rng.normal(size=mass.shape) + np.sqrt(1 - spread**2) * mass, mass)[0]
    true = torch.tensor([[-3.0], [3.0]])
    assert preprocessing.drift.scores[-1] < 2.1
    assert preprocessing(spread * true, torch.zeros(2, 1))[0] == pytest.approx(true, abs=0.15)


def test_a_value_that_many_events_share_comes_back_exactly_and_as_often():
    rng = np.random.default_rng(3)
    values = rng.uniform(0.1, 1, (20_000, 1)) * (rng.uniform(size=(20_000, 1)) > 0.1)
    preprocessing, x, mass = fitted(values, rng.uniform(size=(20_000, 1)))
    z, m, _ = preprocessing(x, mass)
    assert kstest(z[:, 0].numpy(), "norm").statistic < 0.015
    samples = preprocessing.inverse(torch.tensor(rng.normal(size=z.shape), dtype=torch.float32), m)
    assert (samples == 0).float().mean() == pytest.approx(0.1, abs=0.012)


def test_a_mass_over_decades_is_taken_as_a_logarithm_so_that_a_feature_which_scales_with_it_stands_still():
    rng = np.random.default_rng(0)
    mass = np.exp(rng.uniform(0, 8, (30_000, 1)))
    preprocessing, x, mass = fitted(mass * rng.lognormal(0, 0.25, mass.shape), mass)
    restored = Preprocessing(1, 1, CONFIGS[0])
    restored.load_state_dict(preprocessing.state_dict())
    z, m, _ = restored(x, mass)
    assert m.quantile(0.25).item() == pytest.approx(-0.5, abs=0.02)
    assert torch.allclose(restored.unscale(m), mass, rtol=1e-4)
    assert max(abs(z[(m[:, 0] - at).abs() < 0.03].mean()) for at in np.linspace(-0.8, 0.8, 17)) < 0.2


@pytest.mark.parametrize("name", ["uniform", "exponential", "normal"])
def test_other_masses_stay_linear(name):
    rng = np.random.default_rng(0)
    values = getattr(rng, name)(size=(20_000, 1))
    assert "logarithmic" not in fitted(rng.normal(size=(20_000, 1)), values)[0].state_dict()
