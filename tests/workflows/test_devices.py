"""Which device does what, and whether tensors are where a GPU needs them."""

import os
import shutil
import sys
import time
from contextlib import nullcontext
from functools import partial
from unittest import mock

import lightning
import numpy as np
import pytest
import torch
import yaml
from pretend_gpu import pretend_gpu
from support import PAPER_NETWORK, QUIET, ROOT, TINY, fit_arguments

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.cli.commands import build_parser
from sigma_lightning.data.dataset import Dataset
from sigma_lightning.flow.preprocessing import Preprocessing
from sigma_lightning.workflows import dask_cluster, runner
from sigma_lightning.workflows.jobs import Job, Outcome
from sigma_lightning.workflows.processes import own_process
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.template_requests import RunAddress, SharedDataset, TemplateRequest

SHORT = {"data": {"epoch_batches": 6, "validation_events": 32}, "trainer": {"max_epochs": 2, "accelerator": "gpu"}}
PAPER = {
    "model": {
        "network": PAPER_NETWORK,
        "path": "straight",
        "preprocessing": {"marginals": "logit", "drift_knots": 0},
        "optimizer": {"name": "adamw", "schedule": "constant", "average": 0},
        "likelihood": {"method": "adaptive", "atol": 0.1, "rtol": 0.1},
    },
    "sampling": {"solver": {"method": "adaptive", "atol": 0.1, "rtol": 0.1}},
}
OWN = {"model": {"network": {"class_path": "own_parts.Perceptron", "init_args": {"hidden": 8}}}}
OLD_RUN = ROOT / "tests" / "stored" / "v1" / "run"
ONE_WINDOW = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [{}, PAPER, OWN], ids=["fast", "paper", "own network"])
def test_fit_resume_validation_and_prediction_on_a_pretend_gpu(small, tmp_path, recipe):
    run = ["--run", str(tmp_path / "run"), "--trainer.accelerator=gpu"]
    window = ["--window", "3.3", "3.7", "--n_samples", "40", "--sampling.anchors=2"]
    with pretend_gpu() as log:
        assert main(fit_arguments(small, tmp_path / "run", TINY, SHORT, recipe)) == 0
        assert main(["fit", *run, "--ckpt_path", "last", "--trainer.max_epochs=3"]) == 0
        assert main(["validate", *run]) == 0
        assert main(["predict", *run, *window, "--out", str(tmp_path / "t.h5")]) == 0
    assert not log.faults and log.operations > 1000 and bool(log.replays)
    assert not [place for place in log.waits if "training_step" in place or place.startswith(("Epoch", "TrainingB"))]
    on_cpu = sl.Interpolator(tmp_path / "run", sampling={"anchors": 2}).template((3.3, 3.7), n_samples=40, seed=1)
    assert sl.Template.load(tmp_path / "t.h5").features == pytest.approx(on_cpu.features, abs=1e-3)


@pytest.mark.slow
@pytest.mark.release
def test_a_scan_on_a_pretend_gpu(run, tmp_path):
    with pretend_gpu() as log:
        found = sl.scan(run, tmp_path / "scan", **ONE_WINDOW)
    assert not log.faults and log.waits["Interpolation.draw"] and found["global_z"] > 5


def numpy_on_the_device(self, mass):
    return torch.from_numpy(mass.to(self.centre).numpy()).to(self.centre)


@pytest.mark.parametrize(
    ("planted", "fault"),
    [
        (lambda self, mass: (mass.float() - self.centre) / self.half_range, "mixed devices at sub"),
        (lambda self, mass: mass.to(self.centre.device).float(), "float64"),
        (numpy_on_the_device, "NumPy"),
    ],
)
def test_the_pretend_gpu_notices_a_planted_fault(run, monkeypatch, planted, fault):
    monkeypatch.setattr(Preprocessing, "scale", planted)
    with pretend_gpu() as log:
        sl.Interpolator(run, checkpoint=run.checkpoints[0]).template((3.3, 3.7), "none", 10)
    assert f"{fault} in Interpolation._parts" in log.faults


