import csv
import json

import pytest
from own_stages import Shift
from support import TINY

import sigma_lightning as sl
from sigma_lightning.files import write_csv
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.workflows.searches.comparison import compare
from sigma_lightning.workflows.studies import study_jobs

FIT = [TINY, {"trainer": {"max_epochs": 1}}]


@pytest.mark.slow
@pytest.mark.release
def test_a_study_shares_fits_makes_every_figure_and_resumes(toy, tmp_path, capsys):
    extra = sl.simulate(tmp_path / "extra.h5", 6120, signal=0, window=(3.3, 3.7), labels=False, seed=9)
    config = {
        "data": str(toy),
        "extra_background": str(extra),
        "fit": [*FIT, {"classifier": {"boxes": 0}}],
        "n_signal": [300],
        "methods": ["polynomial", "none", "control_region", "iad", "supervised"],
        **dict.fromkeys(["samples_at", "classifier_test_at", "ablation_at", "windows_at"], 300),
        "classifier_test_members": 2,
        "n_samples": 3400,
        "window_centres": [3.5, 3.9],
        "published_sic": {"iad": {300: 11.7, 500: 8.6}, "linear": {300: 4.7}},
        "published_auc": {"control_region": 0.5038},
    }
    result = sl.study(config, tmp_path, workers=1)
    said = capsys.readouterr().err
    assert "Ahead: 5 fits and 12 classifier" in said
    iad = next(row for row in result["rows"] if row["method"] == "iad")
    header, sic, auc = (line.split() for line in said.splitlines()[-3:])
    assert (header[-1], sic[-3:], auc[-1]) == ("Published", ["300", f"{iad['sic_at_1e-3']:.1f}", "11.7"], "0.5038")
    assert "<td>11.7</td>" in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "study.json").read_text())["config"] == result["config"]
    assert (iad["template_events"], iad["background_events_at_1e-3"]) == (2720, pytest.approx(3.4))
    assert iad["auc"] == pytest.approx(0.5, abs=0.03) and iad["max_sic"] > 3
    figures = "sic-against-signal sic-curves-300 samples weights features-after-cut embedding windows timing"
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == set(figures.split())
    assert len(list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))) == 5 + 3 + 4 + 2

    sl.study(config, tmp_path, plan=True)
    assert "Ahead: 0 fits and 0 classifier" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.release
def test_a_failed_job_loses_no_other_and_changed_settings_are_noticed(toy, tmp_path, monkeypatch, capsys):
    config = {"data": str(toy), "fit": FIT, "n_signal": [300], "methods": ["context", "supervised", "iad"]}
    with monkeypatch.context() as patch, pytest.raises(sl.SigmaError, match="supervised-s1: ZeroDivisionError"):
        patch.setattr(study_jobs, "supervised_job", lambda *args, **kwargs: 1 / 0)
        sl.study(config, tmp_path, workers=1)
    page = (tmp_path / "report.html").read_text()
    assert "IAD is unavailable" in page and "supervised-s1 failed" in page and "<td>context</td>" in page
    capsys.readouterr()
    result = sl.study({**config, "members": 32}, tmp_path, workers=1)
    said = capsys.readouterr().err
    assert "1 finished earlier, 2 to run" in said and "have changed" in said
    assert [row["method"] for row in result["rows"]] == ["context", "supervised"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "Its settings are"),
        ({"methods": ["cubic"]}, "cubic"),
        ({"published_auc": {"cubic": 0.5}}, "published figures of 'cubic'"),
        ({"samples_at": 7}, "Choose one of"),
        ({"n_signal": [10**6]}, "can be injected"),
    ],
)
def test_a_bad_study_stops_before_any_job(toy, tmp_path, change, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.study({"data": str(toy), **change}, tmp_path)
    assert not any(tmp_path.iterdir())


def test_extra_background_that_misses_the_window_stops_a_study_without_iad(toy, tmp_path):
    extra = sl.simulate(tmp_path / "extra.h5", 500, signal=0, window=(4.0, 4.4), labels=False, seed=9)
    with pytest.raises(sl.SigmaError, match=r"3\.3"):
        sl.study({"data": str(toy), "n_signal": [300]}, tmp_path / "out", extra_background=str(extra), plan=True)


@pytest.mark.parametrize("name", ["absent.h5", "absent-*.h5", "absent"])
def test_missing_extra_background_is_not_blamed_on_the_data(toy, tmp_path, name):
    (tmp_path / "absent").mkdir()
    with pytest.raises(sl.SigmaError, match=r"/absent") as raised:
        sl.study({"data": str(toy), "n_signal": [300]}, tmp_path / "out", extra_background=str(tmp_path / name))
    assert "--data.path" not in str(raised.value)


@pytest.mark.parametrize(("name", "ahead"), [("study-small", "7 fits"), ("study-paper", "142 fits")])
def test_the_shipped_studies_are_valid(toy, tmp_path, capsys, name, ahead):
    data = sl.simulate(tmp_path / "toy.h5", 2000, 5000)
    sl.study(name, tmp_path, data=[str(data)], extra_background=str(toy), plan=True)
    assert f"Ahead: {ahead}" in capsys.readouterr().err


@pytest.mark.parametrize(("events", "warned"), [(400, True), (4000, False)])
def test_a_study_warns_of_an_iad_template_that_is_smaller_than_the_data(tmp_path, capsys, events, warned):
    data = sl.simulate(tmp_path / "toy.h5", 5000, 100)
    extra = sl.simulate(tmp_path / "extra.h5", events, signal=0, window=(3.3, 3.7), seed=9)
    config = {"data": str(data), "extra_background": str(extra), "n_signal": [10], "methods": ["iad"]}
    sl.study(config, tmp_path, plan=True)
    assert (f"IAD's template has {round(events * 272 / 612):,} events" in capsys.readouterr().err) == warned


def test_exported_text_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["=a", "b"], [["@x,y", -1.5]])
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == [["'=a", "b"], ["'@x,y", "-1.5"]]


