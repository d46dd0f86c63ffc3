"""The fit in mass and score, on counts drawn from known efficiencies."""

import numpy as np
import pytest
from scipy.special import ndtr
from support import categories_of, discover_bins

from sigma_lightning import Window
from sigma_lightning.data.events import Events
from sigma_lightning.inference.classification.classify import ScoreCounts
from sigma_lightning.inference.score.binomial import signed_root
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.score.category_fit import CategoryFit, CategoryLayout, SignalPattern
from sigma_lightning.inference.significance.score_tests import trees_test
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.significance.yields import whole_yield
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.axis import WindowAxis
from sigma_lightning.inference.windows.mass_proxies import find_mass_proxies
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import with_bends
from sigma_lightning.thresholds import THRESHOLDS

REGION = Region.around(Window(3.3, 3.7))
X = REGION.centres[:, 0] - 3.5
CUTS = (0.3, 0.1, 0.03, 0.01, 0.003)
SHARES = -np.diff([1, *CUTS, 0])[:, None]
SPECTRUM = 2000 * np.exp(-1.5 * X)


def peak(events, mass=3.5, width=0.08, tail=0.2):
    return events * MassPeak.at(mass, width, tail).shares(REGION.edges)


def judge(data, template, known=()):
    """The template has events in the window alone."""
    categories = categories_of(CUTS, data, template * REGION.inside)
    evidence = Evidence(REGION, categories.events, ScoreCounts(categories, []))
    return Judge(discover_bins(REGION.edges[0], categories.events)).verdict(evidence, REGION.shapes(), known)


def table(factor, size=1):
    """`factor` multiplies the odds of passing any cut."""
    shares = SHARES * np.vstack([0 * X + 1, *[0 * X + factor] * len(CUTS)])
    return size * SPECTRUM * shares / shares.sum(0)


def verdict(rng, data=1.0, template=1.0, signal=0.0, known=()):
    """`signal` is added to the tightest category."""
    counts = rng.poisson(table(data) + np.outer(np.eye(len(SHARES))[-1], signal + 0 * X))
    return judge(counts, rng.poisson(table(template)), known)


@pytest.mark.parametrize(
    "drift",
    [
        1.0,
        1.3 * np.exp(0.2 * X - 0.3 * X**2),
        4 * np.exp(X),
        1 + 0.3 * ndtr((X + 0.1) / 0.01),
        np.exp(-((X / 0.6) ** 2)),
    ],
    ids=["none", "a mismatch", "a large one", "a step", "a wide bend"],
)
def test_a_drift_that_the_template_lacks_is_no_excess(drift):
    rng, z, failed = np.random.default_rng(0), [], 0
    for _ in range(20):
        categories = categories_of(CUTS, rng.poisson(table(drift)), rng.poisson(table(1.0)) * REGION.inside)
        test = trees_test(None, CategoryLayout(REGION, categories, REGION.usable), REGION.shapes())
        z, failed = [*z, test.z], failed + bool(test.failure)
    assert np.mean(z) < 0.6 and max(z) < 3 and failed <= 1


def test_a_peak_that_only_the_score_shows_is_found_and_measured():
    found = verdict(np.random.default_rng(1), data=1.2, signal=peak(250, 3.55))
    assert found.seen_in == "score" and found.local_z > 7 and found.spectrum_z < 3
    assert found.shape.mass == pytest.approx([3.55], abs=0.03)
    assert found.events == pytest.approx(250, abs=1.5 * found.events_error)
    cut = found.best_cut
    assert cut.expected / cut.nominal == pytest.approx(1.13, abs=0.2)
    assert (
        cut.observed
        == cut.passing.counts[REGION.inside].sum()
        == pytest.approx(cut.passing.total[REGION.inside].sum(), rel=0.1)
    )


