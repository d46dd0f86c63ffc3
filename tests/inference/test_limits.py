"""CLs limits, against closed forms, against pyhf, and on counts with a known signal."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm
from support import categories_of, discover_bins, with_pyhf

from sigma_lightning import Window
from sigma_lightning.inference.limits.channels import joint_model, score_channels, spectrum_channel
from sigma_lightning.inference.limits.cls import BANDS, ClsCalculator
from sigma_lightning.inference.limits.exclusion import crossing, expected_bands
from sigma_lightning.inference.limits.histfactory import BackgroundVariation, Channel, HistFactoryModel
from sigma_lightning.inference.limits.signals import BinnedSignal, SignalErrors
from sigma_lightning.inference.limits.simulated import RankedSample, RankedSignal
from sigma_lightning.inference.limits.with_signal import faint_peaks, under_signal
from sigma_lightning.inference.score.binomial import signed_root
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout, SignalPattern
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.workflows.publication.workspaces import workspace

REGION = Region.around(Window(3.3, 3.7))
SPECTRUM, PEAK = 500 * np.exp(-1.5 * (REGION.centres[:, 0] - 3.5)), MassPeak.at(3.5, 0.1, 0).shares(REGION.edges)
CUTS, BACKGROUND, SIGNAL = (0.1, 0.01), np.array([0.9, 0.09, 0.01]), np.array([0.3, 0.2, 0.5])


def linearised_about(search, region, peak):
    def limit_of(linearised):
        channel = spectrum_channel(linearised, lambda bins: BinnedSignal.of_peak(peak.shares(bins)))
        return ClsCalculator(HistFactoryModel([channel])).observed()

    probe = search.probe(peak.mass, peak.width)
    return under_signal(search, probe, region.edges, limit_of, faint_peaks(search, region.window))


def model_of(rng, events, errors=SignalErrors(), dip=0.0, simulated=20_000, digits=9, learned=0):
    """Half of the window's events are tested. A `dip` is in the background of the tightest category."""
    efficiency = BACKGROUND[:, None] * np.vstack([0 * PEAK + 1, 0 * PEAK + 1, 1 - dip * PEAK / PEAK.max()])
    whole = rng.poisson(efficiency * SPECTRUM + events * np.outer(SIGNAL, PEAK))
    tested = rng.binomial(whole, np.where(REGION.inside, 0.5, 1))
    template = rng.poisson(20 * (efficiency * SPECTRUM + learned / 12 * SIGNAL[:, None])) * REGION.inside
    categories = categories_of(CUTS, tested, template, whole.sum(0))
    mass, ranks = rng.normal(3.5, 0.1, (simulated, 1)).round(digits), rng.choice([1.0, 0.1, 0.01], simulated, p=SIGNAL)
    linearised = linearised_about(discover_bins(REGION.edges[0], whole.sum(0)), REGION, MassPeak.at(3.5, 0.1))
    return joint_model(
        linearised,
        CategoryLayout(REGION, categories, REGION.usable, trained_on_signal=True),
        MassPeak.at(3.5, 0.1),
        RankedSignal(RankedSample(mass, np.full(simulated, 1 / simulated), ranks), errors).binned,
    )


@pytest.mark.parametrize("events", [0, 500, 1500])
def test_a_piece_of_the_spectrum_measures_a_signal_as_the_whole_model_does(events):
    """A step and a strong peak lie in the piece too."""
    edges, signal = np.geomspace(2, 8, 281), MassPeak.at(3.5, 0.07, 0)
    mean = -2e5 * np.diff(edges**-3) * 8 * np.where(edges[1:] > 3.0, 1, 0.7) + 3000 * MassPeak.at(4.05, 0.04, 0).shares(
        [edges]
    )
    found = discover_bins(edges, np.random.default_rng(3).poisson(mean + events * signal.shares([edges])))
    channel = spectrum_channel(
        linearised_about(found, REGION, signal), lambda bins: BinnedSignal.of_peak(signal.shares(bins))
    )
    whole, calculator = found.test([3.5], [0.07]), ClsCalculator(HistFactoryModel([channel]))
    assert calculator.best.strength == pytest.approx(max(whole.events, 0), abs=0.3 * whole.events_error)
    assert calculator.expected() == pytest.approx(1.96 * whole.events_error, rel=0.1)


def test_a_faint_peak_in_a_sideband_stays_in_the_background():
    edges = np.geomspace(2, 8, 281)
    mean = -2e5 * np.diff(edges**-3) * 8 + 330 * MassPeak.at(3.0, 0.04, 0).shares([edges])
    found = discover_bins(edges, mean.round())
    linearised = linearised_about(found, REGION, MassPeak.at(3.5, 0.1))
    assert 3 < found.highest.local_z < 5 and np.abs(linearised.observed - linearised.background).max() < 25


