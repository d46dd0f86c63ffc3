"""Files, names and formulas as they are typed, and `inspect`."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from reader_samples import jets, save
from support import TINY

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.cli.lightning import Command


def parsed(line):
    return Command("fit", "", shlex.split(line)).settings


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--data.path a.root b.root -c fast", {"path": ["a.root", "b.root"]}),
        ("--data.path '[a,b]' --data.mass M --data.label null", {"path": ["a", "b"], "mass": "M", "label": None}),
        ("--data.features '[2,3]' --data.mass 1", {"features": ["2", "3"], "mass": "1"}),
        ("--data.features '[pt[0],hypot(a,b),null,on]'", {"features": ["pt[0]", "hypot(a,b)", "null", "on"]}),
        ("--data.features 𝜏 '1e3' --data.key 'events;1'", {"features": ["𝜏", "1e3"], "key": "events;1"}),
        ("--data.cut '-x>1' --data.signal -1", {"cut": "-x>1", "signal": "-1"}),
        ("--data.signal -1 -2", {"signal": ["-1", "-2"]}),
        ("--data.cut '!tag && `a: b` > 1'", {"cut": "!tag && `a: b` > 1"}),
        ("""--config '{"data": {"features": ["𝜏", 2], "signal": 3}}'""", {"features": ["𝜏", "2"], "signal": "3"}),
    ],
)
def test_what_is_typed_arrives(line, expected):
    data = parsed(line).config["data"]
    assert {name: data[name] for name in expected} == expected


def test_a_runs_name_stays_text():
    assert [parsed(f"--run {name}").command["run"] for name in ("null", "𝜏")] == ["./null", "𝜏"]


def test_a_repeated_path_is_reported(capsys):
    assert parsed("--data.path a.root --data.path b.root").config["data"]["path"] == "b.root"
    assert "a.root is left out. For both, write --data.path a.root b.root" in capsys.readouterr().err


@pytest.fixture
def muons(tmp_path):
    rng, n = np.random.default_rng(0), 3000
    frame = pd.DataFrame({"Run": 165617, "Event": np.arange(n), "Type": rng.choice(["G", "T"], n)})
    for i in "12":
        frame[f"pt{i}"], frame[f"eta{i}"] = 20 + rng.exponential(15, n), rng.normal(size=n)
        frame[f"phi{i}"], frame[f"Q{i}"] = rng.uniform(-3.14, 3.14, n), rng.choice([-1, 1], n)
    frame["iso"] = rng.exponential(size=n) * (np.arange(n) % 4 == 0)
    frame["dxy"] = np.where(np.arange(n) < 7, np.nan, rng.normal(size=n))
    frame.to_csv(tmp_path / "my muons.csv.gz", index=False)
    return tmp_path / "my muons.csv.gz", frame


@pytest.mark.slow
def test_from_inspect_to_scores_with_a_formula_and_a_cut(muons, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path, frame = muons
    assert main(["inspect", str(path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in lines if line}
    assert "3,000 rows, 13 columns" in lines[0] and rows["Type"].startswith("text")
    assert rows["iso"].endswith("spike at 0 (75%)") and rows["dxy"].endswith(" 7") and "integer -1 to 1" in rows["Q1"]
    short = f"--config={json.dumps({**TINY, 'trainer': {'max_epochs': 2, 'logger': False}})}"
    assert main([*shlex.split(lines[-1])[1:], short, "--data.cut", "Q1*Q2 < 0"]) == 0
    kept = frame.query("Q1 * Q2 < 0")
    cut = {"formula": "Q1*Q2 < 0", "kept": len(kept), "of": 3000}
    assert sl.Run("runs/first").manifest["events"]["cut"] == cut
    sl.scan("runs/first", "scan", range=(60, 80), width=20, workers=1)
    scores = pd.read_csv("scan/scores.csv")
    mass = kept.eval("sqrt(2 * pt1 * pt2 * (cosh(eta1 - eta2) - cos(phi1 - phi2)))")
    assert scores["row"].tolist() == mass.index[mass.between(60, 80)].tolist()
    np.testing.assert_allclose(scores["mass"], mass[scores["row"]])


def test_inspect_shows_every_table_and_why_a_column_is_text(tmp_path, capsys):
    path = save(jets(), tmp_path / "two.h5", key="dijets")
    save(pd.DataFrame({"when": pd.to_datetime(["2020-01-01"]), "x": 1.0}), path, key="log")
    (text := tmp_path / "late.csv").write_text("m,x\n" + "1.5,2\n" * 9 + "n.a.,3\n")
    assert main(["inspect", str(path)]) == main(["inspect", str(text)]) == 0
    out = capsys.readouterr().out
    assert "table dijets: 40 rows" in out and f"--data.path {path} --data.key dijets\n" in out
    assert "holds dates" in out and "line 11, column 'm': 'n.a.' is not a number" in out
    assert main(["inspect", str(path), "--key", "none"]) == 1 and "Set --key" in capsys.readouterr().err
