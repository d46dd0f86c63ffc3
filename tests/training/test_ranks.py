"""Real ranks on the CPU. Most are forked, which spares them the imports."""

import shutil

import lightning
import pytest
import torch
from support import QUIET, TINY, assert_same_run, command, fit_arguments, last_checkpoint

import sigma_lightning as sl
from sigma_lightning.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")]

# AdamW, because SOAP's eigenvectors turn the last digit's rounding into other weights.
SETTINGS = [
    {"data": {"validation_events": 64}, "model": TINY["model"], "trainer": TINY["trainer"]},
    {"model": {"optimizer": {"name": "adamw", "learning_rate": 0.002}}},
]
SHORT = {"trainer": {"max_epochs": 4}}


def ranks(count):
    return {"trainer": {"accelerator": "cpu", "devices": count, "strategy": "ddp_notebook"}}


def assert_close(first, second):
    a, b = last_checkpoint(first), last_checkpoint(second)
    assert a["global_step"] == b["global_step"]
    torch.testing.assert_close(a["state_dict"], b["state_dict"], atol=2e-5, rtol=0, equal_nan=True)


@pytest.mark.parametrize(
    "more",
    [{"model": {"network": {"width": 32}}}, {"data": {"batch_size": 128, "split_batches": True}}],
    ids=["a width that the kernels take", "a set batch"],
)
@pytest.mark.release
def test_four_ranks_give_the_weights_of_one(small, tmp_path, more):
    for count in (1, 4):
        sl.fit(small, tmp_path / str(count), [*SETTINGS, SHORT, more, *[ranks(count)] * (count > 1)])
    assert_close(tmp_path / "1", tmp_path / "4")


def interrupted(data, folder, settings):
    sl.fit(data, folder, [*settings, {"trainer": {"max_time": {"microseconds": 1}}}])


@pytest.mark.release
def test_a_run_resumes_on_other_devices_with_its_plan(small, tmp_path):
    settings = [*SETTINGS, {"model": {"network": {"width": 4, "blocks": 1}}}]
    whole = sl.fit(small, tmp_path / "whole", settings)
    interrupted(small, tmp_path / "moved", settings)
    moved = sl.fit(small, tmp_path / "moved", [*settings, ranks(2)])
    assert moved.manifest["finished"] and len(moved.checkpoints) == 10
    assert_close(whole.path, moved.path)


def test_a_batch_size_for_each_device_is_shared_when_a_run_resumes_on_more(small, tmp_path):
    settings = [*SETTINGS, SHORT, {"data": {"batch_size": 200}}]
    whole = sl.fit(small, tmp_path / "whole", settings)
    interrupted(small, tmp_path, settings)
    assert_close(sl.fit(small, tmp_path, [*settings, ranks(2)]).path, whole.path)


def test_a_notebooks_model_has_its_weights_after_a_fit_on_two_ranks(small, tmp_path):
    model = sl.FlowMatching(**TINY["model"])
    options = {**QUIET, **ranks(2)["trainer"], "max_epochs": 1}
    lightning.Trainer(**options, callbacks=[sl.RunFolder(tmp_path)]).fit(model, datamodule=sl.EventData(small))
    stored = sl.FlowMatching.load_from_checkpoint(sl.Run(tmp_path).checkpoints[0])
    assert torch.equal(model.sample([3.5]), stored.sample([3.5]))


def test_an_error_on_the_ranks_is_one_plain_error(small, tmp_path, capsys):
    diverging = {"model": {"optimizer": {"learning_rate": 1e30}}}
    assert main(fit_arguments(small, tmp_path, *SETTINGS, SHORT, ranks(2), diverging)) == 1
    assert "error: Training diverged" in capsys.readouterr().err


@pytest.mark.release
def test_overwriting_on_two_devices_with_the_runs_own_settings_keeps_the_run(small, tmp_path):
    first = sl.fit(small, tmp_path / "first", [*SETTINGS, SHORT])
    folder = shutil.copytree(first.path, tmp_path / "run")
    assert "Fitted" in command(
        "fit", "--run", folder, "--overwrite", "--trainer.devices=2", "--trainer.accelerator=cpu"
    )
    assert int(sl.Run(folder).config["trainer"]["devices"]) == 2
    assert_close(folder, first.path)
    sl.fit(small, folder, [*SETTINGS, SHORT], overwrite=True)
    assert_same_run(folder, first)