def test_a_template_is_judged_on_the_extra_background(run):
    window, events = sl.Window(3.3, 3.7), run.dataset.events
    template = sl.Interpolator(run).template(window).features
    shifted = events.features[window.contains(events.mass)] + events.features.std(0)
    own, other = (
        compare(run.dataset, window, template, ClassifierConfig(members=2, boxes=0), 0, 1, extra).truth.auc
        for extra in (None, shifted)
    )
    assert own < 0.65 and other > 0.8


@pytest.mark.slow
@pytest.mark.release
def test_searches_share_a_fit_and_have_the_z_of_their_own_scans(toy, tmp_path, capsys):
    searches = ["trees", "cwola", {"name": "<b>$mine", "classifier": Shift(2.0)}]
    searches.append({"signals": str(sl.simulate(tmp_path / "signal.h5", 1, 2000, seed=7))})
    config = {"data": str(toy), "fit": FIT, "n_signal": [0, 400], "searches": searches}
    rows = {(row["method"], row["n_signal"]): row for row in sl.study(config, tmp_path, workers=1)["rows"]}
    assert "Ahead: 2 fits and 8 classifier" in (said := capsys.readouterr().err) and "Local Z" in said
    assert all(rows[name, 0]["local_z"] < 3 < 5 < rows[name, 400]["local_z"] for name in ("trees", "cwola", "guided"))
    assert rows["guided", 400]["max_sic"] > 5
    run = next(tmp_path.glob("jobs/fit-sigma-n400-*"))
    own = sl.scan(run, tmp_path / "again", range=(3.3, 3.7), width=0.4, seed=1, classifier=Shift(2.0), workers=1)
    assert rows["<b>$mine", 400]["score_z"] == pytest.approx(own["windows"][0]["score_z"], abs=1e-3)
    assert "<td>&lt;b&gt;$mine</td>" in (tmp_path / "report.html").read_text()
    sl.study(sl.load(tmp_path)["config"], tmp_path, plan=True)
    assert "Ahead: 0 fits and 0 classifier" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("searches", "message"),
    [
        ("trees", "Give a list"),
        (["anode", "anode"], "'anode' twice"),
        ([{"clasifier": "anode"}], "no setting 'clasifier'"),
        ([{"signals": "missing.h5"}], "missing.h5"),
        ([{"signals": "signal.h5", "classifier": "anode"}], "List the two apart"),
        (["sigma_lightning.Classifier"], "no method `fit`"),
        ([{"template": "sigma_lightning.TemplateSource"}], "no method `sample`"),
    ],
)
def test_a_faulty_search_is_refused_before_any_fit(toy, tmp_path, searches, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.study({"data": str(toy), "n_signal": [100], "searches": searches}, tmp_path / "study")
    assert not (tmp_path / "study").exists()
