"""Rows of one collision stay together in every fold, and their counts get the right variance."""

import csv

import numpy as np
import pandas as pd
import pytest
from support import TINY, sequence_of, with_keys

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.data.weights import classifier_weights, picked
from sigma_lightning.inference.score.categories import BinnedEvents, Categories
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.held_out import best_scores
from sigma_lightning.scoring.mismatch import log_mismatch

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
    config = ClassifierConfig(**LEARNS_BY_HEART | options)
    parted, whole = (
        metrics.auc(*best_scores(data, template, config=config, seed=0, threads=1, collision=own).scores[:2])
        for own in (None, collision)
    )
    assert whole < 0.54 < 0.57 < parted


def test_the_sequence_keeps_a_collision_in_one_slice_even_beside_the_window():
    data, collision, template = repeated()
    rng = np.random.default_rng(1)
    sequence, ranks = sequence_of(data, *np.split(template, 2), ClassifierConfig(**LEARNS_BY_HEART), rng, collision)
    tested, keys = np.isfinite(ranks), with_keys(data + rng.normal(size=data.shape).astype("f4")).keys
    assert not set(collision[tested]) & set(collision[~tested]) and abs(ranks[tested].mean() - 0.5) < 0.06
    inside = (np.diff(collision, prepend=-1) > 0) & (collision % 2 == 0)  # one row of every other collision
    slices = sequence.slices(keys, inside, collision)
    assert len(set(zip(collision, slices, strict=True))) == len(set(collision))
    assert slices[collision % 2 == 0].min() < sequence.first <= slices[collision % 2 == 1].min()


def test_repeated_rows_are_no_mismatch():
    data, collision, template = repeated()
    given = data, None, template, template, ClassifierConfig(**LEARNS_BY_HEART), np.random.default_rng(0)
    assert log_mismatch(*given, collision).std() < 0.15 < log_mismatch(*given).std()


def test_a_collision_teaches_as_one_event():
    assert classifier_weights(None, np.arange(30) // 3) == pytest.approx(1 / 3)
    assert classifier_weights(None, np.r_[np.zeros(20), 1 + np.arange(5000)])[:20].sum() < 1.1


@pytest.mark.parametrize("weighted", [False, True])
def test_counts_vary_as_their_grains_say(weighted):
    rng, pulls = np.random.default_rng(2), []
    for _ in range(20):
        mass = rng.uniform(2, 5, rng.poisson(6000))
        collision = np.arange(len(mass)).repeat(1 + rng.poisson(2, len(mass)))
        weights = rng.choice([0.5, 1.5], len(mass))[collision] if weighted else None
        rank, mass = rng.random(len(mass))[collision], mass[collision] + rng.normal(0, 1e-4, len(collision))
        masses = EventMasses.of(Spectrum.of(mass[:, None], weights, collision), mass[:, None], weights)
        near = (region := masses.region(sl.Window(3.3, 3.7))).extent.contains(mass[:, None])
        rows = BinnedEvents.of(
            region, region.bins_of(mass[near, None]), np.empty(0, int), picked(weights, near), collision[near]
        )
        found = Categories.count(region, rows, -rank[near], np.array([-0.3, -0.1]), (0.3, 0.1))
        mean = 6000 * np.diff(region.edges[0]) / region.unit
        pulls.append([(masses.counts(region) - mean) / np.sqrt(mean * region.weight_scale)])
        pulls[-1].append((found.data[1] - 0.2 * mean) / np.sqrt(0.2 * mean * found.weight_scales[1]))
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
def test_a_scan_in_two_masses_is_quiet_on_candidates(tmp_path):
    frame = candidates(path := tmp_path / "a.csv", 8000)
    settings = {"data": {"mass": ["m", "n"], "features": ["x", "y"]}, "trainer": {"max_epochs": 3}}
    run = sl.fit(path, tmp_path / "run", [TINY, settings])
    found = sl.scan(run, tmp_path / "scan", range=(3.1, 3.9, 3.1, 3.9), width=0.8, workers=1)
    inside = frame[frame.m.between(3.1, 3.9) & frame.n.between(3.1, 3.9)]
    assert found["windows"][0]["data_events"] == len(inside)
    assert found["global_z"] < 3 and "share a collision" in found["answer"]
