import csv
import json

import numpy as np
import pytest
from support import TINY, reference_file

import sigma_lightning as sl
from sigma_lightning.data.loading import load_events

pytestmark = pytest.mark.slow


def test_evaluate_finds_the_injected_signal(run, tmp_path):
    result = sl.evaluate(run, sl.Interpolator(run).template((3.3, 3.7)), tmp_path, members=4)
    assert result == json.loads((tmp_path / "metrics.json").read_text())
    assert result["auc"] < 0.56 and result["max_sic"] > 3 and result["sic_at_1e-3"] > 3
    page = (tmp_path / "report.html").read_text()
    assert page.count("data:image/png") == 2 and "http" not in page and "rough figure" in page


def test_the_default_scan_lists_the_signal_once_and_searches_the_turn_on(run, toy, tmp_path, capsys):
    result = sl.scan(run, tmp_path, range=(2.2, 3.9), workers=1)
    (peak,) = result["peaks"]
    assert result == json.loads((tmp_path / "scan.json").read_text()) and result["global_z"] == peak["global_z"] > 5
    assert peak["mass"] == pytest.approx(3.5, abs=0.05) and peak["local_z"] > peak["global_z"]
    assert 200 < peak["signal_events"] < 500 and peak["channel"] != "spectrum"
    assert peak["features"][0]["separation"] > 0.6
    assert result["answer"].startswith("There is an excess in mJJ 3.") and "a turn-on" in result["answer"]
    turn_on = result["windows"][0]
    assert turn_on["low"] < result["structures"][0]["high"] and turn_on["score_z"] < 3 and not turn_on["failed_check"]
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 4

    table = csv.DictReader((tmp_path / "scores.csv").read_text().splitlines())
    rows = sorted((row for row in table if float(row["low"]) == peak["low"]), key=lambda row: -float(row["score"]))
    assert load_events([toy]).label[[int(row["row"]) for row in rows[:50]]].mean() > 0.8

    capsys.readouterr()
    window = peak["low"], peak["high"]
    assert sl.scan(run, tmp_path, range=window, workers=1)["peaks"][0]["mass"] == pytest.approx(peak["mass"], abs=0.02)
    assert "0 to run" in capsys.readouterr().err


def test_a_bump_in_the_mass_alone_is_found_and_a_feature_that_fixes_the_mass_is_named(tmp_path):
    rng = np.random.default_rng(1)
    mass = np.r_[rng.uniform(100, 140, 4000), rng.normal(120, 1, 400), [-999.0] * 30]
    table = np.column_stack([mass, mass + rng.normal(size=len(mass)), rng.normal(size=len(mass))])
    np.savetxt(tmp_path / "events.csv", table, delimiter=",", header="m,twin,noise", comments="")
    settings = {"data": {"mass": "m", "features": ["twin", "noise"]}, "trainer": {"max_epochs": 2}}
    result = sl.scan(sl.fit(tmp_path / "events.csv", tmp_path / "run", [TINY, settings]), tmp_path / "out", workers=1)
    (peak,) = (peak for peak in result["peaks"] if peak["global_z"] > 3)
    assert peak["mass"] == pytest.approx(120, abs=0.3) and peak["local_z"] > 5
    assert all(window["score_z"] is None for window in result["windows"])
    assert peak["signal_events"] == pytest.approx(400, abs=2.5 * peak["signal_events_error"])
    assert (
        "nearly fixed by twin," in result["answer"] and "30 events that share the exact mass -999" in result["answer"]
    )


def test_odd_names_stay_text_and_unlabelled_data_get_no_sic(tmp_path):
    rng = np.random.default_rng(0)
    names = ["<script>m</script>", r"$\frac{$", "=cmd()"]
    path = tmp_path / "<img src=x>&.csv"
    np.savetxt(path, rng.normal(size=(5000, 3)), delimiter=",", header=",".join(names), comments="")
    settings = {"data": {"mass": names[0], "features": names[1:]}, "trainer": {"max_epochs": 2}}
    run = sl.fit(path, tmp_path / "run", [TINY, settings])
    assert "auc" not in sl.evaluate(run, sl.Interpolator(run).template((-0.3, 0.3)), tmp_path / "one")
    assert sl.scan(run, tmp_path / "all", workers=1)["global_z"] < 3
    for page in (tmp_path / name / "report.html" for name in ("one", "all")):
        text = page.read_text()
        assert "<script" not in text and "<img src=x" not in text and "&lt;img src=x&gt;&amp;.csv" in text


@pytest.mark.release
def test_the_injection_test_ranks_methods_without_labels(tmp_path):
    data = sl.simulate(tmp_path / "toy.h5", 15_000, signal=0, labels=False)
    run = sl.fit(data, tmp_path / "run", [TINY, {"trainer": {"max_epochs": 10}, "schedule": {"start": 10}}])
    options = {"sizes": [300], "refit": "warm", "workers": 1}
    result = sl.inject(run, (3.3, 3.7), tmp_path / "out", methods=["none", "polynomial"], **options)
    rows = {(row["method"], row["size"]): row for row in result["rows"]}
    assert rows["polynomial", 0]["local_z"] < 3 and rows["polynomial", 300]["local_z"] > 5
    assert abs(rows["polynomial", 300]["in_template"]) < 0.1
    assert [entry["smallest_found"] for entry in result["ranking"]] == [300, 300]
    assert result["ranking"][0]["mean_gain"] >= result["ranking"][1]["mean_gain"]
    with pytest.raises(sl.SigmaError, match="holds 200 signal events"):
        sl.inject(run, (3.3, 3.7), tmp_path / "out", sizes=[201], signal=str(sl.simulate(tmp_path / "s.h5", 50, 200)))


@pytest.mark.release
def test_real_dimuon_events_run_from_fit_to_report(tmp_path):
    settings = {"data": {"mass": "M", "features": ["pt1", "eta1", "pt2"]}, "trainer": {"max_epochs": 5}}
    run = sl.fit(reference_file("cms-dimuon-phi.csv"), tmp_path / "run", [TINY, settings])
    result = sl.scan(run, tmp_path / "scan", workers=1)
    assert result["peaks"][0]["mass"] == pytest.approx(1.019, abs=0.004) and result["global_z"] > 5
    assert "TeV" not in (tmp_path / "scan" / "report.html").read_text().split("<img")[0]
