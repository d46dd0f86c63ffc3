"""The fit in mass and score, on counts drawn from known efficiencies."""

import numpy as np
import pytest
from support import discover_bins

from sigma_lightning import Window
from sigma_lightning.data.events import Events
from sigma_lightning.inference import profile
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.telltales import find_telltales
from sigma_lightning.inference.verdict import Evidence, Judge

REGION = Region.around(Window(3.3, 3.7), 0, 10)
X = REGION.centres - 3.5
CUTS = (0.3, 0.1, 0.03, 0.01, 0.003)
SHARES = -np.diff([1, *CUTS, 0])[:, None]
SPECTRUM = 2000 * np.exp(-1.5 * X)


def judge(categories, known=()):
    counts = categories.events
    return Judge(discover_bins(REGION.edges, counts)).verdict(
        Evidence(REGION, counts, categories), REGION.shapes(0), known
    )


def verdict(rng, data=1.0, template=1.0, signal=0.0, known=()):
    """`data` and `template` multiply the odds of passing any cut. `signal` is added to the tightest category."""

    def table(factor, size):
        shares = SHARES * np.vstack([0 * X + 1, *[0 * X + factor] * len(CUTS)])
        return size * SPECTRUM * shares / shares.sum(0)

    counts = rng.poisson(table(data, 1) + np.outer(np.eye(len(SHARES))[-1], signal + 0 * X))
    categories = Categories(CUTS, counts, rng.poisson(table(template, 2)), counts.sum(0))
    return judge(categories, known)


@pytest.mark.slow
def test_a_smooth_mismatch_is_no_excess():
    rng = np.random.default_rng(0)
    found = [verdict(rng, data=1.3 * np.exp(0.2 * X - 0.3 * X**2)) for _ in range(25)]
    z = np.array([one.local_z for one in found])
    assert -0.9 < z.mean() < 0.3 and z.std() < 1.2 and sum(one.failure is not None for one in found) <= 1


def test_a_peak_that_only_the_score_shows_is_found_and_measured():
    found = verdict(np.random.default_rng(1), data=1.2, signal=250 * Shape(3.55, 0.08).shares(REGION.edges))
    assert found.channel == "score" and found.local_z > 7 and found.spectrum_z < 3
    assert found.shape.mass == pytest.approx(3.55, abs=0.03)
    assert found.fullest_cut.signal == pytest.approx(250, abs=2.5 * found.fullest_cut.signal_error)
    assert found.best_cut.expected / found.best_cut.nominal == pytest.approx(1.13, abs=0.1)


def test_an_efficiency_that_is_no_parabola_costs_no_signal():
    wave, signal = np.exp(0.3 * np.sin(4.5 * X)), 250 * Shape(3.5, 0.08).shares(REGION.edges)
    found = verdict(np.random.default_rng(1), data=wave, template=wave, signal=signal)
    assert found.failure is None and found.local_z > 6


def test_the_size_after_a_loose_cut_is_unbiased_when_the_signal_is_large():
    counts = SPECTRUM * SHARES
    counts[2] += 10_000 * Shape(3.5, 0.1).shares(REGION.edges)
    categories = Categories(CUTS, counts, 2 * SPECTRUM * SHARES, counts.sum(0))
    after = judge(categories).cuts[1]
    assert (after.efficiency, after.signal) == pytest.approx((0.1, 10_000), rel=0.15)


def test_a_strong_signal_is_not_lost_to_the_fits_freedom_or_to_the_flow_having_learned_it():
    counts, template, peak = SPECTRUM * SHARES / 10, SPECTRUM * SHARES / 5, Shape(3.5, 0.1, 0).shares(REGION.edges)
    counts[-1] += 200 * peak
    template[-1] += 400 * peak
    found = judge(Categories(CUTS, counts, template, counts.sum(0)))
    assert found.score_z > 9


def test_a_slight_peak_that_the_template_shares_in_the_bulk_is_no_excess():
    counts = 30 * SPECTRUM * SHARES
    counts[1:3] *= 1 + 0.06 * np.exp(-0.5 * (X / 0.04) ** 2)
    counts[0] = 30 * SPECTRUM - counts[1:].sum(0)
    found = judge(Categories(CUTS, counts, 2 * counts, counts.sum(0)))
    assert found.score_z is None or found.score_z < 1


def test_a_dip_in_the_template_is_no_peak_in_the_data():
    found = verdict(np.random.default_rng(2), template=1 - 0.4 * np.exp(-0.5 * (X / 0.2) ** 2))
    assert found.local_z < 2.5


