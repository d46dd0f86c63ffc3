"""A solver whose coefficients are fitted to one flow, and so needs fewer evaluations than a general one.

Each point x(t_i) of a trajectory is regressed on the noise and on the velocities found so far, and so is its end. That
is an explicit Runge-Kutta step with matrices for coefficients, like the bespoke solvers of Shaul et al.
(arXiv:2403.01329), but found by linear least squares. It is used only if it passes a test on other events.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.flow import solvers
from sigma_lightning.flow.fused import FusedField
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.flow.solvers import Velocity
from sigma_lightning.thresholds import THRESHOLDS

_SHORTCUT = THRESHOLDS.shortcut
_REVERSE = Solver("rk4", _SHORTCUT.reverse_steps)


def _nodes(evaluations: int) -> list[float]:
    """The middles of equal steps from t = 1 to t = 0."""
    return [1 - (2 * i + 1) / (2 * evaluations) for i in range(evaluations)]


def _trajectory(field: Velocity, noise: Tensor, counts: Sequence[int] = _SHORTCUT.evaluations) -> dict[float, Tensor]:
    """The exact points at every node of these numbers of evaluations, and at t = 0."""
    times = sorted({1.0, *_SHORTCUT.last_times}.union(*map(_nodes, counts)), reverse=True)
    return dict(zip(times, solvers.trajectory(field, noise, noise.new_tensor(times), "rk4"), strict=True))


def _regression(known: Tensor, target: Tensor) -> Tensor:
    matrix = np.linalg.lstsq(known.cpu().double().numpy(), target.cpu().double().numpy(), rcond=1e-6)[0]
    return torch.from_numpy(matrix).to(known)


@dataclass(frozen=True)
class Shortcut:
    """x_i = [ε, v_1, …, v_{i-1}] W_i and v_i = v(t_i, x_i), for the noise ε. The last of the `matrices` gives x(0)."""

    times: tuple[float, ...]
    matrices: tuple[Tensor, ...]

    @classmethod
    def fit(cls, field: Velocity, exact: dict[float, Tensor], times: Sequence[float]) -> Self:
        known, matrices = exact[1.0], []
        for t in times:
            matrices.append(_regression(known, exact[t]))
            known = torch.cat([known, field(known.new_tensor(t), known @ matrices[-1])], dim=1)
        return cls(tuple(times), (*matrices, _regression(known, exact[0.0])))

    def __call__(self, field: Velocity, noise: Tensor) -> Tensor:
        """A field's rounded form errs ten times less than a shortcut, and is a part of what its test measures."""
        known, field = noise, field.rounded if isinstance(field, FusedField) else field
        for t, matrix in zip(self.times, self.matrices, strict=False):
            known = torch.cat([known, field(noise.new_tensor(t), known @ matrix.to(known))], dim=1)
        return solvers.finite(known @ self.matrices[-1].to(known))


@torch.no_grad()
def find_shortcut(
    fitted_on: Callable[[Any], Velocity], tested_on: Callable[[Any], Velocity], m: Tensor, features: int, solver: Solver
) -> Shortcut | None:
    """The shortest that has fewer evaluations than `solver`, and in every band of mass a smaller error.

    Where both are rough, a longer one is taken, unless `solver` was chosen to be shorter than the default.
    An error is measured after the way back to the noise. Where features are tightly tied, a small step off their
    surface then counts as the large error that it is.

    Args:
        fitted_on: Gives one checkpoint's field for scaled masses.
        tested_on: The same for another checkpoint.
        m: Scaled masses that span the data, rising.
        features: The flow's dimensions.
        solver: The fixed-step solver to beat.
    """
    noise, other = torch.from_numpy(np.random.default_rng(0).standard_normal((2, len(m), features))).to(m)
    field, tested, other = fitted_on(m), tested_on(m[::2]), other[::2]
    exact = _trajectory(field, noise)
    home = solvers.encode(tested, _trajectory(tested, other)[0.0], _REVERSE)

    def errors(x: Tensor) -> Tensor:
        squares = (solvers.encode(tested, x, _REVERSE) - home).square()
        return torch.stack([band.mean().sqrt() for band in squares.chunk(_SHORTCUT.bands)])

    rough = errors(solvers.sample(tested, other, solver))
    allowed = rough.clamp(max=_SHORTCUT.largest_error)
    for count in (count for count in _SHORTCUT.evaluations if count < solver.evaluations):
        found = Shortcut.fit(field, exact, _nodes(count))
        if (errors(found(tested, other)) <= allowed).all():
            return found
    if rough.max() <= _SHORTCUT.largest_error or solver.evaluations < Solver().evaluations:
        return None
    exact = _trajectory(field, noise, _SHORTCUT.more_evaluations)
    for count in _SHORTCUT.more_evaluations:
        found = Shortcut.fit(field, exact, _nodes(count))
        error = errors(found(tested, other))
        if error.max() <= _SHORTCUT.largest_error:
            return found
    return found if (error <= (rough / _SHORTCUT.least_gain).clamp(min=_SHORTCUT.largest_error)).all() else None
