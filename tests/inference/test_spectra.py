"""The hunt in the mass alone, on spectra whose truth is known."""

import numpy as np
import pytest
from scipy.special import expit
from sigma_lightning.inference.survey import survey
from support import reference_file

from sigma_lightning import SigmaError, Window
from sigma_lightning.data.loading import load_events
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.hunt import hunt
from sigma_lightning.inference.layout import even_windows, lay_windows
from sigma_lightning.inference.verdict import judge

REGION = Region.around(Window(3.3, 3.7), 0, 10)


def hunted(mass):
    axis = Axis.of(mass)
    plain = survey(axis)
    windows = [window for window in lay_windows(axis, plain.peaks, None, None) if not axis.refusal(window)]
    return hunt(axis, plain, dict.fromkeys(windows), 0.0)


def claims(found):
    return sorted((peak.verdict for peak in found.peaks if peak.global_z > 3), key=lambda verdict: verdict.shape.mass)


@pytest.mark.slow
@pytest.mark.parametrize("events", [3, 10_000])
def test_a_falling_spectrum_gives_a_unit_normal_or_less(events):
    rng, mean = np.random.default_rng(events), events * (REGION.centres / 3.5) ** -5
    z = np.array([judge(REGION, rng.poisson(mean), None, REGION.shapes(0)).local_z for _ in range(60)])
    assert -0.6 < z.mean() < 0.2 and 0.6 < z.std() < 1.15


def test_a_peak_is_measured_where_it_is():
    truth = Shape(3.46, 0.07)
    verdict = judge(
        REGION, 2000 * np.exp(3.5 - REGION.centres) + 3000 * truth.shares(REGION.edges), None, REGION.shapes(0)
    )
    assert (verdict.shape.mass, verdict.shape.width) == pytest.approx((3.46, 0.07), abs=0.004)
    assert verdict.fullest_cut.signal == pytest.approx(3000, rel=0.05) and verdict.local_z > 8


@pytest.mark.parametrize("events", [300, 30_000])
@pytest.mark.parametrize("knee", [3.35, 3.5])
def test_a_turn_on_is_no_peak_and_silences_the_score(events, knee):
    mean = events * expit((REGION.centres - knee) / 0.06) * np.exp(1.5 * (3.5 - REGION.centres)) + 0.01 * events
    verdict = judge(REGION, np.random.default_rng(0).poisson(mean), None, REGION.shapes(0))
    assert verdict.local_z < 2 and "turn-on" in verdict.failure


@pytest.mark.slow
def test_a_strong_peak_with_a_tail_neither_fakes_nor_hides_a_neighbour():
    rng = np.random.default_rng(1)
    background = np.exp(rng.uniform(np.log(2.5), np.log(4.2), 17_000))
    strong = 3.1 + 0.03 * rng.normal(size=30_000) - rng.exponential(0.1, 30_000) * (rng.random(30_000) < 0.1)
    assert [round(v.shape.mass, 1) for v in claims(hunted(np.r_[background, strong]))] == [3.1]
    first, second = claims(hunted(np.r_[background, strong, rng.normal(3.4, 0.033, 900)]))
    assert (first.shape.mass, second.shape.mass) == pytest.approx((3.1, 3.4), abs=0.01)
    assert second.fullest_cut.signal == pytest.approx(900, rel=0.3)


@pytest.mark.slow
def test_a_clean_gaussian_on_little_background_keeps_its_size():
    rng = np.random.default_rng(5)
    (peak,) = claims(hunted(np.r_[rng.normal(91, 2.5, 20_000), rng.uniform(60, 120, 1000)]))
    assert peak.shape.mass == pytest.approx(91, abs=0.05) and peak.fullest_cut.signal == pytest.approx(20_000, abs=300)


def test_a_veto_and_a_repeated_value_are_left_out():
    mass = 100 + np.random.default_rng(6).exponential(50, 20_000)
    mass = np.r_[mass[(abs(mass - 130) > 4) & (mass < 200)], [150.0] * 500, [0.0] * 200]
    axis = Axis.of(mass)
    assert (
        axis.logarithmic
        and axis.spikes == {0: 200, 150: 500}
        and np.ravel(axis.gaps) == pytest.approx([126, 134], abs=0.1)
    )
    assert "gap" in axis.refusal(Window(126, 134)) and hunted(mass).highest.global_z < 2


def test_rounded_masses_make_no_peaks():
    assert hunted((100 + np.random.default_rng(2).exponential(40, 200_000)).round()).highest.global_z < 2


def test_windows_cover_the_spectrum_and_follow_the_mass_and_the_resolution():
    axis = Axis.of(np.exp(np.random.default_rng(3).uniform(0, np.log(100), 20_000)))
    low, high = np.array([window.edges for window in lay_windows(axis, [], None, None)]).T
    assert np.log(high / low) == pytest.approx(0.12, abs=0.002) and low[0] < 1.1 and high[-1] > 91
    assert (low[2:] <= high[:-2] * 1.003).all()
    windows = lay_windows(axis, [Shape(3, 0.04), Shape(50, 1.25)], None, None)
    for mass, width in ((3, 0.16), (50, 5.0)):
        nearest = min(windows, key=lambda window: abs(sum(window.edges) / 2 - mass))
        assert nearest.edges == pytest.approx([mass - width / 2, mass + width / 2], rel=0.002)
    assert all(10 <= w.low[0] < w.high[0] <= 20 for w in lay_windows(axis, [], (10, 20), None))
    assert lay_windows(axis, [], (10, 10.5), None) == [Window(10, 10.5)]
    assert np.diff([sum(w.edges) / 2 for w in lay_windows(axis, [], (10, 20), 1.0)]) == pytest.approx(1, abs=0.02)
    with pytest.raises(SigmaError, match="smaller --range"):
        even_windows(axis, None, 0.01, 0.005)


def test_masses_of_either_sign_get_windows_of_one_width():
    found = hunted(np.random.default_rng(4).normal(size=5000))
    assert np.ptp([np.diff(window.edges) for window in found.verdicts]) < 0.02 and found.highest.global_z < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "columns", "masses"),
    [
        ("cms-dimuon-100k.csv", ["M", "same_sign"], [3.097, 3.686, 9.46, 91.2]),
        ("cms-dimuon-phi.csv", ["M", "pt1"], [1.019]),
        ("lhcb-d0-kpi.csv", ["mass", "pt"], [1865]),
    ],
)
def test_real_resonances_are_found_at_their_masses(file, columns, masses):
    events = load_events([reference_file(file)], mass=columns[:1], features=columns[1:])
    if "same_sign" in columns:
        assert hunted(events.mass[events.features[:, 0] == 1, 0]).highest.global_z < 2
        events = events[events.features[:, 0] == 0]
    found = [verdict for verdict in claims(hunted(events.mass[:, 0])) if verdict.local_z > 5]
    assert [verdict.shape.mass for verdict in found] == pytest.approx(masses, rel=0.004)
