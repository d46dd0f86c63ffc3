"""What is measured of an excess, against the truth of toys and against iminuit."""

from dataclasses import replace

import numpy as np
import pytest
from iminuit import Minuit
from iminuit.cost import ExtendedBinnedNLL
from scipy.special import ndtr

import sigma_lightning as sl
from benchmarks.internals.peak_errors import in_score
from sigma_lightning.inference.excess.description import describe_excesses
from sigma_lightning.inference.excess.purity import Scored
from sigma_lightning.inference.excess.ranking import Ranking
from sigma_lightning.inference.significance.local_curve import local_curve
from sigma_lightning.inference.significance.peak_errors import estimates_of
from sigma_lightning.inference.significance.scan import judge_scan
from sigma_lightning.inference.significance.verdict import Judge
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.thresholds import THRESHOLDS


def scan_of(mass, **options):
    return judge_scan(Judge(search_spectrum(Spectrum.of(mass[:, None], **options))), [])


def flat_with(rng, *peaks, background=20_000):
    """The masses, and the number of each event's peak. A peak is its mass, its width and its events."""
    parts = [rng.uniform(100, 200, background), *(rng.normal(*peak) for peak in peaks)]
    return np.concatenate(parts), np.repeat(range(len(parts)), [*map(len, parts)])


def test_the_errors_of_mass_and_width_are_those_of_minuit():
    mass, _ = flat_with(np.random.default_rng(2), (150, 2, 220))
    scan = scan_of(mass)
    (found,), (width,) = vars(estimates_of(scan.search, scan.peaks[0])).values()

    def cumulative(edges, events, centre, sigma, level, slope, bend):
        x = (edges - 150) / 50
        return events * ndtr((edges - centre) / sigma) + level * x + slope * x**2 + bend * x**3

    fit = Minuit(ExtendedBinnedNLL(*np.histogram(mass, 400, (100, 200)), cumulative), 220, 150, 2, 1e4, 0, 0).migrad()
    for own, name in ((found, "centre"), (width, "sigma")):
        assert own.value == pytest.approx(fit.values[name], abs=0.3 * fit.errors[name])
        assert 0.9 < own.error / fit.errors[name] < 1.5


@pytest.mark.parametrize(
    ("peak", "options", "status"),
    [((150, 2, 150), {"resolution": [lambda mass: 0 * mass + 2]}, "fixed"), ((150, 0.2, 50), {}, "bound")],
)
def test_a_width_that_was_not_measured_has_no_error(peak, options, status):
    scan = scan_of(flat_with(np.random.default_rng(3), peak)[0], **options)
    found = estimates_of(scan.search, scan.peaks[0])
    assert (found.width[0].status, found.width[0].error) == (status, None)
    assert abs(found.mass[0].value - 150) < 3 * found.mass[0].error < 3


def test_a_peak_within_one_step_of_a_rounding_is_not_resolved():
    scan = scan_of(flat_with(np.random.default_rng(3), (150.2, 0.05, 300))[0].round())
    found = estimates_of(scan.search, scan.peaks[0])
    assert (found.width[0].status, found.width[0].error) == ("unresolved", None)
    assert (found.mass[0].value, found.mass[0].error) == pytest.approx((150, 12**-0.5))


def test_the_pulls_of_a_peak_in_the_score_are_unit_normal():
    toys = [in_score(np.random.default_rng(seed), 400) for seed in range(25)]
    for name in ("mass_pull", "width_pull"):
        pulls = np.concatenate([each[name] for each in toys])
        assert len(pulls) > 20 and abs(pulls.mean()) < 0.6 and 0.6 < pulls.std() < 1.4


def test_the_curve_reaches_each_listed_z_and_follows_full_fits():
    scan = scan_of(flat_with(np.random.default_rng(1), (130, 1, 6000), (170, 2, 200))[0])
    curve, (strong, weak) = local_curve(scan), scan.peaks[:2]
    assert curve.spectrum_z.max() == pytest.approx(strong.local_z) and strong.local_z > 40
    assert curve.spectrum_z[curve.mass > 150].max() == pytest.approx(weak.local_z, abs=0.02)
    for mass in weak.shape.mass[0] + weak.shape.width[0] * np.array([-1.5, -0.75, 0.75, 1.5]):
        exact = scan.search.test([mass], weak.shape.width).local_z
        assert np.interp(mass, curve.mass, curve.spectrum_z) == pytest.approx(exact, abs=0.4)


