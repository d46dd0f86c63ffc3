"""Limits on a generic peak, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import ndtr, ndtri, xlogy
from scipy.stats import poisson

from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.cls import BANDS, ClsCalculator
from sigma_lightning.inference.limits.generic_peak import GenericPeaks
from sigma_lightning.inference.limits.histfactory import BackgroundVariation, Channel, HistFactoryModel, Observation
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.limits.toy_cls import expected_from_toys, observed_from_toys
from sigma_lightning.inference.spectrum.discovery import SearchRequest, search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.peak_grid import generic_widths, limit_masses

MASS, WIDTH = np.array([150.0]), np.array([1.5])


def searched(mass, weight=None, **request):
    spectrum = Spectrum.of(mass[:, None], weight, resolution=[lambda m: 0.01 * m])
    return search_spectrum(spectrum, SearchRequest(**request))


def flat(events=40_000, seed=0):
    return np.random.default_rng(seed).uniform(100, 200, events)


def exact_limit(count, background):
    return brentq(lambda s: poisson.cdf(count, background + s) / poisson.cdf(count, background) - 0.05, 0, 1e4)


@pytest.mark.parametrize(("count", "background"), [(0, 0.01), (0, 3), (3, 3), (9, 3), (2, 10), (20, 20), (900, 2)])
def test_toys_give_the_limit_of_a_poisson_count(count, background):
    channel = Channel("c", np.zeros((1, 1)), np.array([count], float), np.ones(1), background=np.array([background]))
    calculator = ClsCalculator(HistFactoryModel([channel]))
    assert observed_from_toys(calculator, 0) == pytest.approx(exact_limit(count, background), rel=0.02)
    bands = [exact_limit(each, background) for each in poisson.ppf(ndtr(BANDS), background)]
    assert expected_from_toys(calculator, 0) == pytest.approx(bands, rel=0.1)
    assert expected_from_toys(calculator, 0)[2] == pytest.approx(bands[2], rel=0.02)


def test_many_fits_at_once_find_the_minima_of_a_plain_minimiser():
    background, signal = np.array([5.0, 3.0, 0.5]), np.array([0.2, 0.5, 0.3])
    own = {"background": background, "variations": {"b": BackgroundVariation(0.15 * background)}, "scales": {"s": 0.2}}
    model = HistFactoryModel([Channel("c", np.zeros((3, 1)), background, signal, **own)])
    rng = np.random.default_rng(0)
    toys = Observation(rng.poisson(background + 2 * signal, (12, 3)).astype(float), rng.normal(size=(12, 2)))

    def deviance(point, counts, centres):
        mean = background * (1 + 0.15 * point[0]) + point[2] * 1.2 ** point[1] * signal
        return 2 * np.sum(mean - counts + xlogy(counts, counts / mean)) + np.sum((point[:2] - centres) ** 2)

    for strength, bounds in ((None, (0, 100)), (4.0, (4, 4))):
        plain = [
            minimize(deviance, [0, 0, 4], toy, bounds=[(-5, 5), (-5, 5), bounds]).fun
            for toy in zip(toys.counts, toys.centres, strict=True)
        ]
        assert model.fit(toys, strength).deviance == pytest.approx(plain, abs=1e-4)


def test_a_flat_background_costs_little_more_than_a_known_one():
    known = ndtri(0.975) * np.sqrt(2 * np.sqrt(np.pi) * WIDTH[0] * 400)
    found = GenericPeaks(searched(flat())).limit(MASS, WIDTH)
    assert 1 < found.expected[2] / known < 1.2 and found.method == "asymptotic"
    bands = [ndtri(1 - 0.05 * ndtr(band)) + band for band in BANDS]
    assert np.divide(found.expected, found.expected[2]) == pytest.approx(np.divide(bands, bands[2]), rel=0.02)


def test_weights_scale_the_limit():
    mass = flat()
    plain, weighted = (GenericPeaks(searched(mass, w)).limit(MASS, WIDTH) for w in (None, np.full(len(mass), 0.01)))
    assert [weighted.observed, *weighted.expected] == pytest.approx(0.01 * np.r_[plain.observed, plain.expected], 0.02)


def test_a_spurious_signal_adds_in_quadrature_and_an_error_on_the_yield_only_a_little():
    search = searched(flat())
    plain = GenericPeaks(search).limit(MASS, WIDTH).expected[2]
    assert GenericPeaks(search).limit(MASS, WIDTH, 50).expected[2] == pytest.approx(np.hypot(plain, 1.96 * 50), 0.02)
    assert 1.01 < GenericPeaks(search, SignalErrors(0.1)).limit(MASS, WIDTH).expected[2] / plain < 1.03


def test_a_found_peak_is_the_signal_and_leaves_the_expected_limit_alone():
    without, search = searched(flat()), searched(np.r_[flat(), np.random.default_rng(1).normal(150, 1.5, 1000)])
    found = GenericPeaks(search).limit(MASS, WIDTH)
    assert 1000 < found.observed < 1200
    assert found.expected == pytest.approx(GenericPeaks(without).limit(MASS, WIDTH).expected, rel=0.03)


@pytest.mark.parametrize("events", [1000, 100_000])
def test_a_known_peak_is_background_beside_it_and_could_hold_much_signal(events):
    mass = np.r_[flat(), np.random.default_rng(1).normal(150, 1.5, events)]
    peaks, plain = GenericPeaks(searched(mass, known=((150.0,),))), GenericPeaks(searched(flat()))
    beside = np.array([170.0]), np.array([1.7])
    assert peaks.limit(*beside).expected[2] == pytest.approx(plain.limit(*beside).expected[2], rel=0.2)
    assert peaks.limit(MASS, WIDTH).observed > 0.5 * events


def test_a_sparse_tail_has_toys_and_never_excludes_fewer_than_three_events():
    peaks = GenericPeaks(searched(100 + np.random.default_rng(0).exponential(20, 3000)))
    found = [peaks.limit(np.array([mass]), np.array([mass / 100])) for mass in (110.0, 220.0, 240.0)]
    assert [each.method for each in found] == ["asymptotic", "toys", "toys"]
    assert all(2.9 < limit < 15 for each in found[1:] for limit in (each.observed, *each.expected))


def test_the_grid_is_finer_than_the_resolution_and_reaches_the_ends_of_the_range():
    search = searched(flat(), window=Window(120, 180))
    (mass,), (width,) = (grid := limit_masses(search)).T, generic_widths(search.spectrum, grid).T
    assert mass[[0, -1]] == pytest.approx([120, 180]) and width == pytest.approx(0.01 * mass, rel=1e-3)
    assert (np.diff(mass) <= 0.505 * width[1:]).all()


@pytest.mark.slow
def test_a_signal_that_the_search_takes_for_a_part_of_an_edge_is_not_excluded():
    rng, mass, limits = np.random.default_rng(5), np.array([170.0]), []
    for _ in range(3):
        events = 100 + rng.exponential(50, 60_000)
        events = events[rng.random(len(events)) < (events < 300) * (0.2 + 0.8 * ndtr((170 - events) / 1.7))]
        search = searched(np.r_[events, rng.normal(170, 1.7, 1000)])
        limits.append(GenericPeaks(search).limit(mass, mass / 100).observed)
    assert np.median(limits) > 1000


def test_a_veto_takes_its_part_of_a_signal_and_has_no_limit():
    mass = np.r_[flat(), np.random.default_rng(1).normal(150, 1.5, 100)]
    search = searched(mass[(mass < 151) | (mass > 160)])
    cut, whole = (GenericPeaks(each).limit(MASS, WIDTH) for each in (search, searched(flat())))
    assert cut.expected[2] > whole.expected[2] and cut.observed > 100
    assert not Window(151.5, 159.5).contains(limit_masses(search)).any()


def test_the_flank_of_a_strong_peak_fakes_no_deficit():
    rng = np.random.default_rng(1)
    peaks = GenericPeaks(searched(np.r_[rng.uniform(140, 160, 60_000), rng.normal(150, 1.4, 20_000)]))
    found = [peaks.limit(np.array([mass]), WIDTH) for mass in (145.7, 146.0, 146.3, 153.7, 154.0, 154.3)]
    assert all(each.observed > each.expected[0] for each in found)


@pytest.mark.parametrize(("count", "least", "most"), [(0, 0.99, 1.02), (10, 1.03, 1.12)])
def test_an_error_on_the_yield_leaves_the_limit_of_an_empty_count_and_raises_a_larger_one(count, least, most):
    channel = Channel("c", np.zeros((1, 1)), np.array([count], float), np.ones(1), background=np.array([0.5]))
    calculator = ClsCalculator(HistFactoryModel([replace(channel, scales={"yield": 0.2})]))
    assert least < observed_from_toys(calculator, 0) / exact_limit(count, 0.5) < most
