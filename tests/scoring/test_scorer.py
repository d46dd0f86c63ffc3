from unittest import mock

import numpy as np
import pytest
from scipy import stats
from support import sequence_of, with_keys

from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.blobs.mixture import BlobMixture
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.held_out import best_scores
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.scoring.scorer import Scorer
from sigma_lightning.scoring.sequence import TrainingSet
from sigma_lightning.scoring.trees.ensemble import held_out_scores

OVERFITTING = ClassifierConfig(members=2, iterations=25, learning_rate=0.5, leaf_size=1, l2=0.0)


def normal(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def test_a_blob_recovers_a_gaussian_excess_and_noise_gives_no_evidence():
    rng, centre = np.random.default_rng(0), np.array([1.0, -0.5, 0.3], np.float32)
    background, template = normal(rng, 20_000, 3), normal(rng, 60_000, 3)
    found = BlobMixture.fit(np.r_[background, centre + 0.2 * normal(rng, 400, 3)], template, rng)
    best = max(found.blobs, key=lambda blob: blob.gain)
    height = 400 / 20_000 * stats.norm.pdf(0, scale=0.2) ** 3 / stats.norm.pdf(centre).prod()
    assert best.centre == pytest.approx(centre, abs=0.08) and best.width == pytest.approx(0.2, abs=0.05)
    assert found.excess(centre[None]) == pytest.approx(height, rel=0.35)
    assert BlobMixture.fit(background, template, rng).evidence < 2 < found.evidence


@pytest.mark.slow
def test_blobs_win_on_a_weak_compact_signal_and_lose_nothing_on_a_broad_one():
    rng = np.random.default_rng(1)
    background, template, noise = normal(rng, 15_000, 4), normal(rng, 45_000, 4), normal(rng, 4000, 4)
    for signal, size, margin in ((0.7 + 0.25 * noise, 110, 0.005), (0.8 + noise, 1500, -0.005)):
        samples = np.r_[background, signal[:size]], template, [signal[2000:]]
        options = {"config": ClassifierConfig(4), "seed": 0, "threads": 1}
        new, old = best_scores(*samples, **options).scores, held_out_scores(*samples, **options)
        assert metrics.auc(new[2], new[1]) > metrics.auc(old[2], old[1]) + margin


def test_cross_fitted_scores_are_held_out_and_do_not_depend_on_threads():
    data, template = normal(np.random.default_rng(2), 2, 1500, 3)
    one, two = (
        best_scores(data, template, [data], config=OVERFITTING, seed=0, threads=threads).scores for threads in (1, 2)
    )
    assert metrics.auc(one[0], one[1]) == pytest.approx(0.5, abs=0.04) and np.array_equal(one[0], two[0])
    assert metrics.auc(one[2], one[1]) > 0.55  # most copies meet a scorer that fitted on their original


def test_a_cut_on_the_coordinates_keeps_one_share_at_every_mass():
    rng = np.random.default_rng(3)
    mass = rng.uniform(1, 2, 120_000)
    moving_edge, spiked = mass * rng.random(len(mass)), rng.exponential(size=len(mass)) * (rng.random(len(mass)) < 0.6)
    features = np.column_stack([moving_edge, spiked, (mass + rng.normal(size=len(mass))).round(1)])
    z = Coordinates.fit(features[::2], features[1::2], mass[1::2, None], rng)(features[::2], mass[::2, None], rng)
    for low in (1.0, 1.4, 1.8):
        rows = (mass[::2] > low) & (mass[::2] < low + 0.2)
        assert np.mean(z[rows] > 1.2816, axis=0) == pytest.approx(0.1, abs=0.012)


def test_a_count_or_a_flag_that_drifts_leaves_no_ripple_in_a_cuts_share():
    rng = np.random.default_rng(6)
    mass = rng.uniform(1, 2, 600_000)
    features = np.column_stack([rng.poisson(4 * mass), rng.random(len(mass)) < 0.2 * mass]).astype(np.float32)
    z = Coordinates.fit(features[::2], features[1::2], mass[1::2, None], rng)(features[::2], mass[::2, None], rng)
    for share in (0.3, 0.1):
        for column in z.T:
            found = stats.binned_statistic(mass[::2], column > stats.norm.isf(share), bins=20).statistic
            assert found == pytest.approx(share, abs=4 * np.sqrt(share / 15_000))


def test_a_value_that_the_template_has_too_rarely_makes_no_peak_in_the_data():
    rng = np.random.default_rng(7)
    mass = rng.uniform(1, 2, (400_000, 1))
    data, inside = rng.poisson(20 * mass).astype(np.float32), np.abs(mass[:, 0] - 1.5) < 0.12
    template = np.where(data[inside] > 27, data[inside] + 2, data[inside])
    given = data, np.r_[data[~inside], template], np.r_[mass[~inside], mass[inside]], rng

    def shares(coordinates):
        return stats.binned_statistic(mass[:, 0], coordinates(data, mass, rng)[:, 0] > 0, bins=10).statistic

    assert np.ptp(shares(Coordinates.fit(*given))) > 0.05
    assert shares(Coordinates.fit(*given, np.sum(~inside))) == pytest.approx(0.5, abs=0.02)


def test_coordinates_follow_two_masses_and_a_chosen_features_step():
    rng = np.random.default_rng(8)
    mass = rng.uniform(1, 2, (100_000, 2))
    features = (rng.normal(size=mass.shape) + np.c_[2 * mass[:, 1] - mass[:, 0], mass[:, 0] > 1.5]).astype(np.float32)
    smooth = Coordinates.fit(features, features, mass, rng)
    following = Coordinates.of_arrays(smooth.following(np.array([False, True]), features, mass).arrays())

    def spreads(coordinates):
        z = coordinates(features, mass, rng)
        return [np.ptp(stats.binned_statistic(m, own > 0, bins=12).statistic) for own in z.T for m in mass.T]

    assert max(spreads(following)) < 0.03 < 0.15 < spreads(smooth)[2]


def ranked(rng, data, config=OVERFITTING):
    return sequence_of(data, normal(rng, 1500, 2), normal(rng, 6000, 2), config, rng)


def test_ranks_of_the_background_are_uniform_however_much_the_classifier_overfits():
    rng = np.random.default_rng(4)
    relays, ranks = zip(*(ranked(rng, normal(rng, 500, 2)) for _ in range(12)), strict=True)
    tested = np.concatenate([each[np.isfinite(each)] for each in ranks])
    assert len(tested) >= 12 * 230 and stats.kstest(tested, "uniform").pvalue > 0.01
    beside = np.concatenate([sequence.ranks(with_keys(normal(rng, 2000, 2))) for sequence in relays])
    assert [np.mean(beside <= kept) for kept in (0.3, 0.1, 0.01)] == pytest.approx([0.3, 0.1, 0.01], rel=0.2)


def test_each_slice_is_scored_by_earlier_slices_only_and_a_plain_excess_starts_the_test_early(monkeypatch):
    rng, calls, fit = np.random.default_rng(5), [], Scorer.fit
    data = np.r_[normal(rng, 1500, 2), 1.5 + 0.1 * normal(rng, 500, 2)]

    def recording(seen, *args):
        scorer = fit(seen, *args)
        calls.append((set(map(bytes, seen)), scored := set()))
        return mock.Mock(side_effect=lambda z: (scored.update(map(bytes, z)), scorer(z))[1])

    monkeypatch.setattr(Scorer, "fit", recording)
    (sequence, ranks), everything = ranked(rng, data, ClassifierConfig(2)), set(map(bytes, data))
    following = [*(seen for seen, _ in calls[1:]), everything]
    assert all(scored & everything == later - seen for (seen, scored), later in zip(calls, following, strict=True))
    assert np.isfinite(ranks).mean() == pytest.approx(0.75, abs=0.03) and np.nanmedian(ranks[1500:]) < 0.01
    own = with_keys(data)
    whole = sequence.completed(
        TrainingSet(own, normal(rng, 1500, 2), with_keys(normal(rng, 900, 2)), Trees(members=2), rng)
    )
    assert np.isfinite(whole(own, whole.slices(own.keys, True))).all() and not calls[-1][0] & calls[-1][1]
