"""Overwriting, requeueing and starting from a checkpoint, with SLURM imitated by its variables."""

import errno
import fcntl
import ntpath
import os
import shutil
import signal
from pathlib import Path

import lightning
import pytest
from support import TINY, assert_same_run, fit_arguments, last_checkpoint, scalars

import sigma_lightning as sl
from sigma_lightning.cli import main

SHORT = [TINY, {"data": {"epoch_batches": 4, "validation_events": 32}, "trainer": {"max_epochs": 4}}]
ONE_EPOCH = {"trainer": {"max_time": {"microseconds": 1}}}
LOGGED = {"trainer": {"logger": True}}
OTHER = {"model": {"network": {"width": 8}}}
JOB = {"SLURM_JOB_ID": "7", "SLURM_JOB_NAME": "fit", "SLURM_NTASKS": "1", "SLURM_PROCID": "0", "SLURM_LOCALID": "0"}


@pytest.fixture(scope="module")
def whole(small, tmp_path_factory):
    return sl.fit(small, tmp_path_factory.mktemp("whole"), [*SHORT, LOGGED])


@pytest.fixture(scope="module")
def other(small, tmp_path_factory):
    return sl.fit(small, tmp_path_factory.mktemp("other"), [*SHORT, OTHER])


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole.path, tmp_path / "run")


def early(run):
    return run.path / "checkpoints" / "epoch-0001-step-4.ckpt"


@pytest.mark.slow
@pytest.mark.release
def test_a_run_outlives_an_overwrite_that_fails_or_stops(small, whole, other, folder, capsys):
    with pytest.raises(sl.SigmaError, match="diverged"):
        sl.fit(small, folder, [*SHORT, LOGGED, {"model": {"optimizer": {"learning_rate": 1e30}}}], overwrite=True)
    assert_same_run(folder, whole)
    assert not (folder / ".replacement").exists()
    sl.fit(small, folder, [*SHORT, OTHER, ONE_EPOCH, {"trainer": {"limit_train_batches": 1}}], overwrite=True)
    with pytest.raises(sl.SigmaError, match=r"\.replacement holds a fit that differs"):
        sl.fit(small, folder, SHORT)
    assert main(["fit", "--run", str(folder), "--ckpt_path", "last", "--trainer.max_epochs=5"]) == 1
    assert "An unfinished fit is to replace" in capsys.readouterr().err
    for epoch in (1, 2):  # the same command goes on
        stopped = sl.fit(small, folder, [*SHORT, OTHER, ONE_EPOCH], overwrite=True)
        assert not stopped.manifest["finished"] and last_checkpoint(stopped.path)["global_step"] == 4 * epoch
    assert_same_run(folder, whole)
    sl.Interpolator(folder)
    assert "the earlier one is used" in capsys.readouterr().err
    assert main(["fit", "--run", str(folder), "--trainer.max_time=null", "--trainer.logger=true"]) == 0
    assert_same_run(folder, other)
    assert {path.name for path in folder.iterdir()} == {"checkpoints", "config.yaml", "manifest.json", "tensorboard"}
    assert not {path.name for path in whole.path.glob("*/events.*")} & {path.name for path in folder.glob("*/events.*")}


