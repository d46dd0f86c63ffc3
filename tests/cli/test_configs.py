"""Configs are merged alike in Python and on the command line."""

import json

import pytest

import sigma_lightning as sl
from sigma_lightning.cli.lightning import Command
from sigma_lightning.workflows.settings import complete_config, load_settings

STOPPER = {"class_path": "lightning.pytorch.callbacks.EarlyStopping", "init_args": {"monitor": "val_nll"}}


def test_every_form_of_a_config_stacks_in_order(tmp_path):
    (tmp_path / "model.yaml").write_text("network: {blocks: 2}")
    forms = ["paper", {"trainer.max_epochs": 3, "model.network.width": 8}, '{"model": {"network.width": 9}}']
    forms += [{"model": str(tmp_path / "model.yaml")}, {"trainer": {"callbacks+": [STOPPER]}}]
    flags = [f"--config={form if isinstance(form, str) else json.dumps(form)}" for form in forms]
    config = load_settings(forms).config
    assert config == Command("fit", "", flags).settings.config
    network = config["model"]["network"]
    assert (config["trainer"]["max_epochs"], network["width"], network["blocks"], network["dropout"]) == (3, 9, 2, 0.2)
    assert config["trainer"]["callbacks"][0]["init_args"]["monitor"] == "val_nll"


def test_the_later_of_a_flag_and_a_config_wins():
    flag, config = ["--model.network.width", "7"], ["--config", "paper"]
    found = [Command("fit", "", args).settings.config["model"]["network"] for args in (flag + config, config + flag)]
    assert [network["width"] for network in found] == [256, 7]


def test_values_from_python_arrive_as_they_are():
    names = ["1e3", "null", "a: b", "𝜏", 'say "x"', "back\\slash", "x" * 300]
    stopper = {**STOPPER, "init_args": {"monitor": "val_nll", "divergence_threshold": float("inf")}}
    settings = load_settings([{"data": {"features": names}, "trainer": {"callbacks": [stopper]}}])
    assert settings.config["data"]["features"] == names
    assert settings.trainer["callbacks"][0].divergence_threshold == float("inf")


def test_an_object_where_none_belongs_is_refused():
    with pytest.raises(sl.SigmaError, match=r"holds range\(0, 3\)"):
        complete_config([{"data": {"features": range(3)}}])
