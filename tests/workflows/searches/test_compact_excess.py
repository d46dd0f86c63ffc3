"""A whole scan whose Z comes from a filter."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, TINY

import sigma_lightning as sl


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
    for point in window["working_points"][1:]:
        assert (scores.score > point["cut"]).sum() == point["observed"]
    assert (scores.nlargest(30, "score").row >= 20_000).mean() > 0.7
    assert pd.read_csv(sl.score(out, (3.3, 3.7), path, tmp_path / "again.csv")).equals(scores)
    assert "fitted to these same events" in (out / "report.html").read_text()


@pytest.mark.slow
def test_a_trigger_that_sets_in_late_in_some_runs_makes_no_claim(tmp_path):
    frame = table(np.random.default_rng(1), 20_000)
    run, _ = fit(frame[(frame.z < 1.2) | (frame.m > 3.4)], tmp_path)
    found = sl.scan(run, tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)
    assert found["global_z"] < 3 and "feature changes at a step" in found["windows"][0]["failed_check"]


def test_a_stored_filter_gives_its_scores(tmp_path):
    folder = ROOT / "tests" / "stored" / "classifiers-v2"
    found = pd.read_csv(sl.score(folder, (3.3, 3.7), folder / "events.csv", tmp_path / "s.csv"))
    then = pd.read_csv(folder / "scores.csv")
    assert list(found.row) == list(then.row) and list(found.score) == pytest.approx(list(then.score), abs=1e-4)
