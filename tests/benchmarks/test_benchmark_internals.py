"""What the full tier measures beneath the public API, at a tiny size. A change to the package can break it unseen."""

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.internals import classifiers, flow, spectrum
from benchmarks.samples.spectra.cases import RandomSpectrum


def test_the_auc_of_two_shifted_gaussians():
    first, second = np.random.default_rng(0).normal(size=(2, 4000, 1)).astype(np.float32)
    assert classifiers.auc_between(first + 1, second, 0) == pytest.approx(ndtr(0.5**0.5), abs=0.03)


@pytest.mark.parametrize("trees", [False, True])
@pytest.mark.parametrize("seed", [3, 4, 5], ids=["plain", "weights", "collisions"])
def test_a_window_without_a_signal_claims_none(seed, trees):
    assert classifiers.z_without_signal(seed, 1000, 1000, trees) < 3


def test_the_spectrum_at_a_given_peak():
    rng = np.random.default_rng(0)
    background, signal = 100 + rng.exponential(40, 10_000), rng.normal(150, 2, 300)
    mass = np.r_[background, signal]
    (z,) = spectrum.z_at(RandomSpectrum(mass, None, np.empty((len(mass), 0)), None, (), (150, 2)))
    assert z > 8 and spectrum.z_of_signal(mass, signal) == pytest.approx(z, rel=0.05)
    at = np.array([120.0, 180.0])
    assert spectrum.log_density(background, at) == pytest.approx(np.log(10_000 / 40) - (at - 100) / 40, abs=0.1)


@pytest.mark.slow
def test_the_flow_is_timed_beside_a_baseline_that_agrees(run, monkeypatch):
    """The paper's tasks raise if the product and the baseline give other results."""
    sizes = {"ROUNDS": 1, "STEPS": 1, "BASELINE_EVENTS": 8, "PAPER_EVENTS": 64, "LIKELIHOOD_EVENTS": 8, "_SIDE": 256}
    for name, size in sizes.items():
        monkeypatch.setattr(flow, name, size)
    assert "matmul_share" in flow.sampling(run, compiled=False) and "matmul_share" in flow.training(run, compiled=True)
    assert "gain" in flow.paper_sampling(run) and "gain" in flow.paper_likelihood(run)
