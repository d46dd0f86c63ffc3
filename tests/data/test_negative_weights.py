import numpy as np
import pytest

import sigma_lightning as sl
from sigma_lightning.data.negative_weights import check_sums, with_positive_weights
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.variances import without_negatives
from sigma_lightning.inference.windows.masses import EventMasses


def sample(negative, rows=40_000):
    """`negative` gives the chance of a negative weight."""
    rng = np.random.default_rng(0)
    m, x, y = rng.uniform(100, 200, rows), *rng.normal(size=(2, rows))
    weight = rng.uniform(0.5, 1.5, rows) * np.where(rng.random(rows) < negative(m, x), -1, 1) * 1e-3
    return sl.Events.from_columns({"m": m}, {"x": x, "y": y}, weight=weight)


def test_refined_weights_are_positive_and_have_the_local_mean():
    events = with_positive_weights(sample(lambda m, x: 0.4 * (x > 0) * (m / 200)))
    m, x = events.mass[:, 0], events.features[:, 0]
    assert events.positive.min() > 0 > events.weight.min() and events[:9].positive_weight.shape == (9,)
    for rows, expected in ((x < -0.1, 1), ((x > 0.1) & (m < 125), 0.55), ((x > 0.1) & (m > 175), 0.25)):
        assert 1e3 * events.positive[rows].mean() == pytest.approx(expected, abs=0.05)


def test_a_negative_sum_is_refused_with_its_place():
    with pytest.raises(sl.SigmaError, match=r"with m from 1[45]\d.* to 1[56]\d.* sum to -"):
        check_sums(sample(lambda m, x: np.where((m > 150) & (m < 160), 0.7, 0.2)))
    check_sums(events := sample(lambda m, x: np.where(x > 1.5, 0.8, 0.2)))
    with pytest.raises(sl.SigmaError, match=r"mostly have x from 1\.5\d* to 3\.\d* sum to -"):
        with_positive_weights(events)
    with pytest.raises(sl.SigmaError, match="events that were read"):
        check_sums(sample(lambda m, x: 0.9, rows=9))


def test_a_sum_that_is_negative_by_chance_is_not():
    check_sums(events := sample(lambda m, x: np.where((m > 190) | (x > 1.5), 0.5, 0.2)))
    assert with_positive_weights(events).positive.min() > 0


def test_a_count_has_the_variance_of_its_signed_weights():
    events = sample(lambda m, x: 0.2)
    spectrum = Spectrum.of(events.mass, events.weight)
    assert spectrum.counts.sum() == pytest.approx(events.weight.sum())
    assert 1 <= spectrum.counts @ spectrum.weight_scale / (events.weight @ events.weight) < 1.06
    region = (masses := EventMasses.of(spectrum, events.mass, events.weight)).region(sl.Window(137.5, 162.5))
    assert 1 <= region.unit**2 * masses.counts(region) @ region.weight_scale / (events.weight @ events.weight) < 1.06


def test_a_negative_bin_takes_from_the_nearest():
    assert without_negatives(np.array([5.0, 3, -2, 1, 0, 0, 7, 0, -1])).tolist() == [5, 1.5, 0, 0.5, 0, 0, 6, 0, 0]
    assert not without_negatives(np.array([1.0, -2])).any()
