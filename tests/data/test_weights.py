"""Weights, from a file to a fit's batches."""

import numpy as np
import pandas as pd
import pytest
import torch

import sigma_lightning as sl
from sigma_lightning.data.batches import TrainingBatches
from sigma_lightning.data.loading import load_events
from sigma_lightning.data.weights import resampled, weight_trend
from sigma_lightning.report.page import measured

COLUMNS = {"mass": ["m"], "features": ["x"]}


def table(tmp_path, **columns):
    size = len(next(iter(columns.values())))
    pd.DataFrame({"m": np.arange(size) + 1.5, "x": np.arange(size) / 2, **columns}).to_csv(
        tmp_path / "a.csv", index=False
    )
    return [tmp_path / "a.csv"]


def test_a_weight_may_be_a_formula_and_stays_with_its_row(tmp_path, capsys):
    files = table(tmp_path, w=[1, 0, 2, -5, np.nan, 4], scale=[3] * 6)
    events = load_events(files, **COLUMNS, weight="w * scale", cut="m != 4.5", drop_nonfinite=True)
    assert (events.row.tolist(), events.weight.tolist(), events[1:].weight.tolist()) == ([0, 2, 5], [3, 6, 12], [6, 12])
    said = capsys.readouterr().err
    assert "Left out 1 event(s) of weight 0" in said and "missing or non-finite values (w: 1)" in said


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"w": [0, 0, 0]}, "No event is left"),
        ({"w": [1, np.nan, 1]}, "missing or non-finite"),
        ({"w": [1, 1e200, 1]}, "scale them"),
        ({"w": ["a", "b", "c"]}, "'a'"),
        ({"v": [1, 1, 1]}, "--data.weight"),
    ],
)
def test_bad_weights_are_refused_with_the_reason(tmp_path, columns, message):
    with pytest.raises(sl.SigmaError, match=message):
        load_events(table(tmp_path, **columns), **COLUMNS, weight="w")


def test_the_label_cannot_reach_the_model_as_a_weight(tmp_path):
    with pytest.raises(sl.SigmaError, match="truth label"):
        load_events(table(tmp_path, label=[0, 1, 0]), **COLUMNS, weight="1 + label")


def test_weights_that_leave_a_handful_of_events_are_refused(tmp_path):
    with pytest.raises(sl.SigmaError, match=r"500 events are worth 1 equal"):
        _ = sl.EventData(table(tmp_path, w=[1e6] + [1] * 499), "m", "x", weight="w").splits


def test_resampling_gives_each_row_its_share_to_within_one():
    weights = np.random.default_rng(0).lognormal(size=300)
    counts = np.array([np.bincount(resampled(weights, np.random.default_rng(s)), minlength=300) for s in range(400)])
    assert np.abs(counts - weights / weights.mean()).max() < 1
    assert counts.mean(0) == pytest.approx(weights / weights.mean(), abs=0.1)
    assert resampled(np.full(300, 0.1), np.random.default_rng(0)).tolist() == list(range(300))


def test_the_trend_follows_the_mass_and_not_an_events_own_weight():
    mass = np.random.default_rng(1).permutation(1000) / 100
    weights = np.exp(-3 * mass)
    heavier, inner = weights * np.where(mass == 5, 1000, 1), (mass > 1) & (mass < 9)
    assert weight_trend(mass, weights)[inner] == pytest.approx(weights[inner])
    assert weight_trend(mass, heavier)[mass == 5] == pytest.approx(np.exp(-15))


def test_batches_hold_the_rows_as_often_as_if_they_were_repeated():
    rows, chances = torch.arange(600), np.tile([1.0, 2.0, 3.0], 200)
    seen = torch.cat(
        [
            batch
            for epoch in range(20)
            for rank in range(2)
            for (batch,) in TrainingBatches((rows,), 100, None, 0, lambda e=epoch: (e, 0), rank, 2, chances)
        ]
    )
    assert np.bincount(seen % 3) / len(seen) == pytest.approx([1 / 6, 2 / 6, 3 / 6], abs=0.04)


def test_rounded_masses_in_the_order_of_their_files_keep_their_weights():
    mass, weights = np.random.default_rng(3).integers(0, 10, 20_000).astype(float), np.repeat([1, 0.1], 10_000)
    chances = weights / weight_trend(mass, weights)
    assert chances[:10_000].sum() / chances[10_000:].sum() == pytest.approx(10, rel=0.02)


def test_a_subclass_cannot_lose_the_weights_in_silence(tmp_path):
    class Rebuilt(sl.EventData):
        def read(self, paths):
            events = super().read(paths)
            return sl.Events.from_columns({"m": events.mass[:, 0]}, {"x": events.features[:, 0]})

    with pytest.raises(sl.SigmaError, match="dropped the weights"):
        Rebuilt(table(tmp_path, w=[1, 2]), "m", "x", weight="w").dataset()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1234.4, 35.2, "1,234 ± 35"),
        (2.44, 0.96, "2.4 ± 1.0"),
        (0.0123, 0.0011, "0.0123 ± 0.0011"),
        (2e-9, 3e-10, "2e-09 ± 3e-10"),
    ],
)
def test_a_sum_of_weights_keeps_the_digits_of_its_error(value, error, text):
    assert measured(value, error) == text
