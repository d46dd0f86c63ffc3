"""The detector of the Pythia sample, which lives with the benchmarks."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from support import ROOT

detector = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "samples" / "detector.py")))
EVENTS = 20_000


def measured(code, pt, eta=0.5, phi=1.0, each=1):
    """So many equal massless particles in each event."""
    momentum = pt * np.array([np.cos(phi), np.sin(phi), np.sinh(eta), np.cosh(eta)])
    particles = detector.Particles(np.repeat(np.arange(EVENTS), each), np.tile(momentum, (EVENTS * each, 1)))
    return detector.detect(particles, np.full(EVENTS * each, code), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("code", "side", "variance"),
    [(22, 0.02, lambda e: (0.008 * e) ** 2 + 0.012 * e + 0.16), (130, 0.087, lambda e: (0.05 * e) ** 2 + 2.25 * e)],
)
def test_a_tower_sums_its_particles_with_its_resolution(code, side, variance):
    seen, energy = measured(code, 50, eta=-0.51, phi=1.01, each=2), 100 * np.cosh(0.51)
    assert np.array_equal(seen.event, np.arange(EVENTS))
    assert seen.momentum[:, 3].mean() == pytest.approx(energy, rel=0.003)
    assert seen.momentum[:, 3].var() == pytest.approx(variance(energy), rel=0.05)
    assert np.all(np.floor(seen.eta / side) == -0.51 // side) and np.all(np.floor(seen.phi / side) == 1.01 // side)


def test_a_charged_particle_leaves_a_track_or_else_a_tower():
    seen = measured(-211, 100)
    tracks = seen[np.isclose(seen.phi, 1.0, rtol=0, atol=1e-12)]
    assert len(seen.event) == EVENTS and len(tracks.event) / EVENTS == pytest.approx(0.95, abs=0.005)
    assert tracks.pt.std() == pytest.approx(np.hypot(3, 6), rel=0.03)


@pytest.mark.parametrize(("code", "pt", "eta"), [(-14, 100, 0.5), (22, 100, 5.1), (211, 0.05, 0.5)])
def test_neutrinos_and_what_is_too_forward_or_soft_are_not_seen(code, pt, eta):
    assert not len(measured(code, pt, eta).event)
