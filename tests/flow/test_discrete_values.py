"""Discrete and spiked features."""

import numpy as np
import pytest
import torch
from scipy.special import ndtri
from scipy.stats import norm
from support import TINY, write_columns

import sigma_lightning as sl
from sigma_lightning.flow.dependence import Dependence
from sigma_lightning.flow.marginals import Quantile
from sigma_lightning.flow.preprocessing import Preprocessing, PreprocessingConfig
from sigma_lightning.scoring.metrics import bin_edges


def columns(events, seed=0):
    """A count that rises with the mass, a tag that follows it, an isolation that is mostly 0, and a code for absent."""
    rng = np.random.default_rng(seed)
    m = rng.uniform(0, 10, events)
    count = rng.poisson(2 + m / 2)
    return {
        "m": m,
        "count": count,
        "tag": rng.random(events) < 0.1 + 0.05 * np.minimum(count, 10),
        "isolation": rng.exponential(size=events) * (rng.random(events) < 0.3),
        "absent": np.where(rng.random(events) < 0.2, -999, rng.normal(size=events)),
    }


@pytest.fixture(scope="module")
def fitted():
    x = torch.tensor(np.column_stack(list(columns(20_000).values())), dtype=torch.float32)
    marginals = Quantile(5)
    marginals.fit(x)
    return marginals, x


def test_a_unit_normal_gives_only_values_that_occur_at_their_exact_shares(fitted):
    marginals, x = fitted
    drawn = marginals.inverse(torch.tensor(ndtri((np.arange(len(x)) + 0.5) / len(x))).float()[:, None].expand(-1, 5))
    assert torch.equal(drawn[:, 1:3], x[:, 1:3].sort(0).values)
    for feature, spike in ((3, 0), (4, -999)):
        ours, theirs = (each[each[:, feature] != spike, feature] for each in (drawn, x))
        assert len(ours) == len(theirs) and ours.min() >= theirs.min()


def test_the_map_is_inverted_and_a_values_density_is_its_probability(fitted):
    marginals, x = fitted
    z = marginals(x)[0]
    torch.testing.assert_close(marginals.inverse(z), x, atol=2e-3, rtol=1e-3)
    assert z.mean(0).abs().max() < 0.02 and (z.std(0) - 1).abs().max() < 0.02
    tag = Quantile(1)
    tag.fit(x[:, 2:3])
    z, log_det = tag(torch.tensor([[1.0], [0.5]]))
    assert np.exp(norm.logpdf(z[0, 0]) + log_det[0].item()) == pytest.approx(x[:, 2].mean().item(), rel=1e-3)
    assert log_det.isfinite().all()


def test_the_dependence_is_an_invertible_map_with_its_jacobian_that_leaves_less_correlation(fitted):
    marginals, x = fitted
    z, m = marginals(x)[0], x[:, :1] / 5 - 1
    layer = Dependence.fit(z, m, marginals.discrete_borders())
    assert layer.columns[:2].tolist() == [4, 3]
    image, log_det = layer(z, m)
    assert (layer.inverse(image, m) - z).abs().quantile(0.999) < 1e-3
    for i in range(5):
        jacobian = torch.autograd.functional.jacobian(lambda row, i=i: layer(row[None], m[i : i + 1])[0][0], z[i])
        assert jacobian.slogdet().logabsdet.item() == pytest.approx(log_det[i].item(), abs=1e-3)
    assert abs(np.corrcoef(image[:, 1:3].T)[0, 1]) < 0.03 < 0.15 < np.corrcoef(z[:, 1:3].T)[0, 1]


@pytest.mark.slow
def test_a_template_has_the_shares_and_their_correlation_and_drift(tmp_path):
    names = ["count", "tag", "isolation", "absent"]
    settings = {"data": {"mass": "m", "features": names}, "trainer": {"max_epochs": 25}, "schedule": {"start": 24}}
    run = sl.fit(write_columns(tmp_path / "d.h5", **columns(30_000)), tmp_path / "run", [TINY, settings])
    count, tag, isolation, absent = sl.Interpolator(run).template((7, 8), n_samples=30_000).features.T
    assert (count % 1 == 0).all() and set(tag) == {0, 1} and not ((absent > -999) & (absent < -6)).any()
    assert [count.mean(), (isolation == 0).mean(), (absent == -999).mean()] == pytest.approx([5.75, 0.7, 0.2], rel=0.05)
    assert [tag[count == k].mean() for k in (3, 8)] == pytest.approx([0.25, 0.5], abs=0.05)


def test_a_small_sample_with_a_spike(fitted):
    preprocessing, x = Preprocessing(4, 1, PreprocessingConfig()), fitted[1][:100]
    preprocessing.fit(x[:, 1:], x[:, :1])
    z, m, _ = preprocessing(x[:, 1:], x[:, :1])
    torch.testing.assert_close(preprocessing.inverse(z, m), x[:, 1:], atol=1e-2, rtol=0)


def test_the_papers_map_refuses_them(tmp_path):
    path, settings = write_columns(tmp_path / "d.h5", **columns(2000)), {"data": {"mass": "m", "features": "count"}}
    with pytest.raises(sl.SigmaError, match=r"'count' is discrete.*marginals quantile"):
        sl.fit(path, tmp_path / "run", ["paper", settings])
    assert not (tmp_path / "run").exists()


def test_whole_numbers_with_very_many_values_stay_whole(tmp_path):
    mass, hits, x = np.random.default_rng(0).uniform(1, 50_000, (3, 6000))
    path = write_columns(tmp_path / "hits.h5", m=mass, hits=hits.round(), x=x)
    settings = {"data": {"mass": "m", "features": ["hits", "x"]}, "trainer": {"max_steps": 2}}
    template = sl.Interpolator(sl.fit(path, tmp_path / "run", [TINY, settings])).template((20_000, 30_000))
    assert (template.features % 1).any(0).tolist() == [False, True]


def test_a_far_code_sets_no_range_of_a_plot():
    x = np.random.default_rng(1).normal(size=2000)
    columns = np.column_stack([np.where(x > 0.5, -999, x), np.where(x > 0, 9999, x.round()), x > 0, np.maximum(x, 0)])
    low, high = np.transpose([(edges[0], edges[-1]) for edges in bin_edges(columns)])
    assert low == pytest.approx([-3, -3, 0, 0], abs=0.6) and high == pytest.approx([0.5, 0, 1, 3], abs=0.6)
    assert bin_edges(np.arange(50.0)[:, None], 20)[0] == list(np.arange(-0.5, 51, 3))


def test_among_many_features_a_flag_follows_a_product_and_ignores_the_rest():
    z = torch.randn(30_000, 9, generator=torch.Generator().manual_seed(0))
    z[:, 7] = z[:, 7].abs() * (z[:, 0] * z[:, 1]).sign()
    m, halves = torch.linspace(-1, 1, len(z))[:, None], np.array([0, 0.5, 1])
    layer = Dependence.fit(z, m, {7: halves, 8: halves})
    assert layer._log_shares(z, m).exp().mean(1)[0] > 0.85 and not layer.first[1, :-1].any()
