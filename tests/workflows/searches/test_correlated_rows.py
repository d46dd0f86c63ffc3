"""Rows of one collision stay together in every fold, and their counts get the right variance."""

import csv

import numpy as np
import pandas as pd
import pytest
from support import TINY

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.data.weights import effective
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.categories import Categories
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.mismatch import log_mismatch
from sigma_lightning.scoring.scorer import best_scores
from sigma_lightning.scoring.sequence import ranks_in_sequence
from sigma_lightning.scoring.trees import Classifier

LEARNS_BY_HEART = {"members": 2, "iterations": 30, "leaf_size": 5, "l2": 0.0}


def repeated(collisions=600, rows=6):
    """Normal scores of repeated rows, their collisions, and a template."""
    rng = np.random.default_rng(0)
    collision = rng.permutation(np.arange(collisions).repeat(rows))
    data, template = (rng.normal(size=(size, 3)).astype("f4") for size in (collisions, 10_000))
    return data[collision], collision, template


@pytest.mark.parametrize("options", [{}, {"boxes": 0}, {"early_stopping": True}, {"boxes": 0, "early_stopping": True}])
def test_no_classifier_is_tested_on_a_collision_that_it_learned(options):
    data, collision, template = repeated()
    config = Classifier(**LEARNS_BY_HEART | options)
    parted, whole = (
        metrics.auc(*best_scores(data, template, config=config, seed=0, threads=1, collision=own).scores[:2])
        for own in (None, collision)
    )
    assert whole < 0.54 < 0.57 < parted


def test_the_sequence_keeps_a_collision_in_one_slice_even_beside_the_window():
    data, collision, template = repeated()
    rng = np.random.default_rng(1)
    ranks = ranks_in_sequence(data, *np.split(template, 2), Classifier(**LEARNS_BY_HEART), rng, None, collision)
    tested = np.isfinite(ranks.data)
    assert not set(collision[tested]) & set(collision[~tested]) and abs(ranks.data[tested].mean() - 0.5) < 0.06
    assert ranks.of_data_beside(data, rng, collision, collision) == pytest.approx(ranks.data, abs=0.01, nan_ok=True)
    assert np.isfinite(ranks.of_data_beside(data, rng, collision + 1000, collision)).all()


def test_repeated_rows_are_no_mismatch():
    data, collision, template = repeated()
    given = data, None, template, template, Classifier(**LEARNS_BY_HEART), np.random.default_rng(0)
    assert log_mismatch(*given, collision).std() < 0.15 < log_mismatch(*given).std()


def test_a_collision_teaches_as_one_event():
    assert effective(None, np.arange(30) // 3) == pytest.approx(1 / 3)
    assert effective(None, np.r_[np.zeros(20), 1 + np.arange(5000)])[:20].sum() < 1.1


@pytest.mark.parametrize("weighted", [False, True])
def test_counts_vary_as_their_grains_say(weighted):
    rng, pulls = np.random.default_rng(2), []
    for _ in range(20):
        mass = rng.uniform(2, 5, rng.poisson(6000))
        collision = np.arange(len(mass)).repeat(1 + rng.poisson(2, len(mass)))
        weights = rng.choice([0.5, 1.5], len(mass))[collision] if weighted else None
        rank, mass = rng.random(len(mass))[collision], mass[collision] + rng.normal(0, 1e-4, len(collision))
        axis = Axis.of(Spectrum.of(mass[:, None], weights, collision), mass, weights, collision)
        region = axis.region(sl.Window(3.3, 3.7))
        found = Categories.count(region, [(mass, rank)], [(mass, rank)], weights, collision)
        mean = 6000 * np.diff(region.edges) / region.unit
        pulls.append([(axis.counts(region) - mean) / np.sqrt(mean * region.grain)])
        pulls[-1].append((found.data[1] - 0.2 * mean) / np.sqrt(0.2 * mean * found.grains[1]))
    assert np.std(pulls, axis=(0, 2)) == pytest.approx(0.97, abs=0.08)


def candidates(path, collisions):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(collisions, 2)), columns=["x", "y"])
    frame = frame.assign(m=rng.uniform(2, 5, collisions), n=rng.uniform(2, 5, collisions))
    frame = frame.loc[frame.index.repeat(1 + rng.poisson(2, collisions))]
    frame = frame.assign(m=frame.m + rng.normal(0, 0.01, len(frame)), run=frame.index // 100, event=frame.index % 100)
    frame.to_csv(path, index=False)
    return frame


@pytest.mark.slow
def test_a_scan_of_candidates_is_quiet_and_its_classifiers_know_their_folds(tmp_path, capsys):
    frame, out = candidates(path := tmp_path / "a.csv", 5000), tmp_path / "scan"
    flags = f"--data.path {path} --data.mass m --data.features x y --data.event run event --trainer.max_epochs 3"
    assert main(["fit", "--run", str(tmp_path / "run"), *flags.split()]) == 0
    assert "share a collision" in capsys.readouterr().err
    run = sl.Run(tmp_path / "run")
    assert run.dataset.events.collision.tolist() == frame.index.tolist()
    found = sl.scan(run, out, range=(3.3, 3.7), width=0.4, workers=1)
    assert found["global_z"] < 3 and "share a collision" in found["answer"]
    scanned, again = (
        [row["score"] for row in csv.DictReader(file.read_text().splitlines())]
        for file in (out / "scores.csv", sl.score(out, (3.3, 3.7), path, tmp_path / "again.csv"))
    )
    assert scanned == again and len(set(scanned)) > 100


@pytest.mark.slow
def test_a_scan_in_two_masses_counts_each_collision_once(tmp_path):
    frame = candidates(path := tmp_path / "a.csv", 8000)
    settings = {"data": {"mass": ["m", "n"], "features": ["x", "y"]}, "trainer": {"max_epochs": 3}}
    run = sl.fit(path, tmp_path / "run", [TINY, settings])
    found = sl.scan(run, tmp_path / "scan", range=(3.1, 3.9, 3.1, 3.9), width=0.8, workers=1)
    inside = frame[frame.m.between(3.1, 3.9) & frame.n.between(3.1, 3.9)]
    assert found["windows"][0]["data_events"] == pytest.approx(inside.index.nunique(), rel=0.05)
    assert found["global_z"] < 3 and "share a collision" in found["answer"]
