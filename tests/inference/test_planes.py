"""The spectrum's search and the boxes in two masses, on events whose truth is known."""

import numpy as np
import pytest

import sigma_lightning as sl
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.structures import Corner
from sigma_lightning.inference.windows.layout import lay_plane
from sigma_lightning.inference.windows.masses import EventMasses


def events(place=0, width=0, signal=0, background=25_000):
    rng = np.random.default_rng(0)
    return np.r_[1 + rng.exponential(1.5, (background, 2)), rng.normal(place, width, (signal, 2))]


def thinned(mass, lost, kept=0.0):
    return mass[~lost | (np.random.default_rng(1).random(len(mass)) < kept)]


@pytest.mark.parametrize(
    ("mass", "place"),
    [
        (lambda: events((2, 3), 0.15, 700), (2, 3)),
        (lambda: np.sort(events(2.5, 0.05, 700)), (2.5, 2.5)),
        pytest.param(lambda: np.sort(events((2.2, 2.7), 0.12, 700)), (2.2, 2.7), marks=pytest.mark.release),
        pytest.param(lambda: np.round(4 * events(2.5, 0.2, 700)) / 4, (2.5, 2.5), marks=pytest.mark.release),
    ],
    ids=["plain", "equal masses", "near them", "rounded"],
)
def test_a_peak_is_found_and_counted(mass, place):
    (peak,) = search_spectrum(Spectrum.of(mass())).peaks
    assert peak.global_z > 6 and peak.mass == pytest.approx(place, abs=0.13)
    assert peak.events == pytest.approx(700, abs=3 * peak.events_error) and peak.events_error < 200


@pytest.mark.parametrize(
    "change",
    [
        lambda mass: np.r_[mass, np.c_[np.random.default_rng(2).normal(3, 0.1, 3000), mass[:3000, 1]]],
        lambda mass: thinned(mass, mass[:, 1] < 2.2, 0.4),
        np.sort,
        lambda mass: thinned(mass, mass.sum(1) > 6),
        lambda mass: thinned(mass, mass.max(1) < 2.3),
        lambda mass: thinned(mass, mass.max(1) < 2.3, 0.3),
    ],
    ids=["a peak in one mass", "a step in one", "ordered", "a bound on the sum", "a cut on either", "a prescale"],
)
def test_edges_and_whatever_happens_in_one_mass_are_background(change):
    found = search_spectrum(Spectrum.of(change(events())))
    assert found.global_z < 2.5 and not found.failed


def test_a_corner_has_the_slopes_of_its_values():
    spectrum, values = Spectrum.of(events()), np.array([0.8, -3.0, -0.7, 1.1])
    log, slopes = Corner(values).evaluate(spectrum, values)
    moved = np.array([Corner(values).evaluate(spectrum, values + step)[0] for step in 1e-6 * np.eye(4)])
    assert pytest.approx((moved - log) / 1e-6, abs=2e-3) == slopes.T and log.min() == pytest.approx(-0.7)


def test_pseudo_data_of_ordered_weighted_masses_have_the_events_of_a_box():
    mass, box = np.sort(events()), sl.Window(1.5, 2.2, 2.5, 3.5)
    spectrum = Spectrum.of(mass, weights := np.full(len(mass), 3.0))
    region, expectation = EventMasses.of(spectrum, mass, weights).region(box), Expectation.of(search_spectrum(spectrum))
    drawn, (counts,) = expectation.draw([region.bounds], np.random.default_rng(3))
    assert region.unit == pytest.approx(3) and counts[region.inside].sum() == pytest.approx(
        box.contains(mass).sum(), rel=0.07
    )
    assert drawn.counts @ drawn.exposure == pytest.approx(3 * len(mass) - spectrum.outside, rel=0.02)


def test_default_boxes_grow_with_a_positive_mass_and_count_their_events():
    rng = np.random.default_rng(2)
    mass = np.column_stack([rng.lognormal(0, 0.5, 20_000), rng.normal(0, 1, 20_000)])
    masses = EventMasses.of(Spectrum.of(mass), mass)
    boxes = lay_plane(masses.axes, None, None, None)
    edges = np.array([box.edges for box in boxes])
    assert (
        np.log(edges[:, 1] / edges[:, 0]) == pytest.approx(0.3, abs=0.01) and np.ptp(edges[:, 3] - edges[:, 2]) < 0.02
    )
    for box in boxes[::17]:
        region = masses.region(box)
        assert masses.counts(region)[region.inside].sum() == box.contains(mass).sum() == masses.events_in(box)


def test_a_code_for_a_missing_mass_is_left_out_and_sets_no_scale():
    plain, coded = events()[1000:], events()
    coded[:1000, 0] = -999
    first, second = (
        lay_plane(EventMasses.of(Spectrum.of(mass), mass).axes, None, None, None) for mass in (plain, coded)
    )
    assert np.array([box.edges for box in first]) == pytest.approx(np.array([box.edges for box in second]), rel=0.1)
    assert Spectrum.of(coded).left_out[0].events == 1000


def test_masses_that_span_no_plane_are_refused():
    with pytest.raises(sl.SigmaError, match="one line"):
        Spectrum.of(np.outer(np.arange(1000.0), [1, 2]) + 5)