@pytest.mark.slow
@pytest.mark.release
def test_each_gpu_has_its_own_process_and_the_rest_runs_on_the_cores(run, tmp_path, monkeypatch):
    def fit(folder, device):
        return {"device": device, "process": os.getpid()}

    def trees(folder, template):
        return {
            "sampled_ahead": template() is template(),
            "process": os.getpid(),
            "sum": template().features.sum().item(),
        }

    monkeypatch.setattr(runner, "gpus", lambda accelerator: ["cpu:0", "cpu:1"])
    monkeypatch.setattr(runner, "cores", lambda: 1)
    templates = {"template": TemplateRequest(RunAddress.of(run), sl.Window(3.3, 3.7), "polynomial", 0, 50)}
    fits = [Job(tmp_path, f"fit-{i}", fit, i, {}, on_device=True) for i in range(4)]
    scored = Job(tmp_path, "trees", trees, 0, {}, templates=templates)
    assert not runner.run_jobs([*fits, scored], Resources())
    places = {(job.result()["device"], job.result()["process"]) for job in fits}
    assert sorted(device for device, _ in places) == ["cpu:0", "cpu:1"] and len({pid for _, pid in places}) == 2
    expected = sl.Interpolator(run).template((3.3, 3.7), n_samples=50).features.sum()
    assert scored.result() == {"sampled_ahead": True, "process": os.getpid(), "sum": pytest.approx(expected)}


@pytest.mark.slow
@pytest.mark.release
def test_workers_share_the_events_or_read_their_own(run, tmp_path):
    def look(folder, address):
        features = address.open().dataset.events.features
        return {"shared": isinstance(features, np.memmap), "events": len(features)}

    def seen(out):
        jobs = [Job(out, str(i), look, i, {"address": address}) for i in range(2)]
        assert not runner.run_jobs(jobs, Resources(2), shared=SharedDataset(address, lambda: Dataset(many, events[:0])))
        return [job.result() for job in jobs]

    events, address = run.dataset.events, RunAddress.of(run)
    many = events[np.arange(100_000) % len(events)]
    with mock.patch("joblib.dump", side_effect=OSError("No space left on device")):
        assert seen(tmp_path / "full") == [{"shared": False, "events": len(events)}] * 2
    assert seen(tmp_path) == [{"shared": True, "events": 100_000}] * 2


@pytest.mark.slow
@pytest.mark.release
def test_a_worker_that_has_grown_is_replaced_without_a_warning(tmp_path, recwarn):
    def grow(folder):
        vars(sys).setdefault("kept", []).append(np.ones(45_000_000))
        time.sleep(1.1)  # loky looks at a worker's memory once a second
        return {"process": os.getpid()}

    jobs = [Job(tmp_path, str(i), grow, i, {}) for i in range(6)]
    assert not runner.run_jobs(jobs, Resources(2))
    assert len({job.result()["process"] for job in jobs}) > 2 and not recwarn.list


@pytest.mark.slow
def test_a_worker_that_is_given_its_template_imports_no_pytorch(run, tmp_path, monkeypatch):
    """The cores stand in for the GPU."""
    monkeypatch.setattr(runner, "gpus", lambda accelerator: ["cpu"])
    with own_process() as worker:
        monkeypatch.setattr(runner, "process_pool", lambda workers: nullcontext(worker))
        assert sl.scan(run, tmp_path, range=(3.1, 3.7), width=0.4, workers=2)["global_z"] > 5
        modules = worker.submit(lambda: set(sys.modules)).result()
    assert "sigma_lightning.scoring.sequence" in modules and "torch" not in modules


def test_a_gpu_node_gives_the_trees_every_core(run, tmp_path, monkeypatch):
    asked = []

    def pool(workers):
        asked.append(workers)
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "process_pool", pool)
    monkeypatch.setattr(runner, "cores", lambda: 3)
    with pretend_gpu(), pytest.raises(KeyboardInterrupt):
        runner.run_jobs([Job(tmp_path, str(i), dict, i, {}) for i in range(5)], Resources())
    assert asked == [3]