def test_the_joint_z_of_two_small_excesses_is_their_weighted_sum():
    pattern = SignalPattern(MassPeak.at(3.5, 0.08), np.array([0.4, 0.3, 0.2, 0.05, 0.03, 0.02]))
    counts = table(1.0, 30) + np.outer(
        THRESHOLDS.signal.seen * pattern.shares + (1 - THRESHOLDS.signal.seen) * SHARES[:, 0], peak(1500)
    )
    model = CategoryFit.for_peak(
        CategoryLayout(REGION, categories_of(CUTS, counts, 0 * counts), REGION.usable), pattern
    )
    alone, sizes = model.fit(pattern), np.array([1500, 1200.0])
    errors = np.array([1500 / signed_root(model.null, alone), 500])
    assert alone.strength == pytest.approx(1500, rel=0.03)
    assert signed_root(model.null, model.fit(pattern, (1200, 500))) == pytest.approx(
        sizes @ errors**-2 / np.sqrt(np.sum(errors**-2)), rel=0.03
    )


@pytest.mark.parametrize("part", [0.3, 0.7, 1.0])
@pytest.mark.parametrize("error", [30, 600])
def test_the_error_of_a_yield_covers_whatever_part_the_score_has_seen(part, error):
    rng = np.random.default_rng(7)
    found = np.array(
        [whole_yield((rng.normal(1000 * part, 50), 50), (rng.normal(1000, error), error)) for _ in range(60)]
    )
    assert np.mean(np.abs(found[:, 0] - 1000) < 2 * found[:, 1]) > (0.7 if part < 0.5 else 0.9)
    assert np.median(found[:, 1]) < min(1.1 * error, 450)


def test_an_efficiency_that_is_no_parabola_costs_no_signal():
    wave = np.exp(0.3 * np.sin(4.5 * X))
    found = verdict(np.random.default_rng(1), data=wave, template=wave, signal=peak(250))
    assert found.failure is None and found.local_z > 6


@pytest.mark.parametrize(("events", "width"), [(50_000, 0.08), (3000, 0.2), (3000, 0.02)])
def test_a_strong_or_wide_signal_passes_the_check_and_has_its_yield(events, width):
    found = verdict(np.random.default_rng(5), signal=peak(events, 3.47, width, 0))
    assert found.failure is None and found.score_z > 10
    assert found.events == pytest.approx(events, abs=1.5 * found.events_error) and found.events_error < events / 4


def test_a_strong_signal_is_not_lost_to_the_flow_having_learned_a_part_of_it():
    counts, template = table(1.0, 0.1), table(1.0, 0.1)
    counts[-1] += peak(200, width=0.1, tail=0)
    template[-1] += 3
    assert judge(counts, template).score_z > 9


def test_a_slight_peak_that_the_template_shares_in_the_bulk_is_no_excess():
    counts = table(1 + 0.06 * np.exp(-0.5 * (X / 0.04) ** 2), 30)
    found = judge(counts, counts)
    assert found.score_z is None or found.score_z < 2


def test_a_dip_in_the_template_is_no_peak_in_the_data():
    found = verdict(np.random.default_rng(2), template=1 - 0.4 * np.exp(-0.5 * (X / 0.2) ** 2))
    assert found.local_z < 2.5


@pytest.mark.parametrize(("earlier", "sharper"), [(0.15, 0), (0, 0.6), (0.06, 0.4), (-0.06, 0.5)])
@pytest.mark.parametrize("threshold", [-0.15, 0.0])
def test_events_that_pass_a_trigger_at_other_masses_are_no_peak_and_hide_none(threshold, earlier, sharper):
    """The tighter the category, the more its turn-on differs from that of all events."""
    depth = np.linspace(0, 1, len(SHARES))[:, None]
    pulls = (X - threshold + earlier * depth) / (0.12 * (1 - sharper * depth))
    counts = np.random.default_rng(0).poisson(table(1.0, 10) * (0.02 + ndtr(pulls)))
    signal = np.outer(np.eye(len(SHARES))[-1], peak(1000, 3.6, 0.05))
    alone, with_signal = (judge(each, 0 * counts) for each in (counts, counts + signal))
    assert alone.failure is None and alone.score_z < 2.5 and with_signal.score_z > 5


