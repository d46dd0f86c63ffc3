"""`scan --like`, and the page of a blind scan."""

import json

import numpy as np
import pandas as pd
import pytest

import sigma_lightning as sl
from sigma_lightning.cli import main


def windows(scan):
    return sorted((each["low"], each["high"]) for each in [*scan["windows"], *scan["skipped"]])


def events(peak=0, seed=0):
    rng = np.random.default_rng(seed)
    return np.r_[100 + rng.exponential(20, 8000).clip(max=rng.uniform(60, 90, 8000)), rng.normal(130, 1, peak)]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder, (search, control) = tmp_path_factory.mktemp("like"), (events(600), events(seed=1) + 4)
    table = pd.DataFrame({"m": np.r_[search, control], "q": np.repeat([0, 1], [len(search), len(control)])})
    table.assign(x=2 * table["m"]).to_csv(folder / "a.csv", index=False)
    data = {"path": folder / "a.csv", "mass": "m", "cut": "q == 0"}
    options = {"shape": "crystal-ball(alpha_low=2.5)", "known": [102], "seed": 4, "labels": {"m": "Mass [GeV]"}}
    return folder / "scan", sl.scan(None, folder / "scan", data=data, range=(110, 160), **options)


def test_a_control_region_gets_the_windows_and_options_of_the_search(first, tmp_path):
    folder, scan = first
    assert main(["scan", "--like", str(folder), "--data.cut", "q == 1", "--out", str(tmp_path / "like")]) == 0
    control = json.loads((tmp_path / "like" / "scan.json").read_text())
    alone = sl.scan(None, tmp_path, data={"path": scan["files"], "mass": "m", "cut": "q == 1"}, range=(110, 160))
    assert windows(control) == windows(scan) != windows(alone)
    assert control["fit"] == scan["fit"] | {"known": []}, "the known peak lies below the control region"
    assert (control["seed"], control["appearance"]) == (4, scan["appearance"])
    assert scan["global_z"] > 5 and control["global_z"] < 3


def test_another_file_keeps_the_cut_and_a_given_option_wins(first, tmp_path):
    folder, scan = first
    again = sl.scan(None, tmp_path, like=folder, data={"path": scan["files"]})
    assert again["peaks"] == scan["peaks"]
    other = sl.scan(None, tmp_path, like=folder, data={"path": scan["files"]}, shape="gaussian", width=25)
    assert other["fit"]["shape"]["class_path"].endswith("Gaussian") and other["fit"]["known"] == [102]
    assert windows(other) == [(110, 135), (122.5, 147.5), (135, 160)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"mass": "x"}, "is a scan in m, and the mass of these data is x"),
        ({"path": {"m": 1000 * events(), "q": np.zeros(8000)}}, "Give the mass in the same unit"),
        ({}, "needs a --run, or --data.path"),
    ],
)
def test_other_masses_are_refused(first, tmp_path, data, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.scan(None, tmp_path / "out", like=first[0], data=data)
    assert not (tmp_path / "out").exists()


def test_the_scan_that_is_copied_is_not_replaced(first):
    with pytest.raises(sl.SigmaError, match="whose scan this would replace"):
        sl.scan(None, first[0], like=first[0], data={"cut": "q == 1"})


def figure(folder, name):
    return json.loads((folder / "figures" / f"{name}.json").read_text())["panels"]


def test_a_blind_page_shows_real_sidebands_that_a_signal_does_not_move(tmp_path):
    options = {"range": (125, 135), "resolution": 1, "blind": True}
    signal = np.random.default_rng(2).normal(130, 1, 800)
    for name, mass in (("without", events()), ("with", np.r_[events(), signal])):
        sl.scan(None, tmp_path / name, data={"path": {"m": mass}, "mass": "m"}, **options)
    without, shown = (figure(tmp_path / name, "sidebands") for name in ("without", "with"))
    points = shown[0]["series"]["real sidebands"]
    mass, density = np.array([points["x"], points["y"]], float)
    continued = [each[0]["series"]["the fit, continued"]["y"] for each in (without, shown)]
    assert continued[0] == pytest.approx(continued[1], rel=0.05), "the signal would quadruple it"
    assert not density[(mass > 123) & (mass < 137)].any()
    assert density[(mass > 105) & (mass < 115)].mean() == pytest.approx(np.sum(abs(events() - 110) < 5) / 10, rel=0.05)
    page = (tmp_path / "with" / "report.html").read_text()
    assert page.index("fit of the real sidebands") < page.index("Expected limits") < page.index("Checks in each")
    drawn = figure(tmp_path / "with", "expected-limits")[0]["series"]["expected"]
    curve = sl.limit(scan=tmp_path / "with", out=tmp_path / "limit", mass=drawn["x"][1:-1])["curve"]
    assert [each["expected"][2] for each in curve] == pytest.approx(drawn["y"][1:-1], rel=1e-3)


def test_a_blind_scan_of_every_mass_shows_no_real_count(tmp_path):
    sl.scan(None, tmp_path, data={"path": {"m": events(600)}, "mass": "m"}, blind=True)
    assert not (tmp_path / "figures" / "sidebands.json").exists()
    points = figure(tmp_path, "residuals")[0]["series"]["real bins"]
    assert sum(points["y"]) > 50 and points["y"][-1] == 0, "the peak is a part of the fit"


def test_the_end_of_a_blind_spectrum_does_not_show_a_heavy_signal(tmp_path):
    rng = np.random.default_rng(1)
    background, signal = 100 + rng.exponential(40, 3000), rng.normal(900, 18, 8)
    options = {"range": (200, 1200), "resolution": "4%", "blind": True}
    scans = [
        sl.scan(None, tmp_path / str(len(mass)), data={"path": {"m": mass}, "mass": "m"}, **options)
        for mass in (background, np.r_[background, signal])
    ]
    assert all(scans[0][key] == scans[1][key] for key in ("widths", "not_searched", "windows", "skipped"))
