"""Fits on a real GPU: its graphs against its plain steps, and its results against the CPU's."""

import sys

import lightning
import pytest
import torch
from support import PAPER_NETWORK, TINY, assert_same_run, command, fit_arguments, last_checkpoint

import sigma_lightning as sl
from sigma_lightning.flow import graphs

PAPER = {"model": {"network": PAPER_NETWORK, "path": "straight", "optimizer": {"name": "adamw", "average": 0}}}
PAIRED = {"data": {"batch_size": 2048}}  # which also takes the neighbours
ENSEMBLE = {"model": {"class_path": "sigma_lightning.FlowEnsemble", "init_args": {"flows": 2}}}
OWN = {"model": {"network": {"class_path": "own_parts.Perceptron", "init_args": {"hidden": 32}}}}
TWO_MASSES = {"data": {"mass": ["mJ1", "delta_m"], "features": ["mJJ", "tau21_J1"]}}
WEIGHTED = {"data": {"weight": "1 + tau21_J1"}}


def trainer(**options):
    return {"trainer": options}


def fit(data, folder, *configs, device="cuda", **options):
    short = {"data": {"n_signal": 0, "validation_events": 2048}, **trainer(max_steps=100, accelerator=device)}
    return sl.fit(data, folder, [TINY, short, *configs], **options)


def nll(run):
    return run.manifest["checkpoints"][0]["nll"]


def weights(run):
    stored = last_checkpoint(run.path)["state_dict"]
    return torch.cat([value.cpu().flatten() for name, value in stored.items() if not name.startswith("preprocessing")])


class Meddling(lightning.Callback):
    """Changes the network or the batch after the graph has been recorded, in ways that a replay would miss."""

    def on_train_batch_start(self, trainer, model, batch, batch_idx):
        block = model.live.blocks[0]
        if trainer.global_step == 10:
            block.first.bias.requires_grad_(False)
        if trainer.global_step == 20:
            block.second.weight.data = block.second.weight.data / 2
        if trainer.global_step in (30, 31, 32):
            batch[0].mul_(1.1)
        if trainer.global_step == 41:
            self.hook = block.register_forward_hook(lambda layer, given, result: 2 * result)
        if trainer.global_step == 46:
            self.hook.remove()
        if trainer.global_step == 60:
            block.dropout = 0.3


@pytest.mark.parametrize(
    ("configs", "callbacks"),
    [
        ([], []),
        ([PAIRED], []),
        ([PAPER], []),
        ([ENSEMBLE, PAIRED], []),
        ([trainer(gradient_clip_val=0.05, accumulate_grad_batches=2)], []),
        ([PAIRED], [Meddling()]),
    ],
    ids=["fast", "neighbours", "paper", "ensemble", "clipped and accumulated", "changed on the way"],
)
def test_graphs_give_the_weights_of_plain_steps(toy, tmp_path, monkeypatch, configs, callbacks):
    replays, replay = [], torch.cuda.CUDAGraph.replay
    monkeypatch.setattr(torch.cuda.CUDAGraph, "replay", lambda graph: replays.append(1) or replay(graph))
    graphed = fit(toy, tmp_path / "graphed", *configs, callbacks=callbacks)
    assert len(replays) > 80
    monkeypatch.setattr(graphs.Replayed, "__call__", lambda self, inputs, *rest: self._function(*inputs))
    monkeypatch.setattr("sigma_lightning.flow.graphed_loss._is_ordinary_step", lambda batch: False)
    plain = fit(toy, tmp_path / "plain", *configs, callbacks=callbacks)
    torch.testing.assert_close(weights(graphed), weights(plain), atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    "config",
    [{}, PAIRED, PAPER, OWN, TWO_MASSES, WEIGHTED, *(trainer(precision=name) for name in ("bf16-mixed", "16-mixed"))],
    ids=["fast", "neighbours", "paper", "own network", "two masses", "weights", "bf16", "fp16"],
)
def test_a_fit_is_as_good_as_the_cpus(toy, tmp_path, config):
    """The two draw other noise. Both must lie far nearer each other than the untrained flow."""
    on_gpu = fit(toy, tmp_path / "gpu", config, trainer(max_steps=400))
    on_cpu, untrained = (
        fit(toy, tmp_path / str(steps), config, trainer(max_steps=steps, precision="32-true"), device="cpu")
        for steps in (400, 1)
    )
    assert abs(nll(on_gpu) - nll(on_cpu)) < max(0.01, 0.15 * (nll(untrained) - nll(on_cpu)))


class Interruption(lightning.Callback):
    def on_train_batch_start(self, trainer, model, batch, batch_idx):
        if trainer.global_step == 45:
            raise MemoryError


@pytest.mark.parametrize("config", [PAIRED, PAPER], ids=["fast", "paper"])
def test_an_interrupted_fit_resumes_exactly_and_also_on_the_other_device(toy, tmp_path, config):
    whole = fit(toy, tmp_path / "whole", config)
    for first, second in (("cuda", "cuda"), ("cuda", "cpu"), ("cpu", "cuda")):
        with pytest.raises(MemoryError):
            fit(toy, tmp_path / f"{first}-{second}", config, device=first, callbacks=[Interruption()])
        resumed = fit(toy, tmp_path / f"{first}-{second}", config, device=second)
        assert nll(resumed) == pytest.approx(nll(whole), abs=0.05)
    assert_same_run(tmp_path / "cuda-cuda", whole)


@pytest.mark.parametrize("config", [PAIRED, PAPER], ids=["fast", "paper"])
def test_the_multi_gpu_preset_gives_the_fit_of_one_device(toy, tmp_path, config):
    """It takes every GPU of the machine, and so NCCL and synchronised batch norm even if there is one."""
    alone = fit(toy, tmp_path / "alone", config)
    arguments = fit_arguments(toy, tmp_path / "ddp", TINY, {"data": alone.config["data"]}, config)
    command(
        "-m", "sigma_lightning", *arguments, "--config=multi-gpu", "--trainer.max_steps=100", program=sys.executable
    )
    assert nll(sl.Run(tmp_path / "ddp")) == pytest.approx(nll(alone), abs=0.05)


@pytest.mark.filterwarnings("ignore")  # of the compiler and of the detection
@pytest.mark.parametrize("config", [{"model": {"compile": True}}, trainer(detect_anomaly=True)], ids=str)
def test_options_that_change_no_arithmetic_change_no_fit(toy, tmp_path, capsys, config):
    assert nll(fit(toy, tmp_path / "with", config)) == pytest.approx(nll(fit(toy, tmp_path / "without")), abs=0.01)
    assert "uncompiled" not in capsys.readouterr().err


def test_a_diverging_fit_is_stopped(toy, tmp_path):
    with pytest.raises(sl.SigmaError, match="diverged"):
        fit(toy, tmp_path / "run", {"model": {"optimizer": {"learning_rate": 1e6}}})
