"""What a release wrote must open in every later one. The files in `stored/` are never regenerated."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT

import sigma_lightning as sl
from sigma_lightning.cli import main


@pytest.fixture(params=sorted(path.parent.name for path in (ROOT / "tests" / "stored").glob("v*/template.h5")))
def stored(request, tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / request.param, tmp_path / "stored")


def test_a_stored_run_gives_its_stored_template_and_nll(stored, capsys):
    run, template = sl.Run(stored / "run"), sl.Template.load(stored / "template.h5")
    again = sl.Interpolator(run).template(template.window, template.method, len(template), template.provenance["seed"])
    assert again.features == pytest.approx(template.features, abs=1e-3) and again.mass == pytest.approx(template.mass)
    assert not sl.evaluate(run, template, stored / "out")["template_from_other_data"]
    assert main(["validate", "--run", str(run.path)]) == 0
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(run.manifest["checkpoints"][0]["nll"], abs=1e-4)


def keys_of(value):
    """Every key in nested JSON, as a path."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item)}
    return {(key, *rest) for key in value for rest in {(), *keys_of(value[key])}} if isinstance(value, dict) else set()


@pytest.mark.slow
@pytest.mark.parametrize("stored", ["v1"], indirect=True)
def test_a_stored_scan_folder_takes_a_fit_with_its_keys(stored):
    released = json.loads((stored / "scan" / "scan.json").read_text())
    fitted = sl.scan(stored / "run", stored / "scan", significance="fit", workers=1)
    kept = {key for key in keys_of(released) if not {"control_windows", "reference_windows"} & set(key)}
    assert kept <= keys_of(fitted) | keys_of({"skipped": released["skipped"]})
    assert len(list((stored / "scan" / "jobs").glob("polynomial-*/result.json"))) == 1


@pytest.mark.parametrize("stored", ["v1"], indirect=True)
@pytest.mark.parametrize("command", [["scan"], ["inject", "--window", "0.5", "0.7"]])
def test_the_removed_count_names_its_upgrade_step(stored, command, capsys):
    assert main([*command, "--run", str(stored / "run"), "--out", str(stored / "out"), "--significance", "count"]) == 1
    assert "Leave --significance out" in capsys.readouterr().err and not (stored / "out").exists()


def test_every_stored_checkpoint_loads(stored):
    models = [sl.FlowMatching.load_from_checkpoint(path) for path in stored.glob("run/checkpoints/*")]
    assert len(models) == 2 and all(model.sample([0.5]).isfinite().all() for model in models)


def test_a_stored_run_trains_on_and_still_knows_its_checkpoints_and_its_template(stored):
    before, earlier = sl.Run(stored / "run").dataset.events, shutil.copytree(stored / "run/checkpoints", stored / "old")
    for epochs in ("22", "23"):
        assert main(["fit", "--run", str(stored / "run"), "--ckpt_path", "last", "--trainer.max_epochs", epochs]) == 0
    run = sl.Run(stored / "run")
    assert np.array_equal(run.dataset.events.features, before.features)
    assert np.array_equal(run.dataset.events.mass, before.mass)
    assert run.read(earlier / "last.ckpt")["epoch"] + 3 == run.read(run.checkpoint("last"))["epoch"]
    assert sl.Template.load(stored / "template.h5").provenance["data"] == run.data_identity


def test_a_newer_format_asks_for_an_upgrade(stored):
    manifest = stored / "run" / "manifest.json"
    manifest.write_text(json.dumps({**json.loads(manifest.read_text()), "format_version": 99}))
    with pytest.raises(sl.SigmaError, match="Upgrade"):
        sl.Run(stored / "run")
