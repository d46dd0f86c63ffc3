"""A program that follows the user docs of the release keeps working. `released_docs.yaml` has what they show."""

import csv
import inspect
import json
import shlex
from functools import reduce
from pathlib import Path

import h5py
import lightning
import pytest
import yaml
from own_parts import Above, Perceptron
from support import QUIET, ROOT

import sigma_lightning as sl
from sigma_lightning.cli.commands import build_parser
from sigma_lightning.cli.lightning import Command

DOCS = yaml.safe_load(Path(__file__).with_name("released_docs.yaml").read_text())
WITHDRAWN = {"reading", "control_windows", "reference_windows", "background_degree"}
RECIPE = {
    "data": {"validation_events": 64, "epoch_batches": 10, "n_signal": 500, "cut": "mJJ < 8"},
    "model": {"network": {"width": 16, "blocks": 1}},
    "classifier": {"iterations": 4, "members": 2},
    "trainer": {"max_epochs": 2, "logger": False},
}


def test_what_is_withdrawn_has_its_upgrade_step():
    changelog = (ROOT / "CHANGELOG.md").read_text()
    assert not [name for name in WITHDRAWN if f"{name}`" not in changelog]


@pytest.mark.parametrize("line", DOCS["commands"], ids=lambda line: line.split()[0])
def test_a_documented_command_parses(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text("data: {class_path: own_parts.Above, init_args: {least: 2.5}}")
    name, *words = shlex.split(line)
    if name in ("validate", "predict"):  # these take the settings of a run
        words[words.index("RUN")] = str(ROOT / "tests" / "stored" / "v4" / "run")
    if name in ("fit", "validate", "predict"):
        assert Command(name, "", words).settings.command["run"] == words[words.index("--run") + 1]
    else:
        assert build_parser(name, "")[0].parse_known_args(words)[1] == []


@pytest.mark.parametrize("name", DOCS["calls"])
def test_a_documented_call_takes_its_parameters_and_needs_no_others(name):
    called = reduce(getattr, name.split("."), sl)
    now = dict(inspect.signature(called.__init__ if inspect.isclass(called) else called).parameters)
    now.pop("self", None)
    in_order, _, by_name = (part.split() for part in DOCS["calls"][name].partition("*"))
    assert [key for key in now if now[key].kind != now[key].KEYWORD_ONLY][: len(in_order)] == in_order
    assert set(by_name) - WITHDRAWN <= now.keys()
    added = [now[key] for key in now.keys() - {*in_order, *by_name}]
    assert all(each.default is not each.empty or each.kind == each.VAR_KEYWORD for each in added)


def test_a_fit_with_your_own_trainer_and_parts(small, tmp_path):
    callbacks = [sl.RunFolder(tmp_path), sl.TemplatesAtFitEnd([[3.3, 3.7]], method="linear", n_samples=50)]
    data = Above(2.5, path=small, validation_events=16)
    lightning.Trainer(**QUIET, max_epochs=1, callbacks=callbacks).fit(sl.FlowMatching(Perceptron(8)), datamodule=data)
    template = sl.Template.load(tmp_path / "templates" / "linear-3.3-3.7.h5")
    assert list(template.feature_names) == data.names["features"] and template.window.contains(template.mass).all()
    assert (template.window.low, template.window.high, template.window.edges) == ((3.3,), (3.7,), [3.3, 3.7])
    model = sl.FlowMatching.load_from_checkpoint(sl.Run(tmp_path, data=str(small)).checkpoints[0])
    assert model.log_prob(model.sample([3.4, 3.5], seed=1), [3.4, 3.5]).isfinite().all()
    with pytest.raises(sl.SigmaError, match="nowhere"):
        sl.Run(tmp_path / "nowhere")


def stored(path):
    text = Path(path).read_text()
    return dict.fromkeys(next(csv.reader(text.splitlines()))) if path.endswith(".csv") else json.loads(text)


def search():
    """From toy events to a limit, in the current folder. Returns every result by its name in `released_docs.yaml`."""
    data = sl.simulate("toy.h5", background=8000, signal=1000)
    run = sl.fit(data, "run", ["fast", RECIPE], seed=1)
    template = sl.Interpolator(run).template((3.3, 3.7), method="polynomial", seed=0)
    template.save("template.h5")
    with h5py.File("template.h5") as file:
        layout = dict.fromkeys([*file, *file.attrs])
    window = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
    study = {"data": "toy.h5", "fit": [RECIPE], "n_signal": [200], "methods": ["linear"], "blobs": False}
    returned = {
        "blind/scan.json": sl.scan(run, "blind", blind=True, **window),
        "scan/scan.json": sl.scan("run", "scan", **window),
        "scan/calibration.json": sl.calibrate(run, "scan", toys=1, workers=1),
        "evaluation/metrics.json": sl.evaluate(run, template, "evaluation", workers=1),
        "injection/injection.json": sl.inject(run, (3.3, 3.7), "injection", sizes=[150], methods=["none"], workers=1),
        "limit/limit.json": sl.limit(run, "toy.h5", "limit", window=(3.3, 3.7), sizes=[150], retrainings=1, workers=1),
        "study/study.json": sl.study(study, "study", workers=1),
    }
    for path, result in returned.items():
        assert result.keys() == stored(path).keys() and Path(path).with_name("report.html").is_file()
    assert sl.score("scan", (3.3, 3.7), "toy.h5", "scored.csv").is_file() and sl.export("scan", "export").is_dir()
    assert all(any(Path().glob(name)) for name in ("export/histograms.root", "*/workspaces/*.json", "limit/hepdata/*"))
    return {
        **{Path(path).name: stored(path) for path in (*returned, "export/export.json", "study/results.csv")},
        "blind scan.json": returned["blind/scan.json"],
        "scores.csv": stored("scan/scores.csv"),
        "score's record": stored("scored.csv.json"),
        "classifiers/index.json": stored("scan/classifiers/index.json"),
        "config": run.config,
        "manifest": run.manifest,
        "template.h5": layout,
        "template provenance": template.provenance,
    }


def has(value, path):
    """Whether a result has the key at this path. Of a list, some item must."""
    if isinstance(value, list) and path:
        return any(has(item, path) for item in value)
    return not path or (isinstance(value, dict) and path[0] in value and has(value[path[0]], path[1:]))


@pytest.mark.slow
def test_a_search_from_toy_events_to_a_limit_has_every_documented_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = search()
    documented = [
        (name, *filter(None, part.split(".")), key)
        for name, parts in DOCS["keys"].items()
        for part, keys in parts.items()
        for key in keys.split()
    ]
    assert {path for path in documented if not has(results, path)} == {p for p in documented if p[-1] in WITHDRAWN}