@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        ({"data": 5.0}, "factor of two"),
        ({"data": 1 + 0.3 * np.sin(25 * X)}, "no smooth mismatch"),
        (dict.fromkeys(["data", "template"], np.exp(-0.5 * (X / 0.3) ** 2)), "favours this mass"),
    ],
)
def test_a_failed_check_takes_the_score_out_of_the_claim(faults, reason):
    found = verdict(np.random.default_rng(3), signal=200 * Shape(3.5, 0.1).shares(REGION.edges), **faults)
    assert reason in found.failure and found.score_z is None
    assert found.channel == "spectrum" and found.local_z == found.spectrum_z < 3


def test_a_known_peak_in_a_sideband_neither_hides_nor_fakes_its_neighbour():
    strong = Shape(4.05, 0.04)
    signal = 5000 * strong.shares(REGION.edges) + 250 * Shape(3.5, 0.08).shares(REGION.edges)
    assert verdict(np.random.default_rng(4), signal=signal, known=[strong]).score_z > 5
    alone = verdict(np.random.default_rng(4), signal=5000 * strong.shares(REGION.edges), known=[strong])
    assert alone.failure is None and alone.local_z < 2.5


def test_ranks_fall_into_their_categories_and_untested_events_into_none():
    mass, rank = np.full(1200, 3.51), np.r_[(np.arange(1000) + 0.5) / 1000, [np.nan] * 200]
    categories = Categories.count(
        REGION, [(mass[:50], rank[:50]), (mass[50:], rank[50:])], [(mass[:1000], rank[:1000])]
    )
    assert categories.efficiencies == (0.3, 0.1, 0.03, 0.01) and categories.events.sum() == 1200
    assert list(categories.data.sum(1)) == [700, 200, 70, 20, 10]
    assert list(categories.cut(0.1).template.sum(1)) == [900, 100]


def test_a_signal_that_looks_like_the_background_adds_no_odds():
    categories = Categories(CUTS, *[np.zeros(0)] * 3)
    assert categories.odds(1e9) == pytest.approx(0, abs=1e-6) and categories.odds(1e-9)[-1] == pytest.approx(1 / 0.997)


def events_of(mass, **features):
    zeros = np.zeros(len(mass), int)
    return Events(mass[:, None], np.column_stack(list(features.values())), None, zeros, zeros, ("m",), tuple(features))


def test_features_that_fix_the_mass_are_named_and_others_are_not():
    a, b, c, noise = np.random.default_rng(5).lognormal(size=(4, 4000))
    for mass, names in ((np.sqrt(a * b), {"a", "b"}), (a * noise, set()), (a**20 * noise, set())):
        assert set(find_telltales(events_of(mass, a=a, b=b, c=c), Axis.of(Spectrum.of(mass[:, None]), mass))) == names


def test_subtracting_the_sidebands_recovers_the_features_of_a_peak():
    rng = np.random.default_rng(6)
    mass = np.r_[rng.uniform(0, 20, 40_000), rng.normal(10, 0.5, 4000)]
    shifted = np.r_[rng.normal(0, 1, 40_000), rng.normal(2, 0.5, 4000)]
    events = events_of(mass, same=rng.normal(size=len(mass)), shifted=shifted)
    first, second = profile.of_plain_peak(events, Shape(10, 0.5), 4000)
    assert first.name == "shifted" and first.quantiles == pytest.approx([1.5, 2, 2.5], abs=0.1)
    assert first.separation > 0.75 and second.separation < 0.06


def test_useless_columns_do_not_hide_the_features_that_fix_the_mass():
    rng = np.random.default_rng(1)
    pt, eta, phi = (
        rng.lognormal(3, 0.4, (2, 12_000)),
        rng.normal(size=(2, 12_000)),
        rng.uniform(-3.14, 3.14, (2, 12_000)),
    )
    mass = np.sqrt(2 * pt.prod(0) * (np.cosh(eta[0] - eta[1]) - np.cos(phi[0] - phi[1])))
    columns = dict(zip(["pt1", "pt2", "eta1", "eta2", "phi1", "phi2"], [*pt, *eta, *phi], strict=True))
    useless = {f"u{i}": rng.normal(size=12_000) for i in range(30)}
    assert set(find_telltales(events_of(mass, **useless, **columns), Axis.of(Spectrum.of(mass[:, None]), mass))) == set(
        columns
    )
