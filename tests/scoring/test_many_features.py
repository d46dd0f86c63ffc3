"""The choice of a few features among many, and their ranking."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats
from support import sequence_of

from sigma_lightning.scoring import grid, metrics
from sigma_lightning.scoring.blobs.beam import beams
from sigma_lightning.scoring.blobs.blob import Blob, fit_blob, grown
from sigma_lightning.scoring.blobs.mixture import BlobMixture
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.folds import Fold
from sigma_lightning.scoring.importance import importance
from sigma_lightning.scoring.trees.ensemble import held_out_scores

TELLING = [3, 17, 28, 39]


def normal(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def signal(rng, count, features, telling):
    events = normal(rng, count, features)
    events[:, telling] = 0.9 + 0.25 * events[:, telling]
    return events


@pytest.mark.parametrize("features", [6, 7])
def test_each_box_of_a_beam_holds_the_events_that_a_plain_count_finds(features):
    rng = np.random.default_rng(0)
    data, template, weights = (
        to_levels(normal(rng, 900, features)),
        to_levels(normal(rng, 2001, features)),
        rng.random(900),
    )

    def inside(levels, box):
        cells = np.array(
            [table[levels[:, i]] for table, i in zip(grid.cells_of_levels(box.start), box.columns, strict=True)]
        )
        return ((box.cells[0, :, 0] <= cells.T) & (box.cells[0, :, 1] > cells.T)).all(1)

    for size, beam in enumerate(islice(beams(data, template, rng, weights), 4), 2):
        for box in beam[::7]:
            expected = inside(template, box).sum() * weights.sum() / len(template)
            assert len(set(box.columns)) == size
            assert box.ratios[0] == pytest.approx((weights[inside(data, box)].sum() + 1) / (expected + 1), rel=1e-4)


def test_blobs_find_four_features_among_forty_and_nothing_in_noise():
    rng = np.random.default_rng(1)
    background, template = normal(rng, 10_000, 40), normal(rng, 30_000, 40)
    found = BlobMixture.fit(np.r_[background, signal(rng, 150, 40, TELLING)], template, rng)
    assert set(TELLING) <= set(found.columns) and len(found.columns) == 8
    assert metrics.auc(found.excess(signal(rng, 500, 40, TELLING)), found.excess(background)) > 0.97
    assert BlobMixture.fit(background, template, rng).evidence < 2 < found.evidence


def test_a_blob_takes_on_the_features_that_its_box_lacked_and_no_others():
    rng, telling = np.random.default_rng(2), [0, 1, 2, 5, 8]
    data, template = np.r_[normal(rng, 10_000, 12), signal(rng, 300, 12, telling)], normal(rng, 30_000, 12)
    first = fit_blob(data, template, Blob(np.arange(3), 0.0, np.full(3, 0.9), np.full(3, 0.3), 0.0))
    assert sorted(grown(data, template, first).columns) == telling


def test_the_trees_alone_find_them_too():
    rng = np.random.default_rng(3)
    data = np.r_[normal(rng, 8000, 40), signal(rng, 300, 40, TELLING)]
    scores, _ = held_out_scores(data, normal(rng, 24_000, 40), config=ClassifierConfig(2), seed=0, threads=1)
    assert metrics.auc(scores[8000:], scores[:8000]) > 0.85


def test_the_choice_of_features_gives_the_tested_events_no_excess():
    rng, config = np.random.default_rng(4), ClassifierConfig(2, iterations=5)
    found = [sequence_of(*(normal(rng, n, 20) for n in (1500, 3000, 20_000)), config, rng)[1] for _ in range(3)]
    tested = np.concatenate([ranks[np.isfinite(ranks)] for ranks in found])
    assert stats.kstest(tested, "uniform").pvalue > 0.01 and np.mean(tested < 0.03) < 0.042


def one_fold(score, *samples):
    return [(Fold(score, [np.ones(len(z), bool) for z in samples], [score(z) for z in samples]), np.arange(3))]


def test_a_feature_is_ranked_by_the_excess_that_is_lost_without_it():
    """The signal passes the cut by its first feature alone or by its second alone, three to one."""
    rng = np.random.default_rng(5)
    data, template = normal(rng, 40_000, 4), normal(rng, 120_000, 4)
    data[:900, 0], data[900:1200, 1] = 9, 9
    data[:1200, 2] = 9  # which no classifier needs

    found = importance(data, template, None, one_fold(lambda z: z[:, :2].max(1) * (z[:, 2] > 0), data, template), 0)
    assert found.excess == pytest.approx(1200, abs=30) and found.used == [1, 1, 1, 0]
    assert found.lost == pytest.approx([0.75, 0.25, 0.5, 0], abs=0.05) and found.order == [0, 2, 1, 3]
    data = normal(rng, 40_000, 4)
    assert importance(data, template, None, one_fold(lambda z: z[:, 0], data, template), 0) is None


def test_a_lone_feature_gets_all_the_credit_and_twins_share_it():
    rng = np.random.default_rng(6)
    data, template = normal(rng, 20_000, 3), normal(rng, 60_000, 3)
    data[:500, 0] = 9
    for sample in (data, template):
        sample[:, 1] = sample[:, 0] + 0.1 * sample[:, 1]
    found = importance(data, template, None, one_fold(lambda z: z[:, :2].max(1), data, template), 0)
    assert found.lost == pytest.approx([1, 1, 0], abs=0.05) and found.twins == [[1], [0], []]
