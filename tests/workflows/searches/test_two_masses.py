"""`scan` in two masses, from a file to its report."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import uproot
from filelock import FileLock
from support import TINY

import sigma_lightning as sl
from sigma_lightning.cli import main

STORED = Path(__file__).parents[2] / "stored" / "two-mass-scan-v2.json"
BOXES = {"range": (1.5, 3, 2.5, 3.5), "width": 1, "members": 2, "workers": 1}


def write_events(path):
    """The signal is too small for the spectrum alone. The features drift with both masses."""
    rng = np.random.default_rng(0)
    mass = np.r_[1 + rng.exponential(2, (40_000, 2)), rng.normal([2, 3], 0.15, (90, 2))]
    features = rng.normal(size=(len(mass), 2)) + 0.1 * mass
    features[40_000:] = rng.normal([2.6, -1.8], 0.15, (90, 2))
    rows = np.c_[mass, features, 1 + rng.random(len(mass))][(mass < 6).all(1)]
    np.savetxt(path, rows, "%.5f", ",", header="a,<b>,x,y,w", comments="")
    return path


def fitted(path, run, steps=3, **data):
    settings = {"mass": ["a", "<b>"], "features": ["x", "y"], **data}
    return sl.fit(path, run, [TINY, {"data": settings, "trainer": {"max_steps": steps}}])


@pytest.fixture(scope="module")
def folder(shared_folder):
    folder = shared_folder / "two-masses"
    with FileLock(shared_folder / "two-masses.lock"):
        if not folder.exists():
            folder.mkdir()
            sl.scan(fitted(write_events(folder / "events.csv"), folder / "run", 40), folder / "scan", **BOXES)
    return folder


def test_the_score_finds_the_signal_and_names_its_events(folder):
    found = json.loads((folder / "scan" / "scan.json").read_text())
    (peak,) = found["peaks"]
    assert peak["mass"] == pytest.approx([2, 3], abs=0.1) and found["global_z"] > 5 > 3 > peak["spectrum_z"]
    assert [(own["low"], own["high"]) for own in found["windows"]] == [([1.5, 2.5], [2.5, 3.5]), ([2, 2.5], [3, 3.5])]
    table = np.loadtxt(folder / "events.csv", delimiter=",", skiprows=1)
    with (folder / "scan" / "scores.csv").open(newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: -float(row["score"]))
    (box,) = (own for own in found["windows"] if own["low"] == peak["low"])  # both have the signal, and either may win
    assert len(rows) == box["data_events"]
    assert all(table[int(row["row"]), :2].tolist() == [float(row["mass_1"]), float(row["mass_2"])] for row in rows)
    assert np.mean([int(row["row"]) >= len(table) - 90 for row in rows[:30]]) > 0.8
    page = (folder / "scan" / "report.html").read_text()
    assert "The map of Z" in page and "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.release
def test_the_command_resumes_with_the_same_result(folder, tmp_path, capsys):
    shutil.copytree(folder / "scan" / "jobs", tmp_path / "jobs")
    options = shlex.split("--range 1.5 3 2.5 3.5 --width 1 1 --step 0.5 --members 2 --workers 1")
    main(["scan", "--run", str(folder / "run"), "--out", str(tmp_path), *options])
    first, second = (json.loads((own / "scan.json").read_text()) for own in (folder / "scan", tmp_path))
    assert first["windows"] == second["windows"] and "2 finished earlier" in capsys.readouterr().err


def test_the_format_keeps_the_keys_of_its_stored_example(folder, tmp_path):
    stored, found = json.loads(STORED.read_text()), json.loads((folder / "scan" / "scan.json").read_text())
    assert stored.keys() <= found.keys() and found["format_version"] == 3
    assert all(stored[name][0].keys() - {"roughness"} <= found[name][0].keys() for name in ("peaks", "windows"))
    shutil.copy(STORED, tmp_path / "scan.json")
    with pytest.raises(sl.SigmaError, match="of an earlier release"):
        sl.export(tmp_path, tmp_path / "export")


def test_a_stored_scan_is_exported(tmp_path):
    stored = STORED.with_name("two-mass-scan-v3")
    (box,) = json.loads((stored / "scan.json").read_text())["windows"]
    with uproot.open(sl.export(stored, tmp_path, formats=["root"]) / "histograms.root") as file:
        counts = file[f"{file.keys(cycle=False)[0]}/data"].to_numpy()[0]
    assert counts[6:12, 6:12].sum() == box["data_events"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"range": (1, 2)}, "for each of a, <b>"),
        ({"width": (1, 1, 1)}, "3 values"),
        ({"width": (1, -1)}, "positive"),
        ({"width": 1e-2}, "windows, and at most"),
        ({"width": None, "step": 1}, "Give --width too"),
        ({"background": "dijet"}, "of one mass"),
        ({"known": [2]}, "2 numbers for each peak"),
        ({"significance": "count"}, "--significance count"),
    ],
)
def test_bad_options_are_refused(folder, tmp_path, options, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.scan(folder / "run", tmp_path, **BOXES | options)


def test_the_stored_classifier_and_the_export_are_those_of_the_scan(folder, tmp_path):
    (peak,) = json.loads((folder / "scan" / "scan.json").read_text())["peaks"]
    box = sl.Window.between(peak["low"], peak["high"])
    again = sl.score(folder / "scan", box.edges, folder / "events.csv", tmp_path / "again.csv")
    assert again.read_text() == (folder / "scan" / "scores.csv").read_text()
    records = json.loads((sl.export(folder / "scan", tmp_path / "out") / "export.json").read_text())["windows"]
    (record,) = (own for own in records if own["low"] == peak["low"])
    assert record["uncorrected_z"] > peak["local_z"] and record["mass"] == peak["mass"]
    with uproot.open(tmp_path / "out" / "histograms.root") as file:
        counts, first, second = file[f"{record['name']}/data"].to_numpy()
    table = np.loadtxt(folder / "events.csv", delimiter=",", skiprows=1)
    assert np.abs(counts - np.histogram2d(*table[:, :2].T, [first, second])[0]).sum() < 20


@pytest.mark.slow
@pytest.mark.release
def test_weighted_events_take_a_blind_scan_its_toys_and_a_limit(folder, tmp_path):
    table = np.loadtxt(folder / "events.csv", delimiter=",", skiprows=1)
    rng, header = np.random.default_rng(1), {"delimiter": ",", "header": "a,<b>,x,y,w", "comments": ""}
    np.savetxt(tmp_path / "data.csv", table[:-90], **header)
    np.savetxt(tmp_path / "signal.csv", rng.normal([2, 3, 2.6, -1.8, 1], [0.15] * 4 + [0], (1500, 5)), **header)
    run, box = fitted(tmp_path / "data.csv", tmp_path / "run", 40, weight="w"), (1.5, 2.5, 2.5, 3.5)
    (window,) = sl.scan(run, tmp_path / "scan", **BOXES | {"range": box, "blind": True})["windows"]
    weights = table[:-90, 4] @ sl.Window(*box).contains(table[:-90, :2])
    assert window["working_points"][0]["expected"] == pytest.approx(weights, rel=0.03) and not window["failed_check"]
    assert window["sensitivity"][1]["expected_limit"] < window["sensitivity"][0]["expected_limit"] / 2
    toys = sl.calibrate(run, tmp_path / "scan", toys=2, workers=1)
    assert toys["windows"][0]["low"] == [1.5, 2.5] and np.max(toys["local_z"]) < 3
    options = {"window": box, "sizes": [100], "retrainings": 1, "members": 2, "workers": 1}
    found = sl.limit(run, tmp_path / "signal.csv", tmp_path / "limit", **options)
    assert found["signals"][0]["mass"] == pytest.approx([2, 3], abs=0.02)
    (signal,) = found["signals"]
    assert signal["at_most"] and 4 < signal["sizes"][0]["on_data"][0]["observed"] < found["inclusive"]["observed"] / 4


def test_a_feature_that_fixes_a_mass_leaves_only_the_spectrum(folder, tmp_path):
    run = fitted(folder / "events.csv", tmp_path / "run", mass=["a", "w"], features=["x", "gap = a - w"])
    found = sl.scan(run, tmp_path / "scan", range=(2, 3, 1.4, 1.6), width=(1, 0.2), workers=1)
    assert found["mass_fixing_features"] == ["gap"] and found["windows"][0]["score_z"] is None
    assert "No significant excess" in found["answer"] and "fixed by gap" in found["answer"]