def test_the_channels_of_the_score_measure_a_signal_as_the_scans_fit_does():
    counts = np.random.default_rng(4).poisson(BACKGROUND[:, None] * SPECTRUM + 150 * np.outer(SIGNAL, PEAK))
    layout = CategoryLayout(
        REGION, categories_of(CUTS, counts, BACKGROUND[:, None] * SPECTRUM * REGION.inside), REGION.usable
    )
    model = CategoryFit.for_peak(layout, pattern := SignalPattern(MassPeak.at(3.5, 0.1, 0), SIGNAL))
    fit = model.fit(pattern)
    calculator = ClsCalculator(
        HistFactoryModel(score_channels(layout, pattern.shape, BinnedSignal.of_peak(PEAK, CUTS, layout.whole(pattern))))
    )
    assert calculator.best.strength == pytest.approx(fit.strength, rel=0.03)
    assert calculator.z == pytest.approx(signed_root(model.null, fit), rel=0.1)


@pytest.mark.parametrize("excess", [-1.5, 0, 2])
def test_a_counting_experiment_with_many_events_has_the_gaussian_limits(excess):
    """One bin measures the background that the other shares, so σ = √(2 b)."""
    b, sigma = 1e6, np.sqrt(2e6)
    variations = {"background": BackgroundVariation(np.full(2, b / 10))}
    channel = Channel(
        "one", np.eye(2), np.array([b + excess * sigma, b]), np.eye(2)[0], background=b, variations=variations
    )
    calculator = ClsCalculator(HistFactoryModel([channel]))
    exact = [sigma * (norm.ppf(1 - 0.05 * norm.cdf(band)) + band) for band in (*BANDS, excess)]
    limit = calculator.limit()
    assert [*limit.expected, limit.observed] == pytest.approx(exact, rel=5e-3)
    assert calculator.z == pytest.approx(max(excess, 0), abs=5e-3)
    assert calculator.needed_for(5) == pytest.approx(5 * sigma, rel=5e-3)


def test_an_error_on_the_yield_scales_a_limit_that_has_no_other():
    """The limit on a million events with no background is 1.645 log-normal errors above them."""
    channel = Channel("one", np.eye(1), np.array([1e6 + 1]), np.ones(1), scales={"yield": 0.2}, background=1.0)
    limit = ClsCalculator(HistFactoryModel([channel])).observed()
    assert limit == pytest.approx(1e6 * 1.2 ** norm.ppf(0.95), rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("events", "errors", "dip"), [(0, SignalErrors(), 0.0), (60, SignalErrors(0.2, 0.01, 0.2), 0.4)]
)
def test_pyhf_finds_our_limits_and_our_z_in_the_workspace(events, errors, dip):
    model = model_of(np.random.default_rng(events), events, errors, dip)
    assert len(model.channels) == 3 and model.channels[1].variations.keys() == model.channels[2].variations.keys()
    calculator = ClsCalculator(model)
    limit = calculator.limit()
    z, cls = with_pyhf(workspace(model, limit.observed))
    assert calculator.z == pytest.approx(z, rel=0.01, abs=0.01)
    assert cls(0.99)[0] > 0.05 > cls(1.01)[0]
    for band in (0, 2, 4):
        assert cls(limit.expected[band] / limit.observed)[1 + band] == pytest.approx(0.05, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("events", "options"), [(30, {"dip": 0.4}), (100, {"learned": 60}), (400, {"simulated": 300, "digits": 1})]
)
def test_a_true_signal_is_seldom_excluded_despite_a_dip_a_taught_flow_or_a_small_simulation(events, options):
    rng = np.random.default_rng(1)
    calculators = [ClsCalculator(model_of(rng, events, **options)) for _ in range(40)]
    sizes = np.array([calculator.best.strength for calculator in calculators])
    assert sum(calculator.log_cls(events) < np.log(0.05) for calculator in calculators) <= 5
    assert events - 0.5 * sizes.std() < sizes.mean() < events + sizes.std()  # smoothing errs on the safe side


def test_each_stated_error_loosens_the_limit_and_the_score_tightens_it():
    def expected(errors, channels=slice(None)):
        return ClsCalculator(
            HistFactoryModel(model_of(np.random.default_rng(2), 0, errors).channels[channels])
        ).expected()

    plain = expected(SignalErrors())
    assert plain < expected(SignalErrors(), slice(1)) / 2
    assert all(
        expected(each) > 1.01 * plain for each in (SignalErrors(0.3), SignalErrors(0, 0.03), SignalErrors(0, 0, 0.5))
    )


def test_the_limit_is_the_largest_size_that_its_own_classifier_does_not_exclude():
    sizes = np.array([100.0, 200, 400, 800])
    assert crossing(sizes, np.log(9e4 / sizes)) == pytest.approx(brentq(lambda n: 9e4 / n - n, 100, 800))
    assert crossing(sizes, np.log([500, 50, 800, 400])) == pytest.approx(400 * 2**0.5)  # a miss above a lucky size
    assert crossing(sizes, np.log([900, 900, 900, 900])) == pytest.approx(900)
    assert crossing(sizes, np.log([9, 9, 9, 9])) == 100


def test_the_bands_are_the_datas_own_until_the_classifiers_scatter():
    sizes, bands = np.array([10.0, 1000]), np.array([54.0, 72, 100, 139, 187])
    alike = np.tile(bands, (2, 8, 1))
    assert expected_bands(sizes, alike, 4) == pytest.approx(bands, rel=0.01)
    low, _, median, _, high = expected_bands(sizes, alike * np.resize([1 / 3, 3], 8)[:, None], 1)
    assert low < 40 and high > 250 and median == pytest.approx(100, rel=0.25)