def test_the_bends_of_a_region_are_the_derivatives_of_its_spectrum():
    search = discover_bins(REGION.edges[0], 100 * SPECTRUM * np.exp(-0.8 * X**2))
    bends = with_bends(search, REGION).bends[5:-5]
    assert bends[:, 0] == pytest.approx(0.4 * (-1.5 - 1.6 * X[5:-5]), abs=0.01)
    assert bends[:, 1] == pytest.approx(0.4**2 * -1.6, abs=0.04)


def test_a_failed_check_takes_the_score_out_of_the_claim():
    found = verdict(np.random.default_rng(3), signal=peak(200), data=1 + 0.3 * np.sin(45 * X))
    assert "no smooth drift" in found.failure and found.score_z is None
    assert found.seen_in == "spectrum" and found.local_z == found.spectrum_z < 3


def test_a_known_peak_in_a_sideband_neither_hides_nor_fakes_its_neighbour():
    known, strong = [MassPeak.at(4.05, 0.04)], peak(5000, 4.05, 0.04)
    assert verdict(np.random.default_rng(4), signal=strong + peak(250), known=known).score_z > 5
    alone = verdict(np.random.default_rng(4), signal=strong, known=known)
    assert alone.failure is None and alone.local_z < 2.5


def test_scores_fall_into_their_categories_and_untested_events_into_none():
    scores = np.r_[np.arange(1000.0), [np.nan] * 200, np.arange(0, 1000.0, 2)]
    rows = BinnedEvents.of(REGION, np.full(1200, 24), np.full(500, 25))
    categories = Categories.count(REGION, rows, scores, np.array([699.5, 899.5, 969.5]), CUTS[:3])
    assert categories.events[24] == 1200 and list(categories.data[:, 24]) == [700, 200, 70, 30]
    assert list(categories.at([1]).template[:, 25]) == [450, 50]


def test_a_signal_that_looks_like_the_background_adds_no_odds():
    categories = categories_of(CUTS, table(1.0), table(1.0))
    assert categories.odds(SHARES[:, 0]) == pytest.approx(0, abs=1e-12)
    assert categories.odds(np.eye(6)[-1])[-1] == pytest.approx(1 / 0.997)


def test_a_peak_in_only_one_of_two_masses_is_background_and_one_in_both_is_not():
    region, rng = Region.around(Window(1, 2, 3, 4)), np.random.default_rng(8)
    first, second = np.exp(-((region.places / 0.15) ** 2) / 2).T

    def z(added):
        counts = rng.poisson(400 * SHARES + np.outer(np.eye(6)[-1], added))
        return trees_test(
            None, CategoryLayout(region, categories_of(CUTS, counts, 0 * counts), region.usable), region.shapes()
        ).z

    assert z(6 * first) < 2.5 < 6 < z(25 * first * second)


def events_of(mass, **features):
    zeros = np.zeros(len(mass), int)
    return Events(mass[:, None], np.column_stack(list(features.values())), None, zeros, zeros, ("m",), tuple(features))


def test_features_that_fix_the_mass_are_named_and_others_are_not():
    a, b, c, noise = np.random.default_rng(5).lognormal(size=(4, 4000))
    for mass, names in ((np.sqrt(a * b), {"a", "b"}), (a * noise, set()), (a**20 * noise, set())):
        assert (
            set(
                find_mass_proxies(
                    events_of(mass, a=a, b=b, c=c), [WindowAxis.of(Spectrum.of(mass[:, None]), mass[:, None])]
                )
            )
            == names
        )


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
    assert set(
        find_mass_proxies(
            events_of(mass, **useless, **columns), [WindowAxis.of(Spectrum.of(mass[:, None]), mass[:, None])]
        )
    ) == set(columns)
