"""A simulated signal in the likelihood: its weights, its variations, and a fitted size without a bias."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, qmc
from support import categories_of, with_pyhf

from sigma_lightning import Events, Window
from sigma_lightning.inference.classification.mapping import mapped, region_events_beside
from sigma_lightning.inference.limits.channels import score_channels
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.histfactory import HistFactoryModel
from sigma_lightning.inference.limits.simulated import RankedSample, RankedSignal, Varied
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.workflows.publication.workspaces import workspace

REGION, SHAPE = Region.around(Window(3.3, 3.7)), MassPeak.at(3.5, 0.14)
BACKGROUND = np.outer([0.9, 0.09, 0.01], 200 * np.exp(-1.5 * (REGION.centres[:, 0] - 3.5)))


def sample(seed=0, count=20_000, mass=3.5, passing=0.5, total=1.0):
    rng = np.random.default_rng(seed)
    masses, ranks = rng.normal(mass, 0.1, (count, 1)), np.where(rng.random(count) < passing, 0.01, 1.0)
    return RankedSample(masses, np.full(count, total / count), ranks)


def layout_of(counts):
    categories = categories_of((0.1, 0.01), counts, 0 * counts)
    return CategoryLayout(REGION, categories, REGION.usable, trained_on_signal=True)


def test_weights_move_the_shape_and_the_efficiency():
    """The weight exp(t u) moves a unit normal by t. Some weights are negative, and those that pass are doubled."""
    own, sign = sample(count=100_000), np.resize([1, 1, 1, -1], 100_000)
    weight = np.exp(0.5 * (own.mass[:, 0] - 3.5) / 0.1) * sign * np.where(own.ranks < 1, 2, 1)
    signal = RankedSignal(replace(own, weight=weight / weight.sum()))
    assert [*signal.peak.mass, *signal.peak.width] == pytest.approx([3.55, 0.1], abs=0.003)
    exact = 2 / 3 * np.diff(norm.cdf(REGION.edges[0], 3.55, 0.1))
    assert signal.binned(REGION.edges).between(0.01, 0.0)[0] == pytest.approx(exact, abs=0.004)


def test_the_error_of_a_weighted_efficiency_is_its_scatter():
    rng, found = np.random.default_rng(0), []
    for seed in range(400):
        own = sample(seed, 2000, passing=0.2)
        weight = rng.lognormal(0, np.where(own.ranks < 1, 0.8, 0.1)) * rng.choice([1, -1], 2000, p=[0.85, 0.15])
        own = replace(own, weight=weight)
        found.append((own.share(0.01, 0.0), own.error(own.rows(0.01, 0.0))))
    shares, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(shares.std() / shares.mean(), rel=0.08)


def varied_signal(is_one_sided=False):
    nominal = sample()
    down, up = sample(mass=3.45, passing=0.25, total=0.9), sample(mass=3.55, passing=0.6, total=1.2)
    return RankedSignal(
        nominal, variations={"jes": (None if is_one_sided else Varied(down, nominal), Varied(up, nominal))}
    )


@pytest.mark.parametrize(("is_one_sided", "below"), [(False, 0.9 * 0.5), (True, 1 / 1.2**2)])
def test_at_one_sigma_the_likelihood_has_the_varied_yield_shape_and_efficiency(is_one_sided, below):
    binned, masses = varied_signal(is_one_sided).binned(REGION.edges), REGION.centres
    channel = binned.channel("tight", (0.01, 0.0), binned.between(0.01, 0.0), masses, np.zeros(len(masses)))
    model = HistFactoryModel([replace(channel, background=1.0)])
    down, nominal, up = (model.means(1e4, np.array([pull])) - 1 for pull in (-1.0, 0.0, 1.0))
    assert [down.sum(), up.sum()] / nominal.sum() == pytest.approx([below, 1.2 * 1.2], rel=0.03)
    assert [np.average(masses[:, 0], weights=each) for each in (down, up)] == pytest.approx([3.45, 3.55], abs=0.012)
    assert model.means(1e4, np.array([-3.0])).sum() > len(masses)  # a straight line would have no signal left


@pytest.mark.slow
def test_a_loss_of_efficiency_loosens_the_limit_and_pyhf_agrees():
    layout, signal = layout_of(np.random.default_rng(0).poisson(BACKGROUND)), varied_signal()
    varied, plain = (
        ClsCalculator(HistFactoryModel(score_channels(layout, signal.peak, each.binned(REGION.edges))))
        for each in (signal, RankedSignal(signal.nominal))
    )
    assert varied.expected() > 1.2 * plain.expected()
    cls = with_pyhf(workspace(varied.model, varied.observed()))[1]
    assert cls(0.97)[0] > 0.05 > cls(1.03)[0]


def test_no_step_or_cubic_takes_a_part_of_a_signal_in_a_limit():
    """A scan lets them rival a peak of about 4σ, which is safe for a discovery and lowers the fitted size."""
    rng, shares, sizes = np.random.default_rng(0), np.outer([0.3, 0.2, 0.5], SHAPE.shares(REGION.edges)), []
    for _ in range(30):
        layout = layout_of(rng.poisson(BACKGROUND + 70 * shares))
        fits = [
            CategoryFit.of(own, SHAPE, own.odds(shares)) for own in (layout, replace(layout, trained_on_signal=False))
        ]
        sizes.append(
            [each.null.with_peak(layout.odds(shares)).strength for each in (CategoryFit.usual(layout, SHAPE), *fits)]
        )
    usual, limit, scan = np.mean(sizes, 0)
    assert limit == pytest.approx(usual, rel=0.015) and scan < 0.97 * usual


def test_a_signal_does_not_thin_the_background_under_its_peak_in_a_limits_coordinates():
    """The feature drifts as a parabola. The signal lies in its upper tail, as 7% of the background does."""

    def events(mass, x):
        return Events.from_columns({"m": mass}, {"x": x + (mass - 3.5) ** 2})

    (places, values), own = qmc.Sobol(2, seed=0).random(2**17).T, norm.ppf(qmc.Sobol(2, seed=1).random(1024)).T
    data = events(np.r_[2.7 + 1.6 * places, 3.5 + 0.14 * own[0]], np.r_[norm.ppf(values), 2 + 0.1 * own[1]])
    shares, changes = MassPeak.at(3.5, 0.14, 0).shares(REGION.edges), []
    for known in (shares, 0 * shares):
        coordinates, _ = region_events_beside(known, REGION, data, data[:10], (), 0)
        low, middle, high = (
            np.mean(
                mapped(coordinates, events(np.full(50_000, at), norm.ppf(np.linspace(1e-5, 1 - 1e-5, 50_000))), 0).z
                > 1.5
            )
            for at in (2.92, 3.52, 4.12)
        )
        changes.append(2 * middle / (low + high) - 1)
    assert abs(changes[0]) < 0.06 and changes[1] < -0.15
