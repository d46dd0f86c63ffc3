"""What the first release offered a program is offered still. `first_release.json` is never regenerated."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
from first_release import program, seeded_weights

import sigma_lightning as sl
from sigma_lightning.cli import COMMANDS
from sigma_lightning.cli.commands import build_parser
from sigma_lightning.cli.lightning import Command
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.parts import differences
from sigma_lightning.workflows.settings import complete_config

RELEASED = json.loads(Path(__file__).with_name("first_release.json").read_text())
WITHDRAWN = {"control_windows", "reference_windows"}  # CHANGELOG.md has the upgrade step


def missing(value, path):
    """Whether a dotted key is absent. It must be in some item of a list, unless the list is empty."""
    if isinstance(value, list):
        return bool(value) and all(missing(item, path) for item in value)
    key, _, rest = path.partition(".")
    return not isinstance(value, dict) or key not in value or (bool(rest) and missing(value[key], rest))


@pytest.mark.slow
def test_a_program_for_the_first_release_runs_and_finds_every_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = program()
    lost = [
        (name, key) for name, keys in RELEASED["keys"].items() for key in keys.split() if missing(results[name], key)
    ]
    lost = [(name, key) for name, key in lost if not WITHDRAWN & set(key.split("."))]
    assert not lost and missing(results["scan"], "windows.no_such_key")


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_a_call_keeps_its_parameters_their_order_and_their_defaults(name):
    def written(parameter):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        return "*" * (parameter.kind == parameter.KEYWORD_ONLY) + parameter.name + default

    now = [written(p) for p in inspect.signature(reduce(getattr, name.split("."), sl)).parameters.values()]
    then = RELEASED["calls"][name]
    positional = [parameter for parameter in then if not parameter.startswith("*")]
    assert now[: len(positional)] == positional and set(then) <= set(now)
    assert all("=" in parameter for parameter in set(now) - set(then))


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_a_command_keeps_its_flags(name):
    lightning = name in ("fit", "validate", "predict")
    parser = Command(name, "", []).parser if lightning else build_parser(name, COMMANDS[name])[0]
    assert set(RELEASED["flags"][name].split()) <= {
        flag for action in parser._actions for flag in action.option_strings
    }


@pytest.mark.parametrize("preset", RELEASED["presets"])
def test_a_preset_keeps_its_settings_and_each_is_a_flag(preset):
    def flags(settings, prefix):
        for key, value in settings.items():
            yield from (
                flags(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key}={written(value)}"]
            )

    def written(value):
        return value if isinstance(value, str) else json.dumps(value)

    then, now = RELEASED["presets"][preset], complete_config([preset])
    network = now["model"]["network"]
    network["width"] = NetworkConfig(network["width"]).sized(features=8).width
    assert not differences(then, now)
    flagged = Command("fit", "", list(flags(then, "--"))).settings.config
    assert differences(then, flagged).keys() <= {"trainer.devices"}  # a flag gives Lightning this number as text


@pytest.mark.parametrize("preset", RELEASED["weights"])
def test_a_seeded_fit_gives_the_first_releases_weights(preset, tmp_path):
    assert seeded_weights(preset, tmp_path) == pytest.approx(RELEASED["weights"][preset], abs=2e-5)
