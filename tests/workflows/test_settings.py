"""Configs and run folders as users really have them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import sigma_lightning as sl
from sigma_lightning.workflows.settings import complete_config, load_settings


def test_a_callback_with_an_enum_for_a_default_is_made_and_stored():
    settings = load_settings([{"trainer": {"callbacks": [{"class_path": "lightning.pytorch.callbacks.Timer"}]}}])
    assert type(settings.trainer["callbacks"][0]).__name__ == "Timer"
    assert settings.config["trainer"]["callbacks"][0]["init_args"]["interval"] == "step"


def test_pandas_and_numpy_values_are_plain_ones():
    data = complete_config([{"data": {"features": pd.Index(["x", "y"]), "batch_size": np.array(64)}}])["data"]
    assert (data["features"], data["batch_size"]) == (["x", "y"], 64)


@pytest.mark.parametrize("section", ["trainer", "model", "data", "sampling", "classifier", "schedule"])
def test_a_section_whose_lines_are_all_comments_changes_nothing(section, tmp_path):
    (tmp_path / "empty.yaml").write_text(f"{section}:\n#  max_epochs: 3\n")
    earlier = ["paper", {"data": {"mass": "m"}}]
    assert complete_config([*earlier, tmp_path / "empty.yaml"]) == complete_config(earlier)


@pytest.mark.parametrize(
    ("name", "text"),
    [("config.yaml", "trainer: {}"), ("manifest.json", json.dumps({"format_version": 3})), ("manifest.json", "[]")],
)
def test_a_run_with_a_damaged_file_says_so(run, name, text, tmp_path):
    (shutil.copytree(run.path, tmp_path / "run") / name).write_text(text)
    with pytest.raises(sl.SigmaError, match="is damaged"):
        sl.Run(tmp_path / "run").config  # noqa: B018
