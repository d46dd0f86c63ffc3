"""`scan --signals`, from the files to the report."""

import html

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from support import TINY

import sigma_lightning as sl
from sigma_lightning.workflows.searches.guiding_options import GuidingOptions
from sigma_lightning.workflows.searches.guiding_signals import GuidingSignals

WINDOW = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}


@pytest.fixture(scope="module")
def signal(tmp_path_factory):
    """Other events of the signal that is in the run."""
    return pd.read_hdf(sl.simulate(tmp_path_factory.mktemp("signal") / "signal.h5", 1, 3000, seed=11)).query(
        "label == 1"
    )


@pytest.fixture(scope="module")
def grid(signal, tmp_path_factory):
    """That signal with its heavier jet shifted by these GeV. None has the true shift of 0."""
    folder = tmp_path_factory.mktemp("grid")
    for shift, rows in zip((-120, -50, 60), np.split(np.arange(3000), 3), strict=True):
        own = signal.iloc[rows]
        first = own["mj1"] > own["mj2"]
        written(
            own.assign(mj1=own["mj1"] + shift * first, mj2=own["mj2"] + shift * ~first), folder / f"shift={shift}.csv"
        )
    return folder


@pytest.fixture(scope="module")
def guided(run, grid, tmp_path_factory):
    return sl.scan(run, tmp_path_factory.mktemp("guided"), signals=grid, parameters="shift", **WINDOW)


def read(run, *files, parameters=(), weight=None):
    return GuidingSignals.read(run, GuidingOptions([*map(str, files)], list(parameters), weight))


def written(table, path):
    table.to_csv(path, index=False)
    return path


@pytest.mark.slow
class TestAGuidedScan:
    def test_it_finds_a_signal_between_the_files(self, guided):
        (best,) = guided["guided"]["windows"]
        (shift,) = best["parameters"]
        assert best["global_z"] > 10 and abs(shift["value"]) < 3 * shift["error"] < 25 and not shift["at_edge"]
        # This signal is about an eighth of its window's events. The yield of so large a one is about a fifth low.
        assert 0.65 * 400 < best["signal_events"] < 1.1 * 400 and 20 < best["signal_events_error"] < 50

    def test_its_trials_and_the_choice_of_search_are_paid_for(self, guided):
        own = guided["guided"]
        assert own["hypotheses"] > 3
        assert own["global_p"] == pytest.approx(
            own["hypotheses"] * ndtr(-own["windows"][0]["local_z"]), rel=1e-6, abs=0
        )
        best = min(own["global_p"], guided["global_p"])
        assert own["both_searches"]["global_p"] == pytest.approx(2 * best, rel=1e-6, abs=0)

    def test_the_search_without_a_model_is_as_it_is_alone(self, run, guided, tmp_path):
        alone = sl.scan(run, tmp_path, **WINDOW)
        assert guided.keys() - alone.keys() == {"guided"}
        assert {key for key in alone if alone[key] != guided[key]} == {"answer", "provenance"}
        assert (tmp_path / "scores.csv").read_bytes() == (guided.folder / "scores.csv").read_bytes()
        page = html.unescape((guided.folder / "report.html").read_text(encoding="utf-8"))
        assert f"{guided['guided']['answer']} Without a model: {alone['answer']}" in page
        assert page.index("<h2>The guided search") < page.index("<h2>The search without a model")
        with pytest.raises(sl.SigmaError, match="no guided result"):
            sl.score(alone, WINDOW["range"], run.source.path, tmp_path / "own.csv", guided=True)

    def test_its_classifier_scores_any_file(self, run, guided, toy, tmp_path):
        scores = pd.read_csv(sl.score(guided, WINDOW["range"], toy, tmp_path / "own.csv", guided=True))
        is_signal, score = sl.EventData(toy).read([str(toy)]).label[scores["row"]], scores["score"]
        assert np.mean(score[is_signal] > np.quantile(score[~is_signal], 0.99)) > 0.5

    def test_like_repeats_it_and_a_plain_scan_replaces_it(self, run, guided, tmp_path):
        again = sl.scan(run, tmp_path, like=guided.folder, workers=1)
        assert again["guided"] == guided["guided"]
        assert "guided" not in sl.scan(run, tmp_path, **WINDOW)
        assert not [*tmp_path.glob("classifiers/guided*"), *tmp_path.glob("figures/guided*")]

    @pytest.mark.release
    def test_calibrate_and_crosscheck_say_that_they_leave_it_out(self, run, guided, tmp_path):
        assert "nothing of the guided search" in sl.calibrate(run, guided.folder, toys=1, workers=1)["answer"]
        assert "nothing of the guided search" in sl.crosscheck(guided.folder, tmp_path, toys=20, workers=1)["answer"]


