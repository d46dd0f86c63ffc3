"""`load`, and the results that it and the commands give."""

import copy
import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import uproot
import yaml
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.stats import norm
from support import ROOT

import sigma_lightning as sl
from sigma_lightning.files import write_csv

STORED = ROOT / "tests" / "stored"
MASS, LABEL = "<b>m", r"$m_{\mu\mu}$ [GeV]"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("results") / "events.csv"
    write_csv(path, [MASS], np.r_[rng.uniform(10, 20, 4000), rng.normal(15, 0.2, 300)][:, None].tolist())
    return {"path": path, "mass": MASS}


@pytest.fixture(scope="module")
def scan(data):
    out, look = data["path"].with_name("scan"), {"style": "CMS Open Data", "labels": {MASS: LABEL}}
    sl.scan(None, out, data=data, resolution=0.2, range=(14, 16), **look)
    return sl.load(out)


def test_a_result_is_the_dictionary_of_its_file(scan):
    stored = json.loads(scan.path.read_text())
    assert isinstance(scan, sl.ScanResult) and scan == stored == json.loads(json.dumps(scan))
    assert yaml.safe_load(yaml.safe_dump(scan)) == stored
    for other in (pickle.loads(pickle.dumps(scan)), copy.deepcopy(scan), sl.load(scan.folder / "report.html")):
        assert other == stored and other.peaks[0].mass == stored["peaks"][0]["mass"]
    assert scan.windows["spectrum_goodness.p"].tolist() == [w["spectrum_goodness"]["p"] for w in stored["windows"]]


def test_the_plot_of_a_peak_has_the_events_of_the_file_and_the_yield_of_the_result(scan, data):
    axes = scan.plot_peak(ax=Figure().subplots())
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert sum(lines["with the peak"] - lines["background"]) == pytest.approx(scan.peaks[0].signal_events, rel=0.02)
    top, bottom = (panel["series"]["data"] for panel in scan.figures["peak-1"]["panels"])
    edges = np.r_[bottom["x"] - bottom["width"] / 2, bottom["x"][-1] + bottom["width"][-1] / 2]
    counts = np.histogram(np.loadtxt(data["path"], skiprows=1), edges)[0]
    width = float(axes.get_ylabel().split()[2])
    assert axes.containers[0][0].get_ydata() == pytest.approx(counts * width / np.diff(edges), rel=0.005)
    assert axes.get_xlabel() == LABEL and axes.get_ylabel().endswith(" GeV") and top["y_error"].all()


def test_a_result_draws_its_panels_and_shows_itself(scan):
    top, bottom = Figure().subplots(2)
    assert scan.plot_spectrum([top, bottom]) is top and bottom.get_ylabel() == "Residual"
    assert (top.get_xlabel(), bottom.get_xlabel()) == ("", LABEL)
    figure = scan.plot_p_values().figure
    assert "CMS " in [text.get_text() for text in figure.axes[0].texts]
    pyplot.close(figure)
    html = scan._repr_html_()
    assert "&lt;b&gt;m" in html and "<b>" not in html and "image/png" in html and f"{scan.peaks[0].mass:.6g}" in html
    for bad in ({"name": "nothing"}, {"panel": 2}, {"ax": [top] * 3}, {"name": top}):
        with pytest.raises(sl.SigmaError):
            scan.plot(**bad)


def test_commands_on_a_scan_inherit_its_labels(scan, tmp_path):
    sl.limit(scan=scan, out=tmp_path / "limit", mass=[14.5, 15.5])
    limit = sl.load(tmp_path / "limit")
    (mass,) = yaml.safe_load(next(limit.folder.glob("hepdata/limits_*")).read_text())["independent_variables"][:1]
    assert mass["header"] == {"name": r"$m_{\mu\mu}$", "units": "GeV"}
    assert limit.plot_limits(Figure().subplots()).get_xlabel() == LABEL
    assert limit.figures["limits"]["style"] == "CMS Open Data"
    assert limit.curve.to_pandas()["expected_plus_1"].tolist() == [row["expected"][3] for row in limit["curve"]]
    export = sl.load(sl.export(scan, tmp_path / "export", formats=["root"]))
    with uproot.open(export.folder / "histograms.root") as file:
        assert file[f"{export.windows[0].name}/data"].axis().member("fTitle") == "m_{#mu#mu} [GeV]"


def test_a_blind_result_never_shows_the_real_one_that_replaces_it(scan, data, tmp_path):
    sl.scan(None, tmp_path, data=data, resolution=0.2, range=(14.5, 15.5), blind=True)
    blind, before = sl.load(tmp_path), json.loads((tmp_path / "figures" / "spectrum.json").read_text())
    shutil.copytree(scan.folder, tmp_path, dirs_exist_ok=True)
    shown = blind.figures["spectrum"]["panels"][0]["series"]["pseudo-data"]["y"]
    assert shown.tolist() == before["panels"][0]["series"]["pseudo-data"]["y"] and "peak-1" not in blind.figures
    assert blind.plot_peak(ax=Figure().subplots()).get_title("right") == "pseudo-data"
    with pytest.raises(sl.SigmaError, match="has been replaced"):
        _ = blind.calibration
    with pytest.raises(sl.SigmaError, match="is blind"):
        _ = blind.scores


@pytest.mark.slow
def test_a_scan_opens_and_draws_without_pytorch(scan):
    code = "r = sl.load(sys.argv[1]); r._repr_html_(); assert not {'torch', 'sklearn'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", f"import sys, sigma_lightning as sl; {code}", scan.folder], check=True)


