import math

import pytest
import torch
from support import TINY

import sigma_lightning as sl
from sigma_lightning.flow import paired_noise


def test_earlier_times_scale_the_ratio_of_noise_to_data():
    t = torch.linspace(0, 1, 101, dtype=torch.float64)
    moved = paired_noise.earlier(t)
    assert moved[[0, -1]].tolist() == pytest.approx([0, 1]) and (moved.diff() > 0).all()
    assert (math.pi / 2 * moved[:-1]).tan() == pytest.approx(0.3 * (math.pi / 2 * t[:-1]).tan())


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_ranks_make_the_pairs_of_the_whole_batch(ranks):
    batch = torch.rand(4, 16, 2, generator=torch.Generator().manual_seed(0))
    z, m, noise, t = whole = paired_noise.in_pairs(*batch)
    assert (z[:8] == z[8:]).all() and (m[:8] == m[8:]).all() and (t[:8] == t[8:]).all()
    assert (noise[:8] == -noise[8:]).all()
    for rank in range(ranks):
        own = paired_noise.in_pairs(*batch[:, rank::ranks])
        torch.testing.assert_close(torch.stack(own), torch.stack(whole)[:, rank::ranks])


def test_an_odd_batch_keeps_its_size():
    assert [len(part) for part in paired_noise.in_pairs(*torch.rand(4, 7, 1))] == [7] * 4


@pytest.mark.parametrize(
    ("batch", "model", "steps"), [(512, {}, 2), (511, {}, 0), (512, {"path": "straight"}, 0)], ids=str
)
def test_only_large_batches_of_the_default_recipe_are_paired(small, tmp_path, monkeypatch, batch, model, steps):
    calls, in_pairs = [], paired_noise.in_pairs
    monkeypatch.setattr(paired_noise, "in_pairs", lambda *drawn: calls.append(1) or in_pairs(*drawn))
    sl.fit(
        small, tmp_path / "run", [TINY, {"data": {"batch_size": batch}, "model": model, "trainer": {"max_steps": 2}}]
    )
    assert len(calls) == steps
