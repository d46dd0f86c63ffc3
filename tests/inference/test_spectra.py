"""The search of ordinary spectra whose truth is known, and the windows along them."""

import numpy as np
import pytest
from scipy.stats import truncexpon
from support import ROOT

from sigma_lightning import SigmaError, Window
from sigma_lightning.data.copies import find_collisions
from sigma_lightning.data.loading import load_events
from sigma_lightning.inference.spectrum.description import VETOED
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.histogram import REPEATED, Spectrum
from sigma_lightning.inference.windows.axis import WindowAxis
from sigma_lightning.inference.windows.layout import even_windows, lay_windows
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.sidebands import usable_region


def falling(rng, events):
    """From 100 to 300."""
    return truncexpon(4, 100, 50).rvs(events, rng)


def thinned(rng, events, efficiency):
    mass = falling(rng, events)
    return mass[rng.random(events) < efficiency(mass)]


def search(mass, collision=None, resolution=None):
    return search_spectrum(Spectrum.of(mass[:, None], None, collision, [resolution]))


def claims(found):
    return sorted((peak for peak in found.peaks if peak.global_z > 3), key=lambda peak: peak.mass)


def digits(values, count):
    return np.char.mod(f"%.{count}g", values).astype(float)


STRUCTURED = {
    "prescale": (lambda rng: thinned(rng, 100_000, lambda m: np.where(m > 170, 1, 0.5)), {"step"}, 170),
    "small step": (lambda rng: thinned(rng, 200_000, lambda m: np.where(m > 160, 1, 0.87)), {"step"}, 160),
    "two triggers": (
        lambda rng: thinned(rng, 200_000, lambda m: 0.2 + 0.4 / (1 + np.exp(68 - m / 2.5))),
        {"turn-on"},
        170,
    ),
    "threshold": (
        lambda rng: np.r_[falling(rng, 50_000), 170 + rng.gamma(1.5, 30, 5000)].clip(max=300),
        {"turn-on", "step"},
        170,
    ),
    "edge": (lambda rng: thinned(rng, 100_000, lambda m: 0.2 + 0.8 / (1 + np.exp(m / 2 - 100))), {"edge"}, 200),
    "hump": (lambda rng: np.r_[falling(rng, 90_000), rng.normal(180, 18, 10_000)], {"hump"}, 180),
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_a_structure_is_named_and_is_no_peak(name):
    draw, kinds, mass = STRUCTURED[name]
    found = search(draw(np.random.default_rng(11)))
    (structure,) = found.structures
    assert structure.kind in kinds and structure.mass == pytest.approx(mass, abs=5)
    assert not claims(found) and not found.failed


@pytest.mark.parametrize(
    "rounded",
    [
        lambda m: digits(m - 60, 2),
        np.round,
        lambda m: np.r_[m[:9000].round(), m[9000:]],
        lambda m: np.r_[np.round(m[::2]) / 7, digits(np.round(m[1::2]) / 7, 6)],
    ],
)
def test_rounding_makes_no_peak_and_no_structure(rounded):
    found = search(rounded(falling(np.random.default_rng(12), 100_000)))
    assert found.global_z < 2.5 and not found.structures and not found.not_searched


@pytest.mark.parametrize("kind", ["candidates", "reprocessed", "overlapping streams"])
def test_correlated_rows_are_found_and_make_no_peak(kind):
    rng = np.random.default_rng(13)
    table = np.column_stack([falling(rng, 20_000), rng.gamma(3, 10, 20_000), rng.normal(size=(20_000, 2))])
    if kind == "candidates":
        table = table.repeat(1 + rng.poisson(2, len(table)), axis=0)
        table[:, 0] *= rng.normal(1, 0.01, len(table))
    else:
        table = np.r_[table, digits(table, 6) if kind == "reprocessed" else table[table[:, 0] > 200]]
    found = search(table[:, 0], collision := find_collisions(table[:, :1], table[:, 1:].astype("f4")))
    assert len(np.unique(collision)) == pytest.approx(20_000, abs=20) and found.global_z < 2.5 and not found.failed


PEAKS = {
    "two peaks": (lambda rng: falling(rng, 50_000), [(170, 3.4, 3000), (185, 3.7, 3000)], None),
    "near the start": (lambda rng: falling(rng, 50_000), [(104, 1.5, 2000)], lambda m: m[m > 100]),
    "near the end": (lambda rng: falling(rng, 50_000), [(290, 4, 400)], lambda m: m[m < 300]),
    "in the tail": (lambda rng: 100 + rng.exponential(25, 30_000), [(330, 7, 60)], None),
    "beyond the tail": (lambda rng: 100 + rng.exponential(25, 30_000), [(450, 9, 60)], None),
    "partly rounded": (
        lambda rng: falling(rng, 60_000),
        [(140, 2.8, 1500)],
        lambda m: np.r_[m[:3000].round(), m[3000:]],
    ),
    "far from all else": (lambda rng: 100 + rng.exponential(100, 50_000), [(5000, 50, 30)], None),
    "one rounded value": (lambda rng: falling(rng, 20_000), [(180, 0.2, 2000)], np.round),
    "nearly no background": (lambda rng: rng.uniform(60, 120, 1000), [(91, 2.5, 20_000)], None),
}


@pytest.mark.parametrize("name", PEAKS)
def test_each_peak_is_listed_once_with_its_mass_and_size(name):
    (background, peaks, change), rng = PEAKS[name], np.random.default_rng(14)
    mass = np.concatenate([background(rng), *(rng.normal(*peak) for peak in peaks)])
    for ours, (centre, width, events) in zip(claims(search(change(mass) if change else mass)), peaks, strict=True):
        assert ours.mass[0] == pytest.approx(centre, abs=width / 2 + 0.1)
        assert ours.events == pytest.approx(events, abs=3 * ours.events_error) and ours.events_error < 0.2 * events


@pytest.mark.parametrize("bits", [5, 7])
def test_masses_that_have_lost_their_last_bits_make_no_peak_at_a_power_of_two(bits):
    fraction, exponent = np.frexp(falling(np.random.default_rng(19), 1_000_000))
    found = search(np.ldexp(np.floor(fraction * 2 ** (bits + 1)) / 2 ** (bits + 1), exponent))
    assert found.global_z < 2.5 and not found.failed


def test_a_wide_peak_is_one_at_its_resolution():
    (peak,) = claims(search(STRUCTURED["hump"][0](np.random.default_rng(11)), resolution=lambda mass: 0.1 * mass))
    assert peak.mass[0] == pytest.approx(180, abs=3) and peak.events == pytest.approx(10_000, abs=3 * peak.events_error)


@pytest.mark.parametrize(("width", "stated"), [(0.03, 0.03), (0.03, None), (4, 1)])
def test_a_peak_is_found_whether_it_is_narrower_than_a_bin_or_wider_than_stated(width, stated):
    mass = np.r_[falling(rng := np.random.default_rng(16), 50_000), rng.normal(200, width, 900)]
    (peak,) = claims(search(mass, resolution=stated and (lambda m: np.full(len(m), stated))))
    assert peak.local_z > 10 and peak.mass[0] == pytest.approx(200, abs=2 * peak.width[0])


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_of_the_weights_changes_no_z(unit):
    rng = np.random.default_rng(18)
    mass, weights = np.r_[falling(rng, 20_000), rng.normal(180, 3, 400)][:, None], rng.lognormal(0, 0.5, 20_400)
    (plain,), (scaled,) = (claims(search_spectrum(Spectrum.of(mass, each * weights))) for each in (1, unit))
    assert (scaled.local_z, scaled.events / unit) == pytest.approx((plain.local_z, plain.events), rel=0.01)


def test_an_overflow_among_rounded_masses_is_named():
    found = search((100 + np.random.default_rng(17).exponential(100, 50_000)).round().clip(max=500))
    assert [(gap.low[0], gap.reason) for gap in found.not_searched] == [(500, REPEATED)] and not claims(found)


def test_a_strong_peak_with_a_tail_neither_fakes_nor_hides_a_neighbour():
    rng = np.random.default_rng(1)
    background = np.exp(rng.uniform(np.log(2.5), np.log(4.2), 17_000))
    strong = 3.1 + 0.03 * rng.normal(size=30_000) - rng.exponential(0.1, 30_000) * (rng.random(30_000) < 0.1)
    assert [round(peak.mass[0], 1) for peak in claims(search(np.r_[background, strong]))] == [3.1]
    first, second = claims(search(np.r_[background, strong, rng.normal(3.4, 0.033, 900)]))
    assert (first.mass[0], second.mass[0]) == pytest.approx((3.1, 3.4), abs=0.01)
    assert (first.events, second.events) == pytest.approx((30_000, 900), abs=250)


@pytest.mark.slow
def test_z_at_a_fixed_mass_is_a_unit_normal():
    rng = np.random.default_rng(15)
    z = [search(falling(rng, events)).test([160], [3]).local_z for events in np.geomspace(500, 50_000, 80).astype(int)]
    assert np.mean(z) == pytest.approx(0, abs=0.3) and np.std(z) == pytest.approx(1, abs=0.2)


def test_a_veto_a_repeated_value_and_a_code_are_not_searched():
    mass = falling(np.random.default_rng(6), 20_000)
    found = search(np.r_[mass[abs(mass - 130) > 4], [150.0] * 500, [-999.0] * 200])
    code, veto, repeated = found.not_searched
    assert [(gap.low[0], gap.events, gap.reason) for gap in (code, repeated)] == [
        (-999, 200, REPEATED),
        (150, 500, REPEATED),
    ]
    assert (
        (*veto.low, *veto.high) == pytest.approx((126, 134), abs=0.7) and veto.reason == VETOED and found.global_z < 2.5
    )


def test_the_score_knows_of_a_step_and_leaves_out_what_lies_beyond_one():
    found = search(mass := STRUCTURED["prescale"][0](np.random.default_rng(11)))
    masses = EventMasses.of(found.spectrum, mass[:, None])
    assert all(
        usable_region(found, masses.region(window))[0].near_structure for window in (Window(160, 180), Window(175, 195))
    )
    region, failure = usable_region(found, masses.region(Window(190, 210)))
    assert not (failure or region.near_structure) and region.centres[0] < 170 < region.centres[region.usable][0] < 174


def test_windows_cover_the_spectrum_and_follow_the_mass_and_the_resolution():
    mass = np.exp(np.random.default_rng(3).uniform(0, np.log(100), 20_000))
    axis = WindowAxis.of(Spectrum.of(mass[:, None]), mass[:, None])
    low, high = np.array([window.edges for window in lay_windows(axis, [], None, None)]).T
    assert np.log(high / low) == pytest.approx(0.12, abs=0.002) and low[0] < 1.02 and high[-1] > 98
    assert (low[3:-1] <= high[1:-3] * 1.003).all() and (low[1:] < high[:-1]).all()
    windows = lay_windows(axis, [MassPeak.at(3, 0.04), MassPeak.at(50, 1.25)], None, None)
    for centre, width in ((3, 0.16), (50, 5.0)):
        nearest = min(windows, key=lambda window: abs(sum(window.edges) / 2 - centre))
        assert nearest.edges == pytest.approx([centre - width / 2, centre + width / 2], rel=0.002)
    assert all(10 <= w.low[0] < w.high[0] <= 20 for w in lay_windows(axis, [], (10, 20), None))
    assert lay_windows(axis, [], (10, 10.5), None) == [Window(10, 10.5)]
    assert np.diff([sum(w.edges) / 2 for w in lay_windows(axis, [], (10, 20), 1.0)]) == pytest.approx(1, abs=0.02)
    stated = WindowAxis.of(Spectrum.of(mass[:, None], resolution=[lambda m: 0.05 * m]), mass[:, None])
    assert np.diff(np.log([w.edges for w in lay_windows(stated, [], None, None)])) == pytest.approx(0.2, abs=0.002)
    with pytest.raises(SigmaError, match="smaller --range"):
        even_windows(axis, None, 0.01, 0.005)


def test_masses_of_either_sign_get_windows_of_one_width():
    found = search(mass := np.random.default_rng(4).normal(size=5000))
    windows = lay_windows(WindowAxis.of(found.spectrum, mass[:, None]), [], None, None)
    assert np.ptp([np.diff(window.edges) for window in windows]) < 0.02 and found.global_z < 2


def real(name, *columns, **options):
    if not (path := ROOT.parent / "shared" / name).exists():
        pytest.skip(f"{name} is not here")
    return search(load_events([path], mass=columns[:1], features=columns[1:], **options).mass[:, 0])


@pytest.mark.parametrize(
    ("file", "columns", "mass", "events"),
    [
        ("data/cms-dimuon-phi.csv", ["M", "pt1"], 1.017, None),
        ("data/lhcb-d0-kpi.csv", ["mass", "pt"], 1865, None),
        ("inputs/upsilon-narrow-range.csv", ["M", "pt1"], 9.448, 2630),
        ("inputs/four-leptons.csv", ["M", "pt1"], 91.0, 39),
    ],
)
def test_a_real_resonance_is_found_at_its_mass(file, columns, mass, events):
    (peak,) = claims(real(file, *columns))
    assert peak.mass[0] == pytest.approx(mass, abs=peak.width[0] / 4)
    assert events is None or peak.events == pytest.approx(events, abs=1.5 * peak.events_error)


@pytest.mark.slow
@pytest.mark.release
def test_real_muon_pairs_show_six_resonances_and_pairs_of_one_sign_none():
    assert real("data/cms-dimuon-100k.csv", "M", "pt", cut="same_sign == 1").global_z < 2
    found = real("data/cms-dimuon-100k.csv", "M", "pt", cut="same_sign == 0")
    peaks = sorted((peak for peak in found.peaks if peak.local_z > 4), key=lambda peak: peak.mass)
    assert [peak.mass[0] for peak in peaks] == pytest.approx([3.097, 3.686, 9.46, 10.0, 10.35, 91.2], rel=0.004)
    assert [peak.local_z > 5 for peak in peaks[:4] + peaks[5:]] == [True] * 5
    assert [peak.events for peak in peaks[3:5]] == pytest.approx([350, 230], abs=50)
