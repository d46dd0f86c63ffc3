import math

import numpy as np
import pytest
import torch
from pretend_gpu import pretend_gpu
from scipy.special import softmax
from support import TINY

import sigma_lightning as sl
from sigma_lightning import native, progress
from sigma_lightning.flow import neighbours
from sigma_lightning.flow.neighbours import BLOCK, BLOCKS, REACH, Neighbours
from sigma_lightning.flow.paths import circular

PAIRED = {"data": {"batch_size": 512}, "trainer": {"max_steps": 2}}


@pytest.fixture(params=["on", "off"], ids=["compiled", "plain"])
def either_way(request, monkeypatch):
    monkeypatch.setenv(native.SWITCH, request.param)
    torch.manual_seed(0)


@pytest.mark.parametrize("features", [1, 5])
def test_the_target_is_the_posterior_mean_of_the_velocities(either_way, features):
    count = BLOCK * BLOCKS // 2  # so few that each is a neighbour of all the others
    z, m, noise = torch.randn(count, features), REACH / 2 * torch.rand(count, 1), torch.randn(count, features)
    z[1] = z[0]  # a copied row counts twice, as it does in the data
    t = torch.linspace(0.1, 1, count)[:, None]
    point, velocity = circular(z, noise, t)
    cos, sin = (f(math.pi / 2 * t.double().numpy())[..., None] for f in (np.cos, np.sin))
    needed = (point.numpy()[:, None] - cos * z.numpy()) / sin
    chances = softmax(-(needed**2).sum(2, keepdims=True) / 2, axis=1)
    expected = (chances * math.pi / 2 * (cos * needed - sin * z.numpy())).sum(1)
    assert (velocity + Neighbours(z, m).correction(z, m, noise, t)).numpy() == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("masses", [torch.rand, lambda *size: torch.randint(3, size) / 2], ids=["smooth", "rounded"])
def test_the_target_keeps_the_exact_field_and_loses_most_of_its_noise(either_way, masses):
    """For z ~ N(μ, σ²) the field is linear: with x = x_t - c μ, it is (π/2) (c s (1 - σ²) x / (c² σ² + s²) - s μ)."""
    m = masses(60_000, 1)
    mean, spread, noise, t = 3 * m, 0.5, torch.randn(len(m), 2), 0.2 + 0.4 * torch.rand(len(m), 1)
    z = mean + spread * torch.randn(len(m), 2)
    point, velocity = circular(z, noise, t)
    cos, sin = (math.pi / 2 * t).cos(), (math.pi / 2 * t).sin()
    x = point - cos * mean
    plain = velocity - math.pi / 2 * (cos * sin * (1 - spread**2) * x / ((cos * spread) ** 2 + sin**2) - sin * mean)
    error = plain + Neighbours(z, m).correction(z, m, noise, t)
    assert error.var() < 0.05 * plain.var()
    for term in (torch.ones_like(x), x, x**2, x**3, m - 0.5):  # no trend is left for a network to learn
        assert (error * term).mean().abs() < 4 * (plain * term).std() / plain.numel() ** 0.5


def test_no_neighbour_lies_beyond_the_reach_and_a_sparse_tail_has_none():
    torch.manual_seed(0)
    m = torch.empty(20_011, 1).exponential_(8)
    found = Neighbours(m, m)  # with the mass as the feature, the pool shows it
    first, end = found.blocks(m, torch.rand_like(m))
    some = end > first
    assert some[m[:, 0] < 0.2].all() and not some[m[:, 0] > 0.7].any()
    for edge in (found.pool[first[some], 0, 0], found.pool[end[some] - 1, 0, -1]):
        assert (edge - m[some, 0]).abs().max() <= REACH + 1e-6
    assert not found.correction(m, m, torch.randn_like(m), torch.rand_like(m))[~some].any()


def test_early_times_keep_their_own_target_and_the_threads_change_nothing(either_way, monkeypatch):
    z, m, noise, t = torch.randn(3001, 2), torch.rand(3001, 1) / 50, torch.randn(3001, 2), torch.rand(3001, 1)
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(neighbours, "kernel_threads", lambda threads=threads: threads)
        found.append(Neighbours(z, m).correction(z, m, noise, t))
    assert torch.equal(*found) and not found[0][t[:, 0] < 0.09].any()
    assert found[0][((t > 0.5) & (m < 0.019))[:, 0]].all()


