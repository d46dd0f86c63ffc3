import math

import pytest
import torch
from scipy.stats import multivariate_normal

from sigma_lightning import SigmaError
from sigma_lightning.flow import solvers
from sigma_lightning.flow.paths import PATHS
from sigma_lightning.flow.solver_config import Solver

SOLVERS = [Solver("adaptive"), Solver("rk4", 8), Solver("midpoint", 64)]
MATRIX = torch.tensor([[0.5, -0.8], [0.3, -0.2]])


def linear_field(t, x):
    """v = 2t A x, so x1 = exp(A) x0."""
    return 2 * t * x @ MATRIX.T, (2 * t * MATRIX.trace()).expand(len(x))


@pytest.mark.parametrize("solver", SOLVERS)
def test_likelihood_of_a_linear_field_is_the_closed_form(solver):
    x = torch.randn(50, 2, generator=torch.Generator().manual_seed(0))
    back = torch.linalg.matrix_exp(-MATRIX)
    exact = multivariate_normal(cov=(back @ back.T).numpy()).logpdf(x.numpy())
    assert solvers.log_likelihood(linear_field, x, solver).numpy() == pytest.approx(exact, abs=3e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_samples_of_a_linear_field_are_the_closed_form(solver):
    noise = torch.randn(50, 2, generator=torch.Generator().manual_seed(0))
    found = solvers.sample(lambda t, x: linear_field(t, x)[0], noise, solver)
    torch.testing.assert_close(found, noise @ torch.linalg.matrix_exp(-MATRIX).T, atol=1e-3, rtol=0)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_field_that_turns_to_nan_is_an_error(solver):
    def field(t, x):
        return x * (math.nan if 0.3 < t < 0.7 else 1.0)

    with pytest.raises(SigmaError, match="diverged"):
        solvers.sample(field, torch.ones(3, 2), solver)
    with pytest.raises(SigmaError, match="diverged"):
        solvers.log_likelihood(lambda t, x: (field(t, x), x[:, 0]), torch.ones(3, 2), solver)


def test_a_very_stiff_field_is_an_error_and_no_hang(monkeypatch):
    monkeypatch.setattr(solvers, "MAX_EVALUATIONS", 300)
    with pytest.raises(SigmaError, match="over 300 evaluations"):
        solvers.sample(lambda t, x: 1e4 * torch.sin(1e4 * x), torch.ones(3, 2), Solver("adaptive"))


@pytest.mark.parametrize("path", PATHS.values())
def test_a_path_runs_from_data_to_noise_with_its_stated_velocity(path):
    data, noise = torch.randn(2, 4, 3, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    t = torch.full((4, 1), 0.3, dtype=torch.float64)
    torch.testing.assert_close(path(data, noise, 0 * t)[0], data, atol=5e-3, rtol=0)
    torch.testing.assert_close(path(data, noise, t / t)[0], noise)
    slope = (path(data, noise, t + 1e-5)[0] - path(data, noise, t - 1e-5)[0]) / 2e-5
    torch.testing.assert_close(path(data, noise, t)[1], slope)
