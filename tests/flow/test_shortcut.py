"""The fitted solver, on flows whose densities are known."""

import math

import pytest
import torch
from torch.special import ndtr

from sigma_lightning.flow import solvers
from sigma_lightning.flow.shortcut import find_shortcut
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.thresholds import THRESHOLDS

M = torch.linspace(-1, 1, THRESHOLDS.shortcut.trajectories)[:, None]


def two_peaks(place, width):
    """The circular path's field for data from two normal peaks at ±`place(m)`."""

    def field_at(m):
        def field(t, x):
            cos, sin = (math.pi / 2 * t).cos(), (math.pi / 2 * t).sin()
            variance = (cos * width) ** 2 + sin**2
            peak = place(m) * (cos * place(m) * x / variance).tanh()
            return math.pi / 2 * sin * (cos * (1 - width**2) * (x - cos * peak) / variance - peak)

        return field

    return field_at


def near(m):
    return 0.7 + 0.1 * m


GENTLE = two_peaks(near, 0.7)


def test_it_is_nearer_the_closed_form_than_the_solver_with_fewer_evaluations():
    shortcut, calls, generator = find_shortcut(GENTLE, GENTLE, M, 2, Solver()), [], torch.Generator().manual_seed(1)
    m, noise = 2 * torch.rand(5000, 1, generator=generator) - 1, torch.randn(5000, 2, generator=generator)
    found = shortcut(lambda t, x: calls.append(t) or GENTLE(m)(t, x), noise)

    def error(x):
        """In one dimension a flow keeps each event's quantile."""
        return ((ndtr((x - near(m)) / 0.7) + ndtr((x + near(m)) / 0.7)) / 2 - ndtr(noise)).abs().mean()

    assert error(found) < min(error(solvers.sample(GENTLE(m), noise, Solver())), 5e-4) and len(calls) < 8


@pytest.mark.parametrize(
    ("fitted", "tested", "solver"),
    [
        (GENTLE, GENTLE, Solver("rk4", 16)),
        (GENTLE, GENTLE, Solver(steps=1)),
        (two_peaks(near, 0.2), GENTLE, Solver()),
        (*[two_peaks(near, 0.03)] * 2, Solver(steps=3)),
    ],
    ids=["more exact solver", "shorter solver", "unlike checkpoint", "rough on purpose"],
)
def test_there_is_none_where_it_would_be_worse_or_no_shorter(fitted, tested, solver):
    assert find_shortcut(fitted, tested, M, 2, solver) is None


@pytest.mark.parametrize(("place", "width"), [(near, 0.03), (lambda m: torch.where(m > 0.9, 3.0, 0.7), 0.7)])
def test_where_the_solver_is_rough_a_longer_one_is_nearer_the_closed_form(place, width):
    field_at, m = two_peaks(place, width), torch.full((5000, 1), 0.95)
    shortcut, noise = (
        find_shortcut(field_at, field_at, M, 2, Solver()),
        torch.randn(5000, 2, generator=torch.manual_seed(1)),
    )

    def error(x):
        return ((ndtr((x - place(m)) / width) + ndtr((x + place(m)) / width)) / 2 - ndtr(noise)).abs().mean()

    assert len(shortcut.times) >= 8
    assert error(shortcut(field_at(m), noise)) < error(solvers.sample(field_at(m), noise, Solver())) / 2
