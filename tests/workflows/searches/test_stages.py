"""A user's own classifier and template, from the command's options to its files."""

import shutil
import sys
import threading
import types

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from own_stages import Copies, Shift
from sklearn.cluster import KMeans
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from support import TINY

import sigma_lightning as sl
from sigma_lightning.workflows.own_templates import _shared_events, lent_to, own_template, query_for
from sigma_lightning.workflows.searches import blind_jobs
from sigma_lightning.workflows.searches.stages import Stages, code_of

WINDOW = 3.3, 3.7
ONE_WINDOW = {"range": WINDOW, "width": 0.4, "workers": 1}


def classifier_with(**methods):
    return type("Mine", (sl.Classifier,), {"fit": lambda *_: None, "score": lambda _, z: z[:, 0], **methods})


def source_with(sample):
    return type("Mine", (sl.TemplateSource,), {"sample": lambda _, query: sample(query.mass)})


def unseeded(self, events, rng):
    self.direction = np.random.default_rng().normal(size=5)


class Locked(Shift):
    def __init__(self):
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classifier": classifier_with(score=sl.Classifier.score)}, "Mine has no method `score`"),
        ({"classifier": classifier_with(state=lambda _: {})}, "has no method `restore`"),
        ({"classifier": classifier_with(score=lambda _, z: np.where(z[:, 0] > 2, np.nan, 0))}, "returns NaN"),
        ({"classifier": classifier_with(score=lambda _, z: z)}, r"shape \(1500, 5\)"),
        ({"classifier": classifier_with(score=lambda _, z: z[:, 0] / z[:, 0].max())}, "depend on that event alone"),
        (
            {"classifier": classifier_with(fit=lambda *_: 1 / 0)},
            "`fit` of Mine fails with ZeroDivisionError.*test_stages",
        ),
        ({"classifier": classifier_with(fit=unseeded, score=lambda own, z: z @ own.direction)}, "random numbers from"),
        (
            {"classifier": classifier_with(state=lambda own: {"all": own}, restore=lambda *_: None)},
            "cannot store 'all'",
        ),
        ({"classifier": Locked}, "cannot reach the workers"),
        ({"classifier": KMeans()}, "KMeans gives new events no score"),
        (
            {"classifier": make_pipeline(FunctionTransformer(abs), KNeighborsClassifier())},
            "func of FunctionTransformer",
        ),
        ({"classifier": "collections.Counter"}, "is not a sigma_lightning.Classifier"),
        ({"classifier": "nueral"}, "Choose one of trees, neural"),
        ({"classifier": "cwola"}, "Give it as --template"),
        ({"classifier": "neural(width=0)"}, "width of Neural"),
        ({"classifier": "neural", "members": 4}, "--members is for the trees"),
        ({"classifier": "anode", "template": "sidebands"}, "cannot learn from Sidebands"),
        ({"template": sl.TemplateSource()}, "has no method `sample`"),
        ({"template": source_with(lambda mass: mass)}, r"the pair \(mass, features\)"),
        ({"template": source_with(lambda mass: (mass, mass))}, "mJ1, delta_m"),
        ({"template": source_with(lambda mass: (mass, np.full((len(mass), 5), np.nan)))}, "returns NaN"),
        ({"template": source_with(lambda mass: (1000 * mass, np.ones((len(mass), 5))))}, "Check their unit"),
        ({"template": source_with(lambda mass: (mass[:0], np.ones((0, 5))))}, "returns 0 events"),
        ({"classifier": classifier_with(__init__=lambda _: 1 / 0)}, "Mine cannot be made: ZeroDivisionError"),
        ({"classifier": "own_stages.np"}, "is not a class"),
        ({"template": "missing.h5"}, "missing.h5 is no file"),
    ],
)
def test_a_faulty_class_is_refused_before_any_work(run, tmp_path, options, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.scan(run, tmp_path / "scan", **ONE_WINDOW, **options)
    assert not (tmp_path / "scan").exists()


def test_the_data_cannot_be_their_own_simulation_and_a_spectrum_alone_takes_no_classifier(run, toy, tmp_path):
    same_seed = sl.simulate(tmp_path / "background.h5", background=20_000, signal=0, seed=3)
    for file in (shutil.copy(toy, tmp_path / "copy.h5"), same_seed):
        with pytest.raises(sl.SigmaError, match="of the data's own events"):
            sl.scan(run, tmp_path, template=file)
    with pytest.raises(sl.SigmaError, match="need a --run"):
        sl.scan(None, tmp_path, data={"path": toy}, classifier="neural")


@pytest.mark.slow
@pytest.mark.release
def test_workers_get_a_class_of_a_script_and_one_that_they_cannot_import_is_refused(run, tmp_path, monkeypatch):
    class Local(Shift):
        pass

    options = {"range": (3.1, 3.7), "width": 0.4, "classifier": Local()}
    alone, shared = (sl.scan(run, tmp_path / str(n), workers=n, **options)["windows"] for n in (1, 2))
    assert len(alone) == 2 and alone == shared
    monkeypatch.setitem(sys.modules, "only_here", module := types.ModuleType("only_here"))
    module.Mine = type("Mine", (Shift,), {"__module__": "only_here"})
    with pytest.raises(sl.SigmaError, match=r"Mine cannot reach the workers.*only_here"):
        sl.scan(run, tmp_path / "lost", workers=2, classifier="only_here.Mine")


def test_a_notebooks_class_is_still_found_after_a_scheduler_in_this_process_has_unpickled_it(run):
    own = classifier_with()
    stored = Stages.of(run, own()).record()["classifier"]
    cloudpickle.loads(cloudpickle.dumps(own()))
    assert type(Stages.of(run, stored).classifier) is own


def test_edited_code_gets_new_jobs_and_no_toys_of_the_old_scan(run, tmp_path, monkeypatch):
    text = "from own_stages import Shift\nclass Mine(Shift):\n    pass\n"
    (tmp_path / "edited_stage.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    before = Stages.of(run, "edited_stage.Mine")
    scan = {"classifier": {}, "stages": before.record(), "provenance": {"arguments": {"range": None, "members": None}}}
    assert (
        Stages.of_scan(run, scan).settings == before.settings != Stages.of(run, "edited_stage.Mine(scale=2)").settings
    )
    (tmp_path / "edited_stage.py").write_text(text + "    latent = True\n")
    assert Stages.of(run, "edited_stage.Mine").settings != before.settings
    with pytest.raises(sl.SigmaError, match="has changed"):
        Stages.of_scan(run, scan)


@pytest.mark.parametrize("decimals", [0, 1, 2, 6])
def test_rounded_values_that_agree_by_chance_are_no_shared_events(decimals):
    def drawn(seed):
        mass, feature = np.random.default_rng(seed).normal(size=(2, 5000)).round(decimals)
        return sl.Events.from_columns({"m": mass}, {"x": feature})

    assert not _shared_events(drawn(1), drawn(0))
    assert _shared_events(drawn(0)[:500], drawn(0)) == (500 if decimals >= 2 else 0)


def test_a_scripts_attributes_an_imported_constant_and_a_refitted_flow_all_count_as_changes(run, small, tmp_path):
    own, helper = classifier_with(__module__="__main__", score=lambda _, z: z[:, helper[0]]), [0]
    before = Stages.of(run, own)
    scan = {"classifier": {}, "stages": before.record(), "provenance": {"arguments": {"range": None, "members": None}}}
    assert Stages.of_scan(run, scan).settings == before.settings
    helper[0] = 1
    with pytest.raises(sl.SigmaError, match="has changed"):
        Stages.of_scan(run, scan)
    helper[0], own.with_filters = 0, True
    assert Stages.of(run, own).settings != before.settings
    neural = sl.Neural()
    before, neural.width = Stages.of(run, neural), 3
    assert not before.code and Stages.of(run, neural).settings != before.settings
    short = [TINY, {"trainer": {"max_steps": 1}}]
    codes = [code_of(sl.Interpolator(sl.fit(small, tmp_path, short, seed=seed, overwrite=True))) for seed in (1, 2)]
    assert codes[0] != codes[1]


@pytest.mark.slow
def test_a_blind_check_leaves_out_the_sidebands_that_the_classifier_has_learned(run, tmp_path, monkeypatch):
    seen, check = [], blind_jobs._sidebands
    monkeypatch.setattr(blind_jobs, "_sidebands", lambda *given: seen.append(given[1].beside) or check(*given))
    for name in ("flow", "sidebands"):
        sl.scan(run, tmp_path / name, blind=True, classifier=Shift(), template=name, **ONE_WINDOW)
    assert not lent_to(sl.Sidebands(), seen[1], sl.Window(*WINDOW)).any()
    assert len(seen[1]) == pytest.approx(len(seen[0]) / 2, rel=0.05)


def test_the_trees_take_from_the_run_what_they_are_not_given_and_store_only_the_rest(run):
    stages = Stages.of(run, "trees(leaves=7)", members=32)
    assert (stages.classifier.config.leaves, stages.classifier.config.forests) == (7, 2)
    assert stages.classifier.config.iterations == TINY["classifier"]["iterations"]
    assert stages.record()["classifier"] == {"class_path": "sigma_lightning.Trees", "init_args": {"leaves": 7}}


def test_a_weighted_simulation_gives_its_background_in_proportion_to_the_weights(run):
    rng, names = np.random.default_rng(0), run.dataset.events.feature_names
    features = dict(zip(names, rng.random((5, 8000)), strict=True))
    label, weight = features[names[1]] > 0.9, np.where(features[names[0]] > 0.5, 3.0, 1.0)
    events = sl.Events.from_columns({"mJJ": rng.uniform(3.2, 3.8, 8000)}, features, label, weight=weight)
    query = query_for(run, source := sl.Simulation(__file__), sl.Window(*WINDOW), 0)
    template = own_template(source, sl.TemplateQuery(**vars(query) | {"read": lambda _: events}))
    assert not len(query.sidebands) and template.window.contains(template.mass).all()
    assert np.mean(template.features[:, 0] > 0.5) == pytest.approx(0.75, abs=0.03)
    assert template.features[:, 1].max() <= 0.9
    assert len(template) == pytest.approx(8000 * 2 / 3 * 0.9 * 2**2 / 5, rel=0.03)  # (Σ w)² / Σ w²


@pytest.mark.slow
@pytest.mark.parametrize("template", [None, Copies()], ids=["flow", "sidebands by heart"])
def test_a_classifier_that_memorises_finds_nothing_in_background_and_repeats_its_scores(toy, tmp_path, template):
    run = sl.fit(toy, tmp_path / "run", [TINY, {"data": {"n_signal": 0}, "trainer": {"max_epochs": 2}}])
    classifier = "sklearn.neighbors.KNeighborsClassifier(n_neighbors=1)"
    result = sl.scan(run, tmp_path / "scan", classifier=classifier, template=template, **ONE_WINDOW)
    (window,) = result["windows"]
    assert window["score_z"] < 2 and not window["failed_check"] and "is KNeighborsClassifier" in result["answer"]
    assert window["auc_against_data"] < 0.56
    again = pd.read_csv(sl.score(tmp_path / "scan", WINDOW, toy, tmp_path / "again.csv", sidebands=True))
    both = pd.read_csv(tmp_path / "scan/scores.csv").merge(again, on="row")
    assert len(both) == window["data_events"] and np.allclose(both["score_x"], both["score_y"])
    beside = again[~again["mass"].between(*WINDOW) & (again["row"].isin(run.dataset.events.row))]
    is_high = [np.mean(each > 0) for each in (beside["score"], both["score_x"])]
    assert is_high[0] == pytest.approx(is_high[1], abs=0.05)  # no event is scored by a classifier that knows it
    for path in (tmp_path / "scan/classifiers").glob("*.npz"):
        assert dict(np.load(path, allow_pickle=False))


@pytest.mark.slow
@pytest.mark.release
@pytest.mark.parametrize(
    "stages",
    [
        {"classifier": "r-anode(starts=8)"},
        {"classifier": "trees", "template": "sidebands"},
        {"classifier": "lacathode(members=1)", "template": "simulation"},
    ],
    ids=lambda stages: stages["classifier"],
)
def test_other_stages_reach_a_claim_toys_a_limit_and_every_later_command(run, toy, tmp_path, stages):
    if stages.get("template") == "simulation":
        stages = stages | {"template": sl.simulate(tmp_path / "mc.h5", 40_000, signal=0, seed=8)}
    found = sl.scan(run, out := tmp_path / "scan", **ONE_WINDOW, **stages)
    assert found["windows"][0]["score_z"] > 5 and found["windows"][0]["channel"] == "score"
    assert sl.scan(run, tmp_path / "like", like=out, blind=True, workers=1)["stages"] == found["stages"]
    assert np.max(sl.calibrate(run, out, toys=3, workers=1)["local_z"]) < 3
    again = pd.read_csv(sl.score(out, WINDOW, toy, tmp_path / "again.csv")).merge(
        pd.read_csv(out / "scores.csv"), on="row"
    )
    assert np.mean(np.isclose(again["score_x"], again["score_y"], atol=1e-3)) > 0.99
    limit = sl.limit(run, toy, tmp_path / "limit", window=WINDOW, sizes=[100], retrainings=1, workers=1, **stages)
    assert limit["expected"][2] < limit["inclusive"]["expected"][2] and limit["observed"] > 300  # it has 400
    evaluated = sl.evaluate(
        run, stages.get("template", "flow"), tmp_path / "e", window=WINDOW, classifier=stages["classifier"]
    )
    assert evaluated["max_sic"] > 1.5 and evaluated["stages"] == found["stages"]
    assert sl.crosscheck(out, tmp_path / "checks", seeds=1, toys=10, workers=1)["peaks"]
    sl.export(out, tmp_path / "export")