def no_classifier(peak, events):
    return None


def test_the_subtraction_removes_a_drifting_background_and_a_neighbour():
    rng = np.random.default_rng(4)
    mass, kind = flat_with(rng, (150, 1.5, 3000), (155, 1.5, 3000))
    drifting = rng.normal(size=len(mass)) + ((mass - 145) / 10) ** 2
    x = np.choose(kind, [drifting, rng.normal(3, 0.5, len(mass)), rng.normal(-2, 1, len(mass))])
    events = sl.Events.from_columns({"m": mass}, {"same": rng.normal(size=len(mass)), "x": x})
    excesses = describe_excesses(scan_of(mass), events, {}, no_classifier)
    for excess, truth in zip(sorted(excesses, key=lambda e: e.peak.shape.mass), [(3, 0.5), (-2, 1)], strict=True):
        own, same = excess.features
        assert own.name == "x" and own.sets_apart and not same.sets_apart
        assert (own.core.centre, own.core.spread) == pytest.approx(truth, abs=0.15)
        assert own.quantiles == pytest.approx(truth[0] + truth[1] * np.array([-1, 0, 1]), abs=0.2)


@pytest.fixture(scope="module")
def hidden():
    """Toys of a weak peak that stands out in two features. The classifier is off by one σ in one, and too narrow."""
    scan = scan_of(flat_with(np.random.default_rng(0), (150, 3, 400))[0])
    scan = replace(scan, peaks=(replace(scan.peaks[0], seen_in="compact"),))

    def scored(peak, events):
        return Scored(events.features, -np.square((events.features - [2.3, -2]) / 0.2).sum(1))

    def toy(seed, copies=1, weight=None):
        mass, kind = flat_with(rng := np.random.default_rng(seed), (150, 3, 400))
        a, b, shown = np.where(
            kind, rng.normal([2, -2, 1], [0.3, 0.4, 1], (len(mass), 3)).T, rng.normal(size=(3, len(mass)))
        )
        rows = np.tile(np.arange(len(mass)), copies)
        weights = None if weight is None else np.full(len(rows), weight)
        events = sl.Events.from_columns({"m": mass[rows]}, {"a": a[rows], "b": b[rows]}, weight=weights, collision=rows)
        (excess,) = describe_excesses(scan, events, {"shown": shown[rows]}, scored)
        return excess, events, kind[rows]

    return toy


def test_the_centres_and_spreads_are_the_signals_and_not_the_cuts(hidden):
    truth, found = np.array([[2, 0.3], [-2, 0.4], [1, 1]]), []
    for excess, _, _ in map(hidden, range(25)):
        columns = sorted([*excess.features, *excess.shown], key=lambda each: each.name)
        found.append([[*vars(each.core).values()] for each in columns])
    values, errors = np.array(found)[..., ::2], np.array(found)[..., 1::2]
    assert (np.abs(values.mean(0) - truth) < 0.1 * truth[:, 1:]).all()
    assert 0.8 < ((values - truth) / errors).std() < 1.25


def test_copies_and_a_common_weight_change_no_error(hidden):
    plain, copied = (hidden(1, *how)[0].shown[0].core for how in ((), (2, 1e-3)))
    assert [*vars(copied).values()] == pytest.approx([*vars(plain).values()], rel=0.1)


def test_the_ranking_has_calibrated_probabilities_and_a_limit(hidden, monkeypatch):
    excess, events, is_signal = hidden(2)
    monkeypatch.setitem(vars(THRESHOLDS.excess), "most_candidates", 1000)
    ranking = Ranking.of([excess], events.mass, None)
    assert len(set(ranking.order)) == 1000 and (np.diff(ranking.probability) <= 0).all()
    assert ranking.probability[:300].sum() == pytest.approx(is_signal[ranking.order[:300]].sum(), abs=15)
    assert ranking.probability[:300].mean() > 0.85


def test_a_thinned_fit_gives_the_same_description(hidden, monkeypatch):
    whole = hidden(3)[0].features[0].core
    monkeypatch.setitem(vars(THRESHOLDS.excess), "most_fitted", 3000)
    assert [*vars(hidden(3)[0].features[0].core).values()] == pytest.approx([*vars(whole).values()], abs=0.015)
