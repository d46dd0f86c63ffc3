from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support import reference_file

from sigma_lightning import SigmaError
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.blobs.boxes import find_boxes
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.grid import Levels
from sigma_lightning.scoring.trees.ensemble import held_out_scores

OVERFITTING = ClassifierConfig(members=4, iterations=25, learning_rate=0.5, leaves=40, leaf_size=1, l2=0.0)


@pytest.mark.parametrize("config", [OVERFITTING, replace(OVERFITTING, boxes=0, balanced=True, early_stopping=True)])
def test_no_event_is_scored_by_a_member_that_fitted_on_it(config):
    first, second = np.random.default_rng(0).normal(size=(2, 3000, 3))
    a, b, copies = held_out_scores(first, second, [first], config=config, seed=0)
    assert metrics.auc(a, b) == pytest.approx(0.5, abs=0.03)
    assert metrics.auc(copies, b) > 0.6  # half of a copy's members did fit on its original


@pytest.mark.slow
@pytest.mark.parametrize(
    "config", [ClassifierConfig(4, iterations=40), ClassifierConfig(4, 40, boxes=0, balanced=True)]
)
def test_scores_are_the_log_density_ratio_for_any_number_of_threads(config):
    rng = np.random.default_rng(1)
    first, second, points = rng.normal(1, 1, (8000, 1)), rng.normal(0, 1, (24_000, 1)), np.array([[0.0], [0.5], [1.5]])
    one, two = (held_out_scores(first, second, [points], config=config, seed=0, threads=n) for n in (1, 2))
    assert one[2] == pytest.approx(points[:, 0] - 0.5, abs=0.2)
    assert np.array_equal(one[0], two[0])


def test_the_box_search_finds_an_excess_that_no_single_feature_shows():
    rng = np.random.default_rng(2)
    centre = np.array([0.6, -0.9, 0.3, 1.0])
    data, template = (
        np.concatenate([rng.normal(centre, 0.2, (170, 4)), rng.normal(size=(40_000, 4))]),
        rng.normal(size=(120_000, 4)),
    )
    levels = Levels(data, template)(np.concatenate([data, template]))
    distance = find_boxes(levels[: len(data)], levels[len(data) :], 1, rng).append(levels)[:, -1]
    assert metrics.auc(distance[170:], distance[:170]) > 0.98


def test_rounding_in_the_data_is_no_difference_from_the_template():
    data, template = np.random.default_rng(3).normal(size=(2, 20_000, 1))
    assert metrics.auc(*held_out_scores(data.round(1), template, config=ClassifierConfig(2), seed=0)) < 0.515


def test_sic_of_two_gaussians_and_its_cut_off():
    background = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    found = metrics.sic(background[::10] + 2, background)
    assert found.sic_at_1e_3 == pytest.approx(norm.sf(norm.isf(1e-3) - 2) / np.sqrt(1e-3), rel=0.01)
    assert metrics.REJECTIONS[len(found.sic_curve) - 1] <= 4000 < metrics.REJECTIONS[len(found.sic_curve)]
    assert metrics.sic(background[::10] + 20, background).max_sic == pytest.approx(np.sqrt(4000))


def test_pulls_between_samples_of_one_density_are_a_unit_normal():
    rng = np.random.default_rng(4)
    assert metrics.pulls(rng.poisson(300, 5000), 1 / 3, rng.poisson(100, 5000)).std() == pytest.approx(1, abs=0.04)


def test_the_auc_counts_a_tie_as_a_half():
    positive, negative = np.random.default_rng(5).integers(0, 9, (2, 300)) + np.array([[1], [0]])
    assert metrics.auc(positive, negative) == pytest.approx(np.mean(np.sign(positive[:, None] - negative) + 1) / 2)


def test_an_odd_ensemble_is_refused():
    with pytest.raises(SigmaError, match="pairs"):
        ClassifierConfig(members=5)


@pytest.mark.slow
def test_the_supervised_sic_on_real_lhco_events_is_near_12():
    table = np.load(reference_file("lhco-rd-signal-region.npy"))
    signal, background = (table[table[:, -1] == label, 1:5] for label in (1, 0))
    scores = held_out_scores(signal, background, config=metrics.supervised(ClassifierConfig(4)), seed=0)
    assert metrics.sic(*scores).sic_at_1e_3 == pytest.approx(12, abs=0.8)
