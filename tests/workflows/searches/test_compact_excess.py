"""Whole scans of the score: what is shown of it, and where it searches."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, TINY

import sigma_lightning as sl
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.stored import WindowClassifier


def table(rng, events, signal=0):
    background = np.column_stack([2.5 + rng.exponential(0.8, events), rng.normal(size=(events, 3))])
    added = rng.normal([3.5, 1.5, -1.5, 1.0], [0.08, 0.15, 0.15, 0.15], (signal, 4))
    return pd.DataFrame(np.r_[background, added], columns=[*"mxyz"])


def fit(frame, folder):
    frame.to_csv(path := folder / "events.csv", index=False)
    return sl.fit(
        path, folder / "run", [TINY, {"trainer": {"max_epochs": 2}, "data": {"mass": "m", "features": [*"xyz"]}}]
    ), path


@pytest.mark.slow
def test_the_scores_cuts_and_classifier_are_those_of_the_filter_that_gave_the_z(tmp_path):
    run, path = fit(table(np.random.default_rng(0), 20_000, 45), tmp_path)
    found = sl.scan(run, out := tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)
    (peak,), (window,), scores = found["peaks"], found["windows"], pd.read_csv(out / "scores.csv")
    assert peak["channel"] == window["channel"] == "compact" and peak["local_z"] > 4.5
    assert peak["mass"] == pytest.approx(3.5, abs=0.05)
    assert abs(peak["signal_events"] - 45) < 2 * peak["signal_events_error"]
    assert peak["efficiency"] == 1 and {each["name"] for each in peak["feature_ranking"]} == {*"xyz"}
    for point in window["working_points"][1:]:
        assert (scores.score > point["cut"]).sum() == point["observed"]
    assert (scores.nlargest(30, "score").row >= 20_000).mean() > 0.7
    assert pd.read_csv(sl.score(out, (3.3, 3.7), path, tmp_path / "again.csv")).equals(scores)
    assert "fitted to these same events" in (out / "report.html").read_text()


@pytest.mark.slow
def test_the_cuts_of_the_trees_count_the_scores_that_were_tested(run, tmp_path, monkeypatch):
    monkeypatch.setattr("sigma_lightning.inference.classification.classify.find_candidates", lambda *_: [])
    (window,) = sl.scan(run, out := tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)["windows"]
    scores, events = pd.read_csv(out / "scores.csv"), run.dataset.events
    stored = WindowClassifier.load(*out.glob("classifiers/*.npz"))
    events = events[sl.Window(3.3, 3.7).contains(events.mass)]
    tested = stored.model.slices(EventKeys.of(events.features, events.mass, stored.seed), True) >= stored.model.first
    assert window["channel"] == "score" and tested.sum() == window["tested_events"]
    assert scores.score.to_numpy() == pytest.approx(stored(events.features, events.mass), abs=1e-6)
    for point in window["working_points"][1:]:
        assert (scores.score[tested] > point["cut"]).sum() == point["observed"]


@pytest.mark.slow
def test_a_window_neither_borrows_a_neighbours_peak_nor_loses_its_own_to_it(tmp_path):
    frame, signal = table(rng := np.random.default_rng(4), 21_200), table(rng, 0, 50)
    frame.loc[20_000:, "m"] = rng.normal(3.25, 0.03, 1200)
    run, _ = fit(pd.concat([frame, signal.assign(m=3.5 + (signal.m - 3.5) / 2)]), tmp_path)
    found = sl.scan(run, tmp_path / "scan", range=(2.8, 3.7), width=0.4, step=0.5, workers=1)
    (_, own), (neighbour, peak) = found["windows"], found["peaks"]
    assert [neighbour["mass"], peak["mass"]] == pytest.approx([3.25, 3.5], abs=0.03) and 4 < own["local_z"] < 15
    assert found["windows"][0]["local_z"] < 3


def late_trigger(rng):
    frame = table(rng, 20_000)
    return frame[(frame.z < 1.2) | (frame.m + rng.normal(0, 0.04, len(frame)) > 3.4)]


def two_triggers(rng):
    frame = table(rng, 60_000)
    return frame[(frame.m + rng.normal(0, 0.08, len(frame)) > 3.45) & (frame.x > 0) | (rng.random(len(frame)) < 0.2)]


@pytest.mark.slow
@pytest.mark.parametrize("selected", [late_trigger, two_triggers])
def test_a_trigger_that_changes_the_features_is_searched_and_makes_no_claim(tmp_path, selected):
    run, _ = fit(selected(np.random.default_rng(1)), tmp_path)
    found = sl.scan(run, tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)
    assert found["global_z"] < 3 and found["windows"][0]["score_z"] < 2.5


@pytest.mark.slow
@pytest.mark.parametrize("mass", [3.5, 2.62], ids=["on a turn-on", "at the start"])
def test_a_signal_is_found_wherever_it_lies(tmp_path, mass):
    rng = np.random.default_rng(2)
    signal = table(rng, 0, 120)
    run, _ = fit(
        pd.concat([two_triggers(rng), signal.assign(m=(signal.m - 3.5) * 0.7 + mass).query("m > 2.5")]), tmp_path
    )
    (peak,) = sl.scan(run, tmp_path / "scan", range=(mass - 0.15, mass + 0.15), width=0.3, workers=1)["peaks"]
    assert peak["channel"] != "spectrum" and peak["local_z"] > 6 and peak["mass"] == pytest.approx(mass, abs=0.04)


@pytest.mark.slow
def test_a_wide_and_compact_signal_has_its_whole_yield(tmp_path):
    frame = table(rng := np.random.default_rng(3), 40_000, 600)
    frame.loc[40_000:, "m"] = rng.normal(3.5, 0.245, 600)
    run, _ = fit(frame, tmp_path)
    (peak,) = sl.scan(run, tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)["peaks"]
    assert peak["local_z"] > 15 and peak["signal_events"] == pytest.approx(600, abs=1.5 * peak["signal_events_error"])
    assert peak["signal_events_error"] < 200


@pytest.mark.parametrize(("name", "window"), [("classifiers-v2", (3.3, 3.7)), ("two-mass-scan-v3", (2, 3, 2, 3))])
def test_a_stored_filter_and_stored_trees_give_their_scores(tmp_path, name, window):
    folder = ROOT / "tests" / "stored" / name
    found = pd.read_csv(sl.score(folder, window, folder / "events.csv", tmp_path / "s.csv"))
    then = pd.read_csv(folder / "scores.csv")
    assert list(found.row) == list(then.row) and list(found.score) == pytest.approx(list(then.score), abs=1e-4)
