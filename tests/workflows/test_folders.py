"""Every command against the folders of the others. A result is imitated by its record and its report."""

import json

import pytest
from support import ROOT, TINY

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.workflows.folders import claimed

STORED = ROOT / "tests" / "stored"
BLIND, OPEN = {"blind": True}, {"blind": False}
SCAN = {"scan.json": OPEN, "report.html": "of the scan"}
BLIND_SCAN = {**SCAN, "scan.json": BLIND}


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(content))
    return folder


def files_of(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def commands(run, toy):
    old, template = STORED / "classifiers-v1", STORED / "v1" / "template.h5"
    study = {"data": str(toy), "fit": [TINY], "n_signal": [100], "methods": ["supervised"]}
    return {
        "scan": lambda out: sl.scan(None, out, data={"path": old / "events.csv", "mass": "m"}),
        "blind scan": lambda out: sl.scan(run, out, range=(3.3, 3.7), width=0.4, blind=True, workers=1),
        "evaluate": lambda out: sl.evaluate(STORED / "v1" / "run", template, out),
        "inject": lambda out: sl.inject(run, (3.3, 3.7), out, sizes=[100], methods=["none"], workers=1),
        "study": lambda out: sl.study(study, out, workers=1),
        "export": lambda out: sl.export(old, out),
        "score": lambda out: sl.score(old, (0.4, 0.6), old / "events.csv", out / "mine.csv"),
    }


@pytest.mark.parametrize(
    ("command", "held", "message"),
    [
        ("blind scan", {"metrics.json": {}, "report.html": ""}, "metrics.json of `evaluate`, whose report.html"),
        ("scan", {"injection.json": {}}, "of `inject`, whose report.html"),
        ("scan", {"study.json": {}}, "of `study`, whose report.html"),
        ("scan", {"limit.json": OPEN}, "of `limit`, whose report.html"),
        ("scan", {"scores.csv": "", "scores.csv.json": {"scored": 3}}, "of `score`, whose scores.csv"),
        ("evaluate", SCAN, "scan.json of `scan`, whose report.html"),
        ("inject", BLIND_SCAN, "scan.json of `scan`, whose report.html"),
        ("study", BLIND_SCAN, "scan.json of `scan`, whose report.html"),
        ("export", BLIND_SCAN, "holds a blind result"),
        ("score", BLIND_SCAN, "holds a blind result"),
        ("scan", {**BLIND_SCAN, "export.json": BLIND}, "a blind result, export.json"),
        ("blind scan", {"export.json": OPEN}, "real events.*export.json"),
        ("blind scan", {"mine.csv.json": {"scored": 3}}, "real events.*mine.csv.json"),
        ("blind scan", {"jobs/hunt-none-3-4@0/result.json": {}}, "real events.*the job hunt-"),
    ],
)
def test_a_command_refuses_the_folder_and_leaves_it_as_it_was(commands, tmp_path, command, held, message):
    before = files_of(fill(tmp_path, held))
    with pytest.raises(sl.SigmaError, match=message):
        commands[command](tmp_path)
    assert files_of(tmp_path) == before


def test_a_template_and_a_blind_result_keep_apart(commands, tmp_path, capsys):
    out = fill(tmp_path / "blind", BLIND_SCAN) / "t.h5"
    assert main(["predict", "--run", str(STORED / "v1" / "run"), "--window", "0.4", "0.6", "--out", str(out)]) == 1
    assert "holds a blind result" in capsys.readouterr().err and not out.exists()
    sl.Template.load(STORED / "v1" / "template.h5").save(tmp_path / "t.h5")
    with pytest.raises(sl.SigmaError, match=r"the template t\.h5"):
        commands["blind scan"](tmp_path)


@pytest.mark.parametrize(
    ("command", "blind", "held"),
    [
        ("export", False, SCAN),
        ("export", True, BLIND_SCAN),
        ("scan", True, {**BLIND_SCAN, "export.json": BLIND, "jobs/toys-1-to-5@0/result.json": {}}),
        ("scan", False, {**SCAN, "scan.json": "damaged", "mine.csv.json": {"scored": 3}, "scores.csv.json": {}}),
        ("evaluate", False, {"metrics.json": {}, "report.html": ""}),
    ],
)
def test_what_may_share_a_folder(tmp_path, command, blind, held):
    with claimed(fill(tmp_path, held), command, blind):
        assert files_of(tmp_path).keys() == {*held, ".lock"}


def test_an_interrupted_unblinding_leaves_no_blind_result_and_keeps_the_toys(run, tmp_path, monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr("sigma_lightning.workflows.searches.run_scan.ScanPlan.of", interrupt)
    toys = {"jobs/toys-1-to-5@0/result.json": {"global_z": [0]}}
    with pytest.raises(KeyboardInterrupt):
        sl.scan(run, fill(tmp_path, {**BLIND_SCAN, "counts.json": {}, **toys}))
    assert files_of(tmp_path).keys() == toys.keys()
