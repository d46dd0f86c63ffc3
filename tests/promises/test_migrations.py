"""What the migrations say in today's terms, on examples that the releases' own code has written."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
from support import ROOT, last_checkpoint

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.dijets import lhco
from sigma_lightning.migrations.checkpoints import upgrade_data_record
from sigma_lightning.migrations.runs import first_whole_batch
from sigma_lightning.workflows.fitting import refit_job

STORED = ROOT / "tests" / "stored"


@pytest.fixture
def example(request, tmp_path):
    return shutil.copytree(STORED / request.param, tmp_path / "example")


def on(*names):
    return pytest.mark.parametrize("example", names, indirect=True)


def jets_in(name):
    frame = pd.read_csv(STORED / name / "events.csv")
    return {column: frame[column].to_numpy(float) for column in frame}


def fit(*arguments):
    return main(["fit", *map(str, arguments)])


def test_the_first_release_took_mev_for_gev_and_hid_a_stored_mass():
    events, jets = sl.Run(STORED / "v1-lhco" / "run").dataset.events, jets_in("v1-lhco")
    assert (events.mass_names, events.feature_names, events.unit) == (("mJJ",), ("delta_R", "mJ1"), "TeV")
    assert events.mass[:, 0] == pytest.approx(lhco.dijet_mass(jets)) and events.mass.min() > 2000
    assert events.features == pytest.approx(np.column_stack([lhco.delta_r(jets), lhco.lighter_mass(jets)]))


def test_the_first_release_read_the_extended_layout_as_a_plain_table():
    events, jets = sl.Run(STORED / "v1-extended" / "run").dataset.events, jets_in("v1-extended")
    assert (events.mass_names, events.feature_names, events.unit) == (("mjj",), ("mj1",), "")
    assert np.array_equal(events.mass[:, 0], jets["mjj"]) and np.array_equal(events.features[:, 0], jets["mj1"])


def test_the_formulas_and_the_cut_of_reading_1_keep_the_jets_values_and_their_names():
    events, jets = sl.Run(STORED / "v3-reading-1" / "run").dataset.events, jets_in("v3-reading-1")
    mass, difference = lhco.dijet_mass(jets), lhco.mass_difference(jets)
    expected = np.column_stack([np.maximum(jets["mj1"], jets["mj2"]) / 1000, difference / mass])[mass < 6]
    assert events.feature_names == ("mJ1+delta_m", "r") and events.features == pytest.approx(expected)


def test_a_scan_of_a_first_release_run_still_belongs_to_it_and_gives_its_scores(tmp_path):
    folder = STORED / "v1-lhco"
    scan = json.loads((folder / "scan" / "scan.json").read_text())
    assert scan["provenance"]["run"]["identity"] == sl.Run(folder / "run").identity
    then = pd.read_csv(folder / "scan" / "scores.csv")  # its first lines
    now = pd.read_csv(sl.score(folder / "scan", (3000, 3700), folder / "events.csv", tmp_path / "s.csv"))[: len(then)]
    assert list(now.row) == list(then.row) and list(now.score) == pytest.approx(list(then.score), abs=1e-5)


@on("v1-lhco")
def test_a_fit_that_would_read_other_values_does_not_go_on_from_an_old_checkpoint(example, capsys):
    moved, run = (example / "events.csv").rename(example / "moved.csv"), example / "run"
    assert main(["validate", "--run", str(run), "--data.path", str(moved)]) == 0
    nll = float(capsys.readouterr().out.split()[-1])
    assert nll == pytest.approx(sl.Run(run).manifest["checkpoints"][0]["nll"], abs=1e-4)
    options = "--config", run / "config.yaml", "--data.path", moved, "--run", run, "--ckpt_path", "last"
    assert fit(*options, "--trainer.max_epochs=21") == 1
    assert "data.unit (was GeV, now None)" in capsys.readouterr().err
    explicit = "--data.unit=GeV", "--data.mass=[mJJ = lhco.mJJ]", "--data.features", "delta_R = lhco.delta_R", "mJ1"
    assert fit(*options, "--trainer.max_epochs=21", *explicit) == 0


@on("v1", "v3")
def test_an_old_checkpoint_away_from_its_run_knows_its_data(example, capsys):
    checkpoint, data = shutil.copy(example / "run" / "checkpoints" / "last.ckpt", example), example / "events.csv"
    options = "--config", example / "run" / "config.yaml", "--ckpt_path", checkpoint, "--trainer.max_epochs=21"
    assert fit(*options, "--data.path", data, "--run", example / "same") == 0
    pd.read_csv(data)[1:].to_csv(example / "fewer.csv", index=False)
    assert fit(*options, "--data.path", example / "fewer.csv", "--run", example / "other") == 1
    assert "The data have changed" in capsys.readouterr().err


@on("v4")
def test_a_run_that_did_not_know_an_option_does_not_go_on_with_it(example, capsys):
    options = "--run", example / "run", "--ckpt_path", "last", "--trainer.max_epochs=21"
    assert fit(*options, "--data.event", "m") == 1 and "data.event (was None" in capsys.readouterr().err


def test_an_old_checkpoint_is_not_of_data_whose_large_integers_are_numbered_today():
    run = sl.Run(STORED / "v4" / "run")
    sha256 = [run.manifest["files"][0]["sha256"]]
    for categories, is_same in (({}, True), ({"x": ["1073741824", "1073741825"]}, False)):
        contents = {"sha256": sha256, "categories": categories}
        assert (upgrade_data_record(last_checkpoint(run.path), [], contents)["data_contents"] == contents) == is_same


@on("v1-interrupted")
def test_an_interrupted_fit_of_the_first_release_goes_on_with_its_batch_and_its_length(example):
    """It had 8 of 221 events on each of two devices. A new fit would take longer, because it has seven features."""
    assert fit("--run", example / "run", "--trainer.devices=1") == 0  # its time limit lets it take one more epoch
    checkpoint, steps = last_checkpoint(example / "run"), round(14 * (850_000 / 221) ** 0.35 * 221 / 16)
    assert checkpoint["global_step"] == 2 * (221 // 16) and sl.Run(example / "run").manifest["whole_batch"] == 16
    assert checkpoint["planned_epochs"] == -(-steps // (221 // 16))
    assert fit("--run", example / "run") == 0
    assert last_checkpoint(example / "run")["planned_epochs"] == checkpoint["planned_epochs"]


@on("v1-interrupted")
def test_a_refit_of_a_first_release_run_has_its_batch(example):
    run = sl.Run(example / "run")
    run.config["trainer"]["max_steps"] = 2
    pd.read_csv(example / "events.csv")[:3].add(0.01).to_csv(example / "added.csv", index=False)
    refit_job(example / "refit", run, str(example / "added.csv"))
    assert sl.Run(example / "refit").manifest["whole_batch"] == 16


@pytest.mark.parametrize(
    ("batch_size", "trainer", "expected"),
    [
        (None, {"devices": "auto"}, 1024),
        (None, {"devices": [0, 1], "num_nodes": 3}, 6144),
        (4096, {"devices": "4"}, 16384),
        (4096, {"devices": -1}, None),
    ],
)
def test_the_first_release_had_a_batch_of_at_most_1024_on_each_device(batch_size, trainer, expected):
    assert first_whole_batch(batch_size, trainer, training_events=850_000) == expected


def test_a_drift_map_from_before_version_4_has_tails_of_slope_one():
    old, new = (STORED / name / "run" / "checkpoints" / "last.ckpt" for name in ("v1", "v4"))
    assert sl.FlowMatching.load_from_checkpoint(new).preprocessing.drift.tail_slopes.tolist() == [0.5, 2]
    model = sl.FlowMatching.load_from_checkpoint(old)
    model.preprocessing.drift.tail_slopes.zero_()
    model.load_state_dict(torch.load(old)["state_dict"])
    assert model.preprocessing.drift.tail_slopes.tolist() == [1, 1]


def test_a_run_from_before_the_shortcut_samples_without_it():
    assert [sl.Run(STORED / name / "run").config["sampling"]["shortcut"] for name in ("v2", "v3")] == [False, True]


def test_the_removed_reading_names_its_upgrade_step(tmp_path, capsys):
    for given in (["--data.reading", 1], ["--config", STORED / "v3-reading-1" / "run" / "config.yaml"]):
        assert fit(*given, "--run", tmp_path) == 1 and "--data.unit GeV" in capsys.readouterr().err
