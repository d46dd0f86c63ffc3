"""ODE solves along a flow: from noise to samples, and from data to its likelihood."""

import math
from collections.abc import Callable

import torch
import torchdiffeq
import zuko.utils
from torch import Tensor

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.solver_config import Solver

Velocity = Callable[[Tensor, Tensor], Tensor]  # v(t, x)

MAX_EVALUATIONS = 20_000
DIVERGED = "Fit again with a lower --model.optimizer.learning_rate, and check the features for extreme values."


def finite(value: Tensor) -> Tensor:
    if not value.isfinite().all():
        raise SigmaError(f"The model has diverged: its vector field is not finite. {DIVERGED}")
    return value


def _guarded(field: Velocity) -> Velocity:
    """The field, with an error where an adaptive solver would shrink its step for ever: on a NaN, or if it is stiff."""
    calls = 0

    def call(t: Tensor, x: Tensor) -> Tensor:
        nonlocal calls
        calls += 1
        if calls > MAX_EVALUATIONS:
            raise SigmaError(f"The model has diverged: a solve took over {MAX_EVALUATIONS:,} evaluations. {DIVERGED}")
        return finite(field(t, x))

    return call


def trajectory(field: Velocity, x: Tensor, times: Tensor, method: str) -> Tensor:
    """The points (times, n, d), with one step from each time to the next."""
    return finite(torchdiffeq.odeint(field, x, times, method=method))


def _fixed(field: Velocity, x: Tensor, start: float, solver: Solver) -> Tensor:
    times = torch.linspace(start, 1 - start, solver.steps + 1, dtype=x.dtype, device=x.device)
    return trajectory(field, x, times, solver.method)[-1]


@torch.no_grad()
def _solve(field: Velocity, x: Tensor, start: float, solver: Solver) -> Tensor:
    if solver.method == "adaptive":
        return zuko.utils.odeint(_guarded(field), x, start, 1 - start, atol=solver.atol, rtol=solver.rtol)
    return _fixed(field, x, start, solver)


def encode(field: Velocity, x: Tensor, solver: Solver) -> Tensor:
    """The noise that `sample` would carry to x."""
    return _solve(field, x, 0.0, solver)


def sample(field: Velocity, noise: Tensor, solver: Solver) -> Tensor:
    """x0 = x1 - ∫₀¹ v(t, x) dt: carry noise x1 (n, d) along v = `field(t, x)` from t = 1 to t = 0."""
    return _solve(field, noise, 1.0, solver)


@torch.no_grad()
def log_likelihood(field: Callable[[Tensor, Tensor], tuple[Tensor, Tensor]], x: Tensor, solver: Solver) -> Tensor:
    """log p(x0) = log N(x1) + ∫₀¹ div v dt, (n,) (Chen et al., arXiv:1806.07366).

    `field(t, x)` returns v and its divergence.
    """

    def augmented(t: Tensor, state: Tensor) -> Tensor:
        velocity, divergence = field(t, state[:, :-1])
        return torch.cat([velocity, divergence[:, None]], dim=1)

    state = torch.nn.functional.pad(x, (0, 1))
    if solver.method != "adaptive":
        state = _fixed(augmented, state, 0.0, solver)
    else:
        try:
            state = torchdiffeq.odeint(
                _guarded(augmented),
                state,
                x.new_tensor([0.0, 1.0]),
                atol=solver.atol,
                rtol=solver.rtol,
                options={"step_t": x.new_ones(1), "dtype": x.dtype},  # the network is not trained past t = 1
            )[-1]
        except AssertionError as error:  # torchdiffeq's "underflow in dt"
            raise SigmaError(f"The model has diverged: the likelihood cannot be integrated. {DIVERGED}") from error
    return state[:, -1] - 0.5 * (state[:, :-1].square().sum(1) + x.shape[1] * math.log(2 * math.pi))
