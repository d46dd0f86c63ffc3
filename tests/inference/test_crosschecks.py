"""The statistics of `crosscheck`, against closed forms and independent fits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr, xlogy

import sigma_lightning as sl
from benchmarks.samples.crosschecks import MASS, WIDTH, Exponential, events
from sigma_lightning.inference.crosschecks import halves
from sigma_lightning.inference.crosschecks.injection import inject
from sigma_lightning.inference.crosschecks.outcomes import critical_z, joined
from sigma_lightning.inference.crosschecks.refits import MISFIT, with_bins, with_function
from sigma_lightning.inference.crosschecks.splits import MISSING, Split, splits_of
from sigma_lightning.inference.crosschecks.spurious import CheckedPeaks, from_sample, from_toys, uncertainty_to_take
from sigma_lightning.inference.crosschecks.stability import Variant, survival
from sigma_lightning.inference.crosschecks.yields import background_of
from sigma_lightning.inference.spectrum.discovery import SearchRequest, search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.peaks import MassPeak


def spectrum_of(mass, weight=None, fineness=1.0):
    return Spectrum.of(np.array(mass)[:, None], weight, None, [lambda m: WIDTH + 0 * m], fineness)


def searched(mass, background=None, weight=None):
    return search_spectrum(spectrum_of(mass, weight), SearchRequest(background=background))


def nearest(grid):
    return int(np.argmin(np.abs(grid.mass[:, 0] - MASS)))


@pytest.fixture(scope="module")
def smooth():
    """An exponential, which is fitted as one."""
    return CheckedPeaks.of(searched(events(np.random.default_rng(1), 50_000).m, Exponential()))


def test_a_stiff_function_fakes_what_an_independent_fit_to_the_truth_finds():
    search = searched(events(np.random.default_rng(2), 100_000, curvature=0.045).m, Exponential())
    grid, refit = CheckedPeaks.of(search), with_function(search, "exp-poly")
    assert not search.structures
    found, bins = from_toys(grid, refit, 20, np.random.default_rng(0)), search.spectrum.fitted
    truth, edges = background_of(refit.pruned)[bins], search.spectrum.edges[0][: bins.sum() + 1]
    row = 8 + int(np.argmax(np.abs(found.events / grid.yields.errors)[8:-8]))

    def deviance(values):
        shape = -np.diff(np.exp(-values[1] * (edges - 60) / 100))
        mean = 1e5 * values[0] * shape / shape.sum() + 1e3 * values[2] * np.diff(ndtr((edges - grid.mass[row]) / WIDTH))
        return 2 * np.sum(mean - truth + xlogy(truth, truth / mean))

    expected = 1e3 * minimize(deviance, [1, 3, 0], method="Nelder-Mead", options={"xatol": 1e-6}).x[2]
    assert abs(expected) > grid.yields.errors[row] and found.events[row] == pytest.approx(expected, rel=0.05)
    assert found.verdict == "fail"
    assert uncertainty_to_take(grid, [found], None)[row] >= (1 - 1e-12) * abs(found.events[row])


def test_a_step_that_only_mends_a_stiff_function_does_not_hide_its_bias():
    search = searched(events(np.random.default_rng(1), 100_000, curvature=0.06).m, Exponential())
    assert [each.kind for each in search.structures] == ["step"]
    refit = with_function(search, "auto")
    assert from_toys(CheckedPeaks.of(search), refit, 10, np.random.default_rng(0)).verdict == "fail"


def test_the_right_function_fakes_nothing(smooth):
    found = from_toys(smooth, with_function(smooth.search, "exp-poly"), 10, np.random.default_rng(0))
    assert found.verdict == "pass" and np.median(np.abs(found.events) / smooth.yields.errors) < 0.2


def test_a_function_that_does_not_fit_is_no_truth():
    rng = np.random.default_rng(0)
    mass = rng.uniform(60, 160, 200_000)
    search = searched(mass[rng.random(len(mass)) < 0.8 + 0.1 * np.sin(mass / 8)])
    assert with_function(search, "dijet").fault == MISFIT and with_function(search, "knots").fault is None


def test_a_control_sample_is_scaled_to_the_data_and_has_its_own_error(smooth):
    rng, row, errors = np.random.default_rng(1), nearest(smooth), smooth.yields.errors

    def checked(times, signal=0, weight=None):
        mass = events(rng, round(50_000 * times), round(signal * times)).m
        weights = weight and np.full(len(mass), weight)
        return from_sample(smooth, spectrum_of(mass, weights), smooth.search.request)

    bump, clean = checked(16, 150, weight=1e-3), checked(1)
    assert bump.verdict == "fail" and bump.events[bump.rows == row] == pytest.approx(150, abs=45)
    assert np.median(bump.uncertainty / errors[bump.rows]) == pytest.approx(1 / 4, rel=0.05)
    assert uncertainty_to_take(smooth, [], bump)[row] > errors[row]
    assert clean.verdict == "pass" and np.std(clean.events / errors[clean.rows]) == pytest.approx(1, abs=0.35)
    assert np.nanmax(uncertainty_to_take(smooth, [], clean) / errors) < 0.5001
    assert (small := checked(1 / 25)).verdict == "not made" and uncertainty_to_take(smooth, [], small) is None


def test_an_injected_yield_comes_back_and_a_bias_would_fail(smooth):
    found = inject(smooth, row := nearest(smooth), 2.0, 5, np.random.default_rng(0))
    density = 50_000 * 0.03 * np.exp(-0.03 * (smooth.mass[row, 0] - 60)) / (1 - np.exp(-3))
    known_background = np.sqrt(2 * np.sqrt(np.pi) * WIDTH * density)
    assert known_background < found.error < 1.1 * known_background
    assert found.fitted == pytest.approx(found.injected, rel=0.03) and found.passes(9)
    assert not replace(found, fitted=found.injected - found.error).passes(9)


def test_other_bins_give_the_z_of_a_search_in_them():
    mass = events(np.random.default_rng(2), 30_000, 400).m
    search, other = searched(mass), spectrum_of(mass, fineness=0.7)
    assert other.dimensions[0].filled == round(0.7 * search.spectrum.dimensions[0].filled)
    z = with_bins(search, other).z_of(next(iter(search.fitted_peaks)))
    assert z == pytest.approx(search_spectrum(other).peaks[0].local_z, abs=0.05)


class Notched(Exponential):
    def log_density(self, mass, parameters, low, high):
        return super().log_density(mass, parameters, low, high) - 0.15 * np.exp(-(((mass - MASS) / WIDTH) ** 2) / 2)


def test_a_peak_that_the_function_has_made_vanishes_under_another():
    search = searched(events(np.random.default_rng(1), 50_000).m, Notched())
    ((peak, listed),) = search.fitted_peaks.items()
    variant = Variant("backgrounds", "auto", with_function(search, "auto").z_of(peak))
    assert listed.local_z > 4 and variant.z < 2 and survival(listed.local_z, "backgrounds", [variant])[0] == "fail"


@pytest.mark.parametrize(
    ("z", "others", "verdict"),
    [(3.3, [1.5], "pass"), (3.3, [3.3, 1.2], "fail"), (8, [4.2], "pass"), (8, [3.8], "fail"), (60, [6], "pass")],
)
def test_what_a_peak_must_keep(z, others, verdict):
    assert survival(z, "binnings", [Variant("binnings", "", each) for each in others])[0] == verdict


def test_retrained_variants_are_judged_by_their_median_and_unjudged_ones_are_no_pass():
    def of(kind, *values, remark=None):
        return [Variant(kind, "", z, remark, retrained=True) for z in values]

    assert survival(8, "seeds", of("seeds", 1, 7, 8))[0] == "pass"
    assert survival(8, "seeds", of("seeds", 1, 2, 8))[0] == "fail"
    assert survival(8, "features", of("seeds", 8) + of("features", 3))[0] == "fail"
    assert survival(8, "features", of("seeds", 5) + of("features", 3))[0] == "pass"
    assert survival(8, "features", of("features", 0, remark="It carries the excess."))[0] == "not made"
    assert joined(["not made"]) == "not made" and joined(["pass", "fail", "not made"]) == "fail"


class Peaked:
    """A flat background with a peak at the end of its rows."""

    def __init__(self, background, signal, weighted=False):
        self.rng = rng = np.random.default_rng(4)
        mass = np.r_[rng.uniform(60, 160, background), rng.normal(MASS, WIDTH, signal)]
        weight = rng.lognormal(0, 0.7, len(mass)) if weighted else None
        self.is_signal, search = np.arange(len(mass)) >= background, searched(mass, weight=weight)
        self.events = sl.Events.from_columns({"m": mass}, {"x": mass}, weight=weight)
        term, peak = max(search.fitted_peaks.items(), key=lambda pair: pair[1].local_z)
        self.shape = MassPeak(peak.mass, peak.width)
        self.sample = halves.PeakSample.of(search, self.events, self.shape, term)

    def compared(self, split):
        return halves.compare(self.sample, self.events, split, self.shape.covers(self.events.mass), 4)

    def with_shares(self, background, signal):
        side = self.rng.random(len(self.events)) > np.where(self.is_signal, signal, background)
        return self.compared(Split("run", ("1", "2"), side.astype(np.int8)))


def test_a_peak_of_one_half_has_the_z_of_the_closed_form():
    found = Peaked(100_000, 1000).with_shares(0.5, 1.0)
    under = 2 * np.sqrt(np.pi) * WIDTH * 1000  # the background that a Gaussian peak's fit sees
    assert found.verdict == "fail" and found.reach == pytest.approx(0.9 * 1000 / np.sqrt(under), rel=0.15)
    assert found.z == pytest.approx(found.reach, abs=2.5) and found.events[1] < 2 * found.errors[1]


@pytest.mark.parametrize("weighted", [False, True])
def test_halves_are_compared_by_their_yields_over_their_backgrounds(weighted):
    """The halves are uneven, and the first one's share changes with the mass."""
    peaked = Peaked(10_000, 700, weighted)
    share = 0.25 + (peaked.events.mass[:, 0] - MASS) / 400
    found = [peaked.with_shares(share, share) for _ in range(40)]
    z = [each.z for each in found]
    assert abs(np.mean(z)) < 0.5 and 0.7 < np.std(z) < 1.3 and {each.verdict for each in found} == {"pass"}


