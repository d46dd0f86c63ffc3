import inspect
import io
import json
import typing
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from support import TINY, command

import sigma_lightning as sl
from sigma_lightning.cli import COMMANDS, main
from sigma_lightning.cli.commands import _FUNCTIONS, _options, build_parser
from sigma_lightning.cli.lightning import Command
from sigma_lightning.cli.signatures import read_arguments
from sigma_lightning.workflows.settings import complete_config


@pytest.mark.slow
@pytest.mark.release
def test_the_installed_command_from_fit_to_evaluate_with_the_paper_preset(toy, tmp_path):
    short = (
        "trainer: {max_epochs: 3}  # époques\r\nschedule: {start: 2, interval: 1}\r\nmodel: {network: {width: 16}}\r\n"
    )
    (tmp_path / "short.yaml").write_text(short, encoding="utf-16")
    data = ["--data.path", toy, "--data.n_signal", 400, "--data.validation_events", 64]
    command("fit", "--config", "paper", "--config", "short.yaml", *data, "--run", "run", cwd=tmp_path)
    predict = ["--window", "3.3", "3.7", "--method=context", "--n_samples=600", f"--out={tmp_path / 't.h5'}"]
    assert main(["predict", f"--run={tmp_path / 'run'}", *predict]) == 0
    output = command("evaluate", "--run", "run", "--template", "t.h5", "--out", "result", "--members", 2, cwd=tmp_path)
    metrics = json.loads((tmp_path / "result" / "metrics.json").read_text())
    assert f"{metrics['auc']:.4f}" in output and str(tmp_path / "result" / "report.html") in output
    assert metrics["template_events"] == 600 and metrics["classifier"]["iterations"] == 200
    assert sl.Template.load(tmp_path / "t.h5").provenance["anchors"] == [[pytest.approx(3.2)], [pytest.approx(3.8)]]


@pytest.mark.parametrize("name", _FUNCTIONS)
def test_the_parameters_read_from_the_source_are_those_of_the_function(name):
    function = getattr(import_module(module := f"sigma_lightning.{_FUNCTIONS[name]}"), name)
    hints, real = typing.get_type_hints(function, localns={"Run": Path}), inspect.signature(function).parameters
    assert [(key, _options(own.hint), own.default) for key, own in read_arguments(module, name).items()] == [
        (key, _options(hints[key]), own.default) for key, own in real.items()
    ]


def test_every_option_has_help_text():
    parsers = [build_parser(name, COMMANDS[name])[0] for name in _FUNCTIONS]
    parsers += [Command(name, COMMANDS[name], []).parser for name in ("fit", "validate", "predict")]
    assert len(parsers) == len(COMMANDS)
    bare = [a.dest for p in parsers for a in p._actions if not a.help or a.help.startswith(("None", "(type", "_EMPTY"))]
    assert not bare


def test_print_config_shows_the_stacked_presets(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "--config", "paper", "--config", "control-region-paper", "--print_config"])
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["model"]["network"]["width"], config["model"]["network"]["mass_frequencies"]) == (256, 0)
    assert complete_config(["multi-gpu"])["trainer"]["strategy"] == "ddp"


@pytest.mark.slow
def test_a_runs_config_repeats_the_fit(toy, tmp_path):
    first = sl.fit(toy, tmp_path / "a", [TINY, {"trainer": {"max_epochs": 1}, "data": {"n_signal": 5}}], seed=7)
    assert main(["fit", "--config", str(first.path / "config.yaml"), "--run", str(tmp_path / "b")]) == 0
    assert sl.Run(tmp_path / "b").manifest["checkpoints"] == first.manifest["checkpoints"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --data.path TOY", "--run"),
        ("fit --run NEW", "--data.path"),
        ("fit --run NEW --config quick", "neither a file nor a preset"),
        ("fit --run NEW --data.path TOY --model.colour red", "model.colour"),
        ("fit --run NEW --data.path TOY --model.network.width 0", "at least 1"),
        ("fit --run NEW --data.path TOY --trainer.accelerator abacus", "abacus"),
        ("predict --run NEW --window 3.3 3.7 --out NEW", "not a run folder"),
        ("predict --run RUN --out NEW", "needs a window"),
        ("predict --run RUN --window 3.3 3.7 --out TOY", "not replaced"),
        ("predict --run RUN --window 3.3 3.7 --out NEW --model.network.width 8", "fixed by the fit"),
        ("predict --run RUN --window 3.3 3.7 --out NEW --ckpt_path TOY", "damaged or is not from"),
        ("evaluate --run RUN --template TOY --out NEW", "not a template"),
        ("scan --run RUN --range 2900 4700 --out NEW", "masses span"),
        ("scan --run RUN --width 0.001 --out NEW", "smaller --range"),
        ("scan --run RUN --width -1 --out NEW", "must be positive"),
        ("inject --run RUN --window 3.3 3.7 --centre 1 2 --out NEW", "a value for each of mJ1"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(line, message, run, toy, tmp_path, capsys):
    names = {"TOY": str(toy), "RUN": str(run.path), "NEW": str(tmp_path / "new")}
    assert main([names.get(word, word) for word in line.split()]) == 1
    assert message in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_output_in_a_code_page_without_greek_is_escaped(monkeypatch):
    monkeypatch.setattr("sys.stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    monkeypatch.setattr("sigma_lightning.cli.commands.dispatch", lambda *args: print("1,487 ± 89 events, 20.5σ"))
    assert main(["scan"]) == 0
    out.flush()
    assert out.buffer.getvalue().decode("cp1252").strip() == r"1,487 ± 89 events, 20.5\u03c3"