@pytest.mark.slow
@pytest.mark.release
def test_a_gpu_run_is_refitted_on_whatever_device_its_worker_has(small, tmp_path):
    base = sl.fit(small, tmp_path / "run", [TINY, SHORT, {"trainer": {"accelerator": "cpu"}}])
    cluster = {"accelerator": "gpu", "devices": 4, "num_nodes": 2, "strategy": "ddp", "sync_batchnorm": True}
    (base.path / "config.yaml").write_text(yaml.safe_dump({**base.config, "trainer": base.config["trainer"] | cluster}))
    options = {"sizes": [60], "methods": ["none"], "workers": 1}
    on_cpu = sl.inject(base.path, (3.1, 3.7), tmp_path / "out", **options)
    shutil.rmtree(tmp_path / "out")
    with pretend_gpu() as log:
        on_gpu = sl.inject(base.path, (3.1, 3.7), tmp_path / "out", **options)
    assert not log.faults and log.waits["FlowMatching.on_train_epoch_end"] == 2
    for without, with_signal in (found["rows"] for found in (on_cpu, on_gpu)):
        assert with_signal["local_z"] > without["local_z"] + 3  # rounding gives other classifiers


@pytest.mark.parametrize("command", ["scan", "inject", "limit", "calibrate", "study", "demo"])
def test_every_command_that_can_use_a_gpu_has_an_option_not_to(command):
    parser = build_parser(command, "")[0]
    assert parser.get_default("accelerator") == "auto" and "--accelerator {auto,cpu}" in parser.format_usage()


def test_the_cpu_option_reaches_the_jobs_here_and_on_a_cluster(run, tmp_path, monkeypatch):
    seen = []
    for module in (runner, dask_cluster):
        monkeypatch.setattr(module, "execute", lambda job, device, *rest, **how: seen.append(device) or Outcome("no"))
    with pretend_gpu():
        for accelerator in ("auto", "cpu"):
            with pytest.raises(sl.SigmaError, match="job"):
                sl.inject(run, (3.3, 3.7), tmp_path, methods=["none"], workers=1, accelerator=accelerator)
            dask_cluster.execute_on_worker(Job(tmp_path, "a", dict, 0, {}), (), accelerator)
            assert set(seen) == {"cpu" if accelerator == "cpu" else "cuda:0"}
            seen.clear()


@pytest.fixture
def mac():
    """Lightning finds Apple's GPU. Any tensor that went there would raise."""
    found = [torch.device("mps", 0)]
    with (
        mock.patch("lightning.fabric.accelerators.mps.MPSAccelerator.is_available", return_value=True),
        mock.patch("lightning.fabric.accelerators.mps._get_all_available_mps_gpus", return_value=[0]),
        mock.patch("lightning.pytorch.accelerators.MPSAccelerator.get_parallel_devices", return_value=found),
    ):
        yield


def test_a_mac_fits_and_predicts_on_its_cpu(mac, small, tmp_path):
    run = sl.fit(small, tmp_path / "run", [TINY, {"trainer": {"max_steps": 1}}])
    window = ["--window", "3.3", "3.7", "--n_samples", "40", "--out", str(tmp_path / "t.h5")]
    assert run.config["trainer"]["accelerator"] == "auto" and main(["predict", "--run", str(run.path), *window]) == 0
    assert np.isfinite(sl.Template.load(tmp_path / "t.h5").features).all()


def test_apples_gpu_is_refused_with_the_reason(mac, small, tmp_path, capsys):
    assert main(["validate", "--run", str(OLD_RUN), "--trainer.accelerator=gpu"]) == 1
    assert "(MPS), which lacks" in capsys.readouterr().err
    for attempt in (
        lambda: lightning.Trainer(max_epochs=1, **QUIET | {"accelerator": "auto"}).fit(
            sl.FlowMatching(), sl.EventData(small)
        ),
        lambda: sl.Interpolator(OLD_RUN, device="mps"),
        lambda: sl.FlowMatching.load_from_checkpoint(OLD_RUN / "checkpoints" / "last.ckpt", "mps"),
    ):
        with pytest.raises(sl.SigmaError, match=r'MPS.*="cpu"'):
            attempt()


def test_map_location_takes_what_lightning_takes():
    load = partial(sl.FlowMatching.load_from_checkpoint, OLD_RUN / "checkpoints" / "last.ckpt")
    for given in ({"cuda:0": "cpu"}, lambda storage, place: storage, torch.device("cpu")):
        assert torch.equal(load(given).sample([0.5]), load().sample([0.5]))
    for given in ("cuda:99", {"cpu": "cuda:99"}, "graphics"):
        with pytest.raises(sl.SigmaError, match='Give map_location="cpu"'):
            load(given)
