"""`--show`, `candidates.csv` and the p-value curve, through `scan`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_ndtr

import sigma_lightning as sl
from sigma_lightning.data.further_columns import read_further_columns, shown_columns
from sigma_lightning.data.loading import load_events
from sigma_lightning.data.source import Source
from sigma_lightning.data.spectrum import read_spectrum
from sigma_lightning.workflows.searches.scan_plan import ScanPlan


@pytest.fixture(scope="module")
def table():
    rng, signal = np.random.default_rng(0), np.arange(5000) % 5 == 0
    columns = {
        "m": np.where(signal, rng.normal(150, 0.5, 5000), rng.uniform(100, 200, 5000)),
        "x": np.where(rng.random(5000) < 0.1, np.nan, rng.normal(size=5000) + 2 * signal),
        "score": rng.random(5000),
        "row": 2**60 + np.arange(5000),
        "period": rng.choice(["A", 'B,"late"'], 5000),
    }
    return pd.DataFrame(columns)


def test_a_spectrum_shows_columns_of_several_files_and_ranks_each_event_once(table, tmp_path):
    paths = [tmp_path / "first.csv", tmp_path / "second.parquet"]
    table[:2000].to_csv(paths[0], index=False)
    table[2000:].to_parquet(paths[1], index=False)
    data, show = {"path": paths, "mass": "m", "event": "row", "cut": "m > 110"}, ["y = 2 * x", "period", "score"]
    result = sl.scan(None, tmp_path / "out", data=data, show=show, range=(145, 155), labels={"y": "$y$ [GeV]"})
    y, _ = result["peaks"][0]["shown"]
    assert (y["centre"], y["spread"]) == pytest.approx((4, 2), abs=0.25)
    assert "Its events lie at y = " in result["answer"] and " GeV (spread " in result["answer"]
    assert result["provenance"]["arguments"]["show"] == show

    found = pd.read_csv(tmp_path / "out/candidates.csv")
    assert [*found] == ["file", "scan.row", "row", "mass", "y", "period", "column.score", "score", "peak"]
    assert sorted(found["row"]) == table.query("m > 110")["row"].tolist() and found["score"].is_monotonic_decreasing
    own = table.iloc[found["scan.row"] + 2000 * (found["file"] == str(paths[1]))]
    assert found["row"].tolist() == own["row"].tolist() and found["period"].tolist() == own["period"].tolist()
    assert found["y"].to_numpy() == pytest.approx(2 * own["x"].to_numpy(), nan_ok=True)
    assert found["score"].sum() == pytest.approx(1000, rel=0.05)

    deepest = min(result["p_values"], key=lambda point: point["spectrum_log10_p"])
    z = result["peaks"][0]["local_z"]
    assert z > 40 and deepest["spectrum_log10_p"] == pytest.approx(log_ndtr(-z) / np.log(10))

    blind = sl.scan(None, tmp_path / "blind", data=data, show=show, range=(145, 155), blind=True)
    assert not (tmp_path / "blind/candidates.csv").exists() and blind["candidate_count"] is None
    assert max(point["spectrum_z"] or 0 for point in blind["p_values"]) < 4


@pytest.mark.parametrize(("show", "message"), [("xx", "no column 'xx'"), ("", "empty name"), ("x +", "not a formula")])
def test_a_wrong_name_fails_before_any_work(table, tmp_path, monkeypatch, show, message):
    monkeypatch.setattr(ScanPlan, "of", None)
    with pytest.raises(sl.SigmaError, match=message):
        sl.scan(None, tmp_path, data={"path": table, "mass": "m"}, show=[show])


def test_an_lhco_file_shows_both_jet_masses_also_of_added_events(toy, tmp_path):
    jets = pd.read_hdf(toy)[["mj1", "mj2"]].to_numpy() / 1000
    pd.DataFrame({"mJJ": [3.5], "mJ1": [0.1], "delta_m": [0.4]}).to_csv(added := tmp_path / "added.csv", index=False)
    events = read_spectrum(source := Source([str(toy)], n_signal=10, added=str(added)))
    shown, rows = shown_columns(source, events, ["mj2"]), events.row[:-1]
    assert shown.units == dict.fromkeys(["mJ1", "mJ2", "mj2"], "TeV")
    assert shown.values["mJ2"] == pytest.approx(np.r_[jets[rows].max(1), 0.5])
    assert shown.values["mj2"] == pytest.approx(np.r_[jets[rows, 1], np.nan], nan_ok=True)
    with pytest.raises(sl.SigmaError, match="do not have the masses of their rows"):
        read_further_columns(source, replace(events, row=events.row + 1)[:100], ["mj2"], "--show")


@pytest.mark.slow
def test_a_run_finds_its_signal_events_and_shows_further_columns_without_new_jobs(run, toy, tmp_path, capsys):
    options = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
    first = sl.scan(run, tmp_path, **options)
    truth, (peak,) = load_events([toy]), first["peaks"]
    assert truth.label[pd.read_csv(tmp_path / "candidates.csv")["row"][:100]].mean() > 0.9
    assert peak["shown"][0]["centre"] == pytest.approx(np.median(truth.features[truth.label, :2].sum(1)), rel=0.03)
    assert "Its events lie at mJ1 = " in first["answer"] and " and mJ2 = " in first["answer"]
    assert max(point["score_z"] for point in first["p_values"]) == pytest.approx(peak["local_z"], abs=1e-3)

    capsys.readouterr()
    second = sl.scan(run, tmp_path, show=["ratio = mJ2 / mJ1"], **options)
    assert "0 to run" in capsys.readouterr().err and second["windows"] == first["windows"]
    assert second["peaks"][0]["features"] == peak["features"] and second["shown_names"] == ["mJ2", "ratio"]
