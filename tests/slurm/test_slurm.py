"""Under a real SLURM, which `make test-slurm` starts. `make test` passes over this folder."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from dask_jobqueue import SLURMCluster
from support import PROGRAM, ROOT, TINY, assert_same_run, command, wait_for

import sigma_lightning as sl

LONG = [TINY, {"trainer": {"max_epochs": 40, "logger": True}, "schedule": {"start": 30, "interval": 5}}]
TWO_RANKS = ["--trainer.accelerator=cpu", "--trainer.devices=2", "--trainer.strategy=ddp"]


@pytest.fixture(autouse=True)
def job_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(PROGRAM).parent}:{os.environ['PATH']}")


def flags(configs):
    Path("settings").mkdir(exist_ok=True)
    for i, config in enumerate(configs):
        Path(f"settings/{i}.yaml").write_text(json.dumps(config))
    return [f"--config=settings/{i}.yaml" for i in range(len(configs))]


def submit(*args):
    return command("--parsable", "--output=log", "--open-mode=append", "--time=30", *args, program="sbatch").strip()


def submit_line(options, *words):
    return submit(*options.split(), "--wrap", " ".join(map(str, words)))


def ended(job):
    """Wait for the job, and return SLURM's record of it."""

    def record():
        words = command("show", "job", job, program="scontrol").split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    wait_for(lambda: record()["JobState"] in ("COMPLETED", "FAILED", "CANCELLED"), seconds=600, pause=1)
    return record()


def signal_once_it_trains(job, working, *options):
    wait_for((working / "checkpoints" / "last.ckpt").exists, seconds=600)
    command("--signal=USR1", *options, job, program="scancel")


@pytest.fixture(scope="module")
def undisturbed(toy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    configs = [f"--config={json.dumps(config)}" for config in LONG]
    environment = {**os.environ, "GLOO_SOCKET_IFNAME": "lo"}
    command("fit", *configs, "--data.path", toy, "--run", folder, *TWO_RANKS, env=environment)
    return sl.Run(folder)


def test_the_shipped_script_overwrites_on_two_tasks_and_is_requeued_by_its_signal(toy, undisturbed, tmp_path):
    old = sl.fit(toy, "run", [TINY, {"trainer": {"max_epochs": 1}}])
    two_cpus = "--gres=none", "--ntasks-per-node=2", "--cpus-per-task=1"
    script = ROOT / "configs" / "slurm.sbatch"
    job = submit(*two_cpus, script, toy, "run", *flags(LONG), "--trainer.accelerator=cpu", "--overwrite")
    signal_once_it_trains(job, old.path / ".replacement", "--batch")
    assert sl.Run("run").manifest == old.manifest
    record = ended(job)
    assert (record["JobState"], record["Restarts"]) == ("COMPLETED", "1"), Path("log").read_text()
    assert "Resuming from" in Path("log").read_text()
    assert_same_run(tmp_path / "run", undisturbed)


def test_lightnings_usual_signal_requeues_two_tasks(toy, undisturbed, tmp_path):
    fit = "sigma-lightning fit", *flags(LONG), "--data.path", toy, "--run run", *TWO_RANKS
    job = submit_line("--ntasks-per-node=2 --requeue --signal=SIGUSR1@90", "srun", *fit)
    signal_once_it_trains(job, tmp_path / "run")
    record = ended(job)
    assert (record["JobState"], record["Restarts"]) == ("COMPLETED", "1"), Path("log").read_text()
    assert_same_run(tmp_path / "run", undisturbed)


def test_a_job_of_eight_tasks_runs_one_device_and_two_without_srun(toy, undisturbed, tmp_path):
    fit = "sigma-lightning fit", *flags(LONG), "--data.path", toy
    job = submit_line("--ntasks=8", *fit, "--run one --trainer.max_epochs 1 &&", *fit, "--run two", *TWO_RANKS)
    assert ended(job)["JobState"] == "COMPLETED", Path("log").read_text()
    assert sl.Run("one").manifest["finished"]
    assert_same_run(tmp_path / "two", undisturbed)


def test_of_two_tasks_with_one_device_each_only_one_writes_the_run(toy):
    job = submit_line("--ntasks=2", "srun sigma-lightning fit", *flags(LONG), "--data.path", toy, "--run run")
    ended(job)
    log = Path("log").read_text()
    assert log.count("Fitted") == log.count("Another process") == 1 and "Traceback" not in log
    assert sl.Run("run").manifest["finished"]


@pytest.mark.filterwarnings("ignore")  # Dask's own deprecations and open sockets
def test_a_scan_on_dask_jobqueue_equals_the_local_one(run, tmp_path):
    options = {"range": (2.9, 4.1), "width": 0.4, "step": 0.4}
    listen = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with SLURMCluster(cores=1, processes=1, memory="3GB", walltime="00:20:00", scheduler_options=listen) as cluster:
        cluster.scale(2)
        cluster.wait_for_workers(2, timeout=300)
        assert len(subprocess.check_output(["squeue", "--noheader", "--states=RUNNING"]).splitlines()) == 2
        remote = sl.scan(run, "remote", scheduler=cluster.scheduler_address, **options)
        injected = sl.inject(
            run, (3.7, 4.1), "test", sizes=[200], methods=["linear"], scheduler=cluster.scheduler_address
        )
    assert remote == sl.scan(run, "local", workers=1, **options) and remote["global_z"] > 5
    assert [row["size"] for row in injected["rows"]] == [0, 200]