@pytest.mark.parametrize("path", sorted(STORED.glob("**/*scan*.json")), ids=lambda path: str(path.relative_to(STORED)))
def test_a_stored_scan_opens_with_all_its_tables_and_its_windows_plot(path):
    result, stored = sl.load(path), json.loads(path.read_text())
    assert result == stored and all(result.table(name)._repr_html_() for name in result.tables)
    (drawn,) = next(iter(result.figures.values()))["panels"][0]["series"].values()
    z = drawn["z"] if "z" in drawn else norm.isf(drawn["y"])
    assert z == pytest.approx([window["local_z"] for window in stored["windows"]])
    assert result.plot_p_values(Figure().subplots()).has_data()


def test_a_table_that_a_release_did_not_store_is_not_taken_for_an_empty_one():
    with pytest.raises(sl.SigmaError, match="no table 'peaks'"):
        _ = sl.load(STORED / "v1" / "scan").peaks


def test_runs_and_templates_open_as_what_they_are():
    assert isinstance(sl.load(STORED / "v1" / "run"), sl.Run)
    assert isinstance(sl.load(STORED / "v1" / "template.h5"), sl.Template)


@pytest.mark.parametrize(
    ("name", "content", "opened", "message"),
    [
        ("a", "", "b", "does not exist"),
        ("a", "", ".", "holds no result"),
        ("jobs/a", "", ".", "has not finished"),
        ("inner/scan.json", "", ".", "one of inner"),
        ("events.csv", "m\n1\n", "events.csv", "is no result"),
        ("other.json", "[]", "other.json", "not the record of a result"),
        ("scan.json", '{"format_ver', ".", "damaged"),
        ("scan.json", '{"format_version": 3}', ".", "damaged: it has no"),
        ("limit.json", '{"format_version": 99}', ".", "Upgrade"),
    ],
)
def test_what_is_no_result_is_refused(name, content, opened, message, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(content)
    with pytest.raises(sl.SigmaError, match=message):
        sl.load(tmp_path / opened)


def test_a_table_from_a_file_keeps_identifiers_and_texts_exactly(tmp_path):
    columns = {"id": [2**64 - 1, 2**53 + 1], "run": ["007", "8"], "=x": ["=1+1", "a\n<b>"], "m": [-0.5, None]}
    write_csv(tmp_path / "a.csv", [*columns], zip(*columns.values(), strict=True))
    table = sl.Table.read(tmp_path / "a.csv")
    np.testing.assert_equal({name: table[name].tolist() for name in table.columns}, columns | {"m": [-0.5, np.nan]})
    assert "<b>" not in table._repr_html_() and table[table["m"] < 0][0].id == 2**64 - 1


def test_a_table_of_records_with_gaps_pairs_and_nested_lists():
    table = sl.Table.of(
        [{"mass": [1, 2], "fit": None, "cuts": [{"z": 3}]}, {"mass": None, "fit": {"p": 1}, "cuts": []}]
    )
    assert table.columns == ["mass", "cuts", "fit.p"] and table[0].cuts[0].z == 3 and not table[1].cuts
    np.testing.assert_equal(table.to_pandas()[["mass_2", "fit.p"]].to_numpy(), [[2, np.nan], [np.nan, 1]])
    assert sl.Table.of([])["mass"].size == 0


@pytest.mark.parametrize(
    ("file", "kind", "figure", "series", "values"),
    [
        ("limit", "Limit", "limits", "observed", lambda stored: [stored["observed"]]),
        ("metrics", "Evaluation", "sic", "polynomial", lambda stored: stored["sic_curve"]),
        ("injection", "Injection", "significance", "linear", lambda s: [row["local_z"] for row in s["rows"][3:]]),
        ("study", "Study", "sic-curves-300", "linear", lambda stored: stored["rows"][0]["sic_curve"]),
    ],
)
def test_a_result_of_the_release_draws_its_own_numbers(file, kind, figure, series, values):
    result = sl.load(STORED / "results-v1" / f"{file}.json")
    assert type(result).__name__ == f"{kind}Result" and all(repr(result.table(name)) for name in result.tables)
    (line,) = (each for each in result.plot(figure, Figure().subplots()).lines if each.get_label() == series)
    assert line.get_ydata() == pytest.approx(values(json.loads(result.path.read_text())))


def test_a_calibration_and_an_export_of_the_release_show_themselves():
    calibration, export = (sl.load(STORED / "results-v1" / f"{name}.json") for name in ("calibration", "export"))
    toys = calibration.figures["calibration"]["panels"][0]["series"]["toys"]
    assert toys["y"][0] == pytest.approx(np.mean(np.array(calibration["local_z"]) >= toys["x"][0]))
    assert "image/png" in calibration._repr_html_() and "window_3p3_to_3p7" in export._repr_html_()


@pytest.mark.slow
@pytest.mark.release
def test_another_style_reuses_the_jobs_and_changes_no_number(run, tmp_path):
    options = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
    first = sl.scan(run, tmp_path, **options)
    jobs = {path: path.stat().st_mtime_ns for path in tmp_path.glob("jobs/*/*")}
    second = sl.scan(run, tmp_path, style="LHCb", labels=["mJJ=$m_{jj}$"], **options)
    assert jobs and jobs == {path: path.stat().st_mtime_ns for path in tmp_path.glob("jobs/*/*")}
    assert first["windows"] == second["windows"] and len(sl.load(tmp_path).scores) == first["windows"][0]["data_events"]
    assert sl.load(tmp_path).figures["spectrum"]["panels"][0]["x_label"] == "$m_{jj}$ [TeV]"