@pytest.mark.slow
@pytest.mark.release
def test_two_weighted_masses(tmp_path):
    rng = np.random.default_rng(0)

    def peak(a, count):
        return pd.DataFrame(rng.normal([a, 50, 1.5, 1], [1.2, 1.2, 0.3, 0.3], (count, 4)), columns=["a", "b", "x", "y"])

    flat = pd.DataFrame(np.c_[rng.uniform(20, 80, (40_000, 2)), rng.normal(size=(40_000, 2))], columns=[*"abxy"])
    data = pd.concat([flat, peak(51, 150)]).assign(w=lambda own: rng.uniform(1, 3, len(own)))
    run = sl.fit(data, tmp_path / "run", [TINY, {"data": {"mass": ["a", "b"], "features": ["x", "y"], "weight": "w"}}])
    signals = pd.concat([peak(a, 1000).assign(true_a=a) for a in (46, 50, 54)])
    options = {"range": (40, 60, 44, 56), "width": 10, "workers": 1}
    best = sl.scan(run, tmp_path / "scan", signals=signals, parameters="true_a", **options)["guided"]["windows"][0]
    (own,) = best["parameters"]
    assert best["global_z"] > 8 and abs(own["value"] - 51) < 3 * own["error"] < 1
    assert abs(best["signal_events"] - 300) < 3 * best["signal_events_error"] < 150


def test_a_parameter_comes_from_a_column_or_else_from_the_name(run, signal, tmp_path):
    files = [
        written(signal[:600].assign(mx=[1.1, 2.0] * 300), tmp_path / "a_MY_0p5.csv"),
        written(signal[600:900], tmp_path / "mx1.1my=-3.csv"),
        written(signal[900:1000], tmp_path / "more_mx-2_my0.5.csv"),
    ]
    (grid,) = read(run, *files, files[0], parameters=["mx", "my"]).grids
    assert {own.values: len(own.events) for own in grid.signals} == {(1.1, -3): 300, (1.1, 0.5): 300, (2, 0.5): 400}


def test_a_signal_has_its_weights(run, signal, tmp_path):
    path = written(signal.assign(weight=np.where(signal["pxj1"] > 0, 3.0, 1.0)), tmp_path / "weighted.csv")
    for stated, ratio in ((None, 3), ("none", 1)):
        weight = read(run, path, weight=stated).grids[0].signals[0].weight
        assert weight.max() / weight.min() == pytest.approx(ratio)


def test_events_of_the_data_guide_nothing(run, toy):
    found = read(run, toy)
    assert len(found.grids[0].signals[0].events) == 2000 - 400 and found.warnings[0].startswith("400 events")


def test_a_signal_with_few_events_is_named(run, signal, tmp_path):
    found = read(run, written(signal, tmp_path / "many.csv"), written(signal[:50], tmp_path / "few.csv"))
    assert len(found.grids) == 1 and "few.csv" in found.warnings[0]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"parameters": ["mx"]}, "does not state the parameter 'mx'"),
        ({"mx": 1}, {"parameters": ["mx"]}, "the same mx"),
        ({"mx": [1, 2, 3] * 1000, "my": [2, 4, 6] * 1000}, {"parameters": ["mx", "my"]}, "form no grid"),
        ({"mx": np.arange(3000)}, {"parameters": ["mx"]}, "3,000 different values"),
        ({"mx": [1, np.nan] * 1500}, {"parameters": ["mx"]}, "not one finite number"),
        ({"mx": np.arange(3000) // 100}, {"parameters": ["mx"]}, "Fewer than 200 events"),
        ({}, {"range": (4, 4.4)}, "peak at 3.*windows span 4 to 4.4"),
        ({"mj1": "heavy"}, {}, "cannot be read like the run's data"),
        ({}, {"blind": True}, "cannot be blind"),
        ({}, {"signals": None, "parameters": ["mx"]}, "needs --signals"),
    ],
)
def test_bad_input_is_refused_before_any_training(run, signal, tmp_path, columns, options, message):
    path = written(signal.assign(**columns), tmp_path / "signal.csv")
    with pytest.raises(sl.SigmaError, match=message):
        sl.scan(run, tmp_path / "scan", **{"signals": path} | WINDOW | options)
    assert not (tmp_path / "scan" / "jobs").exists()


@pytest.mark.slow
def test_a_peak_that_would_fill_the_sidebands_is_not_searched(run, signal, tmp_path):
    factors = np.random.default_rng(0).uniform(0.6, 1.4, len(signal))
    wide = signal.assign(**{name: signal[name] * factors for name in signal if name.startswith("p")})
    guided = sl.scan(run, tmp_path, signals=wide, **WINDOW)["guided"]
    assert guided["global_z"] is None and "--width" in guided["warnings"][0]


def test_signals_need_a_run(toy, tmp_path):
    with pytest.raises(sl.SigmaError, match="needs a --run"):
        sl.scan(None, tmp_path, data={"path": toy}, signals=toy)