def test_a_full_disk_while_the_new_run_moves_in_loses_nothing(small, other, folder, monkeypatch, capsys):
    def full(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left")

    with monkeypatch.context() as patch, pytest.raises(sl.SigmaError, match="The new fit is safe"):
        patch.setattr(shutil, "copyfile", full)
        sl.fit(small, folder, [*SHORT, OTHER], overwrite=True)
    with pytest.raises(sl.SigmaError, match="Run `fit --run"):
        sl.Run(folder)
    assert main(["fit", "--run", str(folder)]) == 0
    assert_same_run(folder, other)


def test_lightnings_requeue_checkpoint_never_stands_in_for_another(small, whole, other, folder, tmp_path, capsys):
    shutil.copy(early(whole), folder / "hpc_ckpt_1.ckpt")
    os.environ.update(JOB)
    assert main(["validate", "--run", str(folder)]) == 0
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(
        whole.manifest["checkpoints"][0]["nll"], abs=1e-5
    )
    assert main(["predict", "--run", str(folder), "--window", "3.3", "3.7", "--out", str(tmp_path / "t.h5")]) == 0
    sl.fit(small, folder, [*SHORT, OTHER], overwrite=True)
    assert_same_run(folder, other)
    assert not any(folder.glob("hpc_*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "job"), [({}, "7"), ({"SLURM_ARRAY_JOB_ID": "5", "SLURM_ARRAY_TASK_ID": "2"}, "5_2")]
)
def test_slurms_signal_requeues_the_job_and_writes_no_other_checkpoint(small, tmp_path, variables, job):
    class Warn(lightning.Callback):
        def on_train_epoch_start(self, trainer, model):
            if trainer.current_epoch == 1:
                signal.raise_signal(signal.SIGUSR1)
                assert not any(tmp_path.rglob("hpc_*"))

    (tmp_path / "scontrol").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/asked\n')
    (tmp_path / "scontrol").chmod(0o755)
    os.environ.update(JOB, **variables, PATH=f"{tmp_path}:{os.environ['PATH']}")
    sl.fit(small, tmp_path / "run", SHORT, callbacks=[Warn()])
    assert (tmp_path / "asked").read_text() == f"requeue {job}\n"
    assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL


def test_a_repeated_command_with_a_checkpoint_goes_on_from_its_own_last(small, whole, tmp_path):
    for step in (8, 12, 16):
        sl.fit(small, tmp_path, [*SHORT, ONE_EPOCH, {"ckpt_path": str(early(whole))}])
        assert last_checkpoint(tmp_path)["global_step"] == step
    assert_same_run(tmp_path, whole)


@pytest.mark.slow
def test_a_requeued_job_does_not_overwrite_its_own_work(small, tmp_path):
    for restarts in (0, 1):
        os.environ.update(JOB, SLURM_RESTART_COUNT=str(restarts))
        sl.fit(small, tmp_path, [*SHORT, ONE_EPOCH], overwrite=True)
    assert last_checkpoint(tmp_path)["global_step"] == 8


@pytest.mark.slow
def test_a_new_run_from_a_checkpoint_may_change_the_rate_and_the_advice_on_the_rest_works(whole, tmp_path, capsys):
    def start(name, checkpoint, *flags):
        return main(
            ["fit", "--ckpt_path", str(checkpoint), "--run", str(tmp_path / name), "--trainer.logger=false", *flags]
        )

    slower = "--model.optimizer.learning_rate=0.001"
    assert start("slower", early(whole), slower, "--trainer.logger=true") == 0
    rates = [scalars(run, "train/learning_rate")[-1] for run in (whole, sl.Run(tmp_path / "slower"))]
    assert 0 < rates[1] == pytest.approx(rates[0] / 10)
    assert start("wider", early(whole), "--model.network.width=8") == 1
    assert "restore the others" in capsys.readouterr().err and start("wider", early(whole)) == 0
    last = whole.path / "checkpoints" / "last.ckpt"
    assert start("longer", last, slower) == 1 and "Raise --trainer.max_epochs" in capsys.readouterr().err
    assert start("longer", last, slower, "--trainer.max_epochs=5") == 0 and start("copy", last) == 0
    assert_same_run(tmp_path / "copy", whole)


def test_a_time_limit_that_is_over_at_once_leaves_a_run_that_resumes(small, whole, tmp_path):
    assert not sl.fit(small, tmp_path, [*SHORT, {"trainer": {"max_time": "00:00:00:00"}}]).manifest["finished"]
    sl.fit(small, tmp_path, SHORT)
    assert_same_run(tmp_path, whole)


def test_a_fit_shorter_than_its_checkpoint_is_refused_before_it_touches_the_run(whole, folder, capsys):
    assert main(["fit", "--run", str(folder), "--ckpt_path", "last", "--trainer.max_epochs=3"]) == 1
    assert "past the end" in capsys.readouterr().err
    assert (sl.Run(folder).manifest, sl.Run(folder).config) == (whole.manifest, whole.config)


def test_overwrite_replaces_a_run_whose_manifest_is_damaged(small, whole, folder):
    (folder / "manifest.json").write_text("{")
    assert main([*fit_arguments(small, folder, *SHORT), "--overwrite"]) == 0
    assert_same_run(folder, whole)


def test_overwrite_goes_back_to_an_earlier_checkpoint_of_the_same_run(small, whole, folder):
    sl.fit(small, folder, [*SHORT, {"ckpt_path": str(early(sl.Run(folder)))}], overwrite=True)
    assert_same_run(folder, whole)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["0", "1"])
def test_a_one_device_fit_or_study_ignores_the_jobs_other_tasks_but_not_the_lock(
    small, toy, whole, tmp_path, task, monkeypatch
):
    os.environ.update(JOB, SLURM_NTASKS="8", SLURM_PROCID=task, SLURM_LOCALID=task)
    monkeypatch.setattr("lightning.pytorch.utilities.rank_zero_only.rank", int(task))  # as it is read on import
    with (tmp_path / ".lock").open("w") as lock, pytest.raises(sl.SigmaError, match="Another process"):
        fcntl.flock(lock, fcntl.LOCK_EX)
        sl.fit(small, tmp_path, [*SHORT, LOGGED])
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]
    sl.fit(small, tmp_path, [*SHORT, LOGGED])
    assert_same_run(tmp_path, whole)
    assert any(tmp_path.glob("tensorboard/events.*"))
    if task == "0":
        config = {"data": str(toy), "fit": SHORT, "n_signal": [300], "blobs": False, "n_samples": 500}
        assert not sl.study(config, tmp_path / "study", workers=1)["failures"]


