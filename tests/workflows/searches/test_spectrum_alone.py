"""`scan` without a run, the options of its fit, and the commands that build on it."""

import html
import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncexpon
from support import ROOT, command, with_pyhf

import sigma_lightning as sl
from sigma_lightning.cli import main


def table(path, *peaks, events=20_000, change=None):
    rng = np.random.default_rng(7)
    mass = np.concatenate([truncexpon(4, 100, 50).rvs(events, rng), *(rng.normal(*peak) for peak in peaks)])
    pd.DataFrame({"m": change(mass, rng) if change else mass}).to_csv(path, index=False)
    return {"path": path, "mass": "m"}


def page_of(folder):
    return html.unescape((folder / "report.html").read_text())


@pytest.mark.slow
def test_the_command_searches_a_single_column_without_torch(tmp_path):
    table(tmp_path / "a.csv", (220, 3, 500), change=lambda m, rng: m[(m > 150) | (rng.random(len(m)) < 0.5)])
    code = "import sys; from sigma_lightning.cli import main; main(); print({'torch', 'sklearn'} & set(sys.modules))"
    flags = "scan", "--data.path", "a.csv", "--data.mass", "m", "--out", "out"
    printed = command("-c", code, *flags, cwd=tmp_path, program=sys.executable)
    assert printed.startswith("There is an excess in m") and "a step at 150" in printed and printed.endswith("set()\n")
    found = json.loads((tmp_path / "out" / "scan.json").read_text())
    (structure,), peak = found["structures"], found["peaks"][0]
    assert (structure["kind"], round(structure["mass"])) == ("step", 150) and found["not_searched"] == []
    assert (peak["mass"], peak["signal_events"]) == pytest.approx((220, 500), rel=0.15) and found["global_z"] > 8
    assert "6% of the mass" in page_of(tmp_path / "out")


def test_a_range_that_fails_is_named_before_any_all_clear(tmp_path):
    def comb(mass, rng):
        return mass[(abs(mass - 140) > 10) | (rng.random(len(mass)) < 0.87 + 0.13 * np.sign(np.sin(5 * mass)))]

    found = sl.scan(None, tmp_path, data=table(tmp_path / "a.csv", events=100_000, change=comb))
    gaps = found["not_searched"]
    assert gaps[0]["low"] < 135 < 145 < gaps[-1]["high"] and sum(gap["events"] for gap in gaps) > 8000
    assert "could not be searched" in found["answer"].split(". ")[0] and "No significant" not in found["answer"]
    assert not any(gap["low"] < peak["mass"] < gap["high"] for peak in found["peaks"] for gap in gaps)


def test_copies_are_named(tmp_path):
    rng = np.random.default_rng(8)
    frame = pd.DataFrame({"m": rng.uniform(100, 300, 5000), "x": rng.normal(size=5000), "y": rng.random(5000)})
    pd.concat([frame, frame[frame.m > 200]]).to_csv(tmp_path / "a.csv", index=False)
    answer = sl.scan(None, tmp_path, data={"path": tmp_path / "a.csv", "mass": "m"})["answer"]
    assert answer.startswith("No significant excess") and "rows are copies of others, at m from 200" in answer


class Slope(sl.Background):
    def log_density(self, mass, parameters, low, high):
        return -parameters[0] * mass / low


class Logistic(sl.PeakShape):
    def __init__(self, steepness=0.85):
        self.steepness = steepness

    def cumulative(self, pull):
        return (1 + np.tanh(self.steepness * pull)) / 2


