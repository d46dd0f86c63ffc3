import numpy as np
import pytest
from scipy import stats

from sigma_lightning.data.events import Events
from sigma_lightning.scoring import metrics, sequence
from sigma_lightning.scoring.blobs import Blobs
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.scorer import best_scores, cross_fitted
from sigma_lightning.scoring.trees import Classifier, held_out_scores

OVERFITTING = Classifier(members=2, iterations=25, learning_rate=0.5, leaf_size=1, l2=0.0)


def normal(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def test_a_blob_recovers_a_gaussian_excess_and_noise_gives_no_evidence():
    rng, centre = np.random.default_rng(0), np.array([1.0, -0.5, 0.3], np.float32)
    background, template = normal(rng, 20_000, 3), normal(rng, 60_000, 3)
    found = Blobs.fit(np.r_[background, centre + 0.2 * normal(rng, 400, 3)], template, rng)
    best = max(found.blobs, key=lambda blob: blob.gain)
    height = 400 / 20_000 * stats.norm.pdf(0, scale=0.2) ** 3 / stats.norm.pdf(centre).prod()
    assert best.centre == pytest.approx(centre, abs=0.08) and best.width == pytest.approx(0.2, abs=0.05)
    assert found.excess(centre[None]) == pytest.approx(height, rel=0.35)
    assert Blobs.fit(background, template, rng).evidence < 2 < found.evidence


@pytest.mark.slow
def test_blobs_win_on_a_weak_compact_signal_and_lose_nothing_on_a_broad_one():
    rng = np.random.default_rng(1)
    background, template, noise = normal(rng, 15_000, 4), normal(rng, 45_000, 4), normal(rng, 4000, 4)
    for signal, size, margin in ((0.7 + 0.25 * noise, 110, 0.005), (0.8 + noise, 1500, -0.005)):
        samples = np.r_[background, signal[:size]], template, [signal[2000:]]
        options = {"config": Classifier(4), "seed": 0, "threads": 1}
        new, old = best_scores(*samples, **options).scores, held_out_scores(*samples, **options)
        assert metrics.auc(new[2], new[1]) > metrics.auc(old[2], old[1]) + margin


def test_cross_fitted_scores_are_held_out_and_do_not_depend_on_threads():
    data, template = normal(np.random.default_rng(2), 2, 1500, 3)
    one, two = (cross_fitted([data, template, data], OVERFITTING, 0, threads=threads).scores for threads in (1, 2))
    assert metrics.auc(one[0], one[1]) == pytest.approx(0.5, abs=0.04) and np.array_equal(one[0], two[0])
    assert metrics.auc(one[2], one[1]) > 0.55  # most copies meet a scorer that fitted on their original


def test_a_cut_on_the_coordinates_keeps_one_share_at_every_mass():
    rng = np.random.default_rng(3)
    mass = rng.uniform(1, 2, 120_000)
    moving_edge, spiked = mass * rng.random(len(mass)), rng.exponential(size=len(mass)) * (rng.random(len(mass)) < 0.6)
    features = np.column_stack([moving_edge, spiked, (mass + rng.normal(size=len(mass))).round(1)])
    z = Coordinates.fit(features[::2], features[1::2], mass[1::2], rng)(features[::2], mass[::2], rng)
    for low in (1.0, 1.4, 1.8):
        rows = (mass[::2] > low) & (mass[::2] < low + 0.2)
        assert np.mean(z[rows] > 1.2816, axis=0) == pytest.approx(0.1, abs=0.012)


def test_a_count_or_a_flag_that_drifts_leaves_no_ripple_in_a_cuts_share():
    rng = np.random.default_rng(6)
    mass = rng.uniform(1, 2, 600_000)
    features = np.column_stack([rng.poisson(4 * mass), rng.random(len(mass)) < 0.2 * mass]).astype(np.float32)
    z = Coordinates.fit(features[::2], features[1::2], mass[1::2], rng)(features[::2], mass[::2], rng)
    for share in (0.3, 0.1):
        for column in z.T:
            found = stats.binned_statistic(mass[::2], column > stats.norm.isf(share), bins=20).statistic
            assert found == pytest.approx(share, abs=4 * np.sqrt(share / 15_000))


@pytest.mark.parametrize("stretches", [[(1, 2)], [(1, 1.3), (1.65, 2), (2, 3)]], ids=["whole", "sidebands"])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_value_that_the_template_has_too_rarely_makes_no_peak_in_the_data(weighted, stretches):
    rng = np.random.default_rng(7)
    mass, template_mass = rng.uniform(1, 2, (2, 400_000))
    data, template = (rng.poisson(20 * m).astype(np.float32)[:, None] for m in (mass, template_mass))
    template[(template == 30) & (rng.random(template.shape) < 0.4)] = 33
    weights = np.where(data[:, 0] % 2, 3.0, 1.0) if weighted else np.ones(len(mass))
    kept = rng.random(len(mass)) < 1 / weights
    data, mass, weights = data[kept], mass[kept], weights[kept]

    events = Events.from_columns({"m": mass}, {"n": data[:, 0]}, weight=weights if weighted else None)
    of_template = Coordinates.fit(data, template, template_mass, rng)
    of_data = of_template.stepped_as_in(*(events[(mass >= low) & (mass < high)] for low, high in stretches))

    def shares(coordinates):
        z = coordinates(data, mass, rng)[:, 0]
        passing, total = (np.histogram(mass, 10, weights=w)[0] for w in (weights * (abs(z) < 0.1257), weights))
        return passing / total

    assert np.ptp(shares(of_template)) > 0.02
    assert shares(of_data) == pytest.approx(0.1, abs=0.007)


def ranked(rng, data, config=OVERFITTING):
    return sequence.ranks_in_sequence(data, normal(rng, 1500, 2), normal(rng, 6000, 2), config, rng)


def test_ranks_of_the_background_are_uniform_however_much_the_classifier_overfits():
    rng = np.random.default_rng(4)
    found = [ranked(rng, normal(rng, 500, 2)) for _ in range(12)]
    tested = np.concatenate([ranks.data[np.isfinite(ranks.data)] for ranks in found])
    assert len(tested) >= 12 * 250 and stats.kstest(tested, "uniform").pvalue > 0.01
    assert (
        stats.kstest(np.concatenate([ranks.beside(normal(rng, 1000, 2), rng) for ranks in found]), "uniform").pvalue
        > 0.001
    )


def test_each_slice_is_scored_by_earlier_slices_only_and_a_plain_excess_starts_the_test_early(monkeypatch):
    rng, calls, fit = np.random.default_rng(5), [], sequence.Scorer.fit
    data = np.r_[normal(rng, 1500, 2), 1.5 + 0.1 * normal(rng, 500, 2)]

    def recording(seen, *args):
        scorer = fit(seen, *args)
        calls.append((set(map(bytes, seen)), scored := set()))
        return lambda z: (scored.update(map(bytes, z)), scorer(z))[1]

    monkeypatch.setattr(sequence.Scorer, "fit", recording)
    ranks, everything = ranked(rng, data, Classifier(2)), set(map(bytes, data))
    following = [*(seen for seen, _ in calls[1:]), everything]
    assert all(scored & everything == later - seen for (seen, scored), later in zip(calls, following, strict=True))
    assert np.isfinite(ranks.data).mean() == 0.85 and np.nanmedian(ranks.data[1500:]) < 0.01
