"""Blind scans, calibration and limits, on the shared run, whose data hold 400 signal events at 3.5 TeV."""

import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import yaml
from hepdata_validator.full_submission_validator import FullSubmissionValidator
from support import ROOT, with_pyhf

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.scoring.sequence import ScorerSequence
from sigma_lightning.workflows.publication import toy_jobs

WINDOW = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}


@pytest.mark.slow
def test_a_blind_scan_shows_no_excess_and_does_not_depend_on_the_windows_features(run, scan, tmp_path):
    blind = sl.scan(run, tmp_path / "blind", blind=True, **WINDOW)
    (window,), real = blind["windows"], json.loads((scan / "scan.json").read_text())["windows"][0]
    assert window["local_z"] < 3 < real["local_z"] and not blind["peaks"] and window["score_z"] is not None
    assert window["data_events"] < real["data_events"] - 100 and 0.001 < window["sideband_checks"]["score_p"] < 0.999
    assert np.all(np.diff([reach["expected_limit"] for reach in window["sensitivity"]]) < 0)
    files = {path.name for path in (tmp_path / "blind").rglob("*.*") if path.parent.name != "figures"}
    assert not list((tmp_path / "blind" / "figures").glob("peak-*"))
    assert files == {"scan.json", "counts.json", "report.html", "scores.csv", "result.json"} | {
        path.name for path in (tmp_path / "blind" / "jobs").iterdir()
    }
    assert pd.read_csv(tmp_path / "blind" / "scores.csv").empty

    changed = sl.Run(run.path)
    events = changed.dataset.events
    features = np.where(sl.Window(3.3, 3.7).contains(events.mass)[:, None], events.features[::-1], events.features)
    changed.dataset = replace(changed.dataset, events=replace(events, features=features))
    assert sl.scan(changed, tmp_path / "changed", blind=True, **WINDOW) == blind

    with pytest.raises(sl.SigmaError, match="holds results on the real events"):
        sl.scan(run, scan, blind=True, **WINDOW)
    with pytest.raises(sl.SigmaError, match="is blind"):
        sl.score(tmp_path / "blind", (3.3, 3.7), run.source.path, tmp_path / "scores.csv")