@pytest.mark.parametrize(
    "options",
    [
        {"resolution": "2%", "shape": "crystal-ball(alpha_low=2.5)", "background": "dijet", "known": [130]},
        {"resolution": 3.6, "shape": sl.BreitWigner(0.2), "background": "bernstein", "known": 130},
        {"resolution": "sqrt(0.072 * m)", "shape": Logistic(), "background": f"{__name__}.Slope", "known": [130.3]},
    ],
)
def test_the_fit_takes_the_users_parts(tmp_path, options):
    found = sl.scan(None, tmp_path, data=table(tmp_path / "a.csv", (130, 2.8, 2000), (180, 3.6, 400)), **options)
    (peak,), (known,) = [peak for peak in found["peaks"] if peak["global_z"] > 3], found["known_peaks"]
    assert (peak["mass"], known["mass"]) == pytest.approx((180, 130), abs=1.5)
    assert (peak["signal_events"], known["events"]) == pytest.approx((400, 2000), rel=0.25)
    assert found["widths"][0]["narrowest"] == found["widths"][0]["widest"] and "spline" not in page_of(tmp_path)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--resolution 0", "must be positive"),
        ("--resolution m/10-15", "at m = 100"),
        ("--resolution 40%", "no room for a background"),
        ("--resolution 0.01*pt", "names pt"),
        ("--known 91", "outside the data"),
        ("--known nan", "outside the data"),
        ("--shape landau", "Choose one of gaussian"),
        ("--shape crystal-ball(1.5)", "NAME(argument"),
        ("--shape crystal-ball(power_low=0.5)", "above 1"),
        ("--shape sigma_lightning.PeakShape", "`cumulative` of PeakShape fails"),
        ("--background os.system", "not a sigma_lightning.Background"),
        ("--background dijet(energy=200)", "between 0 and its energy"),
        ("--range 400 500", "No event lies"),
        ("--data.cut m>280", "needs 20 events"),
        ("--run somewhere", "The run fixes --data.mass"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, capsys, flags, message):
    table(tmp_path / "a.csv", events=2000)
    given = ["--data.path", str(tmp_path / "a.csv"), "--data.mass", "m", "--out", str(tmp_path / "out")]
    assert main(["scan", *given, *flags.split()]) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_blind_pseudo_data_follow_the_background_and_not_the_peak(tmp_path):
    found = sl.scan(None, tmp_path, data=table(tmp_path / "a.csv", (180, 3.6, 315)), blind=True)
    truth = truncexpon(4, 100, 50)
    means = np.array([20_000 * np.diff(truth.cdf([each["low"], each["high"]]))[0] for each in found["windows"]])
    assert [each["data_events"] for each in found["windows"]] == pytest.approx(means, abs=3.5 * np.sqrt(means.max()))
    assert [each["expected"] for each in found["windows"]] == pytest.approx(means, rel=0.07)
    assert found["global_z"] < 3 and not found["peaks"] and not found["structures"]


@pytest.mark.slow
def test_toys_and_pyhf_take_a_spectrum_alone(tmp_path):
    data = table(tmp_path / "a.csv", (180, 3.6, 170))
    found = sl.scan(None, tmp_path / "scan", data=data, range=(160, 200), shape=Logistic())
    (tmp_path / "a.csv").unlink()
    overall = sl.calibrate(None, tmp_path / "scan", toys=5, workers=1)["global"]
    assert overall["above"] == 0 and overall["asymptotic_p"] == found["global_p"] < 0.01
    out = sl.export(tmp_path / "scan", tmp_path / "export")
    best = max(json.loads((out / "export.json").read_text())["windows"], key=lambda each: each["uncorrected_z"])
    z, cls = with_pyhf(json.loads((out / "workspaces" / f"{best['name']}.json").read_text()))
    assert z == pytest.approx(best["uncorrected_z"], abs=0.02) and cls(0.99)[0] > 0.05 > cls(1.01)[0]
    assert z == pytest.approx(found["peaks"][0]["local_z"], abs=0.3)
    with pytest.raises(sl.SigmaError, match="has no classifier"):
        sl.score(tmp_path / "scan", (170, 190), data["path"], tmp_path / "scores.csv")


def test_a_stored_scan_of_a_spectrum_is_exported_and_damage_is_named(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "spectrum-scan-v3", tmp_path / "scan")
    (window,) = json.loads((sl.export(folder, tmp_path / "export") / "export.json").read_text())["windows"]
    peak = json.loads((folder / "scan.json").read_text())["peaks"][0]
    assert window["uncorrected_z"] == pytest.approx(peak["local_z"], abs=0.5)
    stored = json.loads((folder / "counts.json").read_text())
    stored["spectrum"]["counts"].pop()
    (folder / "counts.json").write_text(json.dumps(stored))
    with pytest.raises(sl.SigmaError, match="is damaged"):
        sl.export(folder, tmp_path / "export")
