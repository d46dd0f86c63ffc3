"""The `crosscheck` command."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sigma_lightning as sl
from benchmarks.samples.crosschecks import WIDTH, Exponential, events
from sigma_lightning.thresholds import THRESHOLDS

WITHOUT_TORCH = (
    "import sys; from sigma_lightning.cli import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
)


def verdicts(result):
    return {check["name"]: check["verdict"] for check in result["checks"]}


@pytest.fixture
def one_injection(monkeypatch):
    monkeypatch.setitem(vars(THRESHOLDS.crosschecks), "injected_sizes", (2.0,))
    monkeypatch.setitem(vars(THRESHOLDS.crosschecks), "injected_places", (0.5,))


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    """A scan of a peak that only period B has. The file also holds a control sample."""
    folder, rng = tmp_path_factory.mktemp("scanned"), np.random.default_rng(0)
    parts = events(rng, 20_000, 450, period="B").assign(same_sign=0), events(rng, 20_000).assign(same_sign=1)
    pd.concat(parts).assign(one=1, coin=lambda table: rng.random(len(table))).to_csv(folder / "data.csv", index=False)
    data = {"path": folder / "data.csv", "mass": "m", "cut": "same_sign == 0"}
    sl.scan(None, folder / "scan", data=data, resolution=WIDTH)
    return folder


@pytest.mark.slow
def test_a_peak_of_one_period_fails_and_a_second_command_resumes(scanned, tmp_path, one_injection, capsys):
    options = {"control_cut": "same_sign == 1", "toys": 5, "workers": 1}
    result = sl.crosscheck(scanned / "scan", tmp_path, **options)
    assert verdicts(result) == {
        **dict.fromkeys(["functions", "control", "injection", "binnings", "backgrounds"], "pass"),
        **dict.fromkeys(["seeds", "features"], "not made"),
        "halves": "fail",
    }
    assert result["verdict"] == "fail" and result["answer"].startswith("1 of 6 checks fails: halves of the data")
    assert all(check["criterion"] and check["finding"] for check in result["checks"])
    assert {each["column"] for each in result["peaks"][0]["halves"] if each["verdict"] == "fail"} == {"period", "row"}
    curve = pd.DataFrame(result["spurious_signal"]["curve"])
    assert np.diff(curve["mass"]).max() < 1.01 * WIDTH and (curve["events"] >= 0).all()

    capsys.readouterr()
    again = sl.crosscheck(scanned / "scan", tmp_path, split="coin", **options)
    assert " 0 to run." in capsys.readouterr().err
    assert again["verdict"] == "pass" and again["spurious_signal"] == result["spurious_signal"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": "lumi"}, "no column 'lumi'"),
        ({"split": "one"}, "same value in all events"),
        ({"control_cut": "m > 80"}, "are events of the scan"),
        ({"control_cut": "sign == 1"}, "control sample cannot be read"),
        ({"control": {"m": np.linspace(6e4, 16e4, 500), "same_sign": np.zeros(500)}}, "Check its mass's unit"),
        ({"control_weight": "w"}, "needs a sample"),
        ({"data": {"m": np.ones(3)}}, "its content differs"),
        ({"data": "nowhere.csv"}, "nowhere.csv"),
        ({"run": "runs/first"}, "Leave --run out"),
        ({"toys": 1}, "Choose 5 to"),
    ],
)
def test_bad_input_is_refused_before_any_work(scanned, tmp_path, options, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.crosscheck(scanned / "scan", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_scans_own_folder_is_refused(scanned):
    with pytest.raises(sl.SigmaError, match="Choose another --out"):
        sl.crosscheck(scanned / "scan", scanned / "scan")


@pytest.mark.slow
def test_a_blind_crosscheck_shows_no_peak_and_finds_data_that_moved_with_the_scan(tmp_path, one_injection):
    (tmp_path / "here").mkdir()
    events(np.random.default_rng(1), 20_000, 3000).to_csv(path := tmp_path / "here" / "data.csv", index=False)
    sl.scan(None, tmp_path / "here" / "scan", data={"path": path, "mass": "m"}, resolution=WIDTH, blind=True)
    (tmp_path / "here").rename(tmp_path / "there")
    result = sl.crosscheck(tmp_path / "there" / "scan", out := tmp_path / "checks", toys=5, workers=1)
    assert result["blind"] and not result["peaks"] and result["verdict"] == "pass"
    assert verdicts(result)["halves"] == "not made" and "blind" in result["checks"][-1]["finding"]
    curve = pd.DataFrame(result["spurious_signal"]["curve"]).query("70 < mass < 150")
    assert (np.diff(curve["error"]) < 0).all() and (curve["events"] < curve["error"]).all()
    assert "uncertainty" not in result["spurious_signal"]["functions"][0]["curve"][0]
    for job in out.glob("jobs/*"):
        assert job.name.startswith("blind-") and "refit" not in json.loads((job / "result.json").read_text())


@pytest.mark.release
def test_the_command_needs_no_pytorch_and_its_spurious_signal_reaches_a_limit(scanned, tmp_path):
    shutil.copy(scanned / "data.csv", moved := tmp_path / "moved.csv")
    arguments = ["--scan", scanned / "scan", "--out", tmp_path / "checks", "--data.path", moved, "--workers", "1"]
    done = subprocess.run([sys.executable, "-c", WITHOUT_TORCH, "crosscheck", *arguments, "--toys", "5"], check=False)
    assert done.returncode == 0
    plain, wider = (
        sl.limit(scan=scanned / "scan", out=tmp_path / name, **options)["curve"]
        for name, options in (("plain", {}), ("wider", {"spurious": tmp_path / "checks"}))
    )
    ratios = np.array([own["expected"][2] / other["expected"][2] for own, other in zip(wider, plain, strict=True)])
    assert ratios.min() > 0.999 and 1.0001 < ratios.max() < 1.5


@pytest.mark.release
def test_an_own_stiff_function_fails_on_workers_with_weights_and_a_table_that_is_gone(tmp_path):
    table = events(rng := np.random.default_rng(2), 300_000, curvature=0.08)
    data = {"path": table.assign(w=rng.uniform(0.01, 0.03, len(table))), "mass": "m", "weight": "w"}
    scan = sl.scan(None, tmp_path / "scan", data=data, resolution=WIDTH, background=Exponential())
    shutil.move(scan["files"][0], tmp_path / "gone")
    result = sl.crosscheck(tmp_path / "scan", tmp_path / "checks", toys=10, workers=2)
    assert verdicts(result)["functions"] == "fail" and verdicts(result)["halves"] == "not made"


@pytest.mark.release
def test_a_true_signal_in_two_masses_passes(tmp_path, one_injection):
    rng = np.random.default_rng(0)
    background, signal = 1 + rng.exponential([1, 1.5], (20_000, 2)), rng.normal([2, 3], [0.08, 0.12], (250, 2))
    table = pd.DataFrame(rng.permutation(np.vstack([background, signal])), columns=["a", "b"]).query("a < 5 and b < 7")
    sl.scan(None, tmp_path / "scan", data={"path": table, "mass": ["a", "b"]})
    result = sl.crosscheck(tmp_path / "scan", tmp_path / "checks", toys=5, workers=1)
    assert [name for name, own in verdicts(result).items() if own != "pass"] == ["control", "seeds", "features"]
    assert len(result["spurious_signal"]["curve"][0]["mass"]) == 2


@pytest.mark.release
def test_a_true_signal_of_the_score_passes_and_its_run_may_move(run, tmp_path, one_injection):
    shutil.copytree(run.path, copy := tmp_path / "old" / "copy")
    scan = sl.scan(copy, tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)
    copy.rename(moved := tmp_path / "renamed")
    with pytest.raises(sl.SigmaError, match="Point to it with --run"):
        sl.crosscheck(tmp_path / "scan", tmp_path / "checks")
    result = sl.crosscheck(tmp_path / "scan", tmp_path / "checks", run=moved, toys=5, seeds=2, workers=1)
    assert result["verdict"] == "pass" and verdicts(result)["seeds"] == verdicts(result)["binnings"] == "pass"
    assert verdicts(result)["halves"] == "not made"  # an injected signal is from the first rows
    options = {"run": moved, "toys": 5, "seeds": 2, "workers": 1, "split": "mJ1 * 1e6 % 1"}
    (split, _) = sl.crosscheck(tmp_path / "scan", tmp_path / "checks", **options)["peaks"][0]["halves"]
    assert split["verdict"] == "pass" and min(split["events"]) > 3 * max(split["background"])
    z = {each["name"]: each["z"] for each in result["peaks"][0]["variants"]}
    assert z["seed 1"] != z["seed 2"] and z["log-poly"] == pytest.approx(scan["peaks"][0]["local_z"], abs=1)
    assert {f"without {name}" for name in scan["feature_names"]} <= z.keys()
