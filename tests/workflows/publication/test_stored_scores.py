"""`score` and `export`: what a finished scan hands on."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import uproot
from support import ROOT, command, with_pyhf

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.data.loading import load_events
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.scoring.trees.boosting import forest_of

STORED = ROOT / "tests" / "stored"


@pytest.mark.slow
@pytest.mark.release
def test_a_new_process_gives_the_scans_own_scores_and_finds_a_signal_that_it_never_saw(scan, toy, tmp_path):
    command("score", "--scan", scan, "--window", 3.3, 3.7, "--data.path", toy, "--out", tmp_path / "all.csv")
    own, again = pd.read_csv(scan / "scores.csv").query("low == 3.3"), pd.read_csv(tmp_path / "all.csv")
    assert own.equals(again[again.row.isin(own.row)].reset_index(drop=True))
    is_signal = load_events([toy]).label[again.row]
    unseen, background = again.score[is_signal & ~again.row.isin(own.row)], again.score[~is_signal]
    assert len(unseen) > 1000 and np.mean(unseen > background.quantile(0.99)) > 0.4

    shuffled = pd.read_hdf(toy).sample(frac=1, random_state=0).iloc[:, ::-1]
    shuffled.drop(columns="label").to_csv(tmp_path / "other.csv", index=False)
    other = pd.read_csv(sl.score(scan, (3.3, 3.7), tmp_path / "other.csv", tmp_path / "wide.csv", sidebands=True))
    assert other.mass.min() < 2.8 and list(other.set_index(shuffled.index[other.row]).score[again.row]) == list(
        again.score
    )


def test_stored_classifiers_give_their_scores_without_the_run_or_its_data(tmp_path):
    folder = STORED / "classifiers-v1"
    found = pd.read_csv(sl.score(folder, (0.4, 0.6), folder / "events.csv", tmp_path / "s.csv"))
    then = pd.read_csv(folder / "scores.csv")
    assert list(found.row) == list(then.row) and list(found.score) == pytest.approx(list(then.score), abs=1e-5)
    assert then.score.std() > 0.05
    control = pd.read_csv(sl.score(folder, (0.4, 0.6), folder / "events.csv", tmp_path / "c.csv", cut="q < 0"))
    assert len(control) > 10 and not control.row.isin(then.row).any()
    (window,) = json.loads((sl.export(folder, tmp_path / "export") / "export.json").read_text())["windows"]
    assert window["uncorrected_z"] > 3


def test_what_cannot_be_scored_is_refused_with_the_reason(tmp_path, capsys):
    folder = shutil.copytree(STORED / "classifiers-v1", tmp_path / "scan")
    (tmp_path / "odd.csv").write_text("a,b\n1,2\n")

    def error(scan=folder, window="0.4 0.6", data=folder / "events.csv", out=tmp_path / "s.csv"):
        flags = ["--scan", scan, "--window", *window.split(), "--data.path", data, "--out", out]
        assert main(["score", *map(str, flags)]) == 1 and not (tmp_path / "s.csv").exists()
        return capsys.readouterr().err

    assert "nearest with a classifier: 0.4 0.6" in error(window="0.3 0.6")
    assert "no finished scan" in error(scan=tmp_path) and "earlier release" in error(scan=STORED / "v1" / "scan")
    assert "odd.csv" in error(data=tmp_path / "odd.csv") and "must be a CSV file that is new" in error(
        out=folder / "events.csv"
    )
    (path,) = folder.glob("classifiers/*.npz")
    with np.load(path) as stored:
        arrays = dict(stored)
    for change, message in (("fold0.forest0.splits", "a tree is not valid"), ("format_version", "format version 201")):
        np.savez(path, **{**arrays, change: arrays[change] + 200})
        with pytest.raises(sl.SigmaError, match=message):
            WindowClassifier.load(path)
    np.savez(path, **{**arrays, "seed": 1})
    assert "not the file that the scan wrote" in error()
    path.write_bytes(path.read_bytes()[:5000])
    assert "damaged" in error()


def test_text_must_be_the_runs_own(tmp_path, capsys):
    folder, frame = STORED / "classifiers-v1", pd.read_csv(STORED / "classifiers-v1" / "events.csv")
    for values, message in (({"a": 11, "b": 13}, "tag holds numbers"), ({"a": "a", "b": "c"}, "missing")):
        frame.assign(tag=frame.tag.map(values)).to_csv(tmp_path / "other.csv", index=False)
        with pytest.raises(sl.SigmaError, match=message):
            sl.score(folder, (0.4, 0.6), tmp_path / "other.csv", tmp_path / "s.csv")
    assert "Taken as missing: c" in capsys.readouterr().err


def test_an_events_fold_and_places_are_uniform_and_independent():
    features = np.column_stack([np.arange(40_000) % 7, np.zeros(40_000)]).astype("f4")
    keys = EventKeys.of(features, np.arange(40_000)[:, None] / 1000, 1)
    table = np.column_stack([keys.uniform(slice(None), 2), keys.folds(4) / 4 + 1 / 8])
    assert table.mean(0) == pytest.approx([0.5] * 3, abs=0.006) and np.corrcoef(table.T) == pytest.approx(
        np.eye(3), abs=0.02
    )
    assert np.array_equal(keys.words, EventKeys.of(features * [1, -1], np.arange(40_000)[:, None] / 1000, 1).words)


def test_scikit_learns_trees_are_stored_as_they_score():
    rng = np.random.default_rng(0)
    levels = rng.integers(130, size=(3000, 3), dtype=np.uint8)
    model = (
        ClassifierConfig(early_stopping=True)
        .model(3000, rng)
        .fit(levels, levels[:, 0] + rng.normal(0, 30, 3000) > levels[:, 1])
    )
    assert forest_of(model)(levels) == pytest.approx(model.decision_function(levels), abs=1e-12)


@pytest.mark.slow
def test_an_exported_window_has_the_scans_counts_and_gives_pyhf_our_limit_and_z(scan, tmp_path):
    out, windows = sl.export(scan, tmp_path / "export"), json.loads((scan / "scan.json").read_text())["windows"]
    exported = json.loads((out / "export.json").read_text())["windows"]
    for record in exported:
        z, cls = with_pyhf(json.loads((out / "workspaces" / f"{record['name']}.json").read_text()))
        assert (
            record["uncorrected_z"] > 8
            if np.isinf(z)
            else record["uncorrected_z"] == pytest.approx(z, rel=0.03, abs=0.03)
        )
        assert cls(0.97)[0] > 0.05 > cls(1.03)[0]
    assert exported[0]["uncorrected_z"] > windows[0]["local_z"] > 5
    with uproot.open(out / "histograms.root") as file:
        histograms = file["window_3p3_to_3p7"]
        inside = np.abs(histograms["data"].axis().centers() - 3.5) < 0.2
        assert histograms["data"].values()[inside].sum() == windows[0]["data_events"]
        assert (
            sum(h.values()[inside].sum() for _, h in histograms.items(filter_name="data_score*"))
            == windows[0]["tested_events"]
        )
        assert np.sum((histograms["data"].values() - histograms["background"].values())[inside]) == pytest.approx(
            300, abs=200
        )


def test_bins_that_the_fit_left_out_show_no_excess_over_the_exported_background(tmp_path):
    scan = shutil.copytree(STORED / "classifiers-v1", tmp_path / "scan")
    stored = json.loads((scan / "counts.json").read_text())
    (window,) = stored["windows"]
    window.update(categories=None, scored=False)
    window["spectrum"][2:5], window["fitted"][2:5] = [400, 814, 400], [False] * 3  # a neighbour's peak
    (scan / "counts.json").write_text(json.dumps(stored))
    with uproot.open(sl.export(scan, tmp_path / "out", formats=["root"]) / "histograms.root") as file:
        data, background = (file[f"window_0p4_to_0p6/{name}"] for name in ("data", "background"))
        assert background.values()[2:5].tolist() == background.variances()[2:5].tolist() == [400, 814, 400]
        assert np.count_nonzero(data.values() == background.values()) == 3 and background.values().min() > 0