def test_all_events_of_a_rounded_mass_serve_as_neighbours():
    m = torch.arange(3.0).repeat(200 * BLOCK)[:, None]
    t = torch.rand(len(m), 1, generator=torch.Generator().manual_seed(0))
    first, end = Neighbours(m, m).blocks(m, t)
    assert ((first >= 200 * m[:, 0]) & (end <= 200 * (m[:, 0] + 1)) & (end > first)).all()
    assert len(end.unique()) > 3 * (200 - BLOCKS // 2)


def test_the_compiled_loop_picks_the_same_places_among_rounded_masses(monkeypatch):
    torch.manual_seed(0)
    z, m, noise, t = torch.randn(5001, 2), torch.randint(3, (5001, 1)) / 2, torch.randn(5001, 2), torch.rand(5001, 1)
    ours = Neighbours(z, m).correction(z, m, noise, t)
    monkeypatch.setenv(native.SWITCH, "off")
    apart = (ours - Neighbours(z, m).correction(z, m, noise, t)).abs().amax(1)
    assert (apart > 1e-3).float().mean() < 0.02  # rounding may tip a place into the next


def test_the_ends_of_the_path_and_far_events_stay_finite(either_way):
    z, m = torch.randn(64, 3) * torch.logspace(-3, 2, 64)[:, None], torch.zeros(64, 1)
    at_start, at_end = (Neighbours(z, m).correction(z, m, 3 * torch.randn(64, 3), m + t) for t in (0, 1))
    assert at_start.isfinite().all() and at_end.numpy() == pytest.approx(math.pi / 2 * (z - z.mean(0)), abs=1e-3)


class Smeared(sl.FlowMatching):
    def loss(self, z, *rest):
        return super().loss(z + 0.1 * torch.randn_like(z), *rest)


class Shifted(sl.EventData):
    def on_after_batch_transfer(self, batch, dataloader_idx):
        return batch[0] + 1, *batch[1:]


class Logging(sl.FlowMatching):
    def on_train_epoch_start(self):
        self.log("started", 1.0)

    def training_step(self, batch, batch_idx):
        self.log("step_loss", loss := super().training_step(batch, batch_idx))
        return loss


class SmearedInPlace(sl.FlowMatching):
    def training_step(self, batch, batch_idx):
        batch[0].add_(0.1)
        return super().training_step(batch, batch_idx)


def own(section, kind):
    return {section: {"class_path": f"{__name__}.{kind.__name__}"}}


@pytest.mark.parametrize(
    ("settings", "calls"),
    [
        ({}, 2),
        (own("model", Logging), 2),
        ({"model": {"class_path": "sigma_lightning.FlowEnsemble", "init_args": {"flows": 3}}}, 6),
        ({"data": {"batch_size": 511}}, 0),
        ({"data": {"weight": "1 + mJ1"}}, 0),
        ({"data": {"features": "extended"}}, 0),
        ({"data": {"mass": ["mJJ", "mJ1"], "features": ["tau21_J1"]}}, 0),
        (own("model", Smeared), 0),
        (own("model", SmearedInPlace), 0),
        (own("data", Shifted), 0),
        ({"trainer": {"precision": "64-true"}}, 2),
    ],
    ids=str,
)
def test_which_fits_use_neighbours(small, tmp_path, monkeypatch, capsys, settings, calls):
    monkeypatch.setattr(progress, "_said", set())
    seen, correction = [], Neighbours.correction
    monkeypatch.setattr(Neighbours, "correction", lambda *given: seen.append(1) or correction(*given))
    sl.fit(small, tmp_path / "run", [TINY, PAIRED, settings])
    is_own = "class_path" in str(settings) and not calls
    assert len(seen) == calls and capsys.readouterr().err.count("without the neighbours' target") == is_own


def test_a_pretend_gpu_never_waits_for_them(small, tmp_path, monkeypatch):
    monkeypatch.setattr(neighbours, "_loops", None)  # it takes addresses in the CPU's memory
    with pretend_gpu() as log:
        sl.fit(small, tmp_path / "run", [TINY, PAIRED, {"trainer": {"accelerator": "gpu"}}])
    assert not log.faults and not [place for place in log.waits if "Neighbours" in place or "training_step" in place]