@pytest.fixture(scope="module")
def strong():
    return Peaked(20_000, 50_000)


def test_a_very_strong_peak_may_differ_a_little_between_the_halves(strong):
    little, much = strong.with_shares(0.5, 0.57), strong.with_shares(0.5, 0.75)
    assert little.z > critical_z(4) and (little.verdict, much.verdict) == ("pass", "fail")
    assert np.divide(*much.events) / np.divide(*much.background) == pytest.approx(3, rel=0.1)


def test_rows_that_are_not_in_the_order_of_time_are_no_pass_and_no_failure():
    peaked = Peaked(10_000, 700)
    rows, mass = np.arange(len(peaked.events)), peaked.events.mass[:, 0]
    assert {peaked.compared(each).reason for each in splits_of("row", rows, True)} == {halves.APPENDED}
    assert {peaked.compared(each).verdict for each in splits_of("row", rows, False)} == {"fail"}
    assert {peaked.compared(each).verdict for each in splits_of("row", mass.argsort().argsort(), True)} == {"not made"}
    period = np.where(peaked.is_signal, peaked.rng.uniform(0.8, 1, len(rows)), peaked.rng.random(len(rows)))
    assert {peaked.compared(each).verdict for each in splits_of("time", period, True)} == {"fail"}


@pytest.mark.parametrize("boundary", [70, 95, 100, 108, 140])
def test_a_strong_peak_in_one_of_two_ranges_of_the_mass_is_no_failure(strong, boundary):
    split = Split("m", ("low", "high"), (strong.events.mass[:, 0] > boundary).astype(np.int8))
    assert strong.compared(split).verdict == "not made"


def test_equal_values_stay_together_and_missing_ones_are_in_no_half():
    low, middle = splits_of("period", np.array(["C", "A", "", "B", "B", "D", "A", "C", "D"]), True)
    assert low.names == ("A to B", "C to D") and low.side.tolist() == [1, 0, MISSING, 0, 0, 1, 0, 1, 1]
    assert middle.names == ("B to C", "the rest") and middle.side.tolist() == [0, 1, MISSING, 0, 0, 1, 1, 0, 1]
    assert len(splits_of("run", np.array([1.0, 2.0, 2.0]), True)) == 1 and not splits_of("run", np.ones(3), True)