@pytest.mark.slow
def test_toys_are_kept_through_unblinding_and_more_toys_and_stand_in_the_report(run, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(toy_jobs, "_BATCHES", (1,))
    monkeypatch.setattr(toy_jobs, "_SHARING", 2)
    sl.scan(run, tmp_path, blind=True, **WINDOW)
    first = sl.calibrate(run, tmp_path, toys=2, workers=1)
    assert first["global"] is None and "no p-value yet" in (tmp_path / "report.html").read_text()

    sl.scan(run, tmp_path, **WINDOW)
    assert (
        not (tmp_path / "calibration.json").exists()
        and "pseudo-experiments" not in (tmp_path / "report.html").read_text()
    )
    capsys.readouterr()
    assert main(["calibrate", "--run", str(run.path), "--scan", str(tmp_path), "--toys", "3", "--workers", "1"]) == 0
    printed, more = capsys.readouterr(), json.loads((tmp_path / "calibration.json").read_text())
    assert "1 finished earlier, 1 to run" in printed.err and "an extrapolation" in printed.out
    assert more["local_z"][:2] == first["local_z"] and np.max(more["local_z"]) < 3
    assert len(set(more["global_z"])) > 1  # a toy without any excess has the lowest that there is
    assert more["global"]["p"] is None and more["global"]["at_most"] == pytest.approx(1 - 0.05 ** (1 / 3))
    page = (tmp_path / "report.html").read_text()
    sl.scan(run, tmp_path, **WINDOW)
    assert page.count("Empirical p") == 1 and (tmp_path / "report.html").read_text() == page


@pytest.mark.slow
def test_toys_that_share_classifiers_are_the_same_in_any_job(run, tmp_path, monkeypatch):
    found = {}
    for groups in (1, 2):
        monkeypatch.setattr(toy_jobs, "_BATCHES", (groups,))
        sl.scan(run, out := tmp_path / str(groups), **WINDOW)
        with mock.patch.object(ScorerSequence, "fit", wraps=ScorerSequence.fit) as fit:
            found[groups] = sl.calibrate(run, out, toys=7, workers=1)["local_z"]
        assert fit.call_count == 2 and len(list(out.glob("jobs/toys-*"))) == 3 - groups
    assert found[1] == found[2] and len(np.unique(found[1])) == 7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:unclosed file.*hepdata")  # the validator leaves them open
def test_limits_cover_the_signal_that_is_there_and_are_handed_over(run, toy, tmp_path, capsys):
    heavy = sl.simulate(tmp_path / "<b>heavy.h5", 50, 600, seed=8, resonance=4.2)
    options = {"sizes": [150], "retrainings": 1, "workers": 1, "luminosity": 10.0, "acceptance": [0.5, 0.25]}
    options["interpolate"] = False
    blind = sl.limit(run, [toy, heavy], tmp_path, blind=True, **options)
    assert blind["observed"] is None is blind["inclusive"]["observed"] and not list(tmp_path.glob("jobs/*/model.npz"))
    capsys.readouterr()
    found = sl.limit(run, [toy, heavy], tmp_path, **options)
    assert "] fit-" not in capsys.readouterr().err and found == json.loads((tmp_path / "limit.json").read_text())
    present, absent = found["signals"]
    assert 400 < found["observed"] == present["observed"] < 600 and "excess like this signal" in present["warnings"][-1]
    assert found["expected"] == blind["expected"] and found["expected"][2] < 0.9 * found["inclusive"]["expected"][2]
    assert absent["mass"] == pytest.approx(4.2, abs=0.1) and absent["window"][0] < 4.2 < absent["window"][1]
    assert absent["observed"] == 150 and "smallest size is excluded" in absent["warnings"][0]
    assert absent["cross_section"]["observed"] == pytest.approx(150 / 2.5)
    assert found["provenance"]["inputs"][1]["sha256"] == fingerprint(heavy)
    page = (tmp_path / "report.html").read_text()
    assert page.count("data:image/png") == 4 and "<b>" not in page

    cls = with_pyhf(json.loads((tmp_path / absent["sizes"][0]["on_data"][0]["workspace"]).read_text()))[1]
    assert cls(0.97)[0] > 0.05 > cls(1.03)[0]
    validator = FullSubmissionValidator()
    assert validator.validate(directory=str(tmp_path / "hepdata")), validator.get_messages()
    observed = yaml.safe_load((tmp_path / "hepdata" / "limits_cross_section.yaml").read_text())["dependent_variables"][
        0
    ]
    assert [cell["value"] for cell in observed["values"]] == pytest.approx([present["observed"] / 5, 60], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal": "other.csv"}, "cannot be read like the run's data"),
        ({"window": (5.0, 5.4)}, "signal events in .* lie in 5 to 5.4, and 300 are needed"),
        ({"window": (3.3, 3.7, 3.9)}, "--window takes LOW HIGH"),
        ({"window": (3.3, 3.7, 3.3, 3.7)}, "--window takes one window"),
        ({"sizes": [1900]}, "--sizes from 1 to 1,400"),
        ({"luminosity": 10.0}, "needs both"),
        ({"luminosity": 10.0, "acceptance": [40]}, "at most 1"),
        ({"position_error": 0.2}, "The fit can follow 1.5 widths"),
        ({"yield_error": 10}, "such as 0.1 for 10%"),
    ],
)
def test_a_limit_refuses_bad_input_before_any_work(run, toy, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    with pytest.raises(sl.SigmaError, match=message):
        sl.limit(**{"run": run, "signal": toy, "out": "out", **options})
    assert not (tmp_path / "out").exists()


def test_calibrate_refuses_the_scan_of_another_run(run):
    with pytest.raises(sl.SigmaError, match="belongs to another fit"):
        sl.calibrate(run, ROOT / "tests" / "stored" / "classifiers-v1")