@pytest.mark.parametrize(
    ("variables", "flag", "remedy"),
    [
        ({"SLURM_STEP_ID": "0"}, "--trainer.devices=2", "--ntasks-per-node"),
        ({"SLURM_TASK_PID": "1"}, "--trainer.num_nodes=2", "Put `srun` before"),
    ],
)
def test_ranks_that_slurm_cannot_start_are_refused(small, tmp_path, capsys, variables, flag, remedy):
    os.environ.update(JOB, SLURM_NTASKS="2", **variables)
    assert main([*fit_arguments(small, tmp_path, *SHORT), flag]) == 1 and remedy in capsys.readouterr().err


@pytest.mark.slow
def test_templates_wait_for_the_end_of_a_fit_that_a_time_limit_has_stopped(small, tmp_path):
    writer = {"class_path": "sigma_lightning.TemplatesAtFitEnd", "init_args": {"windows": [[3.3, 3.7]]}}
    configs = [*SHORT, {"trainer": {"callbacks": [writer]}}]
    sl.fit(small, tmp_path, [*configs, ONE_EPOCH])
    assert not (tmp_path / "templates").exists()
    sl.fit(small, tmp_path, configs, overwrite=True)
    (path,) = (tmp_path / "templates").iterdir()
    assert sl.Template.load(path).provenance["model"] == sl.Run(tmp_path).identity


def test_data_and_run_may_be_on_two_windows_drives(small, tmp_path, monkeypatch):
    relative = os.path.relpath

    def across_drives(path, start=None):
        return ntpath.relpath(r"D:\data", r"C:\run") if Path(path) == small else relative(path, start)

    monkeypatch.setattr(os.path, "relpath", across_drives)
    assert sl.fit(small, tmp_path, SHORT).source.path == [str(small)]
