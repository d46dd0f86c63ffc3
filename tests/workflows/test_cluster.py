"""Real processes: two DDP ranks, and a Dask scheduler with two workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import lightning
import numpy as np
import pytest
import torch
from support import PROGRAM, ROOT, TINY, command, wait_for

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.cli.lightning import Command

pytestmark = pytest.mark.slow

DDP = ["--trainer.accelerator=cpu", "--trainer.devices=2", "--trainer.strategy=ddp_fork"]


class Spy(lightning.Callback):
    def on_train_start(self, trainer, model):
        self.seen = {"events": [], "rates": []}

    def on_train_batch_end(self, trainer, model, outputs, batch, index):
        if trainer.current_epoch == 0:
            self.seen["events"] += batch[0].tolist()
            self.seen["dropout"] = torch.get_rng_state().tolist()[:64]
        self.seen["rates"].append(trainer.optimizers[0].param_groups[0]["lr"])

    def on_train_end(self, trainer, model):
        self.seen["weights"] = model.network.output.weight.tolist()
        Path(f"rank{trainer.global_rank}.json").write_text(json.dumps(self.seen))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_fit_validate_and_predict_on_two_ranks(toy, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy = {
        "data": {"validation_events": None, "validation_fraction": 0.25, "epoch_batches": 4},  # three uneven batches
        "model": {"optimizer": {"name": "adamw", "schedule": "constant", "learning_rate": 0.1, "average": 0.0}},
        "schedule": {"plateau_patience": 1, "plateau_factor": 0.99, "stop_patience": 2},
        "trainer": {"max_epochs": 40, "accelerator": "cpu", "devices": 2, "strategy": "ddp_fork"},
    }
    run = sl.fit(toy, "run", [TINY, noisy], callbacks=[Spy()])
    first, second = (json.loads((tmp_path / f"rank{rank}.json").read_text()) for rank in (0, 1))
    assert len(np.unique(first["events"] + second["events"], axis=0)) == 2 * 4 * 256
    assert first["dropout"] != second["dropout"] and first["weights"] == second["weights"]
    assert first["rates"] == second["rates"] and first["rates"][-1] < 0.1 and len(first["rates"]) < 160

    assert main(["validate", "--run", "run"]) == main(["validate", "--run", "run", *DDP]) == 0
    nlls = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines() if "Validation NLL" in line]
    assert nlls == pytest.approx([run.manifest["checkpoints"][0]["nll"]] * 2, abs=2e-6)

    assert main(["predict", "--run", "run", "--window", "3.3", "3.7", "--n_samples=1001", "--out=t.h5", *DDP]) == 0
    features = sl.Template.load(tmp_path / "t.h5").features
    assert len(np.unique(features, axis=0)) == len(features) == 1001
    assert np.array_equal(features, sl.Interpolator(run).template((3.3, 3.7), n_samples=1001, seed=1).features)


@pytest.mark.release
def test_a_cluster_gives_the_local_results_although_a_worker_is_killed(run, toy, tmp_path):
    with ExitStack() as stack:

        def start(*args, cwd=tmp_path):
            process = stack.enter_context(subprocess.Popen(args, cwd=cwd, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        dask, common = (
            [sys.executable, "-m", "dask"],
            ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        )
        scheduler = start(*dask, "scheduler", *common, "--port", "0", "--scheduler-file", "scheduler.json")
        file = tmp_path / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        (elsewhere := tmp_path / "elsewhere").mkdir()
        worker = *dask, "worker", address, *common, "--nthreads", "1", "--no-nanny"
        workers = [start(*worker, cwd=elsewhere) for _ in range(2)]
        options = [f"--run={run.path}", "--range", "3.6", "4.5", "--width=0.4", "--step=0.25", "--members=4"]
        scan = start(PROGRAM, "scan", *options, "--out", "remote", "--scheduler", address)
        wait_for(lambda: any(tmp_path.glob("remote/jobs/hunt-*/result.json")), scan)
        workers[0].kill()
        assert not (tmp_path / "remote" / "scan.json").exists()
        assert main(["scan", *options, "--out", str(tmp_path / "local"), "--workers", "1"]) == 0
        assert scan.wait(200) == 0
        for name in ("scan.json", "scores.csv"):
            assert (tmp_path / "remote" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()

        config = {"data": str(toy), "fit": [TINY, {"trainer": {"max_epochs": 2}}], "n_signal": [300]}
        config |= {"n_samples": 4000, "blobs": False}
        (remote,) = sl.study(config, tmp_path / "remote-study", scheduler=address)["rows"]
        (local,) = sl.study(config, tmp_path / "local-study", workers=1)["rows"]
        assert (remote["auc"], remote["sic_curve"]) == (local["auc"], local["sic_curve"])


def test_a_missing_scheduler_is_named(run, tmp_path, monkeypatch):
    monkeypatch.setattr("sigma_lightning.workflows.dask_cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed, pytest.raises(sl.SigmaError, match="No Dask scheduler answers"):
        closed.bind(("127.0.0.1", 0))
        sl.scan(run, tmp_path, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_the_slurm_script_requeues_on_its_signal_and_starts_a_valid_fit(tmp_path):
    """SLURM itself is replaced by two scripts that record their arguments."""
    for name, last in (("srun", "kill -USR1 $PPID"), ("scontrol", "")):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$@" > {name}.txt\n{last}\nsleep 0.2\n')
        (tmp_path / name).chmod(0o755)
    job = {"SLURM_JOB_ID": "77", "SLURM_JOB_NUM_NODES": "2", "SLURM_NTASKS_PER_NODE": "4"}
    environment = {**job, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command(ROOT / "configs" / "slurm.sbatch", "d.h5", "run", program="bash", cwd=tmp_path, env=environment)
    assert (tmp_path / "scontrol.txt").read_text() == "requeue 77\n"
    trainer = Command("fit", "", (tmp_path / "srun.txt").read_text().partition(" fit ")[2].split()).settings.trainer
    assert (trainer["strategy"], trainer["num_nodes"], int(trainer["devices"])) == ("ddp", 2, 4)
